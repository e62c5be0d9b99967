import { oncePer } from '../../../support/lookups.js';
import type { TransactionAdapter } from '../adapter.js';
import { rowsOf, watchKnex, type Dialect } from '../../shared/sql-dialect.js';
import { statementFailed } from '../errors.js';
import { interceptKnex, type KnexRoot } from '../interception.js';
import type { TransactionOptions } from '../propagation.js';
import { adapterFor, keepingError, wrongSource, type Run } from './library.js';
import { Session } from './session.js';

interface Query {
  readonly sql: string;
  readonly response?: unknown;
}

declare class Client {
  readonly dialect: string;
  readonly transacting?: boolean;
  readonly pool?: { readonly max?: number };
  acquireConnection(): Promise<object>;
  releaseConnection(connection: object): Promise<void>;
  on(event: 'query', listener: (query: Query) => void): unknown;
  query(connection: object, query: Query | string): Promise<Query>;
  stream(connection: object, query: Query, stream: Stream, options: unknown): Promise<unknown>;
}

interface Stream {
  emit(event: 'error', error: unknown): void;
}

interface Knex {
  readonly client: KnexRoot['client'] & Client;
  readonly userParams: object;
  isCompleted(): boolean;
  transaction(run: Run<Knex>, config: object): Promise<unknown>;
  raw(sql: string): { options(options: object): PromiseLike<unknown> };
}

const DIALECTS: Readonly<Record<string, Dialect>> = {
  postgresql: 'postgres',
  mysql: 'mysql',
  mariadb: 'mysql',
  sqlite3: 'sqlite',
};

const dialectOf = (knex: Knex) => DIALECTS[knex.client.dialect] ?? 'other';

/** For a knex instance of your own. `persistence()` needs none. */
export function knexAdapter(): TransactionAdapter {
  return adapterFor<Knex>(
    { dialectOf, watch: watchKnex },
    {
      async transaction(knex, options, run) {
        if (typeof knex?.raw !== 'function') throw wrongSource('knexAdapter', 'a knex instance');
        const connection = await knex.client.acquireConnection();
        try {
          const config = { ...(await modesFor(knex, connection, options)), connection };
          await keepingError<Knex>(
            (body) => knex.transaction(body, config),
            async (own) => {
              // knex calls the body even when BEGIN has failed.
              if (!own.isCompleted()) await guard(own, connection).serve(options.readOnly, () => run(own));
            },
          );
        } finally {
          // knex removes its mark only from a connection that it took itself.
          if (!knex.client.transacting) Reflect.deleteProperty(connection, '__knexTxId');
          await knex.client.releaseConnection(connection);
        }
      },
      // The values go to the driver as they are, since knex would bind only question marks.
      query: (knex, sql, values) => knex.raw(sql.replaceAll('?', '\\?')).options(values.length > 0 ? { values } : {}),
      connections: (knex) => knex.client.pool?.max,
      identity: (knex) => [knex.client.pool, ...Object.entries(knex.userParams).flat()],
      intercept: interceptKnex,
    },
  );
}

/** What knex is to be told. It only warns of these on SQLite, and for MySQL leaves out the comma between them. */
async function modesFor(knex: Knex, connection: object, { isolation, readOnly }: TransactionOptions): Promise<object> {
  const dialect = dialectOf(knex);
  if (dialect === 'sqlite') return {};
  if (dialect !== 'mysql' || !isolation || !readOnly) return { isolationLevel: isolation, readOnly };
  await knex.client.query(connection, `SET TRANSACTION ISOLATION LEVEL ${isolation}, READ ONLY;`);
  return {};
}

/** For each class of knex, the subclass that its transactions get. knex passes it on to the savepoints in them. */
const subclassOf = oncePer(guardedClient);
/** The latest on each connection. knex itself refuses the statements of earlier transactions. */
const sessions = new WeakMap<object, Session>();

function guard(transaction: Knex, connection: object): Session {
  const { client } = transaction;
  const Base = client.constructor as typeof Client;
  // The session's own probes, some of which are meant to fail, stay out of the user's logs.
  const quiet = Object.create(client, { emit: { value: () => false } }) as Client;
  const send = async (sql: string) => rowsOf((await Base.prototype.query.call(quiet, connection, sql)).response);
  const session = new Session(dialectOf(transaction), send);
  sessions.set(connection, session);
  const { prototype } = subclassOf(Base);
  Object.setPrototypeOf(client, prototype);
  // knex has already wrapped the base class's methods for this client, in a check that refuses a stray statement.
  for (const key of ['query', 'stream'] as const) {
    const refuse = Reflect.get(client, key);
    client[key] = (...args: unknown[]): never => {
      const method = transaction.isCompleted() || args[0] !== connection ? refuse : Reflect.get(prototype, key);
      return Reflect.apply(method, client, args) as never;
    };
  }
  return session;
}

function guardedClient(Base: typeof Client): typeof Client {
  return class extends Base {
    override async query(connection: object, query: Query | string): Promise<Query> {
      const session = sessions.get(connection)!;
      const sql = typeof query === 'string' ? query : query.sql;
      const send = () => super.query(connection, query);
      if (!session.hasEnded || !/^(COMMIT|RELEASE|ROLLBACK)\b/.test(sql)) return session.statement(sql, send);
      return send().then(
        (result) => {
          // A statement that was sent on the bare connection, such as a COPY, has failed.
          const { command } = (result.response ?? {}) as { command?: string };
          if (sql.startsWith('COMMIT') && command === 'ROLLBACK') throw statementFailed();
          return result;
        },
        async (error: unknown) => {
          // SQLite keeps the transaction of a refused commit open, for the next user of the connection.
          const isOpen = sql.startsWith('COMMIT') && DIALECTS[this.dialect] !== 'postgres';
          if (isOpen) await super.query(connection, 'ROLLBACK').catch(() => {});
          throw error;
        },
      );
    }

    override async stream(connection: object, query: Query, stream: Stream, options: unknown): Promise<unknown> {
      let streamed: Promise<unknown> | undefined;
      // It gives up its turn once it has begun, so that its reader can send statements where knex allows that.
      const begin = async () => void (streamed = super.stream(connection, query, stream, options)).catch(() => {});
      try {
        await sessions.get(connection)!.statement(query.sql, begin, true);
      } catch (error) {
        // knex would leave the reader waiting.
        stream.emit('error', error);
        throw error;
      }
      return streamed;
    }
  };
}
