import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import { createApp, inspectApp } from 'heddle';
import { ContainerModule } from 'inversify';
import { start } from '../../support/apps.js';
import { bootFault, thrown } from '../../support/errors.js';
import { OFTEN } from '../support.js';

describe('a live bean', () => {
  it('is computed at each get and at each read of a field, in every scope, however often', async () => {
    let count = 0;
    class Holder {
      now;
    }
    const holders = Object.fromEntries(
      ['singleton', 'prototype', 'request'].map((scope) => [scope, { class: Holder, scope }]),
    );
    const app = await start({ beans: { now: { live: () => ++count }, ...(holders as any) } });
    expect(count).to.equal(0);
    for (let round = 0; round < OFTEN; round++) {
      app.inRequest(() => {
        for (const holder of [...app.getAll(Holder), app.autowire(new Holder())]) {
          expect([holder.now, holder.now, app.get('now')]).to.deep.equal([count - 2, count - 1, count]);
        }
      });
    }
    expect(count).to.equal(OFTEN * 12);
  });

  it("follows the caller's request and async context", async () => {
    const storage = new AsyncLocalStorage<string>();
    class Repository {
      db;
    }
    const app = await start({
      classes: [Repository],
      beans: {
        tenant: { scope: 'request', supplied: true },
        pools: { value: { a: 'pool a', b: 'pool b' } },
        db: { live: (pools, tenant) => `${pools[tenant]} ${storage.getStore()}`, inject: ['pools', 'tenant'] },
      },
    });
    const read = (tenant, store) =>
      app.inRequest(() => storage.run(store, () => tick().then(() => app.get(Repository).db)), { tenant });
    for (let round = 0; round < OFTEN; round++) {
      expect(await Promise.all([read('a', 'x'), read('b', 'y')])).to.deep.equal(['pool a x', 'pool b y']);
    }
    expect(thrown(() => app.get('db')).code).to.equal('NO_ACTIVE_REQUEST');
    storage.disable();
  });

  it('has what it needs started before the beans that read it, and closed after them', async () => {
    const log: string[] = [];
    class User {
      db;
      open = () => log.push(`user reads ${this.db.name}`);
      close = () => log.push(`user leaves ${this.db.name}`);
    }
    const app = await createApp({
      beans: {
        user: { class: User, init: 'open', destroy: 'close' },
        db: { live: (pool) => pool, inject: ['pool'] },
        pool: { factory: () => tick({ name: 'pool', end: () => log.push('pool ends') }), destroy: 'end', lazy: true },
      },
    });
    await app.close();
    expect(log).to.deep.equal(['user reads pool', 'user leaves pool', 'pool ends']);
  });

  it('is found by its type, and is neither advised, awaited nor closed', async () => {
    class Client {
      disposed = false;
      query = () => 'plain';
      [Symbol.dispose]() {
        this.disposed = true;
      }
    }
    const client = new Client();
    const promise = Promise.resolve();
    const app = await createApp({
      beans: { client: { live: () => client, type: Client }, later: { live: () => promise } },
      advice: [{ around: 'bean(client)', run: () => 'advised', optional: true }],
    });
    expect((await app.getAsync(Client)).query()).to.equal('plain');
    expect(app.get('later')).to.equal(promise);
    await app.close();
    expect(client.disposed).to.equal(false);
    expect(thrown(() => app.get(Client)).code).to.equal('APP_CLOSED');
  });

  it("is refused as a singleton's argument, directly, through a prototype or in inversify", async () => {
    const now = { live: () => 1 };
    const keeper = { factory: (given) => ({ given }), inject: ['now'] };
    expect((await bootFault({ beans: { now, keeper } })).message).to
      .equal(`The singleton "keeper" would keep one value of the live bean "now". [SCOPE_MISMATCH]
  Path: keeper -> now
  Inject it through a field instead of an argument: a field is read anew each time.`);
    class Owner {
      part;
    }
    const config = { classes: [Owner], beans: { now, part: { ...keeper, scope: 'prototype' as const } } };
    expect((await bootFault(config)).path).to.deep.equal(['owner', 'part', 'now']);
    expect((await inspectApp(config)).faults.map(({ code }) => code)).to.deep.equal(['SCOPE_MISMATCH']);
    const module = new ContainerModule(
      ({ bind }) =>
        void bind('kept')
          .toResolvedValue((given) => ({ given }), ['now'])
          .inSingletonScope(),
    );
    expect((await bootFault({ beans: { now }, modules: [module] })).code).to.equal('SCOPE_MISMATCH');
  });

  it('cannot be assigned, and fails in the same words early and late', async () => {
    class Holder {
      db;
    }
    const app = await start({ classes: [Holder], beans: { db: { live: () => expect.fail('no tenant') } } });
    expect(thrown(() => (app.get(Holder).db = 1)).summary).to.equal(
      'A field that reads the live bean "db" cannot be assigned.',
    );
    const messages = new Set(Array.from({ length: OFTEN }, () => thrown(() => app.get(Holder).db).message));
    expect([...messages]).to.deep.equal(['The factory of "db" failed: AssertionError: no tenant [BEAN_FAILED]']);
  });
});
