// An open database: a knex instance whose statements and transactions go through a transaction manager.
import type { Knex } from 'knex';
import { HeddleError } from '../../../index.js';
import { isThenable } from '../../../support/promises.js';
import type { ErrorHandler } from '../../../support/reports.js';
import {
  TransactionManager,
  type Transaction,
  type TransactionAdapter,
  type TransactionOptions,
  type TransactionStatus,
} from '../../transactions/index.js';
import { DATABASE, watchKnex, type KnowsDatabase } from '../../shared/sql-dialect.js';
import type { PoolOptions } from './connect.js';
import { sqlite, type Dialect } from './dialects.js';
import { HeldTransactions } from './held-transactions.js';
import { beginInKnex, connectionOf, extensionOf, watchHandovers, type TransactionBody } from './knex-client.js';
import { throwToCaller } from './session.js';

/** Carries the options of `dataSource.transaction()` past the manager, to knex. */
const KNEX_CONFIG = Symbol('knex config');
type Options = TransactionOptions & { readonly [KNEX_CONFIG]?: Knex.TransactionConfig };

const databases = new WeakMap<object, Database>();

export class Database {
  readonly manager: TransactionManager<Knex>;
  readonly #held: HeldTransactions;

  constructor(
    readonly knex: Knex,
    readonly dialect: Dialect,
    pool: PoolOptions,
    onError: ErrorHandler | undefined,
  ) {
    const connections = dialect === sqlite ? 1 : (pool.max ?? 10);
    const options = { connections, savepointTimeout: pool.acquireTimeoutMillis, onError };
    const manager = (this.manager = new TransactionManager(() => knex, adapterOf(knex, dialect), options));
    const held = (this.#held = new HeldTransactions(connections, () => manager.current));
    extensionOf(knex).router = {
      current: () => manager.current?.client as Knex.Transaction | undefined,
      statement: (send) => held.afterSavepoint(() => manager.statement((client) => send(client as Knex.Transaction))),
      awaitConnection: (connection) => held.awaitConnection(connection),
      handOver: (begin) => held.handOver(begin),
      transaction: (body, config) => this.#knexTransaction(body, config),
      checkConnectionCanCome: () => manager.checkConnectionCanCome(),
    };
    // The first call turns the tracking of lazy beans on.
    manager.checkConnectionCanCome();
    databases.set(knex, this);
  }

  static behind(dataSource: object): Database {
    const database = databases.get(dataSource);
    if (database) return database;
    throw new HeddleError(
      'INVALID_CONFIG',
      'The bean "dataSource" has been replaced, but persistence() needs its own.',
      { hint: 'To use another database, set settings.dataSource.url.' },
    );
  }

  /** The transaction that the caller's statements go to. It may have ended. */
  get current(): Transaction | undefined {
    return this.manager.current;
  }

  transact<T>(options: TransactionOptions, work: (status: TransactionStatus) => T): Promise<Awaited<T>> {
    const run = () => this.manager.transact(options, work);
    return options?.propagation === 'NESTED' ? this.#held.afterSavepoint(run) : run();
  }

  /** All of `work` or none of it, without spoiling the transaction around it. */
  atomically<T>(work: () => Promise<T>): Promise<T> {
    return this.#held.afterSavepoint(() => this.manager.atomically(work));
  }

  /** Runs `step` once, outside any transaction, when the knex instance is destroyed. */
  beforeClose(step: () => Promise<void>): void {
    extensionOf(this.knex).aroundDestroy = async (destroy) => {
      const close = () => this.transact({ propagation: 'NOT_SUPPORTED' }, step).finally(destroy);
      const own = this.current?.isOpen ? this.current : this.#held.own;
      if (!own) return close();
      // The pool would wait for ever for the connection of the caller's own transaction.
      const { root } = own.status;
      root.afterCommit(close);
      root.afterRollback(close);
    };
  }

  /** `dataSource.transaction()`: propagation NESTED, which the body may also end by hand, as knex allows. */
  #knexTransaction(body: TransactionBody, config: Knex.TransactionConfig): Promise<unknown> {
    const options: Options = { propagation: 'NESTED', readOnly: config.readOnly === true, [KNEX_CONFIG]: config };
    const outcome: Promise<unknown> = this.transact(options, (status) => {
      const own = this.manager.current!;
      const transaction = own.client as Knex.Transaction;
      const isCompleted = transaction.isCompleted.bind(transaction);
      watchHandovers(transaction, () => (this.current === own ? extensionOf(this.knex).router : undefined));
      let isEnding = false;
      return new Promise((resolve, reject) => {
        const commit = (value?: unknown) => {
          isEnding = true;
          resolve(value);
          return outcome;
        };
        const rollback = (error?: unknown) => {
          if (error !== undefined) reject(error);
          else if (!config.doNotRejectOnRollback) reject(new Error('The transaction was rolled back.'));
          else if (!isEnding && own.isOpen) resolve(status.setRollbackOnly());
          isEnding = true;
          return outcome.catch(() => {});
        };
        Object.assign(transaction, {
          commit,
          rollback,
          executionPromise: outcome,
          isCompleted: () => isEnding || isCompleted(),
        });
        const result = body(transaction);
        if (isThenable(result)) result.then(resolve, reject);
      });
    });
    return outcome;
  }
}

function adapterOf(knex: Knex, dialect: Dialect): TransactionAdapter<Knex> {
  const { session } = extensionOf(knex);
  const adapter: TransactionAdapter<Knex> & KnowsDatabase<Knex> = {
    [DATABASE]: {
      dialectOf: () => (dialect === sqlite ? 'sqlite' : 'postgres'),
      query: (client, sql) => client.raw(sql),
      watch: watchKnex,
    },
    refusesLateStatements: true,
    async transaction(client, { isolation, readOnly, [KNEX_CONFIG]: config }: Options, run) {
      let hasReturned = false;
      try {
        const modes = config ?? ({ isolationLevel: isolation, readOnly } as Knex.TransactionConfig);
        return await beginInKnex(client, modes, (own) => run(own).then(() => void (hasReturned = true)));
      } catch (error) {
        // The commit has failed, and knex sends that where no caller awaits it.
        if (hasReturned) await throwToCaller(error);
        throw error;
      }
    },
    savepoint: (client, run) => beginInKnex(client, {}, run),
    isAborted: (client) => session.isAborted(connectionOf(client as Knex.Transaction)),
  };
  // The values go to the driver as they are, since knex would bind only question marks.
  if (dialect !== sqlite)
    adapter.query = (client, sql, values) => client.raw(sql.replaceAll('?', '\\?')).options({ values });
  return adapter;
}
