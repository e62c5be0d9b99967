// From a URL to an open knex instance.
import { mkdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { format } from 'node:util';
import type { Knex } from 'knex';
import { HeddleError, type App } from '../../../index.js';
import { log, loggerOf, type AppLogger } from '../../../support/reports.js';
import { postgres, sqlite, type Dialect } from './dialects.js';
import { utcParsers, type TypeParsers } from './driver-dates.js';
import { extendClient } from './knex-client.js';
import { BLOCKING_WAIT, PostgresSession, SqliteSession } from './session.js';
import { addFunctions, type Extensible } from './sqlite-functions.js';

export interface Address {
  readonly dialect: Dialect;
  /** SQLite's file or `:memory:`, or PostgreSQL's whole URL. */
  readonly location: string;
  /** The driver's own options, which rank above the URL: pg's, or better-sqlite3's `readonly` and `nativeBinding`. */
  readonly connection?: Readonly<Record<string, unknown>> | undefined;
}

export interface PoolOptions {
  /** The most connections to PostgreSQL; 10 by default. SQLite always has one. */
  readonly max?: number;
  /** How long to wait for a connection, or for a lock that another process holds; 60,000 by default. */
  readonly acquireTimeoutMillis?: number;
}

export const DEFAULT_TIMEOUT = 60_000;
export const MEMORY = ':memory:';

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

export function driverOf({ dialect }: Address): { driverName: string; install: string } {
  const driverName = dialect === sqlite ? 'better-sqlite3' : 'pg';
  // better-sqlite3 13 crashes on Node 20.
  return { driverName, install: `npm install knex ${driverName}${dialect === sqlite ? '@12' : ''}` };
}

export async function connect(address: Address, pool: PoolOptions, app?: App): Promise<Knex> {
  const { dialect, location } = address;
  const { driverName, install } = driverOf(address);
  const createKnex = await load<(config: Knex.Config) => Knex>('knex', install);
  const driver = await load(driverName, install);
  const config = dialect === sqlite ? sqliteConfig(address, pool) : postgresConfig(address, pool, driver as Pg, app);
  let connected = false;
  const say = (level: keyof AppLogger) => (message: unknown) =>
    log(app, level, { library: 'knex' }, format(message), () => console.warn(message));
  const knex = createKnex({
    ...config,
    client: driverName,
    // Otherwise users' values are written into error messages.
    compileSqlOnError: false,
    log: {
      ...(loggerOf(app) && { debug: say('debug'), error: say('error'), deprecate: say('warn') }),
      // A failure to connect is thrown below, and need not be printed too.
      warn: (message: unknown) => connected && say('warn')(message),
    },
  });
  const timeout = pool.acquireTimeoutMillis ?? DEFAULT_TIMEOUT;
  extendClient(knex, dialect === sqlite ? new SqliteSession(timeout, app) : new PostgresSession());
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
    throw driverMissing(name, install, { cause });
  }
}

export function driverMissing(name: string, install: string, more?: { cause: unknown }): HeddleError {
  return new HeddleError('DRIVER_MISSING', `The package "${name}" is not installed.`, {
    hint: `Run: ${install}`,
    ...more,
  });
}

interface SqliteConnection extends Extensible {
  pragma(text: string): unknown;
}

function sqliteConfig({ location: filename, connection: options }: Address, pool: PoolOptions): Knex.Config {
  function afterCreate(connection: SqliteConnection, done: () => void): void {
    connection.pragma('foreign_keys = on');
    connection.pragma(`busy_timeout = ${BLOCKING_WAIT}`);
    addFunctions(connection);
    done();
  }
  return { connection: { filename, options }, useNullAsDefault: true, pool: { ...pool, min: 1, max: 1, afterCreate } };
}

interface PgConnection {
  query(sql: string, done: unknown): void;
  on(event: 'notice', listener: (notice: { code: string; message: string }) => void): void;
}

interface Pg {
  readonly types: TypeParsers;
  readonly Client: new (url: string) => { readonly connectionParameters: Record<string, unknown> };
}

/** The server may be set to write dates in a form that the driver reads as null, and to round floating-point numbers. */
const SESSION_SETTINGS = "set datestyle = 'ISO'; set extra_float_digits = 3; set bytea_output = 'hex'";

function postgresConfig(
  { location, connection: options }: Address,
  pool: PoolOptions,
  pg: Pg,
  app: App | undefined,
): Knex.Config {
  function afterCreate(connection: PgConnection, done: unknown): void {
    connection.on('notice', ({ code, message }) => {
      // The classes 00 and 42 are remarks, such as that a table exists already. The severity's name is translated.
      log(app, /^(00|42)/.test(code) ? 'debug' : 'warn', { library: 'pg', sqlState: code }, message);
    });
    connection.query(SESSION_SETTINGS, done);
  }
  const given = Object.entries(options ?? {}).filter(([, value]) => value !== undefined);
  // Beside a connectionString, pg would ignore the options that the URL also has, and any password.
  const target =
    given.length > 0 ? { ...partsOf(location, pg), ...Object.fromEntries(given) } : { connectionString: location };
  const types = utcParsers((options?.types as TypeParsers | undefined) ?? pg.types);
  return { connection: { ...target, types }, pool: { ...pool, min: 0, afterCreate } };
}

function partsOf(url: string, { Client }: Pg): object {
  const parts = new Client(url).connectionParameters;
  const { password, ssl } = parts as { password: unknown; ssl: boolean | { key?: unknown } };
  // The driver keeps these two from being copied.
  return { ...parts, password, ssl: typeof ssl === 'object' ? { ...ssl, key: ssl.key } : ssl };
}
