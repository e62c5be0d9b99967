// An open database, and the transaction that each piece of async work is in.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Knex } from 'knex';
import { HeddleError } from '../../../index.js';
import { isThenable } from '../options.js';
import type { PoolOptions } from './connect.js';
import { sqlite, type Dialect } from './dialects.js';
import { decide, rollsBack, type TransactionOptions } from './propagation.js';
import { rolledBack, Transaction, transactionEnded, type Connection, type TransactionStatus } from './transaction.js';

/** Frames of several databases may be open at once, when one app calls another. */
interface Frame {
  readonly database: Database;
  readonly transaction: Transaction | undefined;
  readonly outer: Frame | undefined;
}

/** The parts of knex's client that every query and transaction passes through. */
interface Client {
  runner(builder: { readonly _connection?: unknown }): { ensureConnection(...args: unknown[]): Promise<unknown> };
  transaction(body: Body, config?: Knex.TransactionConfig, outer?: unknown): Promise<unknown>;
  acquireConnection(): Promise<Connection>;
  releaseConnection(connection: Connection): Promise<void>;
  destroy(...args: unknown[]): Promise<void>;
}

type Body = (knex: Knex.Transaction) => unknown;

const frames = new AsyncLocalStorage<Frame>();
const databases = new WeakMap<object, Database>();
const ROLLBACK = new Error('The transaction rolls back.');

export class Database {
  readonly #client: Client;
  readonly #beginInKnex: Client['transaction'];
  readonly #poolSize: number;
  readonly #patience: number;
  /** The transactions that hold a connection while they wait for work on another, and how often each does. */
  readonly #suspended = new Map<Transaction, number>();

  constructor(
    readonly knex: Knex,
    readonly dialect: Dialect,
    pool: PoolOptions,
  ) {
    this.#client = knex.client;
    this.#beginInKnex = this.#client.transaction.bind(this.#client);
    this.#poolSize = dialect === sqlite ? 1 : (pool.max ?? 10);
    this.#patience = pool.acquireTimeoutMillis ?? 60_000;
    this.#makeKnexJoin();
    databases.set(knex, this);
  }

  static behind(dataSource: object): Database {
    const database = databases.get(dataSource);
    if (database) return database;
    throw new HeddleError(
      'INVALID_CONFIG',
      'The bean "dataSource" has been replaced, but persistence() needs its own.',
      {
        hint: 'To use another database, set settings.dataSource.url.',
      },
    );
  }

  /** The transaction that the caller is in. It may have ended. */
  get current(): Transaction | undefined {
    let frame = frames.getStore();
    while (frame && frame.database !== this) frame = frame.outer;
    return frame?.transaction;
  }

