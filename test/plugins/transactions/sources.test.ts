import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import Sqlite from 'better-sqlite3';
import { expect } from 'chai';
import { events, On } from 'heddle/events';
import { isolate } from 'heddle/testing';
import { knexAdapter, kyselyAdapter, transactionManager, transactions, transactionStatus } from 'heddle/transactions';
import knex from 'knex';
import { Kysely, SqliteDialect } from 'kysely';
import { start } from '../../support/apps.js';
import { rejection } from '../../support/errors.js';
import { decorated } from '../jobs/queues.js';

const supplied = { scope: 'request', supplied: true } as const;
const REFUSED = 'TRANSACTION_SOURCE_MISMATCH';

async function boot(
  pool,
  adapter,
  beans = {},
  { onError = undefined as any, plugins = [] as any[], config = {} } = {},
) {
  const app: any = await start({
    beans: { tenant: supplied, user: supplied, pool, ...beans },
    plugins: [transactions({ source: 'pool', bean: 'db', adapter, onError }), ...plugins],
    ...config,
  });
  const transact = (work, propagation?) => transactionManager(app)!.transact(propagation ? { propagation } : {}, work);
  const as = (values, work) => app.inRequest(async () => work(), values);
  return { app, transact, as };
}

describe('a transaction on a database for each tenant', () => {
  let pools;
  beforeEach(async () => {
    const open = () => knex({ client: 'better-sqlite3', connection: { filename: ':memory:' }, useNullAsDefault: true });
    pools = { a: open(), b: open() };
    for (const name of ['a', 'b']) await pools[name].raw('create table item (name text)');
  });
  afterEach(() => Promise.all([pools.a.destroy(), pools.b.destroy()]));
  const rows = async () => ({ a: await pools.a('item').pluck('name'), b: await pools.b('item').pluck('name') });
  const sources = {
    'the pool': (pool) => pool,
    'a new wrapper at each read': (pool) => pool.withUserParams({}),
  };

  for (const [kind, wrap] of Object.entries(sources)) {
    describe(`whose source is ${kind}`, () => {
      let app, transact, as;
      beforeEach(async () => {
        ({ app, transact, as } = await boot({ live: (name) => wrap(pools[name]), inject: ['tenant'] }, knexAdapter()));
      });
      const write = (name) => async () => await app.get('db')('item').insert({ name });
      const inA = (work) => as({ tenant: 'a', user: 'ann' }, () => transact(work));

      it("refuses another tenant's calls and queries, and can still commit", async () => {
        await inA(async () => {
          const statement = () => transactionManager(app)!.statement(async () => {});
          const modes = ['REQUIRED', 'NESTED', 'SUPPORTS', 'MANDATORY'];
          for (const work of [
            write('b'),
            statement,
            () => transactionManager(app)!.current,
            ...modes.map((mode) => () => transact(write('b'), mode)),
          ]) {
            expect((await rejection(as({ tenant: 'b' }, work))).code).to.equal(REFUSED);
          }
          await write('a')();
        });
        expect(await rows()).to.deep.equal({ a: ['a'], b: [] });
      });

      it('lets another tenant have a transaction of its own, or none, though each pool has one connection', async () => {
        const outer = inA(async () => {
          await write('a')();
          for (const mode of ['REQUIRES_NEW', 'NOT_SUPPORTED'])
            await as({ tenant: 'b' }, () => transact(write(mode), mode));
          await transact(write('second'), 'REQUIRES_NEW');
        });
        expect((await rejection(outer)).code).to.equal('NO_SECOND_CONNECTION');
        expect(await rows()).to.deep.equal({ a: [], b: ['REQUIRES_NEW', 'NOT_SUPPORTED'] });
      });

      it('is joined by its own request, one for the same tenant, and one that names no tenant', async () => {
        await inA(async (status) => {
          await transact(write('own'));
          for (const values of [{ tenant: 'a', user: 'bob' }, {}]) await as(values, () => transact(write('nested')));
          expect(await app.get('db')('item').pluck('name')).to.have.length(3);
          status.setRollbackOnly();
        });
        expect(await rows()).to.deep.equal({ a: [], b: [] });
      });

      it("runs the callback of a request that names no tenant for the transaction's", async () => {
        await inA((status) => as({ user: 'system' }, () => status.afterCommit(() => write(app.get('user'))())));
        expect(await rows()).to.deep.equal({ a: ['system'], b: [] });
      });

      it('runs a callback on the shard that queued it, though no bean names that', async () => {
        const shard = new AsyncLocalStorage<string>();
        ({ app, transact, as } = await boot({ live: () => wrap(pools[shard.getStore() ?? 'a']) }, knexAdapter()));
        await inA(async (status) => {
          shard.run('b', () => status.afterCommit(write('plain')));
          await shard.run('b', () => as({ tenant: 'a' }, () => status.afterCommit(write('nested'))));
          status.afterCommit(write('own'));
        });
        const early = inA((status) => shard.run('b', () => status.beforeCommit(write('early'))));
        expect((await rejection(early)).code).to.equal(REFUSED);
        expect(await rows()).to.deep.equal({ a: ['own'], b: ['plain', 'nested'] });
      });

      it("keeps another tenant out of isolate()'s transaction", async () => {
        const isolation = await as({ tenant: 'a' }, () => isolate(app));
        await as({ tenant: 'a' }, () => transact(write('a')));
        for (const work of [write('b'), () => transact(write('b'), 'REQUIRES_NEW')]) {
          expect((await rejection(as({ tenant: 'b' }, work))).code).to.equal(REFUSED);
        }
        await isolation.undo();
        expect(await rows()).to.deep.equal({ a: [], b: [] });
      });

      it('refuses a shard that no bean names, in a nested request too', async () => {
        const shard = new AsyncLocalStorage<string>();
        ({ app, transact, as } = await boot({ live: () => wrap(pools[shard.getStore() ?? 'a']) }, knexAdapter()));
        await inA(async () => {
          expect((await rejection(shard.run('b', () => transact(write('b'))))).code).to.equal(REFUSED);
          expect((await rejection(shard.run('b', () => as({ tenant: 'a' }, write('b'))))).code).to.equal(REFUSED);
          await as({ tenant: 'b' }, write('same shard'));
        });
        expect(await rows()).to.deep.equal({ a: ['same shard'], b: [] });
      });
    });
  }

  it('tells tenants apart by a request bean that is a new wrapper in each request', async () => {
    const pool = { scope: 'request', factory: (name) => pools[name].withUserParams({}), inject: ['tenant'] };
    const { app, transact, as } = await boot(pool, knexAdapter());
    const write = () =>
      app
        .get('db')('item')
        .insert({ name: app.get('tenant') });
    await as({ tenant: 'a' }, () =>
      transact(async () => {
        await as({ tenant: 'a' }, write);
        expect((await rejection(as({ tenant: 'b' }, write))).code).to.equal(REFUSED);
      }),
    );
    expect(await rows()).to.deep.equal({ a: ['a'], b: [] });
  });

  it("refuses another tenant's durable event, in memory too", async () => {
    class Paid {}
    class MailService {
      send() {}
    }
    decorated(MailService, 'send', On(Paid, { durable: true }));
    const more = { plugins: [events()], config: { classes: [MailService], env: 'test' } };
    const { app, transact, as } = await boot(
      { live: (name) => pools[name], inject: ['tenant'] },
      knexAdapter(),
      {},
      more,
    );
    const publish = () => as({ tenant: 'b' }, () => app.get('eventBus').publish(new Paid()));
    expect((await rejection(as({ tenant: 'a' }, () => transact(publish)))).code).to.equal(REFUSED);
  });

  it("reports a nested request's failed callback as that user, also while the app drains", async () => {
    const log = new AsyncLocalStorage<string>();
    const seen: string[] = [];
    const onError = ({ cause }) => seen.push(`${cause.message} to ${app.get('user')} in ${log.getStore()}`);
    const more = { onError, config: { timeouts: { drain: 1000 } } };
    const { app, transact, as } = await boot({ value: pools.a }, knexAdapter(), {}, more);
    const asUser = (user, work) => log.run(user, () => as({ user }, work));
    const queue = () => transactionStatus().afterCommit(() => Promise.reject(new Error(log.getStore())));
    const request = asUser('ann', () =>
      transact(async () => {
        await asUser('bob', queue).then(queue);
        await nextTurn();
      }),
    );
    await Promise.all([request, app.close()]);
    expect(seen).to.deep.equal(['bob to bob in bob', 'ann to ann in ann']);
  });

  it('keeps no supplied bean for a timer or a socket that was made in it', async () => {
    setFlagsFromString('--expose-gc');
    const { transact, as } = await boot({ value: pools.a }, knexAdapter());
    const begin = (user) => as({ user }, () => transact(() => [new WeakRef(user), new AsyncResource('Socket')]));
    const [user, socket] = await begin({});
    await nextTurn();
    runInNewContext('gc')();
    expect(user.deref()).to.equal(undefined);
    socket.emitDestroy();
  });

  it('runs a callback from a nested request as that user', async () => {
    const { app, transact, as } = await boot({ value: pools.a }, knexAdapter());
    const seen: string[] = [];
    const queue = () => {
      const status = transactionStatus();
      for (const phase of ['beforeCommit', 'afterCommit'])
        status[phase](() => seen.push(`${phase} ${app.get('user')}`));
    };
    await as({ user: 'ann' }, () => transact(() => as({ user: 'bob' }, queue).then(queue)));
    expect(seen).to.deep.equal(['beforeCommit bob', 'beforeCommit ann', 'afterCommit bob', 'afterCommit ann']);
  });
});

