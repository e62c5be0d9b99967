import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { expect } from 'chai';
import { drizzle } from 'drizzle-orm/node-postgres';
import { Service, type App } from 'heddle';
import { events, On } from 'heddle/events';
import { jobs } from 'heddle/jobs';
import { Ops, ops } from 'heddle/ops';
import { isolate } from 'heddle/testing';
import {
  inTransaction,
  joiningPool,
  pgAdapter,
  superviseTransactions,
  Transactional,
  transactionManager,
  transactions,
} from 'heddle/transactions';
import pg from 'pg';
import { start } from '../../../support/apps.js';
import { rejection, thrown, warningsDuring } from '../../../support/errors.js';
import { gate } from '../../domain/databases.js';
import { onPostgres } from '../postgres.js';
import { boom, fail, ignore, openApp, useFixture } from './fixture.js';

describe('joiningPool()', () => {
  it('gives one pg.Pool for a pool, which shares its events and its end', async () => {
    const plain = new pg.Pool({ max: 4 });
    const pool = joiningPool(plain);
    expect(pool).to.be.instanceOf(pg.Pool).and.not.equal(plain);
    expect([joiningPool(plain), joiningPool(pool), pool.once('remove', ignore)]).to.have.members([pool, pool, pool]);
    expect([pool.options.max, pool.totalCount, plain.listenerCount('remove')]).to.eql([4, 0, 1]);
    // As when Kysely and a destroy hook both end it.
    await Promise.all([pool.end(), pool.end(), new Promise<void>((resolve) => pool.end(resolve))]);
    await pool.end();
    expect([plain.ended, pool.ended]).to.eql([true, true]);
  });

  it('refuses what is no pool, and pgAdapter() a pool that does not join', async () => {
    for (const value of [undefined, {}, new pg.Client()]) {
      expect(thrown(() => joiningPool(value as any)).code).to.equal('INVALID_ARGUMENT');
    }
    const plugins = [transactions({ source: 'pool', adapter: pgAdapter() }), ops()];
    let app!: App;
    const beans = { pool: { value: { query: async () => ({ rows: [] }) } } };
    const warnings = await warningsDuring(async () => (app = await start({ beans, plugins })));
    expect(warnings.map(({ summary }) => summary)).to.eql(['The source of pgAdapter() must be a joining pool.']);
    expect((await app.get(Ops).status()).health.status).to.equal('down');
    expect((await rejection(transactionManager(app)!.transact({}, ignore))).message).to.contain('a joining pool');
  });

  it('refuses to be taken for the settings of another pool', () => {
    expect(thrown(() => new pg.Pool(joiningPool(new pg.Pool()) as any)).message).to.contain('Prisma');
  });
});

