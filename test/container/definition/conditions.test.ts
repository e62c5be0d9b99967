import { expect } from 'chai';
import { Aspect, Before, Inject, inspectApp, Service } from 'heddle';
import { ContainerModule } from 'inversify';
import { start } from '../../support/apps.js';
import { bootFault, bootFaults, thrown } from '../../support/errors.js';

const never = () => false;
const namesIn = (app) => app.beans.map(({ name }) => name).slice(1);

@Service({ when: ({ settings }) => settings.mail?.enabled })
class MailService {
  send() {}
}

describe('the option "when"', () => {
  it('keeps a bean of any form only if it holds, in its place among the others', async () => {
    const inTest = { when: ({ env }) => env === 'test' };
    const beans = {
      a: { value: 1, ...inTest },
      b: { value: 2 },
      c: { factory: () => 3, ...inTest },
      d: { live: () => 4, ...inTest },
      e: { scope: 'request', supplied: true, ...inTest },
      f: { alias: 'b', ...inTest },
    } as const;
    const config = { classes: [MailService], beans };
    const on = await start({ ...config, env: 'test', settings: { mail: { enabled: true } } });
    expect([namesIn(on), on.has('f')]).to.deep.equal([['mailService', 'a', 'b', 'c', 'd', 'e'], true]);
    expect(on.explain('a').conditional).to.equal(true);
    const off = await start({ ...config, env: 'production' });
    expect([namesIn(off), off.has('f')]).to.deep.equal([['b'], false]);
    expect(off.inRequest(() => 'opened', { e: 1 })).to.equal('opened');
  });

  it("lets two beans share a name if one exists, and replaces a plugin's bean only then", async () => {
    const [Disk, Memory] = [class Disk {}, class Memory {}];
    Service({ name: 'store', when: ({ env }) => env === 'production' })(Disk);
    Service({ name: 'store', when: ({ env }) => env === 'test' })(Memory);
    const plugins = [{ name: 'stores', beans: { store: { value: new Map() } } }];
    for (const [env, type] of Object.entries({ production: Disk, test: Memory, other: Map })) {
      expect((await start({ env, plugins, classes: [Disk, Memory] })).get('store')).to.be.instanceOf(type);
    }
  });

  it('has a "has" that sees all unconditional beans, wherever they are written, and no others', async () => {
    class Cache {}
    class RedisCache extends Cache {}
    class Bound {}
    let seen;
    const keys = ['late', 'alias', Cache, 'id', Bound, 'conditional', 'toConditional', Date];
    const probe = { value: 0, when: ({ has }) => ((seen = keys.map((key) => has(key))), true) };
    await start({
      plugins: [{ name: 'first', beans: { conditional: { value: new Date(), when: () => true }, probe } }],
      modules: [
        new ContainerModule(({ bind }) => {
          bind('id').toConstantValue(1);
          bind(Bound).toSelf();
        }),
      ],
      beans: { alias: { alias: 'late' }, late: { class: RedisCache }, toConditional: { alias: 'conditional' } },
    });
    expect(seen).to.deep.equal([true, true, true, true, true, false, false, false]);
  });

  it('is named by every error about the bean that it removed', async () => {
    class ByName {
      mailService;
    }
    class ByClass {
      @Inject(MailService) mail;
    }
    const beans = { mailer: { alias: 'mailService' }, byAlias: { factory: (mailer) => mailer, inject: ['mailer'] } };
    const faults = await bootFaults({ classes: [MailService, ByName, ByClass], beans });
    expect(faults).to.have.length(3);
    for (const { details } of faults) expect(details).to.include('Removed by "when": mailService, at classes[0]');
    const app = await start({ classes: [MailService] });
    expect(thrown(() => app.explain('mailService')).message).to.include('Removed by "when"');
    expect((await inspectApp({ classes: [MailService] })).removed).to.deep.equal([
      { name: 'mailService', type: MailService, kind: 'service', scope: 'singleton', definedAt: 'classes[0]' },
    ]);
  });

  it('takes with the bean its overrides and decorators, and the need for its pointcuts to match', async () => {
    class User {
      @Inject({ optional: true }) mailService;
    }
    @Aspect({ when: never })
    class Off {
      @Before('bean(nothing)') log() {}
    }
    const app = await start({
      classes: [MailService, User, Off],
      overrides: { mailService: { value: 'fake' } },
      decorate: { mailService: (inner) => inner },
      advice: [{ before: 'execution(* MailService.send())', run() {} }],
      define: [(definitions) => definitions.add('added', { value: 1, when: never })],
    });
    expect([namesIn(app), app.get(User).mailService]).to.deep.equal([['user'], undefined]);
  });

  it('fails the boot if it throws or returns a promise', async () => {
    const thrower = await bootFault({ beans: { a: { value: 1, when: ({ settings }) => settings.no.such } } });
    expect(thrower.summary).to.match(/^The condition of "a" at beans.a failed: TypeError/);
    const promiser = await bootFault({ beans: { a: { value: 1, when: () => Promise.reject(new Error()) } } });
    expect(promiser.summary).to.equal('The condition of "a" at beans.a returned a promise.');
  });
});
