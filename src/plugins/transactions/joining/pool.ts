// A pool of node-postgres whose statements run in the caller's transaction.
import { AsyncResource } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import { HeddleError, inWaitingCallers } from '../../../index.js';
import { warn } from '../../../support/reports.js';
import { appOfSource } from '../source.js';
import { frames, type Frame } from '../status.js';
import { givenToPrisma, isFromPrisma } from './batching.js';
import { managerOf } from './caller.js';
import { isSubmittable, type Callback, type Client, type Pool, type Query, type QueryConfig } from './driver.js';
import { Lease } from './lease.js';
import type { TransactionPool } from './scope.js';
import { dispatch, PoolRoute } from './statement.js';

/** As much of a `pg.Pool` as tells it from a client. */
interface PgPool {
  readonly totalCount: number;
  connect(): Promise<unknown>;
  end(): Promise<void>;
}

const joiningPools = new WeakMap<object, Pool>();
const plainPools = new WeakMap<object, Pool>();

/** Those that write to the pool's fields, which the joining pool only inherits. */
const FORWARDED = Object.keys(EventEmitter.prototype).filter(
  (key) => typeof Reflect.get(EventEmitter.prototype, key) === 'function',
);

/**
 * Gives a `pg.Pool` whose statements run in the caller's transaction, if there is one, and otherwise on `pool`. Make it
 * the source of `transactions()`, with `pgAdapter()`. Statements on `pool` itself join nothing. Never give it to Prisma.
 */
export function joiningPool<P extends PgPool>(pool: P): P {
  if (typeof pool?.connect !== 'function' || typeof pool.totalCount !== 'number') {
    throw new HeddleError('INVALID_ARGUMENT', 'joiningPool() takes a Pool of node-postgres.', {
      hint: 'Write joiningPool(new pg.Pool({ … })). A single pg.Client cannot keep transactions apart.',
    });
  }
  if (plainPools.has(pool)) return pool;
  return (joiningPools.get(pool) ?? create(pool as unknown as Pool)) as unknown as P;
}

export function plainPoolOf(source: unknown): Pool | undefined {
  return plainPools.get(source as object);
}

function create(pool: Pool): Pool {
  // Drizzle and others tell a pool from a client with instanceof.
  const joining = Object.create(pool) as Pool;
  const define = (key: string, value: unknown) =>
    Object.defineProperty(joining, key, { value, writable: true, configurable: true });
  for (const key of FORWARDED) {
    define(key, (...args: unknown[]) => {
      const result: unknown = Reflect.apply(Reflect.get(pool, key), pool, args);
      return result === pool ? joining : result;
    });
  }
  // The app and each library on the pool may all end it.
  let ending: Promise<void> | undefined;
  define('end', (callback?: (error?: unknown) => void) => {
    ending ??= pool.end();
    return callback ? void ending.then(() => callback(), callback) : ending;
  });
  define('query', (statement: Query, values?: unknown, callback?: unknown) => {
    if (typeof values === 'function') [values, callback] = [undefined, values];
    const result = query(joining, pool, statement, values);
    if (typeof callback !== 'function') return result;
    return void result.then((value) => callback(undefined, value), callback as Callback);
  });
  define('connect', (callback?: Callback) => {
    const result = connect(joining, pool);
    if (!callback) return result;
    return void result.then(
      (client) => callback(undefined, client, client.release),
      (error: unknown) => callback(error, undefined, ignore),
    );
  });
  // With a second copy of pg, Prisma takes the pool for the settings of a new one.
  Object.defineProperty(joining, 'password', {
    get() {
      throw givenToPrisma('A joining pool was taken for the settings of a connection, as Prisma may do.');
    },
  });
  surviveLostConnections(pool, joining);
  pool.on('acquire', (client: Client) => takenOutside.delete(client));
  // The first call turns the tracking of lazy beans on.
  inWaitingCallers(ignore);
  joiningPools.set(pool, joining);
  plainPools.set(joining, pool);
  return joining;
}

