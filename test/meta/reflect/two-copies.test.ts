import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { expect } from 'chai';
import * as first from 'heddle';
import { aspects, Timeout } from 'heddle/aspects';
import { persistence } from 'heddle/domain';
import { start } from '../../support/apps.js';
import { bootFault, rejection } from '../../support/errors.js';
import { runNode } from '../../support/process.js';
import { difference, family, snapshot, tagResult } from '../support.js';

/** Loads the package again, as `jest.resetModules()` or a library's own install does. */
function loadAgain(entry = 'heddle') {
  const require = createRequire(import.meta.url);
  const folder = dirname(require.resolve('heddle'));
  const cached = Object.entries(require.cache).filter(([file]) => file.startsWith(folder));
  for (const [file] of cached) delete require.cache[file];
  const copy = require(entry);
  Object.assign(require.cache, Object.fromEntries(cached));
  return copy;
}

describe('two copies of Heddle', () => {
  let second: typeof first;
  before(() => {
    second = loadAgain();
    expect(second.createApp).to.not.equal(first.createApp);
  });

  it("see each other's decorators", async () => {
    const Secured = second.annotation('test.Secured', { enforced: true });
    const seen: string[] = [];
    @second.Service({ name: 'safe' })
    class Vault {
      @second.Inject('clock') time;
      key;
      @second.PostConstruct open() {
        seen.push('init');
      }
      @Secured purge() {}
    }
    @second.Aspect
    class Guard {
      @second.Before('@annotation(Secured)') check(call) {
        seen.push(call.signature);
      }
    }
    const app = await start({ classes: [Vault, Guard], beans: { clock: { value: 12 } } });
    app.get<Vault>('safe').purge();
    expect([seen, app.get(Vault).time]).to.eql([['init', 'Vault.purge'], 12]);
    expect(first.annotatedMembers(Vault, first.annotation('test.Secured'))).to.have.length(1);
  });

  it("run each other's gates, once for an override that calls super", async () => {
    const Secured = second.annotation('Secured', { enforced: true });
    const SecuredHere = first.annotation('Secured', { enforced: true });
    class Vault {
      @Secured async purge() {}
    }
    class Cellar extends Vault {
      @SecuredHere async purge() {
        await Promise.resolve();
        await super.purge();
      }
      tidy() {
        return super.purge();
      }
    }
    for (const { createApp } of [first, second]) {
      let checks = 0;
      const advice = [{ before: '@annotation(Secured)', run: () => checks++ }];
      await using app = await createApp({ classes: [Cellar], advice });
      await app.get(Cellar).purge();
      expect(checks).to.equal(1);
      await app.get(Cellar).tidy();
      expect(checks).to.equal(2);
    }
  });

  it("do not take a bean from each other's open app, and know each other's errors", async () => {
    const vault = { purge() {} };
    const config = { beans: { vault: { factory: () => vault } }, advice: [{ before: 'bean(vault)', run() {} }] };
    await start(config);
    const error = await rejection(second.createApp(config));
    expect(error.message).to.contain('another open app has woven it');
    expect(error).to.be.instanceOf(first.HeddleError);
  });

  it("refuse, by name, to persist each other's entities", async () => {
    class Book extends loadAgain('heddle/domain').Entity {}
    first.Domain()(Book);
    const fault = await bootFault({ env: 'test', classes: [Book], plugins: [persistence()] });
    expect([fault.code, fault.summary]).to.eql([
      'INCOMPATIBLE_COPY',
      'Book extends the Entity of another copy of Heddle.',
    ]);
  });

  it('share the signal of a time limit', async () => {
    const { currentSignal } = loadAgain('heddle/aspects');
    class Slow {
      @Timeout(60_000) async signal() {
        return currentSignal();
      }
    }
    const app = await start({ classes: [Slow], plugins: [aspects()] });
    expect(await app.get(Slow).signal()).to.be.instanceOf(AbortSignal);
  });

  it("run each other's transactions in a request", async () => {
    const { transactions, transactionManager } = loadAgain('heddle/transactions');
    const adapter = { transaction: (source, _options, run) => run(`on ${source}`) };
    const app = await start({
      beans: { tenant: { scope: 'request', supplied: true } },
      plugins: [transactions({ source: 'tenant', bean: 'db', adapter })],
    });
    const read = () => transactionManager(app).transact({}, () => app.get('db'));
    expect(await app.inRequest(read, { tenant: 'north' })).to.equal('on north');
  });

  it("take each other's ref() for a bean", async () => {
    class Door {
      lock;
    }
    const app = await start({
      beans: { code: { value: 12 }, door: { class: Door, properties: { lock: second.ref('code') } } },
    });
    expect(app.get(Door).lock).to.equal(12);
  });

  it('stack their changes to one method, and undo them in any order', () => {
    const { Parent } = family();
    const before = snapshot(Parent.prototype);
    const lower = second.metaClass(Parent).method('hi', () => 'second');
    const upper = tagResult(Parent, 'hi', 'first');
    lower.undo();
    expect(new Parent().hi()).to.equal('first(parent)');
    upper.undo();
    expect(difference(before, snapshot(Parent.prototype))).to.equal(undefined);
  });

  it("keep one's advice around the other's change to a bean", async () => {
    const { Parent } = family();
    const app = await start({
      classes: [Parent],
      advice: [{ around: 'execution(* hi(..))', run: (call) => `[${String(call.proceed())}]` }],
    });
    const bean = app.get<any>(Parent);
    second.metaClass(bean).method('hi', () => 'second');
    expect(bean.hi()).to.equal('[second]');
  });
});

describe('a copy of Heddle that cannot share its state', () => {
  const DEFINES_SYMBOL = `if (!Object.hasOwn(Symbol, 'metadata')) Object.defineProperty(Symbol, 'metadata', { value: Symbol.for('Symbol.metadata') });`;

  async function bootAfter(script: string) {
    const code = `
      import { runInThisContext } from 'node:vm';
      import { createApp } from 'heddle';
      runInThisContext(process.argv[1], { filename: 'other-heddle.js' });
      console.log(await createApp({}).then(() => 'booted', (error) => error.message));`;
    return (await runNode(['--input-type=module', '-e', code, script])).stdout;
  }

  it('is named when it announces another format', async () => {
    const printed = await bootAfter(`globalThis[Symbol.for('heddle.copies')].set(-1, { file: 'elsewhere.js' })`);
    expect(printed).to.contain('INCOMPATIBLE_COPY').and.contain('elsewhere.js');
  });

  it('is named when it has the two marks of release 0.1.0', async () => {
    const printed = await bootAfter(`${DEFINES_SYMBOL} // got no decorator metadata from the compiler`);
    expect(printed).to.contain('INCOMPATIBLE_COPY').and.contain('other-heddle.js');
  });

  it('is not suspected of a mere polyfill', async () => {
    expect(await bootAfter(DEFINES_SYMBOL)).to.equal('booted\n');
  });
});
