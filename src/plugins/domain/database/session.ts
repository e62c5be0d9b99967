// How statements and transactions run on a connection of each database. knex sends BEGIN and COMMIT without looking at
// the answer, never releases a savepoint that it has rolled back to, and leaves SQLite's locks to its callers.
import { setTimeout as sleep } from 'node:timers/promises';
import { HeddleError, type App } from '../../../index.js';
import { nextTick } from '../../../support/timers.js';
import { isInstance } from '../../../support/values.js';
import { TableRebuilds, type SqliteConnection } from './table-rebuilds.js';

interface Result {
  readonly response?: unknown;
}

export interface Session<Connection = object> {
  /** Whether the driver gives a whole result even to a stream. */
  readonly readsAllRowsAtOnce: boolean;
  /** For a database whose BEGIN takes no modes. */
  setReadOnly?(connection: Connection, readOnly: boolean): void;
  /** Runs any statement, by calling `send`. */
  run<R extends Result>(connection: Connection, sql: string, send: () => Promise<R>): Promise<R>;
  /** Runs a statement with which knex begins or ends a transaction or a savepoint. */
  control<R extends Result>(connection: Connection, sql: string, send: (sql: string) => Promise<R>): Promise<R>;
  /** Whether the database has given up the transaction that should be open. */
  isAborted(connection: Connection): boolean;
  /** Throws if a statement would be committed by itself, because the transaction that should be open is not. */
  checkInTransaction(connection: Connection): void;
}

const codeOf = (error: unknown) => String((error as { code?: unknown } | undefined)?.code);

/** Frames for knex, this plugin and a method's advice, which would otherwise crowd out the caller's. */
const OWN_FRAMES = 30;

/** Throws a driver's error with a stack that shows who awaits it. Its own shows only the driver or the socket. */
export async function throwToCaller(error: unknown): Promise<never> {
  if (!isInstance(error, Error)) throw error;
  // SQLite fails before the callers have begun to await.
  await new Promise((resolve) => nextTick(resolve));
  const limit = Error.stackTraceLimit;
  Reflect.set(Error, 'stackTraceLimit', limit && limit + OWN_FRAMES);
  Error.captureStackTrace(error, throwToCaller);
  Reflect.set(Error, 'stackTraceLimit', limit);
  throw error;
}

function rolledBack(cause: unknown): HeddleError {
  const reason = cause ? 'one of its statements failed' : 'the database gave it up';
  return new HeddleError('TRANSACTION_ROLLED_BACK', `The transaction was rolled back, because ${reason}.`, {
    hint: "To go on after an error, run the part that may fail with propagation 'NESTED'.",
    ...(cause ? { cause } : {}),
  });
}

const IN_FAILED_TRANSACTION = '25P02';

export class PostgresSession implements Session {
  readonly readsAllRowsAtOnce = false;
  /** The error that aborted each connection's transaction. */
  readonly #failures = new WeakMap<object, unknown>();
  /** Connections on which the user's own SQL has rolled the transaction back. */
  readonly #ended = new WeakSet<object>();

  async run<R extends Result>(connection: object, sql: string, send: () => Promise<R>): Promise<R> {
    try {
      const result = await send();
      const isRollback = [result.response].flat().some((response) => commandOf({ response }) === 'ROLLBACK');
      // The answer is the same for a rollback to a savepoint.
      if (isRollback && !/\brollback(\s+(work|transaction))?\s+to\b/i.test(sql)) this.#ended.add(connection);
      // In an aborted transaction only a rollback succeeds.
      this.#failures.delete(connection);
      return result;
    } catch (error) {
      // Only the server's errors have a severity.
      const isFirst = codeOf(error) !== IN_FAILED_TRANSACTION && (error as { severity?: string }).severity;
      if (isFirst) this.#failures.set(connection, error);
      return await throwToCaller(error);
    }
  }

