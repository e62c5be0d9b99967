import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { expect } from 'chai';
import { drizzle } from 'drizzle-orm/node-postgres';
import { Service } from 'heddle';
import { persistence } from 'heddle/domain';
import {
  drizzleAdapter,
  kyselyAdapter,
  superviseTransactions,
  Transactional,
  transactionManager,
  transactions,
} from 'heddle/transactions';
import { Kysely, SqliteDialect } from 'kysely';
import pg from 'pg';
import { start } from '../../support/apps.js';
import { bootFaults, rejection, thrown } from '../../support/errors.js';
import { gate } from '../domain/databases.js';
import { ITEM_TABLE, libraries, sourceOf } from './libraries.js';
import { onPostgres } from './postgres.js';

const boom = new Error('boom');

@Service
class ItemService {
  db!: any;
  @Transactional async run(work) {
    return work(this.db);
  }
}

for (const [name, library] of Object.entries(libraries)) {
  onPostgres(`transactions() with ${name}`, (database) => {
    let app;
    let service;
    const restart = async (options?) => {
      await app?.close();
      app = await start({ classes: [ItemService], plugins: [sourceOf(library, database.url, options)] });
      service = app.get(ItemService);
    };
    beforeEach(() => database.sql(ITEM_TABLE).then(() => restart()));
    const write = async (text) => library.insert(service.db, text);
    const writeAndFail = (text) => () => write(text).then(() => Promise.reject(boom));
    const transact = (options, work) => transactionManager(app).transact(options, work);
    const nested = (work) => transact({ propagation: 'NESTED' }, work);
    const names = async () => (await database.sql('select name from item order by 1')).map((row) => row.name);

    it('gives the pool outside a transaction, and commits or rolls back what is done inside one', async () => {
      expect(service.db).to.equal(app.get('pool'));
      expect(await service.run(() => write('a').then(() => 'result'))).to.equal('result');
      expect(await rejection(service.run(writeAndFail('b')))).to.equal(boom);
      await transact({}, (status) => write('c').then(status.setRollbackOnly));
      expect(await names()).to.deep.equal(['a']);
    });

    it('serves every propagation', async () => {
      const modes = ['MANDATORY', 'NESTED', 'NOT_SUPPORTED', 'REQUIRED', 'REQUIRES_NEW', 'SUPPORTS'];
      const never = service.run(async () => {
        for (const propagation of modes) await transact({ propagation }, () => write(propagation));
        await transact({ propagation: 'NEVER' }, () => write('NEVER'));
      });
      expect((await rejection(never)).code).to.equal('TRANSACTION_FORBIDDEN');
      expect(await names()).to.deep.equal(['NOT_SUPPORTED', 'REQUIRES_NEW']);
    });

    it('rolls a savepoint back alone, also beside others and after a caught error of the database', async () => {
      await service.run(async () => {
        await Promise.allSettled([write('a'), nested(writeAndFail('lost')), nested(() => write('b'))]);
        const spoilt = nested(() => write('lost').then(() => write('a').catch(() => {})));
        expect((await rejection(spoilt)).code).to.equal('TRANSACTION_ROLLED_BACK');
        await write('c');
      });
      expect(await names()).to.deep.equal(['a', 'b', 'c']);
    });

    it('does not commit once a savepoint may have taken a write of its transaction along', async () => {
      const [{ open, opened }, begun] = [gate(), gate()];
      const work = service.run(() =>
        Promise.allSettled([
          nested(() => (begun.open(), opened.then(writeAndFail('lost')))),
          begun.opened.then(() => write('beside').then(open)),
        ]),
      );
      expect([(await rejection(work)).code, await names()]).to.deep.equal(['TRANSACTION_ROLLED_BACK', []]);
    });

    it('does not report success when PostgreSQL has aborted the transaction', async () => {
      const heard = [];
      const work = transact({}, async (status) => {
        status.afterCommit(() => heard.push('commit'));
        status.afterRollback(() => heard.push('rollback'));
        await write('a');
        await write('a').catch(() => {});
      });
      expect([(await rejection(work)).code, heard]).to.deep.equal(['TRANSACTION_ROLLED_BACK', ['rollback']]);
    });

    it('passes readOnly, isolation and the values of a query on', async () => {
      const error = await rejection(transact({ readOnly: true }, () => write('a')));
      expect((error.cause ?? error).code).to.equal('25006');
      const sql = `select current_setting('transaction_isolation') as level, $1::jsonb ? $2 as has`;
      const query = () => transactionManager(app).adapter.query(service.db, sql, [{ a: 1 }, 'a']);
      expect((await transact({ isolation: 'serializable' }, query)).rows).to.deep.equal([
        { level: 'serializable', has: true },
      ]);
    });

    it('refuses work that outlives its transaction, even on a client that it has kept', async () => {
      const { open, opened } = gate();
      const late = await service.run((db) =>
        [() => write('a'), () => library.insert(db, 'b')].map((work) => rejection(opened.then(work))),
      );
      open();
      expect((await Promise.all(late))[0].code).to.equal('TRANSACTION_ENDED');
      expect(await names()).to.deep.equal([]);
    });

    it('rolls back at once when a supervisor aborts', async () => {
      const controller = new AbortController();
      const stuck = () => write('a').then(() => (controller.abort(boom), new Promise(() => {})));
      expect(await rejection(superviseTransactions(controller, () => service.run(stuck)))).to.equal(boom);
      await write('a');
      expect(await names()).to.deep.equal(['a']);
    });

    it('refuses a second connection that the pool does not have', async () => {
      await restart({ max: 1, ...(name === 'Kysely' && { connections: 1 }) });
      const error = await rejection(service.run(() => transact({ propagation: 'REQUIRES_NEW' }, () => write('a'))));
      expect(error.code).to.equal('NO_SECOND_CONNECTION');
    });

    it('keeps concurrent transactions apart', async () => {
      const wanted = Array.from({ length: 20 }, (_, index) => String(index + 10));
      await Promise.allSettled(
        wanted.flatMap((text) => [service.run(() => write(text)), service.run(writeAndFail(`no ${text}`))]),
      );
      expect(await names()).to.deep.equal(wanted);
    });

    it('can be isolated', async () => {
      const isolation = await transactionManager(app).isolate();
      await write('bare');
      await service.run(() => transact({ propagation: 'REQUIRES_NEW' }, () => write('new')));
      const { rows } = await transactionManager(app).adapter.query(service.db, 'select name from item', []);
      await isolation.undo();
      expect([rows.length, await names()]).to.deep.equal([2, []]);
    });
  });
}

