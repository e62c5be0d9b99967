// Each library on each database that it supports, behind plain SQL.
import { randomUUID } from 'node:crypto';
import Sqlite from 'better-sqlite3';
import { sql as drizzleSql } from 'drizzle-orm';
import { persistence } from 'heddle/domain';
import { knexAdapter, transactionManager } from 'heddle/transactions';
import knex from 'knex';
import * as kysely from 'kysely';
import * as oldestKysely from 'kysely-oldest';
import mysql from 'mysql2';
import pg from 'pg';
import { start } from '../../support/apps.js';
import { libraries, sourceOf } from './libraries.js';
import { onPostgres } from './postgres.js';

type Database = 'PostgreSQL' | 'MariaDB' | 'SQLite';

const rowsOf = (result) => (Array.isArray(result?.[0]) ? result[0] : (result?.rows ?? result));

const ofKysely = ({ Kysely, PostgresDialect, MysqlDialect, SqliteDialect, CompiledQuery }) => {
  const dialects = {
    PostgreSQL: (connectionString) => new PostgresDialect({ pool: new pg.Pool({ connectionString }) }),
    MariaDB: (url) => new MysqlDialect({ pool: mysql.createPool(url) }),
    SQLite: () => new SqliteDialect({ database: new Sqlite(':memory:') }),
  };
  return {
    plugin: (database, url) =>
      sourceOf({ ...libraries.Kysely, open: () => new Kysely({ dialect: dialects[database](url) }) }, url),
    // A compiled query, and no plugins: nothing but the connection sees it.
    send: (db, sql) => db.withoutPlugins().executeQuery(CompiledQuery.raw(sql)),
    transaction: (db, body, readOnly) =>
      (readOnly ? db.transaction().setAccessMode('read only') : db.transaction()).execute(body),
  };
};

const knexConfigs = {
  PostgreSQL: (connection) => ({ client: 'pg', connection }),
  MariaDB: (connection) => ({ client: 'mysql2', connection }),
  SQLite: () => ({ client: 'better-sqlite3', connection: { filename: ':memory:' }, useNullAsDefault: true }),
};

const ofKnex = {
  plugin: (database, url) => sourceOf({ ...libraries.knex, open: () => knex(knexConfigs[database](url)) }, url),
  send: (db, sql) => db.raw(sql),
  transaction: (db, body, readOnly) => db.transaction(body, { readOnly }),
};

const LIBRARIES = {
  Kysely: ofKysely(kysely),
  'the oldest Kysely': ofKysely(oldestKysely),
  knex: ofKnex,
  Drizzle: {
    databases: ['PostgreSQL'],
    plugin: (_, url) => sourceOf(libraries.Drizzle, url),
    send: (db, sql) => db.execute(drizzleSql.raw(sql)),
    transaction: (db, body, readOnly) => db.transaction(body, readOnly ? { accessMode: 'read only' } : undefined),
  },
  'persistence()': {
    ...ofKnex,
    databases: ['PostgreSQL', 'SQLite'],
    plugin: (_, url) => persistence({ dataSource: { url: url || 'sqlite::memory:' } }),
  },
  'an adapter of your own': {
    ...ofKnex,
    databases: ['PostgreSQL'],
    plugin(database, url) {
      // Only the public members.
      const adapter = () => Object.fromEntries(Object.entries(knexAdapter()));
      return sourceOf({ ...libraries.knex, adapter }, url);
    },
  },
};

/** Runs `suite` when HEDDLE_TEST_MYSQL holds a URL. Each test has an empty database. */
export function onMariaDb(title: string, suite: (database: { url: string }) => void) {
  const server = process.env.HEDDLE_TEST_MYSQL;
  if (!server) return;
  describe(title, function () {
    this.timeout(90_000);
    const database = { url: '' };
    const names: string[] = [];
    let admin;
    before(() => (admin = mysql.createConnection(server).promise()));
    beforeEach(async () => {
      const name = `heddle_${randomUUID().replaceAll('-', '')}`;
      names.push(name);
      await admin.query(`create database ${name}`);
      database.url = new URL(name, server).href;
    });
    after(async () => {
      for (const name of names) await admin.query(`drop database ${name}`);
      await admin.end();
    });
    suite(database);
  });
}

const SERVERS = {
  PostgreSQL: onPostgres,
  MariaDB: onMariaDb,
  SQLite: (title, suite) => describe(title, () => suite({ url: '' })),
};

export interface Source {
  readonly library: string;
  readonly database: Database;
  app: any;
  /** The client of the caller's transaction, or else the root. */
  db(): any;
  root(): any;
  run(sql: string, client?): Promise<any[]>;
  /** The numbers in the table `t`, which each test starts with, empty. */
  numbers(): Promise<number[]>;
  transact(work, options?): Promise<any>;
  /** The library's own, on the root. */
  ownTransaction(body, readOnly?: boolean): Promise<unknown>;
}

export function onEachSource(title: string, suite: (source: Source) => void) {
  for (const [library, each] of Object.entries<any>(LIBRARIES)) {
    for (const database of each.databases ?? Object.keys(SERVERS)) {
      SERVERS[database](`${title}: ${library} on ${database}`, (server) => {
        const isDomain = library === 'persistence()';
        const source: Source = {
          library,
          database,
          app: undefined,
          db: () => source.app.get(isDomain ? 'dataSource' : 'db'),
          root: () => source.app.get(isDomain ? 'dataSource' : 'pool'),
          run: async (sql, client = source.db()) => rowsOf(await each.send(client, sql)),
          numbers: async () => (await source.run('select n from t order by n')).map(({ n }) => n),
          transact: (work, options = {}) => transactionManager(source.app).transact(options, work),
          ownTransaction: (body, readOnly) => each.transaction(source.root(), body, readOnly),
        };
        beforeEach(async () => {
          source.app = await start({ plugins: [each.plugin(database, server.url)] });
          await source.run('create table t (n int primary key)');
        });
        suite(source);
      });
    }
  }
}

/** That of the driver, which Drizzle wraps. */
export const codeOf = (error) => error.code ?? error.cause?.code;

export const READ_ONLY = {
  PostgreSQL: '25006',
  MariaDB: 'ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION',
  SQLite: 'SQLITE_READONLY',
};
export const FOREIGN_KEY = { PostgreSQL: '23503', SQLite: 'SQLITE_CONSTRAINT_FOREIGNKEY' };
export const CHILD_TABLE = 'create table child (parent int references t deferrable initially deferred)';
