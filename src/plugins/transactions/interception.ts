// For isolate(): makes a library's root object borrow the isolation's connection where it would take one from its pool.
// Each function here is an adapter's `intercept`. It changes the object in place, so code that holds it is covered too.
import { redirect, type Builder, type Runner } from '../shared/knex-runner.js';
import type { Borrow } from './adapter.js';

/** Gives the function that puts back what was there. */
function replaceMembers<T extends object>(target: T, members: Partial<T>): () => void {
  const before = Object.getOwnPropertyDescriptors(target) as PropertyDescriptorMap;
  Object.assign(target, members);
  return () => {
    for (const key of Object.keys(members)) {
      if (before[key]) Object.defineProperty(target, key, before[key]);
      else Reflect.deleteProperty(target, key);
    }
  };
}

interface KyselyConnection {
  executeQuery(query: { readonly sql: string }): Promise<unknown>;
  streamQuery(...args: unknown[]): unknown;
}

interface KyselyProvider {
  provideConnection(use: (connection: KyselyConnection) => Promise<unknown>): Promise<unknown>;
}

export interface KyselyRoot {
  getExecutor(): KyselyProvider & { withConnectionProvider(provider: KyselyProvider): object };
}

/** The executor's methods that use its private connection provider, or pass it on. */
const USE_PROVIDER = ['provideConnection', 'withPlugin', 'withPlugins', 'withPluginAtFront', 'withoutPlugins'];

export function interceptKysely(db: KyselyRoot, borrow: Borrow<KyselyRoot>): () => void {
  const executor = db.getExecutor();
  const borrowing = executor.withConnectionProvider({
    provideConnection: (use) =>
      borrow(async (client) => {
        if (client === db) return executor.provideConnection(use);
        // Kysely's lock on the connection is given back at once, since `use` may borrow again.
        const connection = await client.getExecutor().provideConnection(async (own) => own);
        return use(withSavepointsForTransactions(connection as KyselyConnection));
      }),
  }) as Record<string, Function>;
  return replaceMembers(
    executor,
    Object.fromEntries(USE_PROVIDER.map((key) => [key, borrowing[key]!.bind(borrowing)])),
  );
}

/** Kysely's own `transaction()` sends these statements, and its commit would end the isolation. */
function withSavepointsForTransactions(connection: KyselyConnection): KyselyConnection {
  const rewrite = (sql: string) =>
    sql
      .replace(/^(begin|start transaction\b.*)$/i, 'savepoint heddle_own')
      .replace(/^commit$/i, 'release savepoint heddle_own')
      .replace(/^rollback$/i, 'rollback to savepoint heddle_own');
  return {
    executeQuery: (query) => connection.executeQuery({ ...query, sql: rewrite(query.sql) }),
    streamQuery: (...args) => connection.streamQuery(...args),
  };
}

interface DrizzleSession {
  readonly client: { query(...args: unknown[]): Promise<unknown> };
  transaction(body: unknown, config?: unknown): Promise<unknown>;
}

export interface DrizzleRoot {
  readonly _: { readonly session: DrizzleSession };
  transaction(body: unknown, config?: unknown): Promise<unknown>;
}

export function interceptDrizzle(db: DrizzleRoot, borrow: Borrow<DrizzleRoot>): () => void {
  const { session } = db._;
  // The pool itself is changed, since a prepared statement holds on to it.
  const restorePool = replaceMembers(session.client, {
    query(...args) {
      const callback = typeof args.at(-1) === 'function' && (args.pop() as (error: unknown, result?: unknown) => void);
      const sent = borrow(async (client) => client._.session.client.query(...args));
      return callback ? sent.then((result) => callback(undefined, result), callback) : sent;
    },
  });
  const restoreSession = replaceMembers(session, {
    transaction: (body, config) => borrow((client) => client.transaction(body, config)),
  });
  return () => {
    restorePool();
    restoreSession();
  };
}

interface KnexClient {
  runner(builder: Builder): Runner;
  transaction(body: unknown, config: unknown): PromiseLike<unknown>;
}

export interface KnexRoot {
  readonly client: KnexClient;
  transaction(body: unknown, config: unknown): PromiseLike<unknown>;
}

export function interceptKnex(knex: KnexRoot, borrow: Borrow<KnexRoot>): () => void {
  const runnerFor = knex.client.runner.bind(knex.client);
  return replaceMembers(knex.client, {
    transaction: (body, config) => borrow((borrowed) => borrowed.transaction(body, config)),
    runner: (builder) => redirect(runnerFor(builder), builder, (runOn) => borrow(({ client }) => runOn(client))),
  });
}