describe('a transaction on wrappers that the adapter knows nothing of', () => {
  it('is joined unless the source depends on a supplied bean that differs', async () => {
    const adapter = { transaction: (source, _options, run) => run(source) };
    const { app, transact, as } = await boot({ live: (name) => ({ name }), inject: ['tenant'] }, adapter);
    const read = () => transact(() => app.get('db').name);
    await as({ tenant: 'a', user: 'ann' }, () =>
      transact(async () => {
        expect([await read(), await as({ tenant: 'a', user: 'bob' }, read)]).to.deep.equal(['a', 'a']);
        expect((await rejection(as({ tenant: 'b', user: 'ann' }, read))).code).to.equal(REFUSED);
      }),
    );
  });
});

describe("a transaction on Kysely's withSchema", () => {
  it("is joined from a copy of the tenant, but not with another tenant's plugin", async () => {
    const root = new Kysely({ dialect: new SqliteDialect({ database: new Sqlite(':memory:') }) });
    const plugin = () => ({ transformQuery: ({ node }) => node, transformResult: async ({ result }) => result });
    const live = ({ schema, hasPlugin }) => (hasPlugin ? root.withPlugin(plugin()) : root).withSchema(schema);
    const { transact, as } = await boot({ live, inject: ['tenant'] }, kyselyAdapter());
    const nest = (outer, inner) => {
      const join = () => transact(() => 'joined');
      return as({ tenant: outer }, () => transact(() => as({ tenant: inner }, join)));
    };
    const withPlugin = { schema: 'a', hasPlugin: true };
    expect(await nest({ schema: 'a' }, { schema: 'a' })).to.equal('joined');
    expect(await nest(withPlugin, withPlugin)).to.equal('joined');
    expect((await rejection(nest(withPlugin, { ...withPlugin, id: 2 }))).code).to.equal(REFUSED);
  });

  const schema = new AsyncLocalStorage<string>();
  const ways = {
    'a supplied bean': (root) => ({ live: (name) => root.withSchema(name), inject: ['tenant'] }),
    'the async context': (root) => ({ live: () => root.withSchema(schema.getStore()) }),
  };
  for (const [way, sourceOf] of Object.entries(ways)) {
    it(`is joined for the same schema only, which ${way} names`, async () => {
      const database = new Sqlite(':memory:');
      for (const name of ['a', 'b'])
        database.exec(`attach ':memory:' as ${name}; create table ${name}.item (name text)`);
      const { app, transact, as } = await boot(
        sourceOf(new Kysely({ dialect: new SqliteDialect({ database }) })),
        kyselyAdapter(),
      );
      const asTenant = (tenant, work) => schema.run(tenant, () => as({ tenant }, work));
      const write = () =>
        transact(() =>
          app
            .get('db')
            .insertInto('item')
            .values({ name: app.get('tenant') })
            .execute(),
        );
      await asTenant('a', () =>
        transact(async () => {
          await write();
          await asTenant('a', write);
          expect((await rejection(asTenant('b', write))).code).to.equal(REFUSED);
          // Both schemas are on the one connection.
          expect((await rejection(asTenant('b', () => transact(write, 'REQUIRES_NEW')))).code).to.equal(
            'NO_SECOND_CONNECTION',
          );
        }),
      );
      expect(database.prepare('select name from a.item').pluck().all()).to.deep.equal(['a', 'a']);
    });
  }
});

