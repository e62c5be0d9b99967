// The one place that all statements of a library's transaction pass, just before the driver. The libraries themselves
// go on sending after the database has given the transaction up, and then report a commit.
import { HeddleError } from '../../../index.js';
import { warn } from '../../../support/reports.js';
import { forbidSqliteWrites, type Dialect, type Send, type Watcher } from '../../shared/sql-dialect.js';
import { isConnectionLost, isInFailedTransaction, rolledBack, statementFailed, transactionEnded } from '../errors.js';
import { appOfCaller } from '../source.js';
import { Turns } from '../turns.js';

const MYSQL_DEADLOCK = 1213;
const MYSQL_NO_SUCH_SAVEPOINT = 1305;
/** Statements that MySQL never commits before. After any other, it is asked. */
const STAYS_IN_TRANSACTION = /^[\s(]*(select|insert|update|delete|replace|with|show|savepoint|release|rollback to)\b/i;

interface Failure {
  readonly cause?: unknown;
}

const watchers = new WeakMap<object, Watcher>();

/** An adapter's `watch`, for a library that has no event for its statements. */
export function watch(client: object, watcher: Watcher): void {
  watchers.set(client, watcher);
}

export function report(client: object, sql: string, values: unknown): void {
  watchers.get(client)?.(sql, values);
}

export class Session {
  readonly #dialect: Dialect;
  readonly #send: Send;
  /** One statement at a time, since the driver would run those that it has queued after the transaction is gone. */
  readonly #turns = new Turns();
  #hasEnded = false;
  /** Whether those that still wait for their turn are refused too. */
  #isClosed = false;
  /** PostgreSQL refuses all statements after this one by itself, unless a savepoint has been rolled back since. */
  #failure: Failure | undefined;
  /** MySQL or SQLite has rolled back, and would commit each further statement by itself. */
  #loss: Failure | undefined;
  #wasCommitted = false;

  /** @param send Goes straight to the transaction's connection. */
  constructor(dialect: Dialect, send: Send) {
    this.#dialect = dialect;
    this.#send = send;
  }

  /** Whether the work is over, so that only the library's own commit or rollback is still to come. */
  get hasEnded(): boolean {
    return this.#hasEnded;
  }

  /** Runs the transaction's work. Resolves only if the library may then commit. */
  async serve(readOnly: boolean | undefined, work: () => Promise<void>): Promise<void> {
    const allowWrites = readOnly && this.#dialect === 'sqlite' && (await forbidSqliteWrites(this.#send));
    try {
      await work();
      this.#hasEnded = true;
      const turn = this.#turns.take(Infinity);
      if (turn) await turn;
      this.#checkNotLost();
      if (this.#failure) await this.#send('select 1').catch((error: unknown) => this.#refuse(error));
    } finally {
      this.#hasEnded = this.#isClosed = true;
      if (allowWrites) await allowWrites();
    }
  }

  /**
   * Calls `execute` in its turn, unless the transaction is over.
   *
   * @param isStream Whether the statement goes on, and may yet fail, after `execute` has settled.
   */
  async statement<T>(sql: string, execute: () => Promise<T>, isStream = false): Promise<T> {
    if (this.#hasEnded) throw transactionEnded();
    const turn = this.#turns.take(Infinity);
    if (turn) await turn;
    try {
      if (this.#isClosed) throw transactionEnded();
      this.#checkNotLost();
      let result: T;
      try {
        result = await execute();
      } catch (cause) {
        await this.#note({ cause });
        throw cause;
      }
      if (isStream) await this.#note({});
      else if (this.#dialect === 'mysql' && !STAYS_IN_TRANSACTION.test(sql)) await this.#warnOfImplicitCommit();
      return result;
    } finally {
      this.#turns.pass();
    }
  }

  #checkNotLost(): void {
    if (this.#loss) throw rolledBack('the database gave it up when a statement failed', this.#loss);
  }

  #refuse(error: unknown): never {
    throw isInFailedTransaction(error) ? statementFailed(this.#failure) : error;
  }

  async #note(failure: Failure): Promise<void> {
    if (this.#dialect !== 'mysql' && this.#dialect !== 'sqlite') {
      if (!this.#failure || !isInFailedTransaction(failure.cause)) this.#failure = failure;
    } else if (errnoOf(failure.cause) === MYSQL_DEADLOCK || (await this.#isGone())) this.#loss = failure;
  }

  /** Neither SQLite nor MySQL has a statement that simply asks. */
  async #isGone(): Promise<boolean> {
    if (this.#isClosed || this.#wasCommitted) return false;
    try {
      const isSqlite = this.#dialect === 'sqlite';
      await this.#send(isSqlite ? 'begin /* fails if the transaction is still open */' : 'savepoint heddle_probe');
      // By now the connection may be someone else's.
      if (this.#isClosed) return false;
      await this.#send(isSqlite ? 'rollback' : 'release savepoint heddle_probe');
      return isSqlite;
    } catch (error) {
      return this.#dialect === 'mysql' && (errnoOf(error) === MYSQL_NO_SUCH_SAVEPOINT || isConnectionLost(error));
    }
  }

  async #warnOfImplicitCommit(): Promise<void> {
    if (!(await this.#isGone())) return;
    this.#wasCommitted = true;
    const summary = 'A statement ended its transaction early. MySQL commits each further one by itself.';
    const hint = 'MySQL commits before CREATE, ALTER, DROP, TRUNCATE and LOCK. Run those outside a transaction.';
    warn(appOfCaller(), new HeddleError('NOT_TRANSACTIONAL', summary, { hint }));
  }
}

function errnoOf(error: unknown): unknown {
  return (error as { errno?: unknown } | undefined)?.errno;
}
