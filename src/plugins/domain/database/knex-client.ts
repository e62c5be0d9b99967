// The one place in this plugin that relies on knex's private client. It subclasses that, so the changes also reach the
// clients that knex makes for transactions and migrations. knex-client.test.ts pins what is assumed here.
import type { Readable, Transform } from 'node:stream';
import { finished } from 'node:stream/promises';
import type { Knex } from 'knex';
import { redirect, type Builder, type Runner } from '../../shared/knex-runner.js';
import type { StatementWatcher } from '../../shared/parts.js';
import { withUtcTimestamps, type TypeParsers } from './driver-dates.js';
import { preparerFor } from './prepared-statements.js';
import type { Session } from './session.js';

export type TransactionBody = (transaction: Knex.Transaction) => unknown;

/** Decides where the work on a knex instance goes. */
export interface Router {
  /** The caller's transaction, if there is one. */
  current(): Knex.Transaction | undefined;
  /** Runs one statement in that transaction, or in a savepoint of it. */
  statement<T>(send: (transaction: Knex.Transaction) => Promise<T>): Promise<T>;
  transaction(body: TransactionBody, config: Knex.TransactionConfig): Promise<unknown>;
  /** Throws if a wait for a connection could never end. */
  checkConnectionCanCome(): void;
  /** Rejects if the wait turns out to be one that cannot end. */
  awaitConnection<T>(connection: Promise<T>): Promise<T>;
  /** `transaction()` without a body, whose caller ends it by hand. */
  handOver(begin: (body: TransactionBody) => Promise<unknown>): Promise<Knex.Transaction>;
}

/** What the methods of a knex instance are forwarded to. */
interface Context {
  _transaction: (this: Context, body: TransactionBody | undefined, ...rest: unknown[]) => Promise<unknown>;
}

interface Query {
  readonly sql: string;
  readonly options?: object;
  readonly response?: unknown;
}

/** knex's client, as far as it is used or overridden here. */
declare class Client {
  readonly transacting?: boolean;
  /** The option `connection`. */
  readonly connectionSettings: { readonly types: TypeParsers };
  readonly pool?: { readonly max: number; numFree(): number };
  runner(builder: Builder): Runner;
  transaction(body: TransactionBody, config?: Knex.TransactionConfig, outer?: unknown): Promise<unknown>;
  /** knex sends its own BEGIN, COMMIT and savepoint statements as strings, and all others as objects. */
  query(connection: object, query: string | Query): Promise<Query>;
  _query(connection: object, query: Query): Promise<Query>;
  _stream(connection: object, query: Query, stream: Transform, options: unknown): Promise<unknown>;
  acquireConnection(): Promise<object>;
  releaseConnection(connection: object): Promise<void>;
  destroy(...args: unknown[]): Promise<void>;
}

/** A connection of `pg`. */
export interface Queryable {
  query(sql: string): Promise<unknown>;
}

/** What `extendClient` has added to one knex instance. */
export interface Extension {
  readonly session: Session;
  readonly watchers: Set<StatementWatcher>;
  router?: Router;
  /** On PostgreSQL: runs each time that a connection leaves the pool, and may refuse it. */
  beforeUse?: ((connection: Queryable) => Promise<void>) | undefined;
  /** Runs once, in place of destroying the pool, and gets the function that does so. */
  aroundDestroy?: ((destroy: () => Promise<void>) => Promise<void>) | undefined;
}

export interface Activity {
  running: number;
  finished: number;
}

const activities = new WeakMap<object, Activity>();
const extensions = new WeakMap<Knex, Extension>();
/** The connection of each transaction's client, known from its first statement on. */
const connections = new WeakMap<Client, object>();

export function extensionOf(knex: Knex): Extension {
  return extensions.get(knex)!;
}

