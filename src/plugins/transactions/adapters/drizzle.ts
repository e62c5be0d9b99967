import type { TransactionAdapter } from '../adapter.js';
import { rowsOf } from '../../shared/sql-dialect.js';
import { interceptDrizzle, type DrizzleRoot } from '../interception.js';
import { adapterFor, keepingError, wrongSource, type Run } from './library.js';
import { report, Session, watch } from './session.js';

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
  return adapterFor<Drizzle>(
    { dialectOf: () => 'postgres', watch },
    {
      async transaction(db, { isolation, readOnly }, run) {
        // On a single connection, Drizzle would mix concurrent transactions into one.
        if (db?._?.session?.client?.totalCount === undefined) {
          throw wrongSource('drizzleAdapter', 'Drizzle on a Pool of node-postgres');
        }
        const config = { isolationLevel: isolation, accessMode: readOnly ? 'read only' : undefined };
        await keepingError<Drizzle>(
          (body) => db.transaction(body, isolation || readOnly ? config : undefined),
          (client) => guard(client).serve(readOnly, () => run(client)),
        );
      },
      query: (db, sql, values) => db._.session.client.query(sql, values),
      connections: (db) => db._.session.client.options?.max,
      identity: (db) => [db._.session.client],
      intercept: interceptDrizzle,
    },
  );
}

function guard(transaction: Drizzle): Session {
  const holder = transaction._.session;
  const connection = holder.client;
  const session = new Session('postgres', (sql) => connection.query(sql).then(rowsOf));
  let isReleased = false;
  holder.client = {
    query(query, ...rest) {
      const send = () => connection.query(query, ...rest);
      const { text = '' } = query as { text?: string };
      report(transaction, typeof query === 'string' ? query : text, rest[0]);
      const isEnding = session.hasEnded && !isReleased && (text === 'commit' || text === 'rollback');
      return isEnding ? send() : session.statement(text, send);
    },
    release() {
      isReleased = true;
      connection.release!();
    },
  };
  return session;
}