  async transact<T>(options: TransactionOptions, work: (status: TransactionStatus) => T): Promise<Awaited<T>> {
    const { propagation = 'REQUIRED' } = options;
    const outer = this.current;
    if (propagation !== 'REQUIRES_NEW' && propagation !== 'NOT_SUPPORTED') outer?.checkOpen();
    const action = decide(propagation, outer !== undefined);
    if (action === 'join') return await this.#join(outer!, options, work);
    if (action === 'nest') return this.#demarcate(outer, options, work);

    const resume = outer?.isOpen ? this.#suspend(outer.root, propagation) : undefined;
    try {
      if (action === 'begin') return await this.#demarcate(undefined, options, work);
      return await (outer ? this.#within(undefined, async () => work(NO_TRANSACTION)) : work(NO_TRANSACTION));
    } finally {
      resume?.();
    }
  }

  /** Runs `step` once, outside any transaction, when the knex instance is destroyed. */
  beforeClose(step: () => Promise<void>): void {
    const client = this.#client;
    const destroy = client.destroy.bind(client);
    client.destroy = (...args) => {
      client.destroy = destroy;
      return this.#within(undefined, step).finally(() => destroy(...args));
    };
  }

  /** All of `work` or none of it, without spoiling the transaction around it. */
  atomically<T>(work: () => Promise<T>): Promise<T> {
    const outer = this.current;
    return this.#begin(outer, {}, async () => {
      const own = this.current!;
      // The caller knows of no transaction but the outer one, so that is what an event's setRollbackOnly() means.
      const value = await work().finally(() => {
        if (outer && own.rollbackWanted) [outer.rollbackWanted, own.rollbackWanted] = [true, false];
      });
      if (own.rollbackWanted) throw rolledBack('an event called setRollbackOnly()');
      return value;
    }) as Promise<T>;
  }

  async #join<T>(transaction: Transaction, options: TransactionOptions, work: (status: TransactionStatus) => T) {
    try {
      return await work(transaction.status);
    } catch (cause) {
      if (rollsBack(cause, options)) transaction.failure ??= { cause };
      throw cause;
    }
  }

  /** Begins a transaction or a savepoint, and ends it as `work` and the options decide. */
  async #demarcate<T>(
    parent: Transaction | undefined,
    options: TransactionOptions,
    work: (status: TransactionStatus) => T,
  ): Promise<Awaited<T>> {
    // knex would replace a thrown undefined, so the outcome goes around it.
    let outcome: { value: Awaited<T> } | { error: unknown } | undefined;
    const config = parent ? {} : { isolationLevel: options.isolation, readOnly: options.readOnly };
    try {
      await this.#begin(parent, config as Knex.TransactionConfig, async () => {
        try {
          outcome = { value: await work(this.current!.status) };
        } catch (error) {
          outcome = { error };
          if (rollsBack(error, options)) throw ROLLBACK;
        }
      });
    } catch (error) {
      if (error !== ROLLBACK) throw error;
    }
    if ('error' in outcome!) throw outcome.error;
    return outcome!.value;
  }

  /** knex's own `transaction`, with the body and all that it calls inside the transaction. */
  async #begin(parent: Transaction | undefined, config: Knex.TransactionConfig, body: Body): Promise<unknown> {
    if (parent) {
      const start = (run: Body) => parent.knex.transaction(run as () => Promise<unknown>);
      return parent.inTurn(() => this.#run(parent, parent.connection, body, start));
    }
    const connection = await this.#client.acquireConnection();
    const onConnection = (sql: string) => this.knex.raw(sql).connection(connection);
    const lockWrites = this.dialect === sqlite && config.readOnly === true;
    const modes = this.dialect === sqlite ? { isolationLevel: undefined, readOnly: undefined } : {};
    const settings = { ...config, ...modes, connection } as Knex.TransactionConfig;
    try {
      if (lockWrites) await onConnection('pragma query_only = on');
      return await this.#run(undefined, connection, body, (run) => this.#beginInKnex(run, settings));
    } finally {
      try {
        // A commit that SQLite refuses leaves the transaction open, for the next user of the connection.
        if (connection.inTransaction) await onConnection('rollback');
        if (lockWrites) await onConnection('pragma query_only = off');
      } finally {
        await this.#client.releaseConnection(connection);
      }
    }
  }

  async #run(
    parent: Transaction | undefined,
    connection: Connection,
    body: Body,
    start: (run: Body) => Promise<unknown>,
  ): Promise<unknown> {
    let transaction: Transaction | undefined;
    let verdict: { value: unknown } | { error: unknown } | undefined;
    let committed = false;
    let rollingBack = false;
    let abort!: (error: unknown) => void;
    const aborted = new Promise<never>((_, reject) => (abort = reject));
    aborted.catch(() => {});
    if (parent) parent.abortNested = () => abort(transactionEnded());

    const run: Body = (knex) => {
      const opened = (transaction = new Transaction(knex, connection, parent, this.#patience));
      const rollback = knex.rollback.bind(knex);
      knex.rollback = (error) => {
        rollingBack = true;
        return rollback(error);
      };
      const result = this.#within(opened, () => {
        const returned = body(knex);
        // A query starts when its `then` is called, which has to happen inside the frame.
        return isThenable(returned) ? Promise.resolve(returned) : undefined;
      });
      // Without a promise, the caller commits or rolls back by hand.
      if (!result) return void aborted.catch((error: unknown) => knex.rollback(error));
      return this.#conclude(opened, parent ? Promise.race([result, aborted]) : result).then(
        (value) => {
          if (!opened.rollbackWanted) return value;
          verdict = { value };
          throw ROLLBACK;
        },
        (error: unknown) => {
          if (!knex.isCompleted()) verdict = { error };
          throw error;
        },
      );
    };

    try {
      const value = await start(run);
      committed = !rollingBack;
      if (verdict && 'error' in verdict) throw verdict.error;
      return value;
    } catch (error) {
      // A rollback that fails, as on a lost connection, must not hide why it was made.
      if (verdict && 'value' in verdict) return verdict.value;
      throw verdict ? verdict.error : error;
    } finally {
      if (parent) parent.abortNested = undefined;
      transaction?.settle(committed);
    }
  }

  /** Waits for the body, and throws unless what it did can be committed. */
  async #conclude(transaction: Transaction, result: Promise<unknown>): Promise<unknown> {
    const { knex, connection } = transaction;
    let firstError: { cause: unknown } | undefined;
    knex.client.on('query-error', (cause: unknown) => (firstError ??= { cause }));
    const value = await result.finally(() => transaction.close());
    if (transaction.rollbackWanted || knex.isCompleted()) return value;
    if (transaction.failure) throw rolledBack('a call that had joined it threw', transaction.failure);
    if (firstError) {
      // PostgreSQL answers the commit of a spoilt transaction with a rollback, and no error.
      const spoilt = await knex.raw('select 1').then(
        () => connection.inTransaction === false,
        () => true,
      );
      if (spoilt) throw rolledBack('one of its statements failed', firstError);
    }
    return value;
  }

  #within<T>(transaction: Transaction | undefined, work: () => T): T {
    return frames.run({ database: this, transaction, outer: frames.getStore() }, work);
  }

  /** Refuses to wait for a connection when every one is held by a transaction that waits likewise. */
  #suspend(transaction: Transaction, propagation: string): () => void {
    const suspended = this.#suspended;
    const others = [...suspended.keys()].filter((other) => other !== transaction && other.isOpen);
    if (others.length + 1 >= this.#poolSize) {
      const [reason, hint] =
        this.dialect === sqlite
          ? ['SQLite has only one', "Use 'NESTED', or make the call after the transaction."]
          : [`all ${this.#poolSize} are held by transactions that wait for one`, 'Raise dataSource.pool.max.'];
      const summary = `Inside a transaction, propagation ${propagation} needs a second connection, and ${reason}.`;
      throw new HeddleError('NO_SECOND_CONNECTION', summary, { hint });
    }
    suspended.set(transaction, (suspended.get(transaction) ?? 0) + 1);
    return () => {
      const left = suspended.get(transaction)! - 1;
      if (left > 0) suspended.set(transaction, left);
      else suspended.delete(transaction);
    };
  }

  /** Sends whatever runs on the knex instance into the caller's transaction, where it would otherwise wait or escape. */
  #makeKnexJoin(): void {
    const client = this.#client;
    const plainRunner = client.runner.bind(client);
    client.runner = (builder) => {
      const transaction = builder._connection ? undefined : this.current;
      if (!transaction) return plainRunner(builder);
      const runner = (transaction.knex.client as Client).runner(builder);
      const run = runner.ensureConnection.bind(runner);
      runner.ensureConnection = (...args) => transaction.inTurn(() => run(...args));
      return runner;
    };
    client.transaction = (body, config = {}, outer) =>
      config.connection ? this.#beginInKnex(body, config, outer) : this.#begin(this.current, config, body);
  }
}

function noTransaction(): HeddleError {
  return new HeddleError('TRANSACTION_REQUIRED', 'There is no transaction here.', {
    hint: 'Make the call from a @Transactional method or within withTransaction().',
  });
}

const NO_TRANSACTION: TransactionStatus = {
  setRollbackOnly() {
    throw noTransaction();
  },
  isRollbackOnly: () => false,
};

/**
 * The status of the transaction that the caller is in.
 *
 * @throws {HeddleError} `TRANSACTION_REQUIRED` outside one.
 */
export function transactionStatus(): TransactionStatus {
  const transaction = frames.getStore()?.transaction;
  if (!transaction) throw noTransaction();
  return transaction.status;
}