export function extendClient(knex: Knex, session: Session): void {
  const extension: Extension = { session, watchers: new Set() };
  /** For each PostgreSQL connection with a stream open, the function that reads the rest of it into memory. */
  const openStreams = new Map<object, () => void>();
  const withDates: typeof withUtcTimestamps =
    knex.client.dialect === 'postgresql' ? withUtcTimestamps : (_connection, _query, send) => send();
  const Base = knex.client.constructor as typeof Client;

  class ExtendedClient extends Base {
    override runner(builder: Builder): Runner {
      const runner = super.runner(builder);
      if (session.readsAllRowsAtOnce) releaseBeforeStreaming(runner);
      const { router } = extension;
      if (!this.transacting && !builder._connection && router?.current()) route(runner, builder, router);
      return runner;
    }

    override transaction(body: TransactionBody, config: Knex.TransactionConfig = {}, outer?: unknown) {
      const { router } = extension;
      // knex names a connection for the transactions that it begins itself, and so does beginInKnex.
      if (router && !('connection' in config) && (!this.transacting || router.current()?.client === this)) {
        return router.transaction(body, config);
      }
      if (!session.setReadOnly) return super.transaction(body, config, outer);
      const plain = { ...config, isolationLevel: undefined, readOnly: undefined } as unknown as Knex.TransactionConfig;
      if (!config.readOnly || this.transacting || config.connection) return super.transaction(body, plain, outer);
      return this.acquireConnection().then(async (connection) => {
        try {
          session.setReadOnly!(connection, true);
          return await super.transaction(body, { ...plain, connection }, outer);
        } finally {
          session.setReadOnly!(connection, false);
          await this.releaseConnection(connection);
        }
      });
    }

    override query(connection: object, query: string | Query): Promise<Query> {
      if (!this.transacting) return super.query(connection, query);
      if (typeof query !== 'string') {
        session.checkInTransaction(connection);
        return super.query(connection, query);
      }
      connections.set(this, connection);
      return session.control(connection, query, (sql) => super.query(connection, sql));
    }

    override _query(connection: object, query: Query): Promise<Query> {
      openStreams.get(connection)?.();
      const ends = extension.watchers.size > 0 && [...extension.watchers].map((watcher) => watcher(query.sql));
      const result = counted(
        connection,
        session.run(connection, query.sql, () =>
          withDates(connection, query, () => super._query(preparerFor(connection, query.options), query)),
        ),
      );
      if (ends) for (const end of ends) if (end) result.then(end.bind(undefined, false), end.bind(undefined, true));
      return result;
    }

    override async _stream(connection: object, query: Query, stream: Transform, options: unknown) {
      if (session.readsAllRowsAtOnce) return pour(this._query(connection, query), stream);
      openStreams.get(connection)?.();
      // PostgreSQL runs no other statement until the stream has ended, and its reader may be awaiting just that.
      stream.once('pipe', (source: Readable) => {
        const forget = () => openStreams.get(connection) === readAhead && openStreams.delete(connection);
        const readAhead = () => {
          forget();
          source.unpipe(stream);
          source
            .on('data', (row) => stream.write(row))
            .on('end', () => stream.end())
            .resume();
        };
        openStreams.set(connection, readAhead);
        source.once('end', forget).once('close', forget);
      });
      return counted(
        connection,
        withDates(connection, query, () => super._stream(connection, query, stream, options)),
      );
    }

    override acquireConnection(): Promise<object> {
      const acquired = this.pool?.numFree() ? super.acquireConnection() : this.waitForConnection();
      const { beforeUse } = extension;
      if (!beforeUse) return acquired;
      return acquired.then(async (connection) => {
        try {
          await beforeUse(connection as Queryable);
          return connection;
        } catch (error) {
          await this.releaseConnection(connection);
          throw error;
        }
      });
    }

    async waitForConnection(): Promise<object> {
      // By then, a caller that has just begun a lazy bean is waiting for it.
      await Promise.resolve();
      extension.router?.checkConnectionCanCome();
      // If streams hold every connection, it may be one of their readers that is asking.
      if (openStreams.size >= (this.pool?.max ?? Infinity)) openStreams.values().next().value!();
      const connection = super.acquireConnection();
      try {
        return await (extension.router?.awaitConnection(connection) ?? connection);
      } catch (error) {
        connection.then((late) => this.releaseConnection(late)).catch(() => {});
        throw error;
      }
    }

    override destroy(...args: unknown[]): Promise<void> {
      const { aroundDestroy } = extension;
      extension.aroundDestroy = undefined;
      const destroy = () => super.destroy(...args);
      return aroundDestroy ? aroundDestroy(destroy) : destroy();
    }
  }

  Object.setPrototypeOf(knex.client, ExtendedClient.prototype);
  extensions.set(knex, extension);
  watchHandovers(knex, () => extension.router);
}

