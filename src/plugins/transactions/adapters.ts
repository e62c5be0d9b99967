// Adapters for Kysely, Drizzle and knex. They import none of those, and name only the members that they use.
import { HeddleError } from '../../index.js';
import type { Borrow, TransactionAdapter } from './adapter.js';
import { rolledBack, transactionEnded } from './errors.js';
import {
  interceptDrizzle,
  interceptKnex,
  interceptKysely,
  type DrizzleRoot,
  type KnexRoot,
  type KyselyRoot,
} from './interception.js';
import type { TransactionOptions } from './propagation.js';

type Run<Client> = (client: Client) => Promise<void>;

interface Library<Client> {
  transaction(client: Client, options: TransactionOptions, run: Run<Client>): PromiseLike<unknown>;
  query(client: Client, sql: string, values: readonly unknown[]): PromiseLike<unknown>;
  connections(client: Client): number | undefined;
  identity: NonNullable<TransactionAdapter<Client>['identity']>;
  intercept(source: Client, borrow: Borrow<Client>): () => void;
}

const IN_FAILED_TRANSACTION = '25P02';
let savepoints = 0;

/** Adds what all three lack: they report success for a commit that PostgreSQL refused, and leave savepoints behind. */
function adapterFor<Client>(library: Library<Client>): TransactionAdapter {
  const send = (client: Client, sql: string) => library.query(client, sql, []);
  const sendUnlessAborted = async (client: Client, sql: string) => {
    try {
      await send(client, sql);
    } catch (error) {
      // Drizzle wraps the driver's error.
      const { code, cause } = error as { code?: string; cause?: { code?: string } };
      throw (code ?? cause?.code) === IN_FAILED_TRANSACTION ? rolledBack('one of its statements failed') : error;
    }
  };
  const adapter: TransactionAdapter<Client> = {
    ...library,
    refusesLateStatements: true,
    transaction: (source, options, run) =>
      library.transaction(source, options, async (client) => {
        await run(client);
        await sendUnlessAborted(client, 'select 1');
      }),
    async savepoint(client, run) {
      const name = `heddle_${++savepoints}`;
      await send(client, `savepoint ${name}`);
      try {
        await run(client);
        await sendUnlessAborted(client, `release savepoint ${name}`);
      } catch (error) {
        await send(client, `rollback to savepoint ${name}`);
        await send(client, `release savepoint ${name}`);
        throw error;
      }
    },
  };
  return adapter as TransactionAdapter;
}

function wrongSource(adapter: string, expected: string): HeddleError {
  return new HeddleError('INVALID_CONFIG', `The source of ${adapter}() must be ${expected}.`, {
    hint: 'Check the bean that "source" names.',
  });
}

interface Kysely {
  transaction(): KyselyBuilder;
  withPlugin(plugin: object): Kysely;
  withSchema(schema: string): Kysely;
  selectFrom(table: string): { selectAll(): { compile(): { readonly sql: string } } };
  executeQuery(query: object): Promise<unknown>;
  getExecutor(): ReturnType<KyselyRoot['getExecutor']> & { readonly adapter: object; readonly plugins: object[] };
}

interface KyselyBuilder {
  setIsolationLevel(level: string): KyselyBuilder;
  setAccessMode(mode: string): KyselyBuilder;
  execute(run: Run<Kysely>): Promise<unknown>;
}

