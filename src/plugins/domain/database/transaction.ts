import type { Knex } from 'knex';
import { HeddleError } from '../../../index.js';

/** What the code inside a transaction may know and decide. */
export interface TransactionStatus {
  /** Makes the transaction roll back when it ends, without an error. */
  setRollbackOnly(): void;
  isRollbackOnly(): boolean;
}

/** The driver's connection. Only SQLite's says whether it is in a transaction. */
export interface Connection {
  readonly inTransaction?: boolean;
}

/**
 * One transaction or savepoint. Its statements and its nested transactions take turns on the connection, so that
 * rolling back to a savepoint never takes a concurrent write with it.
 */
export class Transaction {
  readonly root: Transaction;
  /** Whether `setRollbackOnly` was called. */
  rollbackWanted = false;
  /** The first error thrown by a call that had joined it. */
  failure: { readonly cause: unknown } | undefined;
  /** Ends the nested transaction that is open, if there is one. */
  abortNested: (() => void) | undefined;
  readonly status: TransactionStatus = {
    setRollbackOnly: () => {
      this.checkOpen();
      this.rollbackWanted = true;
    },
    isRollbackOnly: () => this.rollbackWanted || this.failure !== undefined,
  };

  #closed = false;
  #outcome: 'committed' | 'rolled back' | undefined;
  #undo: (() => void)[] = [];
  #busy = false;
  readonly #waiting: (() => void)[] = [];

  constructor(
    readonly knex: Knex.Transaction,
    readonly connection: Connection,
    readonly parent: Transaction | undefined,
    readonly patience: number,
  ) {
    this.root = parent?.root ?? this;
  }

  get isOpen(): boolean {
    return !this.#closed && !this.knex.isCompleted() && (this.parent?.isOpen ?? true);
  }

  checkOpen(): void {
    if (!this.isOpen) throw transactionEnded();
  }

  /** Runs `work` once nothing else is using the connection. */
  async inTurn<T>(work: () => Promise<T>): Promise<T> {
    this.checkOpen();
    if (this.#busy) await this.#wait();
    this.#busy = true;
    try {
      this.checkOpen();
      // SQLite gives up a whole transaction after some errors, and would then commit each later statement.
      if (this.connection.inTransaction === false) throw rolledBack('the database gave it up after an error');
      return await work();
    } finally {
      this.#passTurn();
    }
  }

  #passTurn(): void {
    const next = this.#waiting.shift();
    if (next) next();
    else this.#busy = false;
  }

  #wait(): Promise<void> {
    return new Promise((resolve, reject) => {
      const proceed = () => {
        clearTimeout(timer);
        resolve();
      };
      const timer = setTimeout(() => {
        this.#waiting.splice(this.#waiting.indexOf(proceed), 1);
        reject(
          new HeddleError('TRANSACTION_TIMEOUT', `Waited ${this.patience} ms for the transaction's connection.`, {
            hint: 'A nested transaction holds it until it ends, so it must not await work of the one around it.',
          }),
        );
      }, this.patience);
      this.#waiting.push(proceed);
    });
  }

  /** Refuses new work, and waits for the statement that is running. */
  async close(): Promise<void> {
    this.#closed = true;
    this.abortNested?.();
    if (!this.#busy) return;
    await new Promise<void>((resolve) => this.#waiting.push(resolve));
    this.#passTurn();
  }

  /** Notes how to take back, in memory, a write that has just been made. */
  onRollback(undo: () => void): void {
    if (this.#outcome === undefined) this.#undo.push(undo);
    else if (this.#outcome === 'rolled back') undo();
    else this.parent?.onRollback(undo);
  }

  settle(committed: boolean): void {
    this.#closed = true;
    this.#outcome = committed ? 'committed' : 'rolled back';
    const undo = this.#undo;
    this.#undo = [];
    for (const step of committed ? undo : undo.reverse()) this.onRollback(step);
  }
}

export function transactionEnded(): HeddleError {
  return new HeddleError('TRANSACTION_ENDED', 'This work began in a transaction that has since ended.', {
    hint: "Await it before the transaction returns, or give it its own with propagation 'REQUIRES_NEW'.",
  });
}

export function rolledBack(reason: string, more: { readonly cause?: unknown } = {}): HeddleError {
  return new HeddleError('TRANSACTION_ROLLED_BACK', `The transaction was rolled back, because ${reason}.`, {
    hint: "To go on after an error, run the part that may fail with propagation 'NESTED'.",
    ...more,
  });
}