/** Tells the router, if there is one at the time, of each `knex.transaction()` without a body. */
export function watchHandovers(knex: Knex, routerOf: () => Router | undefined): void {
  const { context } = knex as unknown as { context: Context };
  const { _transaction } = context;
  context._transaction = function (body, ...rest) {
    const begin = (given: TransactionBody | undefined) => _transaction.call(this, given, ...rest);
    return (body ? undefined : routerOf()?.handOver(begin)) ?? begin(body);
  };
}

/** Sends what `runner` runs into the caller's transaction, where it would otherwise wait for the pool or escape. */
function route(runner: Runner, builder: Builder, router: Router): void {
  redirect(runner, builder, async (runOn, streaming) => {
    let result: Promise<unknown> | undefined;
    await router.statement(async (transaction) => {
      result = runOn(transaction.client);
      // A stream gives up its turn once it has begun, so that its reader can send statements.
      await (streaming ? Promise.race([result, hasBegun(streaming.stream)]) : result);
    });
    return result;
  });
}

function hasBegun(stream: Transform): Promise<unknown> {
  return new Promise((resolve) => stream.once('pipe', resolve).once(FILLED, resolve));
}

const FILLED = Symbol('All rows are in the stream');

async function pour(result: Promise<Query>, stream: Transform): Promise<void> {
  try {
    for (const row of (await result).response as unknown[]) stream.write(row);
  } catch (error) {
    stream.emit('error', error);
    throw error;
  } finally {
    stream.end().emit(FILLED);
  }
}

/** Frees the connection once the rows are in memory, since the stream's reader may need it. */
function releaseBeforeStreaming(runner: Runner): void {
  const run = runner.ensureConnection.bind(runner);
  runner.ensureConnection = (work, streaming) => {
    if (!streaming) return run(work);
    return run(work, streaming).then(async () => {
      // Otherwise knex releases it again when the stream closes, by when it may be someone else's.
      runner.connection = undefined;
      if (streaming.hasHandler) await finished(streaming.stream).catch(() => {});
    });
  };
}

/** Begins a transaction on `knex`, or a savepoint if that is a transaction, without asking the router. */
export function beginInKnex(
  knex: Knex,
  config: Knex.TransactionConfig,
  run: (transaction: Knex.Transaction) => Promise<void>,
): Promise<unknown> {
  return knex.transaction(
    async (transaction) => {
      // knex calls the body even when BEGIN has failed.
      if (transaction.isCompleted()) return;
      // It ends the transaction through these members, which `run` may replace for its own callers.
      const own = { commit: transaction.commit.bind(transaction), rollback: transaction.rollback.bind(transaction) };
      await run(transaction).finally(() => Object.assign(transaction, own));
    },
    { ...config, connection: undefined },
  );
}

export function connectionOf(transaction: Knex.Transaction): object {
  return connections.get(transaction.client)!;
}

/** Counts the statements on the connection of `transaction` from now on. */
export function activityOf(transaction: Knex.Transaction): Activity {
  const activity = { running: 0, finished: 0 };
  activities.set(connectionOf(transaction), activity);
  return activity;
}

function counted<T>(connection: object, statement: Promise<T>): Promise<T> {
  const activity = activities.get(connection);
  if (!activity) return statement;
  activity.running++;
  return statement.finally(() => {
    activity.running--;
    activity.finished++;
  });
}

/** On PostgreSQL, the parsers that the connections were given. */
export function typeParsersOf(knex: Knex): TypeParsers {
  return (knex.client as Client).connectionSettings.types;
}
