import Sqlite from 'better-sqlite3';
import { expect } from 'chai';
import { isolate } from 'heddle/testing';
import { inTransaction, superviseTransactions, transactionManager } from 'heddle/transactions';
import knex from 'knex';
import { Kysely, MysqlDialect, SqliteDialect } from 'kysely';
import mysql from 'mysql2';
import { onMariaDb } from '../plugins/transactions/databases.js';
import { ITEM_TABLE, libraries, sourceOf } from '../plugins/transactions/libraries.js';
import { onPostgres } from '../plugins/transactions/postgres.js';
import { start } from '../support/apps.js';
import { rejection } from '../support/errors.js';

const boom = new Error('boom');

function suite(library, urlOf = () => '') {
  let app, pool, isolation;
  beforeEach(async () => {
    app = await start({ plugins: [sourceOf(library, urlOf())] });
    pool = app.get('pool');
    await transactionManager(app).adapter.query(pool, ITEM_TABLE, []);
    await write('before');
    isolation = await isolate(app);
  });
  afterEach(() => isolation.undo());
  const write = (name) => library.insert(app.get('db'), name);
  const transact = (work, options = {}) => transactionManager(app).transact(options, work);
  const expectOnlyUntilUndo = async (...names) => {
    expect(await library.names(app.get('db'))).to.have.members(['before', ...names]);
    await isolation.undo();
    expect(await library.names(pool)).to.deep.equal(['before']);
  };

  it("goes on after a failed statement, whose error is the database's own", async () => {
    await write('a');
    const error = await rejection(write('a'));
    expect((error.cause ?? error).code).to.be.oneOf(['23505', 'SQLITE_CONSTRAINT_UNIQUE', 'ER_DUP_ENTRY']);
    await write('b');
    await rejection(transact(() => write('lost').then(() => write('a'))));
    await transact(async () => {
      await rejection(transact(() => write('a'), { propagation: 'NOT_SUPPORTED' }));
      await write('c');
    });
    await expectOnlyUntilUndo('a', 'b', 'c');
  });

  it('keeps statements and transactions that run side by side apart', async () => {
    const failing = () => transact(() => write('lost').then(() => Promise.reject(boom)));
    await Promise.allSettled([
      failing(),
      write('a'),
      write('before'),
      failing(),
      transact(() => write('b')),
      write('c'),
    ]);
    await expectOnlyUntilUndo('a', 'b', 'c');
  });

  it('covers queries on the source itself, which fail alone in a transaction too', async () => {
    await library.insert(pool, 'a');
    await transact(async () => {
      await rejection(library.insert(pool, 'a'));
      await library.insert(pool, 'b');
    });
    await expectOnlyUntilUndo('a', 'b');
  });

  it("covers the library's own transactions", async () => {
    await library.transaction(app.get('db'), async (own) => {
      await library.insert(own, 'a');
      expect(inTransaction()).to.equal(false);
      await write('b');
    });
    const failing = (own) => library.insert(own, 'lost').then(() => Promise.reject(boom));
    expect(await rejection(library.transaction(pool, failing))).to.equal(boom);
    await expectOnlyUntilUndo('a', 'b');
  });

  it('does not show a supervisor a lone statement as a transaction', async () => {
    const heard = [];
    const supervisor = { beforeCommit: () => heard.push('commit'), onRollback: () => heard.push('rollback') };
    await superviseTransactions(supervisor, () => write('a').then(() => rejection(write('a'))));
    expect(heard).to.deep.equal([]);
  });

  it('leaves the source as it was, for commits and for the next isolation', async () => {
    const derived = pool.withoutPlugins?.() ?? pool.withUserParams?.({}) ?? pool;
    await isolation.undo();
    await library.insert(derived, 'kept');
    await library.transaction(derived, (own) => library.insert(own, 'kept too'));
    isolation = await isolate(app);
    await library.insert(derived, 'lost');
    await isolation.undo();
    expect(await library.names(pool)).to.have.members(['before', 'kept', 'kept too']);
  });
}

for (const [name, library] of Object.entries(libraries)) {
  onPostgres(`isolate through ${name} on PostgreSQL`, (database) => suite(library, () => database.url));
}

describe('isolate through Kysely on SQLite', () => {
  suite({
    ...libraries.Kysely,
    open: () => new Kysely({ dialect: new SqliteDialect({ database: new Sqlite(':memory:') }) }),
  });
});

describe('isolate through knex on SQLite', () => {
  const config = { client: 'better-sqlite3', connection: { filename: ':memory:' }, useNullAsDefault: true };
  suite({ ...libraries.knex, open: () => knex(config) });
});

onMariaDb('isolate through Kysely on MariaDB', (database) => {
  const open = (url) => new Kysely({ dialect: new MysqlDialect({ pool: mysql.createPool(url) }) });
  suite({ ...libraries.Kysely, open }, () => database.url);
});

onMariaDb('isolate through knex on MariaDB', (database) => {
  suite({ ...libraries.knex, open: (connection) => knex({ client: 'mysql2', connection }) }, () => database.url);
});