  async control<R extends Result>(connection: object, sql: string, send: (sql: string) => Promise<R>): Promise<R> {
    const savepoint = savepointOf(sql);
    const rollBackAndRelease = () => send(`ROLLBACK TO SAVEPOINT ${savepoint}; RELEASE SAVEPOINT ${savepoint};`);
    if (sql.startsWith('BEGIN')) this.#ended.delete(connection);
    if (sql.startsWith('ROLLBACK TO')) return rollBackAndRelease();
    if (sql.startsWith('RELEASE')) {
      return send(sql).catch(async (error: unknown) => {
        if (codeOf(error) !== IN_FAILED_TRANSACTION) throw error;
        const cause = this.#failures.get(connection);
        await rollBackAndRelease();
        throw rolledBack(cause);
      });
    }
    if (!sql.startsWith('COMMIT')) return send(sql);
    this.checkInTransaction(connection);
    const cause = this.#failures.get(connection);
    const result = await send(sql);
    // PostgreSQL answers the commit of an aborted transaction with a rollback, and no error.
    if (commandOf(result) !== 'COMMIT') throw rolledBack(cause);
    return result;
  }

  isAborted(connection: object): boolean {
    return this.#failures.has(connection) || this.#ended.has(connection);
  }

  checkInTransaction(connection: object): void {
    if (this.#ended.has(connection)) throw rolledBack(undefined);
  }
}

function commandOf({ response }: Result): string | undefined {
  return (response as { command?: string } | undefined)?.command;
}

function savepointOf(sql: string): string | undefined {
  return /SAVEPOINT (\w+)/.exec(sql)?.[1];
}

/** The driver blocks the whole process while it waits for a lock, so it may wait only this many milliseconds. */
export const BLOCKING_WAIT = 5;

export class SqliteSession implements Session<SqliteConnection> {
  readonly readsAllRowsAtOnce = true;
  readonly rebuilds: TableRebuilds;
  readonly #timeout: number;
  #isReadOnly = false;
  /** The error with which SQLite gave up the transaction. There is only one connection. */
  #failure: unknown;

  /** @param timeout How long to wait for a lock that another process holds. */
  constructor(timeout: number, app: App | undefined) {
    this.rebuilds = new TableRebuilds(app);
    this.#timeout = timeout;
  }

  setReadOnly(connection: SqliteConnection, readOnly: boolean): void {
    connection.pragma(`query_only = ${readOnly}`);
    this.#isReadOnly = readOnly;
  }

  /** @param waited For how long it has been trying to get a lock. */
  run<R extends Result>(connection: SqliteConnection, sql: string, send: () => Promise<R>, waited = 0): Promise<R> {
    const wasInTransaction = connection.inTransaction;
    const retryIfBusy = async (error: unknown) => {
      const wasGivenUp = wasInTransaction && !connection.inTransaction;
      if (wasGivenUp) this.#failure = error;
      if (wasGivenUp || !/^SQLITE_BUSY(_RECOVERY)?$/.test(codeOf(error)) || waited >= this.#timeout)
        return await throwToCaller(error);
      const pause = Math.min(waited + 1, 50);
      await sleep(pause);
      return this.run(connection, sql, send, waited + pause + BLOCKING_WAIT);
    };
    return this.rebuilds.run(connection, sql, send).catch(retryIfBusy);
  }

  async control<R extends Result>(connection: SqliteConnection, sql: string, send: (sql: string) => Promise<R>) {
    if (sql.startsWith('BEGIN')) {
      this.#failure = undefined;
      // A transaction that read first and then wanted the write lock would be refused it, rather than wait.
      return send(this.#isReadOnly ? sql : 'BEGIN IMMEDIATE;');
    }
    if (sql.startsWith('ROLLBACK')) {
      if (!savepointOf(sql)) this.rebuilds.forget();
      if (!connection.inTransaction) return {} as R;
      const result = await send(sql);
      return savepointOf(sql) ? send(`RELEASE SAVEPOINT ${savepointOf(sql)};`) : result;
    }
    this.checkInTransaction(connection);
    if (!sql.startsWith('COMMIT')) return send(sql);
    try {
      this.rebuilds.finish(connection);
      return await send(sql);
    } catch (error) {
      this.rebuilds.forget();
      // A commit that is refused leaves the transaction open, for the next user of the connection.
      if (connection.inTransaction) await send('ROLLBACK');
      throw error;
    }
  }

  isAborted(connection: SqliteConnection): boolean {
    return !connection.inTransaction;
  }

  checkInTransaction(connection: SqliteConnection): void {
    if (!connection.inTransaction) throw rolledBack(this.#failure);
  }
}
