// From a URL to an open knex instance.
import { mkdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Knex } from 'knex';
import { HeddleError } from '../../../index.js';
import { fold, postgres, sqlite, type Dialect } from './dialects.js';
import { extendClient } from './knex-client.js';
import { BLOCKING_WAIT, PostgresSession, SqliteSession } from './session.js';

export interface Address {
  readonly dialect: Dialect;
  /** SQLite's file or `:memory:`, or PostgreSQL's whole URL. */
  readonly location: string;
}

export interface PoolOptions {
  /** The most connections to PostgreSQL; 10 by default. SQLite always has one. */
  readonly max?: number;
  /** How long to wait for a connection, or for a lock that another process holds; 60,000 by default. */
  readonly acquireTimeoutMillis?: number;
}

export const DEFAULT_TIMEOUT = 60_000;
export const MEMORY = ':memory:';
const TIMESTAMP = 1114;
const TIMESTAMP_WITH_ZONE = 1184;

export function addressOf(url: string | undefined, env: string): Address {
  url ??= env === 'test' ? `sqlite:${MEMORY}` : `sqlite:data/${encodeURIComponent(env)}.db`;
  if (/^postgres(ql)?:\/\//.test(url)) return { dialect: postgres, location: url };
  const path = /^sqlite:(?!\/\/[^/])(.*\S.*)$/s.exec(url)?.[1];
  if (path) return { dialect: sqlite, location: path === MEMORY ? MEMORY : resolve(path) };
  // The rest may hold a password.
  const start = /^\w+:(\/\/)?/.exec(url)?.[0];
  throw new HeddleError('INVALID_CONFIG', `dataSource.url is not understood${start ? `: "${start}…"` : ''}.`, {
    hint: 'Write sqlite:<path>, sqlite::memory: or postgres://user:password@host/database.',
  });
}

export async function connect({ dialect, location }: Address, pool: PoolOptions): Promise<Knex> {
  const driverName = dialect === sqlite ? 'better-sqlite3' : 'pg';
  // better-sqlite3 13 crashes on Node 20.
  const install = `npm install knex ${driverName}${dialect === sqlite ? '@12' : ''}`;
  const createKnex = await load<(config: Knex.Config) => Knex>('knex', install);
  const driver = await load(driverName, install);
  const config = dialect === sqlite ? sqliteConfig(location, pool) : postgresConfig(location, pool, driver as Pg);
  let connected = false;
  const knex = createKnex({
    ...config,
    client: driverName,
    // Otherwise users' values are written into error messages.
    compileSqlOnError: false,
    // A failure to connect is thrown below, and need not be printed too.
    log: { warn: (message: unknown) => connected && console.warn(message) },
  });
  const timeout = pool.acquireTimeoutMillis ?? DEFAULT_TIMEOUT;
  extendClient(knex, dialect === sqlite ? new SqliteSession(timeout) : new PostgresSession());
  try {
    if (dialect === sqlite && location !== MEMORY) mkdirSync(dirname(location), { recursive: true });
    await knex.raw(dialect === sqlite ? 'pragma schema_version' : 'select 1');
    connected = true;
    return knex;
  } catch (cause) {
    await knex.destroy();
    const { message, code } = cause as NodeJS.ErrnoException;
    const place = dialect === sqlite ? location : location.replace(/\/\/.*@/s, '//').replace(/\?.*/s, '');
    throw new HeddleError('DATABASE_UNAVAILABLE', `Cannot open the ${dialect.name} database ${place}.`, {
      details: [message || String(code)],
      hint: 'Check dataSource.url.',
      cause,
    });
  }
}

/** A knex instance that opens nothing, so that an inspection knows the methods of the bean `dataSource`. */
export async function unconnectedKnex(): Promise<Knex> {
  return (await load<(config: Knex.Config) => Knex>('knex', 'npm install knex'))({ client: 'pg' });
}

async function load<T>(name: string, install: string): Promise<T> {
  try {
    return (await import(name)).default;
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw cause;
    throw new HeddleError('DRIVER_MISSING', `The package "${name}" is not installed.`, {
      hint: `Run: ${install}`,
      cause,
    });
  }
}

interface SqliteConnection {
  pragma(text: string): unknown;
  function(name: string, options: object, body: (...values: (string | null)[]) => unknown): unknown;
}

function sqliteConfig(filename: string, pool: PoolOptions): Knex.Config {
  function afterCreate(connection: SqliteConnection, done: () => void): void {
    connection.pragma('foreign_keys = on');
    connection.pragma(`busy_timeout = ${BLOCKING_WAIT}`);
    connection.function('heddle_fold', { deterministic: true }, (text) => (text === null ? null : fold(String(text))));
    connection.function('regexp', { deterministic: true }, (pattern, text) =>
      pattern === null || text === null ? null : Number(new RegExp(pattern, 'su').test(text)),
    );
    done();
  }
  return { connection: { filename }, useNullAsDefault: true, pool: { ...pool, min: 1, max: 1, afterCreate } };
}

interface Pg {
  readonly types: { getTypeParser(id: number, format?: string): (text: string) => unknown };
}

function postgresConfig(connectionString: string, pool: PoolOptions, { types }: Pg): Knex.Config {
  // Dates are written in UTC, and the driver would read a column without a zone as local time.
  const asUtc = (text: string) => types.getTypeParser(TIMESTAMP_WITH_ZONE)(text.replace(/(?<=\d)( BC)?$/, '+00$1'));
  const getTypeParser = (id: number, format?: string) => (id === TIMESTAMP ? asUtc : types.getTypeParser(id, format));
  return { connection: { connectionString, types: { getTypeParser } }, pool: { ...pool, min: 0 } };
}
