import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { runNode } from '../support/process.js';
import { AWKWARD_CONFIG, bin, heddle, withConfig, write } from './support.js';

const config = ({ refund = 'refund', auditOrder = 1, rules = '[]' } = {}) => `
  import { Aspect, Before } from 'heddle';
  class PaymentService { pay() {} ${refund}() {} idle() {} }
  class SecurityAspect { checkRole() {} }
  Before('execution(* refund(..)) || execution(* pay(..))')(SecurityAspect.prototype, 'checkRole');
  Aspect(SecurityAspect);
  export default {
    classes: [PaymentService, SecurityAspect],
    advice: [{ after: 'execution(* pay(..)) && args(String)', order: ${auditOrder}, run: function audit() {} }],
    rules: ${rules},
    environments: { production: { advice: [{ around: 'execution(* idle(..))', run: function trace() {} }] } },
  };`;

const lockIn = (folder: string) => readFileSync(join(folder, 'heddle.lock'), 'utf8');

describe('heddle lock', () => {
  let locked: string;
  const changed = (options, lock = locked) => withConfig(config(options), { 'heddle.lock': lock });

  before(async () => {
    const folder = withConfig(config());
    const { code, stdout } = await runNode([bin, 'lock'], { cwd: folder, env: { NODE_ENV: 'production' } });
    expect([code, stdout.split('\n')[0]]).to.eql([0, 'Wrote heddle.lock: 2 advised methods in "development".']);
    locked = lockIn(folder);
  });

  it('lists each advised method with its advice in order, whatever NODE_ENV is, and says what it cannot show', () => {
    expect(locked).to.contain('cannot show what bootstrap steps');
    expect(locked.slice(locked.indexOf('environment:'))).to.equal(`environment: development

PaymentService.pay in paymentService
  before SecurityAspect.checkRole
  after audit, on some calls

PaymentService.refund in paymentService
  before SecurityAspect.checkRole
`);
  });

  it('passes --check while nothing differs, even with Windows line ends', async () => {
    const { code, stdout } = await heddle(changed({}, locked.replaceAll('\n', '\r\n')), 'lock', '--check');
    expect([code, stdout.split(':')[0]]).to.eql([0, 'heddle.lock is up to date']);
  });

  it('says in words that a rename dropped a guard, or that the order changed, and writes nothing', async () => {
    const folder = changed({ refund: 'payBack', auditOrder: -1 });
    const { code, stdout } = await heddle(folder, 'lock', '--check');
    expect([code, lockIn(folder)]).to.eql([1, locked]);
    expect(stdout.split('\n').slice(0, 2)).to.eql([
      'PaymentService.pay changed its order from "before SecurityAspect.checkRole; after audit, on some calls" to "after audit, on some calls; before SecurityAspect.checkRole" (in paymentService)',
      'PaymentService.refund lost before SecurityAspect.checkRole (in paymentService; that method is gone or renamed)',
    ]);
  });

  it('keeps to the environment that the file names', async () => {
    const folder = changed({});
    expect((await heddle(folder, 'lock', '--env', 'production')).stdout).to.contain(
      'PaymentService.idle gained around trace',
    );
    expect((await heddle(folder, 'lock', '--check')).stdout).to.contain(
      'up to date: 3 advised methods in "production"',
    );
  });

  it('writes nothing for an app with a fault', async () => {
    const folder = withConfig(
      config({ rules: `[{ name: 'all', every: 'bean(paymentService)', meets: 'SecurityAspect' }]` }),
    );
    const { code, stderr } = await heddle(folder, 'lock');
    expect([code, existsSync(join(folder, 'heddle.lock'))]).to.eql([1, false]);
    expect(stderr).to.contain('PaymentService.idle does not meet SecurityAspect');
  });

  it('fails --check on a file that is missing, or that has a merge conflict', async () => {
    const folder = withConfig(config());
    expect(await heddle(folder, 'lock', '--check')).to.include({
      code: 1,
      stdout: 'heddle.lock does not exist. Write it with "heddle lock".\n',
    });
    write(folder, { 'heddle.lock': locked.replace('  after', '<<<<<<< HEAD\n  after') });
    expect((await heddle(folder, 'lock', '--check')).stdout).to.contain('cannot be read at line 9');
  });

  it('lists what inversify binds under a symbol, or several times under one id', async () => {
    const bound = (method: string) => `
      import { ContainerModule } from 'inversify';
      class Payments { ${method}() {} }
      class Card { refund() {} }
      class Cash { refund() {} }
      const module = new ContainerModule(({ bind }) => {
        bind(Symbol.for('Payments')).to(Payments);
        bind('means').to(Card);
        bind('means').to(Cash);
        bind('card').to(Card);
      });
      export default { modules: [module], advice: [{ before: 'execution(* refund(..))', run: function check() {} }] };`;
    const folder = withConfig(bound('refund'));
    await heddle(folder, 'lock');
    expect(
      lockIn(folder)
        .split('\n\n')
        .slice(2)
        .map((block) => block.trim()),
    ).to.eql(
      ['Card.refund in card', 'Card.refund in means', 'Cash.refund in means', 'Payments.refund in Payments'].map(
        (heading) => `${heading}\n  before check`,
      ),
    );
    const { code, stdout } = await heddle(
      withConfig(bound('payBack'), { 'heddle.lock': lockIn(folder) }),
      'lock',
      '--check',
    );
    expect([code, stdout.split(' (')[0]]).to.eql([1, 'Payments.refund lost before check']);
  });

  it('names what it could not see, and the variables that may have shaped the lock', async () => {
    const folder = withConfig(`
      import { fromEnv } from 'heddle';
      class Report { constructor(mailer) { throw new Error('no host'); } }
      export default {
        settings: { audit: true },
        settingsFrom: [fromEnv('LOCKED')],
        beans: {
          mailer: { factory: () => ({ send() {} }) },
          report: { class: Report, inject: ['mailer'] },
          audit: { value: 1, when: ({ settings }) => settings.audit },
        },
      };`);
    const { stdout } = await runNode([bin, 'lock'], { cwd: folder, env: { LOCKED_AUDIT: 'false' } });
    const notes = stdout.split('\n').filter((line) => line.startsWith('Note: '));
    expect(notes.map((note) => /mailer|"report"|LOCKED_AUDIT.*audit/.test(note))).to.eql([true, true, true]);
  });

  it('reads back any name that it wrote', async () => {
    const folder = withConfig(
      AWKWARD_CONFIG.replace('export default {', "export default { advice: [{ before: 'within(*)', run() {} }],"),
    );
    expect((await heddle(folder, 'lock', '--out', 'locks/a.lock')).stdout).to.contain('6 advised methods');
    expect((await heddle(folder, 'lock', '--out', 'locks/a.lock', '--check')).code).to.equal(0);
  });
});
