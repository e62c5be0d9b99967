// For isolate(): makes a library's root object borrow the isolation's connection where it would take one from its pool.
// Each function here is an adapter's `intercept`. It changes the object in place, so code that holds it is covered too.
import { isThenable } from '../../support/promises.js';
import { redirect, type Builder, type Runner } from '../shared/knex-runner.js';
import type { OwnTransaction } from './isolation/savepoints.js';

/** The public `Borrow`, with what the manager passes besides while the isolation lasts. */
type Borrow<Client> = <T>(use: (client: Client, own?: OwnTransaction) => PromiseLike<T>) => Promise<T>;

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

export interface KyselyConnection {
  executeQuery(query: { readonly sql: string; readonly parameters?: unknown }, ...rest: unknown[]): Promise<unknown>;
  streamQuery(query: { readonly sql: string }, ...rest: unknown[]): AsyncIterable<unknown>;
}

interface KyselyProvider {
  provideConnection<T>(use: (connection: KyselyConnection) => Promise<T>): Promise<T>;
}

type KyselyExecutor = KyselyProvider & { withConnectionProvider(provider: KyselyProvider): object };

export interface KyselyRoot {
  getExecutor(): KyselyExecutor;
}

/** The executor's methods that use its private connection provider, or pass it on, as `model` would run them on `provider`. */
export function redirectedMembers(model: KyselyExecutor, provider: KyselyProvider): object {
  const other = model.withConnectionProvider(provider) as Record<string, Function>;
  return {
    provideConnection: other.provideConnection!.bind(other),
    executeQuery: other.executeQuery!.bind(other),
    stream: other.stream!.bind(other),
    withPlugin: other.withPlugin!.bind(other),
    withPlugins: other.withPlugins!.bind(other),
    withPluginAtFront: other.withPluginAtFront!.bind(other),
    withoutPlugins: other.withoutPlugins!.bind(other),
  };
}

export function interceptKysely(db: KyselyRoot, borrow: Borrow<KyselyRoot>): () => void {
  const executor = db.getExecutor();
  const members = redirectedMembers(executor, {
    provideConnection: (use) =>
      borrow((client, own) =>
        own
          ? client.getExecutor().provideConnection((connection) => use(withSavepointsForTransactions(connection, own)))
          : executor.provideConnection(use),
      ),
  });
  return replaceMembers<object>(executor, members);
}

let savepoints = 0;

/** Kysely's own `transaction()` sends these statements, and its commit would end the isolation. */
function withSavepointsForTransactions(connection: KyselyConnection, own: OwnTransaction): KyselyConnection {
  const name = `heddle_own_${++savepoints}`;
  let modes: string | undefined;
  let isOpen = false;
  return {
    async executeQuery(query, ...rest) {
      const send = (sql: string) => connection.executeQuery({ ...query, sql }, ...rest);
      const sql = query.sql.toLowerCase();
      if (sql === 'commit' || sql === 'rollback') {
        isOpen = false;
        await own.end(sql === 'commit');
        return send(`${sql === 'commit' ? 'release' : 'rollback to'} savepoint ${name}`);
      }
      // On MySQL the modes come first, in a statement that a transaction refuses.
      if (!isOpen && sql.startsWith('set transaction ')) return ((modes = sql), { rows: [] });
      if (!/^(begin$|start transaction\b)/.test(sql)) return send(query.sql);
      const readOnly = (modes ?? sql).includes('read only');
      [modes, isOpen] = [undefined, true];
      const result = await send(`savepoint ${name}`);
      await own.begin(readOnly);
      return result;
    },
    streamQuery: (...args) => connection.streamQuery(...args),
  };
}

type Body = (transaction: unknown) => unknown;

interface DrizzleSession {
  readonly client: { query(...args: unknown[]): Promise<unknown> };
  transaction(body: Body, config?: { readonly accessMode?: string }): Promise<unknown>;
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
    transaction: (body, config) =>
      borrow((client, own) =>
        client.transaction(async (transaction: unknown) => {
          await own?.begin(config?.accessMode === 'read only');
          return body(transaction);
        }, config),
      ),
  });
  return () => {
    restorePool();
    restoreSession();
  };
}

interface KnexClient {
  readonly dialect: string;
  runner(builder: Builder): Runner;
  transaction(body: Body, config?: { readonly readOnly?: boolean }): PromiseLike<unknown>;
}

export interface KnexRoot {
  readonly client: KnexClient;
  transaction(body: unknown, config: unknown): PromiseLike<unknown>;
}

export function interceptKnex(knex: KnexRoot, borrow: Borrow<KnexRoot>): () => void {
  const runnerFor = knex.client.runner.bind(knex.client);
  return replaceMembers(knex.client, {
    transaction: (body, config) =>
      borrow((borrowed, own) =>
        borrowed.transaction(async (transaction: unknown) => {
          // On SQLite, knex ignores that option.
          await own?.begin(config?.readOnly && knex.client.dialect !== 'sqlite3');
          const result = body(transaction);
          // A body that gives no promise ends the transaction by hand.
          return isThenable(result) ? result : new Promise(() => {});
        }, config),
      ),
    runner: (builder) => redirect(runnerFor(builder), builder, (runOn) => borrow(({ client }) => runOn(client))),
  });
}