describe('an adapter whose library keeps its transaction in the async context', () => {
  const ambient = new AsyncLocalStorage<string | undefined>();
  const user = new AsyncLocalStorage<string>();
  const seen = () => `${user.getStore()} in ${ambient.getStore()}`;

  it('has the method and its before-commit work run there, and is left through suspend', async () => {
    let count = 0;
    const begin = (client, run) => ambient.run(`${ambient.getStore() ?? ''}/${++count}`, () => run(client));
    const { transact } = await boot(
      { value: {} },
      {
        transaction: (client, _options, run) => begin(client, run),
        savepoint: begin,
        suspend: (_source, work) => ambient.run(undefined, work),
      },
    );
    const log: string[] = [];
    const note = () => log.push(seen());
    await user.run('ann', () =>
      transact(async (status) => {
        for (const mode of ['REQUIRED', 'NESTED', 'REQUIRES_NEW', 'NOT_SUPPORTED']) await transact(note, mode);
        status.beforeCommit(note);
        status.afterCommit(note);
      }),
    );
    expect(log).to.deep.equal(['/1', '/1/2', '/3', undefined, '/1', undefined].map((where) => `ann in ${where}`));
  });

  it("runs another user's callbacks in no transaction or savepoint that has ended", async () => {
    const { transact, as } = await boot(
      { value: {} },
      {
        transaction: (client, _options, run) => ambient.run('transaction', () => run(client)),
        savepoint: (client, run) => ambient.run('savepoint', () => run(client)),
        suspend: (_source, work) => ambient.run(undefined, work),
      },
    );
    const log: unknown[] = [];
    const queue = (status) => {
      status.beforeCommit(() => log.push(ambient.getStore()));
      status.afterCommit(() => log.push(seen()));
    };
    const asBob = () => user.run('bob', () => as({ user: 'bob' }, () => transact(queue, 'NESTED')));
    await as({ user: 'ann' }, () => transact(asBob));
    expect(log).to.deep.equal(['transaction', 'bob in undefined']);
  });

  it("keeps the caller's context if the adapter calls back in someone else's", async () => {
    const asBob = user.run('bob', () => AsyncResource.bind((work) => work()));
    const { app, transact, as } = await boot(
      { value: {} },
      { transaction: (client, _, run) => asBob(() => run(client)) },
    );
    const work = () => transact(() => `${app.get('user')}: ${seen()}`);
    expect(await user.run('ann', () => as({ user: 'ann' }, work))).to.equal('ann: ann in undefined');
  });
});