/** For a `Kysely` instance, from version 0.28. */
export function kyselyAdapter(): TransactionAdapter {
  return adapterFor<Kysely>({
    async transaction(db, { isolation, readOnly }, run) {
      if (typeof db?.withPlugin !== 'function') throw wrongSource('kyselyAdapter', 'a Kysely instance');
      let builder = db.transaction();
      if (isolation) builder = builder.setIsolationLevel(isolation);
      if (readOnly) builder = builder.setAccessMode('read only');
      // Kysely would send a late statement on the connection, which by then may be in someone else's transaction.
      let hasEnded = false;
      const guard = {
        transformQuery({ node }: { node: unknown }) {
          if (hasEnded) throw transactionEnded();
          return node;
        },
        transformResult: async ({ result }: { result: unknown }) => result,
      };
      await builder.execute((client) => run(client.withPlugin(guard)).finally(() => (hasEnded = true)));
    },
    query: (db, sql, parameters) =>
      db.executeQuery({
        sql,
        parameters,
        query: { kind: 'RawNode', sqlFragments: [sql], parameters: [] },
        queryId: {},
      }),
    connections: (db) => (db.getExecutor().adapter.constructor.name === 'SqliteAdapter' ? 1 : undefined),
    identity(db) {
      // `withSchema` puts a new plugin first, and only the SQL of a query shows what that was given.
      const { constructor } = db.withSchema('any').getExecutor().plugins[0]!;
      const { adapter, plugins } = db.getExecutor();
      const others = plugins.filter((plugin) => plugin.constructor !== constructor);
      return [adapter, db.selectFrom('any').selectAll().compile().sql, ...others];
    },
    intercept: interceptKysely,
  });
}

interface Drizzle {
  readonly _: DrizzleRoot['_'] & { readonly session: { client: DriverClient } };
  transaction(run: Run<Drizzle>, config: object | undefined): Promise<unknown>;
}

/** A pool of node-postgres, or one of its connections. */
interface DriverClient {
  readonly totalCount?: number;
  readonly options?: { readonly max?: number };
  query(...args: unknown[]): Promise<unknown>;
  release?(): void;
}

/** For Drizzle on a `Pool` of node-postgres. */
export function drizzleAdapter(): TransactionAdapter {
  return adapterFor<Drizzle>({
    async transaction(db, { isolation, readOnly }, run) {
      // On a single connection, Drizzle would mix concurrent transactions into one.
      if (db?._?.session?.client?.totalCount === undefined) {
        throw wrongSource('drizzleAdapter', 'Drizzle on a Pool of node-postgres');
      }
      const config = { isolationLevel: isolation, accessMode: readOnly ? 'read only' : undefined };
      let hasEnded = false;
      const guarded: Run<Drizzle> = (client) => {
        // Drizzle would send a late statement on the connection, which by then may be in someone else's transaction.
        const { session } = client._;
        const connection = session.client;
        session.client = {
          query(query, ...rest) {
            const isEnding = /^(commit|rollback)$/.test((query as { text?: string }).text ?? '');
            return hasEnded && !isEnding ? Promise.reject(transactionEnded()) : connection.query(query, ...rest);
          },
          release: () => connection.release!(),
        };
        return run(client).finally(() => (hasEnded = true));
      };
      await db.transaction(guarded, isolation || readOnly ? config : undefined);
    },
    query: (db, sql, values) => db._.session.client.query(sql, values),
    connections: (db) => db._.session.client.options?.max,
    identity: (db) => [db._.session.client],
    intercept: interceptDrizzle,
  });
}

interface Knex {
  readonly client: KnexRoot['client'] & { readonly pool?: { readonly max?: number } };
  readonly userParams: object;
  isCompleted(): boolean;
  transaction(run: Run<Knex>, config: object): Promise<unknown>;
  raw(sql: string): { options(options: object): PromiseLike<unknown> };
}

/** For a knex instance of your own. `persistence()` needs none. */
export function knexAdapter(): TransactionAdapter {
  return adapterFor<Knex>({
    async transaction(knex, { isolation, readOnly }, run) {
      if (typeof knex?.raw !== 'function') throw wrongSource('knexAdapter', 'a knex instance');
      // knex calls the body even when BEGIN has failed.
      const body: Run<Knex> = async (client) => (client.isCompleted() ? undefined : run(client));
      await knex.transaction(body, { isolationLevel: isolation, readOnly });
    },
    // The values go to the driver as they are, since knex would bind only question marks.
    query: (knex, sql, values) => knex.raw(sql.replaceAll('?', '\\?')).options(values.length > 0 ? { values } : {}),
    connections: (knex) => knex.client.pool?.max,
    identity: (knex) => [knex.client.pool, ...Object.entries(knex.userParams).flat()],
    intercept: interceptKnex,
  });
}