describe('transactions()', () => {
  const boot = (pool, adapter) =>
    start({
      classes: [ItemService],
      beans: { pool },
      plugins: [transactions({ source: 'pool', bean: 'db', adapter })],
    });
  const onlyTransactions = { transaction: (client, options, run) => run(`transaction on ${client}`) };

  it('refuses what an adapter without savepoints cannot serve', async () => {
    const manager = transactionManager(await boot({ value: 'pool' }, onlyTransactions));
    const nested = () => manager.transact({ propagation: 'NESTED' }, () => manager.client);
    expect(await nested()).to.equal('transaction on pool');
    expect((await rejection(manager.transact({}, nested))).code).to.equal('NO_SAVEPOINTS');
    expect((await rejection(manager.isolate())).code).to.equal('NO_SAVEPOINTS');
  });

  it('follows a source that is live', async () => {
    let tenant = 'a';
    const service = (await boot({ live: () => tenant }, onlyTransactions)).get(ItemService);
    const first = await service.run((db) => db);
    tenant = 'b';
    expect([first, await service.run((db) => db), service.db]).to.deep.equal([
      'transaction on a',
      'transaction on b',
      'b',
    ]);
  });

  it('does not trust an adapter that ends before the work has', async () => {
    for (const transaction of [async () => {}, async (client, options, run) => void run(client)]) {
      const service = (await boot({ value: 'pool' }, { transaction })).get(ItemService);
      expect((await rejection(service.run(() => sleep(1)))).message).to.include('The transaction adapter did not');
    }
  });

  it("knows that Kysely's SQLite has one connection", async () => {
    const pool = new Kysely({ dialect: new SqliteDialect({ database: new Sqlite(':memory:').exec(ITEM_TABLE) }) });
    const app = await boot({ value: pool }, kyselyAdapter());
    const second = () => transactionManager(app).transact({ propagation: 'REQUIRES_NEW' }, () => {});
    const error = await rejection(app.get(ItemService).run((db) => libraries.Kysely.insert(db, 'a').then(second)));
    expect([error.code, await pool.selectFrom('item').selectAll().execute()]).to.deep.equal([
      'NO_SECOND_CONNECTION',
      [],
    ]);
    await pool.destroy();
  });

  it('refuses Drizzle on a single connection, where transactions would mix', async () => {
    const app = await boot({ value: drizzle(new pg.Client()) }, drizzleAdapter());
    expect((await rejection(app.get(ItemService).run(() => {}))).message).to.include('Pool');
  });

  it('refuses two sources in one app, a missing source and wrong options', async () => {
    const plugin = (source) => transactions({ source, adapter: onlyTransactions });
    const faultsOf = async (...plugins) =>
      String(await bootFaults({ env: 'test', beans: { a: { value: 1 } }, plugins }));
    expect(await faultsOf(plugin('a'), plugin('a'))).to.include('DUPLICATE_PLUGIN');
    expect(await faultsOf(persistence(), plugin('a'))).to.include('one source of transactions');
    expect(await faultsOf(transactions({ source: 'a', bean: 'a', adapter: onlyTransactions }))).to.include(
      'DUPLICATE_BEAN',
    );
    expect((await bootFaults({ plugins: [plugin('pool')] }))[0].code).to.equal('BEAN_NOT_FOUND');
    expect(thrown(() => transactions({ source: 'pool' })).code).to.equal('INVALID_CONFIG');
    expect(thrown(() => transactions({ source: 'pool', adapter: kyselyAdapter })).code).to.equal('INVALID_CONFIG');
  });
});