async function query(joining: Pool, pool: Pool, statement: Query, values: unknown): Promise<unknown> {
  if (isFromPrisma(statement)) {
    throw givenToPrisma(
      "Prisma was given a joining pool. It would send one caller's queries in another's transaction.",
    );
  }
  const manager = managerOf<TransactionPool>(joining);
  if (!manager) return await acquiring(pool, () => pool.query(statement, values));
  const route = new PoolRoute(manager);
  // A pool ignores a callback in the query's settings, where older versions of pg leave that of the last use.
  if (!statement || !(isSubmittable(statement) || (statement as QueryConfig).callback))
    return await dispatch(route, statement, values, undefined);
  return await new Promise((resolve, reject) => {
    void dispatch(route, statement, values, (error: unknown, result: unknown) =>
      error ? reject(error) : resolve(result),
    );
  });
}

async function connect(joining: Pool, pool: Pool): Promise<Pick<Client, 'release'>> {
  const manager = managerOf<TransactionPool>(joining);
  if (manager) return Lease.of(manager);
  const client = await acquiring(pool, () => pool.connect());
  takenOutside.add(client);
  return adapt(client, joining);
}

/** Calls `use`, which waits for a connection of the plain pool. */
export function acquiring<T>(pool: Pool, use: () => Promise<T>): Promise<T> {
  if (pool.idleCount > 0 || pool.totalCount < pool.options.max!) return outsideTransactions(use);
  // By then, a caller that has just begun a lazy bean is waiting for it.
  return Promise.resolve().then(() => {
    for (const manager of inWaitingCallers(() => managerOf(joiningPools.get(pool)!))) manager?.checkConnectionCanCome();
    return outsideTransactions(use);
  });
}

/** A socket keeps the async context in which it was opened, and its events must not run in a transaction of old. */
export function outsideTransactions<T>(use: () => T): T {
  return frames.getStore() ? frames.run(undefined as unknown as Frame, use) : use();
}

const adapted = new WeakSet<Client>();
/** The clients that `connect()` has given out with no transaction, until their next holder or their first warning. */
const takenOutside = new WeakSet<Client>();

/** Makes `client` call back in its caller's context, so that what the callback sends goes where the caller's would. */
function adapt(client: Client, joining: Pool): Client {
  if (adapted.has(client)) return client;
  adapted.add(client);
  const send = client.query.bind(client) as (...args: unknown[]) => ReturnType<Client['query']>;
  client.query = (...args) => {
    if (takenOutside.has(client) && managerOf(joining)?.enclosing?.isOpen) warnOfOutsider(client, joining);
    return send(...args.map((arg) => (typeof arg === 'function' ? inThisContext(arg as Callback) : arg)));
  };
  return client;
}

/** It is not refused, since it may hold a lock or a transaction of its own on purpose. */
function warnOfOutsider(client: Client, joining: Pool): void {
  takenOutside.delete(client);
  const summary =
    'A client that was taken from the joining pool outside this transaction is used in it, and does not join.';
  const hint = 'Take the client inside the transaction. If it is meant to stay outside, take it from the plain pool.';
  warn(managerOf(joining)?.app, new HeddleError('NOT_TRANSACTIONAL', summary, { hint }));
}

function inThisContext(callback: Callback): Callback {
  const context = new AsyncResource('HeddleCallback');
  return (...args) => context.runInAsyncScope(callback, undefined, ...args);
}

function ignore(): void {}

/** An `error` event without a listener ends the process. The pool replaces a lost connection by itself. */
function surviveLostConnections(pool: Pool, joining: Pool): void {
  pool.on('error', (cause: unknown) => {
    if (pool.listenerCount('error') > 1) return;
    const summary = `The pool has lost an idle connection: ${(cause as Error).message}`;
    warn(
      appOfSource(joining),
      new HeddleError('CONNECTION_LOST', summary, { hint: "Listen to the pool's error event." }),
    );
  });
  // Whoever holds the client learns of it from the next statement.
  const guarded = new WeakSet<Client>();
  const guard = (client: Client) => guarded.has(client) || guarded.add(client.on('error', ignore));
  pool.on('acquire', guard);
}
