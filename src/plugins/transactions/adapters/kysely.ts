import type { TransactionAdapter } from '../adapter.js';
import { rowsOf, type Dialect } from '../../shared/sql-dialect.js';
import { interceptKysely, redirectedMembers, type KyselyConnection, type KyselyRoot } from '../interception.js';
import { adapterFor, keepingError, wrongSource, type Run } from './library.js';
import { report, Session, watch } from './session.js';

interface Kysely {
  transaction(): KyselyBuilder;
  withoutPlugins(): Kysely;
  withSchema(schema: string): Kysely;
  selectFrom(table: string): KyselySelect;
  executeQuery(query: object): Promise<unknown>;
  getExecutor(): ReturnType<KyselyRoot['getExecutor']> & { readonly adapter: object; readonly plugins: object[] };
}

interface KyselySelect {
  selectAll(): KyselySelect;
  where(column: string, operator: '=', value: number): KyselySelect;
  compile(): { readonly sql: string };
}

interface KyselyBuilder {
  setIsolationLevel(level: string): KyselyBuilder;
  setAccessMode?(mode: string): KyselyBuilder;
  execute(run: Run<Kysely>): Promise<unknown>;
}

/** For a `Kysely` instance, from version 0.28. */
export function kyselyAdapter(): TransactionAdapter {
  return adapterFor<Kysely>(
    { dialectOf, watch },
    {
      async transaction(db, { isolation, readOnly }, run) {
        if (typeof db?.withoutPlugins !== 'function') throw wrongSource('kyselyAdapter', 'a Kysely instance');
        let builder = db.transaction();
        if (isolation) builder = builder.setIsolationLevel(isolation);
        if (readOnly) {
          if (!builder.setAccessMode) throw wrongSource('kyselyAdapter', 'Kysely 0.28 or later, for readOnly');
          builder = builder.setAccessMode('read only');
        }
        await keepingError<Kysely>(
          (body) => builder.execute(body),
          async (client) => {
            const executor = client.getExecutor();
            const connection = await executor.provideConnection(async (own) => own);
            const session = new Session(dialectOf(db), (sql) => connection.executeQuery(compiled(sql)).then(rowsOf));
            const guarded = guard(client, connection, session);
            // A plugin would miss compiled queries, and would see the others long before they are sent.
            Object.assign(executor, redirectedMembers(db.getExecutor(), { provideConnection: (use) => use(guarded) }));
            await session.serve(readOnly, () => run(client));
          },
        );
      },
      query: (db, sql, parameters) => db.executeQuery(compiled(sql, parameters)),
      connections: (db) => (db.getExecutor().adapter.constructor.name === 'SqliteAdapter' ? 1 : undefined),
      identity(db) {
        // `withSchema` puts a new plugin first, and only the SQL of a query shows what that was given.
        const { constructor } = db.withSchema('any').getExecutor().plugins[0]!;
        const { adapter, plugins } = db.getExecutor();
        const others = plugins.filter((plugin) => plugin.constructor !== constructor);
        return [adapter, db.selectFrom('any').selectAll().compile().sql, ...others];
      },
      intercept: interceptKysely,
    },
  );
}

function compiled(sql: string, parameters: readonly unknown[] = []) {
  return { sql, parameters, query: { kind: 'RawNode', sqlFragments: [sql], parameters: [] }, queryId: {} };
}

const dialects = new WeakMap<object, Dialect>();

/** By the SQL that it writes, which holds for other people's drivers too, and in a minified bundle. */
function dialectOf(db: Kysely): Dialect {
  const { adapter } = db.getExecutor();
  let dialect = dialects.get(adapter);
  if (!dialect) {
    const { sql } = db.withoutPlugins().selectFrom('t').selectAll().where('c', '=', 1).compile();
    const known: Record<string, Dialect> = { '"c" = $1': 'postgres', '`c` = ?': 'mysql', '"c" = ?': 'sqlite' };
    dialects.set(adapter, (dialect = known[sql.split(' where ')[1]!] ?? 'other'));
  }
  return dialect;
}

function guard(client: Kysely, connection: KyselyConnection, session: Session): KyselyConnection {
  const own: KyselyConnection = {
    executeQuery(query, ...rest) {
      report(client, query.sql, query.parameters);
      return session.statement(query.sql, () => connection.executeQuery(query, ...rest));
    },
    async *streamQuery(query, ...rest) {
      let end!: { resolve(value?: unknown): void; reject(error: unknown): void };
      let statement!: Promise<unknown>;
      // It keeps its turn until the last row has been read.
      await new Promise<void>((begin, refuse) => {
        const hold = () => new Promise((resolve, reject) => ((end = { resolve, reject }), begin()));
        statement = session.statement(query.sql, hold).catch(refuse);
      });
      try {
        yield* connection.streamQuery(query, ...rest);
      } catch (error) {
        end.reject(error);
        throw error;
      } finally {
        end.resolve();
        await statement;
      }
    },
  };
  // Drivers add members of their own, such as one that cancels a query.
  return new Proxy(connection, {
    get(_, key) {
      if (Object.hasOwn(own, key)) return Reflect.get(own, key);
      const member: unknown = Reflect.get(connection, key);
      return typeof member === 'function' ? member.bind(connection) : member;
    },
  });
}
