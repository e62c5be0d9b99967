// What the code inside a transaction sees of it.
import { ContextKey } from '../../support/async-context.js';
import { noTransaction } from './errors.js';
import type { TransactionOptions } from './propagation.js';

/** What the code inside a transaction or savepoint may know and decide. */
export interface TransactionStatus {
  readonly readOnly: boolean;
  /** Left out where the database's default applies. */
  readonly isolation?: TransactionOptions['isolation'];
  /** For a savepoint, the status of what is around it. */
  readonly parent: TransactionStatus | undefined;
  /** The status of the outermost transaction: one object for all its joined calls and savepoints. */
  readonly root: TransactionStatus;
  /** Makes the transaction roll back when it ends, without an error. */
  setRollbackOnly(): void;
  /**
   * Whether it is certain by now that this work will be rolled back. The adapters for Kysely, Drizzle and knex do not
   * tell it when the database has given the transaction up.
   */
  isRollbackOnly(): boolean;
  /** Runs in the outermost transaction, just before its commit. A throw rolls it back. */
  beforeCommit(callback: () => unknown): void;
  /** Runs outside the outermost transaction, once it has committed. A throw is reported, and undoes nothing. */
  afterCommit(callback: () => unknown): void;
  /** The same, once it has rolled back. */
  afterRollback(callback: () => unknown): void;
}

/** A transaction or savepoint, as a plugin that brings its own source sees it. */
export interface Transaction<Client = unknown> {
  readonly client: Client;
  readonly parent: Transaction<Client> | undefined;
  /** The one that holds the connection. */
  readonly root: Transaction<Client>;
  readonly isOpen: boolean;
  /** By `performance.now()` of `node:perf_hooks`. */
  readonly startedAt: number;
  readonly status: TransactionStatus;
  /** Notes how to take back, in memory, a write that has just been made. It runs for a savepoint's rollback too. */
  onRollback(undo: () => void): void;
}

/** Where a piece of async work stands with one manager. Several are chained when one app calls another. */
export interface Frame {
  readonly manager: object;
  readonly transaction: Transaction | undefined;
  /** For work that runs without a transaction: the one around it, which waits meanwhile. */
  readonly suspended: Transaction | undefined;
  readonly outer: Frame | undefined;
}

/**
 * One key for all copies of Heddle in the process, so that a library's copy sees the app's transactions. An earlier
 * release puts an AsyncLocalStorage in this place, so use only what both have.
 */
export function sharedKey<T>(name: string): SharedKey<T> {
  const globals = globalThis as Record<symbol, SharedKey<T> | undefined>;
  return (globals[Symbol.for(`heddle.transactions.${name}.1`)] ??= new ContextKey());
}

type SharedKey<T> = Pick<ContextKey<T>, 'getStore' | 'run'>;

export const frames = sharedKey<Frame>('frames');

function refuse(): never {
  throw noTransaction();
}

/** What work gets that its propagation lets run without a transaction. */
export const NO_TRANSACTION: TransactionStatus = {
  readOnly: false,
  parent: undefined,
  get root() {
    return NO_TRANSACTION;
  },
  setRollbackOnly: refuse,
  isRollbackOnly: () => false,
  beforeCommit: refuse,
  afterCommit: refuse,
  afterRollback: refuse,
};

/**
 * The status of the transaction that the caller is in.
 *
 * @throws {HeddleError} `TRANSACTION_REQUIRED` outside one.
 */
export function transactionStatus(): TransactionStatus {
  return frames.getStore()?.transaction?.status ?? refuse();
}

/** Whether the caller is in a transaction that is still open. */
export function inTransaction(): boolean {
  return frames.getStore()?.transaction?.isOpen === true;
}