onPostgres('a joining pool', (database) => {
  const the = useFixture(database);
  const pidOf = async (client) => (await client.query('select pg_backend_pid() as pid')).rows[0].pid;
  const kill = (pid) => database.sql('select pg_terminate_backend($1)', [pid]);

  it('takes the modes of the transaction, and leaves the plain pool outside it', async () => {
    const settings = "select current_setting('transaction_isolation') || current_setting('transaction_read_only') as s";
    await the.transact(
      async () => {
        expect((await the.pool.query(settings)).rows).to.eql([{ s: 'serializableon' }]);
        expect((await the.plain.query(settings)).rows).to.eql([{ s: 'read committedoff' }]);
      },
      { isolation: 'serializable', readOnly: true },
    );
  });

  it('leaves the failure of a statement that nobody awaits unhandled, though another follows it', async () => {
    const [mochas, unhandled] = [process.listeners('unhandledRejection'), []];
    process.removeAllListeners('unhandledRejection').on('unhandledRejection', (error) => unhandled.push(error));
    await rejection(
      the.transact(async () => {
        const client = await the.pool.connect();
        void client.query('select 1 / 0');
        await client.query('select 1').finally(() => client.release());
      }),
    ).finally(() => {
      process.removeAllListeners('unhandledRejection');
      for (const listener of mochas) process.on('unhandledRejection', listener);
    });
    expect(unhandled.map(({ message }) => message)).to.eql(['division by zero']);
  });

  it('queues a statement that a client gets while it sends another', async () => {
    await the.transact(async () => {
      const client = await the.pool.connect();
      let second;
      await the.write({ toPostgres: () => ((second = the.write('b', client)), 'a') }, client);
      await second.finally(() => client.release());
    });
    expect(await the.stored()).to.eql(['a', 'b']);
  });

  it("calls back in the caller's context, whoever opened the socket", async () => {
    await the.transact(() => the.plain.query('select 1'));
    const chain = () =>
      new Promise((resolve) =>
        the.pool.query('select 1', () =>
          the.pool.connect((_, client, release) =>
            client!.query('select 1', () => {
              release();
              the.pool.query('select 1', (error) => resolve(error ?? inTransaction()));
            }),
          ),
        ),
      );
    expect(await Promise.all([chain(), chain(), the.transact(chain), chain()])).to.eql([false, false, true, false]);
  });

  it("ignores a callback in a query's settings, as the plain pool does", async () => {
    const query = () => the.pool.query({ text: 'select 1 as n', callback: ignore } as any);
    expect([(await query()).rows, (await the.transact(query)).rows]).to.eql([[{ n: 1 }], [{ n: 1 }]]);
  });

  it('opens its sockets outside the transaction', async () => {
    await the.transact(() => the.transact(() => the.write('a'), { propagation: 'REQUIRES_NEW' }));
    for (const client of await Promise.all([the.pool.connect(), the.pool.connect()])) {
      const written = new Promise((resolve) => client.once('notice', () => resolve(the.pool.query('select 1'))));
      await client.query("do $$ begin raise notice 'hello'; end $$");
      await written.finally(() => client.release());
    }
  });

  it('gives a client that keeps its order, hears notices, and stays tied to its transaction', async () => {
    let client;
    await the.transact(async () => {
      client = await the.pool.connect();
      expect([client.processID, client.escapeLiteral("'")]).to.eql([await pidOf(the.pool), "''''"]);
      const notices: string[] = [];
      client.on('notice', ({ message }) => notices.push(message));
      const script = ['begin', "insert into item values ('lost')", 'rollback', "do $$ begin raise notice 'hi'; end $$"];
      await Promise.all(script.map((text) => client.query(text)));
      expect(notices).to.eql(['hi']);
      const other = the.transact(() => the.write('tied', client).then(fail), { propagation: 'REQUIRES_NEW' });
      expect(await rejection(other)).to.equal(boom);
      await client.query('begin');
      await the.write('never committed', client);
      client.release();
    });
    expect((await rejection(the.transact(() => the.write('late', client)))).code).to.equal('TRANSACTION_ENDED');
    expect(await the.stored()).to.eql(['tied']);
  });

  it('knows of a failed statement at once, and passes on a refused commit', async () => {
    await database.sql('create table pair (n int unique deferrable initially deferred)');
    const refused = the.transact(() => the.pool.query('insert into pair values (1), (1)'));
    expect((await rejection(refused)).code).to.equal('23505');
    expect(the.pool.idleCount).to.equal(1);
    const marks: boolean[] = [];
    const outer = the.transact(async (status) => {
      await the.nested(() => the.pool.query('wrong')).catch(ignore);
      marks.push(status.isRollbackOnly());
      await the.pool.query('wrong').catch(ignore);
      marks.push(status.isRollbackOnly());
    });
    expect([(await rejection(outer)).code, ...marks]).to.eql(['TRANSACTION_ROLLED_BACK', false, true]);
  });

  it('gives the live bean, if one is named, which ends with its transaction', async () => {
    @Service
    class Writer {
      db!: pg.Pool;
      @Transactional async write(name) {
        await the.write(name, this.db);
        return name === 'lost' ? fail() : this.db;
      }
    }
    const { app, pool } = await openApp(database.url, { config: { classes: [Writer] }, options: { bean: 'db' } });
    expect(app.get('db')).to.equal(pool);
    await app.get(Writer).write('lost').catch(ignore);
    const kept = await app.get(Writer).write('a');
    expect((await rejection(the.write('late', kept))).code).to.equal('TRANSACTION_ENDED');
    expect(await the.stored()).to.eql(['a']);
  });

  it('stores a durable event with its transaction', async () => {
    class Written {
      constructor(readonly name: string) {}
    }
    const heard = gate();
    @Service
    class Listener {
      pool!: pg.Pool;
      @On(Written, { durable: true }) @Transactional async copy({ name }) {
        await the.write(`heard ${name}`, this.pool);
        transactionManager(app)!.status!.afterCommit(heard.open);
      }
    }
    const plugins = [
      events(),
      jobs({ postgres: { connectionString: database.url, schema: database.spareSchema }, enabled: true }),
    ];
    const { app, transact } = await openApp(database.url, { config: { classes: [Listener], plugins } });
    const publish = async (name) => app.get<any>('eventBus').publish(new Written(name));
    await transact(() => publish('lost').then(fail)).catch(ignore);
    await transact(() => publish('a'));
    await heard.opened;
    await app.close();
    expect(await the.stored()).to.eql(['heard a']);
  });

  describe("under isolate(), with a library's own transaction", () => {
    let isolation;
    const own = (body, config?) => drizzle(the.pool).transaction(body, config);
    beforeEach(async () => {
      await database.sql('create table pair (n int unique deferrable initially deferred)');
      isolation = await isolate(the.app);
    });
    afterEach(() => isolation.undo());

    it('checks deferred constraints at its commit, and not before', async () => {
      const twice = (trx) => trx.execute('insert into pair values (1), (1)');
      expect((await rejection(own(twice))).cause.code).to.equal('23505');
      await own(async (trx) => {
        await twice(trx);
        await the.write('beside');
        await trx.execute('delete from pair');
      });
      expect(await the.seen()).to.eql(['beside']);
    });

    it('ends its settings and its read-only mode with it, and keeps the mode from other work', async () => {
      const body = (trx) => trx.execute("set local app.tenant = 'a'").then(() => the.write('beside'));
      await own(body, { accessMode: 'read only' });
      await the.transact(
        () =>
          transactionManager(the.app)!.transact({ propagation: 'NOT_SUPPORTED' }, () =>
            own((trx) => trx.execute("insert into item values ('left')")),
          ),
        { readOnly: true },
      );
      expect((await the.pool.query("select current_setting('app.tenant') as tenant")).rows).to.eql([{ tenant: '' }]);
      expect(await the.seen()).to.eql(['beside', 'left']);
    });

    it('warns if its rollback takes other work along', async () => {
      const warnings = await warningsDuring(() => own(() => the.write('beside').then(fail)).catch(ignore));
      expect([warnings.map(({ code }) => code), await the.seen()]).to.eql([['TRANSACTION_ROLLED_BACK'], []]);
    });
  });

  it('refuses to wait for a connection that cannot come', async () => {
    const { transact } = await openApp(database.url, { max: 1 });
    const error = await rejection(transact(() => transact(ignore, { propagation: 'REQUIRES_NEW' })));
    expect(error.code).to.equal('NO_SECOND_CONNECTION');
  });

  it('refuses the same to a lazy bean that starts in a transaction', async () => {
    const { app, transact } = await openApp(database.url, {
      max: 1,
      beans: { rates: { factory: (pool) => pool.query('select 1'), inject: ['pool'], lazy: true } },
    });
    expect((await rejection(transact(() => app.getAsync('rates')))).message).to.contain('a second connection');
  });

  it('rolls back at once when its signal aborts, and refuses the rest of the work', async () => {
    const [controller, resumed] = [new AbortController(), gate()];
    let rest;
    const work = async () => {
      await the.write('a');
      controller.abort(boom);
      await (rest = resumed.opened.then(() => the.write('b')));
    };
    const { signal } = controller;
    expect(await rejection(superviseTransactions({ signal }, () => the.transact(work)))).to.equal(boom);
    resumed.open();
    expect([(await rejection(rest)).code, the.pool.idleCount, await the.stored()]).to.eql(['TRANSACTION_ENDED', 1, []]);
  });

  it("refuses a query that brings Prisma's type parsers", async () => {
    const parsers = { 790: (money) => money.slice(1), 1114: (time) => `${time.replace(' ', 'T')}+00:00` };
    const query = (getTypeParser) =>
      the.pool.query({ text: 'select 1', values: [], rowMode: 'array', types: { getTypeParser } });
    expect((await rejection(query((oid) => parsers[oid]))).message).to.contain('Prisma was given a joining pool');
    expect((await query(pg.types.getTypeParser)).rows).to.eql([[1]]);
  });

  it("stays apart from another app's pool", async () => {
    const other = await openApp(database.url);
    const inner = () => other.transact(() => Promise.all([the.write('undone'), other.write('b')]));
    await the.transact(() => other.write('a').then(inner).then(fail)).catch(ignore);
    await using _ = await isolate(the.app);
    await Promise.all([the.write('isolated'), other.write('c')]);
    expect(await the.stored()).to.eql(['a', 'b', 'c']);
  });

  it("stays apart from another tenant's pool", async () => {
    const pools = { a: the.pool, b: (await openApp(database.url)).pool };
    const tenant = new AsyncLocalStorage<string>();
    const app = await start({
      beans: { pool: { live: () => pools[tenant.getStore() ?? 'a'] } },
      plugins: [transactions({ source: 'pool', adapter: pgAdapter() })],
    });
    const work = (name) => () =>
      Promise.all([the.write(`${name} on a`), the.write(`${name} on b`, pools.b)]).then(fail);
    await Promise.allSettled(
      ['a', 'b'].map((name) => tenant.run(name, () => transactionManager(app)!.transact({}, work(name)))),
    );
    expect(await the.stored()).to.eql(['a on b', 'b on a']);
    const asB = () => tenant.run('b', () => the.write('alone', pools.b));
    expect((await rejection(transactionManager(app)!.transact({}, asB))).code).to.equal('TRANSACTION_SOURCE_MISMATCH');
  });

  describe('that loses a connection', () => {
    const lose = (client) =>
      Promise.all([new Promise((resolve) => client.on('end', resolve)), pidOf(client).then(kill)]);

    it('warns of an idle one, and goes on', async () => {
      const pid = await pidOf(the.pool);
      const [warning] = await warningsDuring(() => Promise.all([once(process, 'warning'), kill(pid)]));
      expect(warning.code).to.equal('CONNECTION_LOST');
      await the.transact(() => the.write('a'));
    });

    it('fails the next statement of a client that is held', async () => {
      const client = await the.pool.connect();
      await lose(client);
      expect((await rejection(client.query('select 1'))).message).to.contain('not queryable');
      client.release();
    });

    it('rolls a transaction back, between its statements or in one', async () => {
      const between = async () => {
        const client = await the.pool.connect();
        await lose(client);
      };
      const during = () => the.pool.query('select pg_terminate_backend(pg_backend_pid())').catch(ignore);
      for (const work of [between, during, () => the.nested(during).catch(ignore)]) {
        const error = await rejection(the.transact(() => the.write('lost').then(work)));
        expect([error.code, error.commitUnknown]).to.eql(['TRANSACTION_ROLLED_BACK', undefined]);
        expect(the.pool.totalCount).to.equal(0);
      }
      await the.transact(() => the.write('a'));
      expect(await the.stored()).to.eql(['a']);
    });
  });
});
