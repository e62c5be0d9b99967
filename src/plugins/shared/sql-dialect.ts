// The few statements with which Heddle itself asks or tells a database something about a transaction.

/** `other` is treated as PostgreSQL is: after a failed statement, it is asked before the commit. */
export type Dialect = 'postgres' | 'mysql' | 'sqlite' | 'other';

export type Row = Readonly<Record<string, unknown>>;

/** Runs one statement, and gives its rows. */
export type Send = (sql: string, values?: readonly unknown[]) => Promise<readonly Row[]>;

export type Watcher = (sql: string, values: unknown) => void;

/** What our own transaction adapters say of a client, beyond the public members. */
export const DATABASE = Symbol('database');

export interface KnowsDatabase<Client> {
  readonly [DATABASE]?: {
    dialectOf(client: Client): Dialect;
    /** Tells `watcher` of each further statement in the transaction of `client`, and in its savepoints. */
    watch(client: Client, watcher: Watcher): void;
    /** For an adapter without `query`. */
    readonly query?: (client: Client, sql: string) => PromiseLike<unknown>;
  };
}

/** The rows in what an adapter's `query` gave. knex passes MySQL's pair of rows and fields on. */
export function rowsOf(result: unknown): readonly Row[] {
  if (!Array.isArray(result)) return (result as { rows?: Row[] } | undefined)?.rows ?? [];
  return Array.isArray(result[0]) ? result[0] : result;
}

interface KnexClient {
  on(
    event: 'query',
    listener: (query: { sql: string; bindings?: unknown; options?: { values?: unknown } }) => void,
  ): unknown;
}

export function watchKnex({ client }: { readonly client: KnexClient }, watcher: Watcher): void {
  client.on('query', ({ sql, bindings, options }) => watcher(sql, options?.values ?? bindings));
}

/** SQLite has no read-only transactions, only read-only connections. Gives the function that undoes this. */
export async function forbidSqliteWrites(send: Send): Promise<() => Promise<unknown>> {
  const [before] = await send('pragma query_only');
  await send('pragma query_only = on');
  return () => send(`pragma query_only = ${Number(before?.query_only ?? 0)}`);
}
