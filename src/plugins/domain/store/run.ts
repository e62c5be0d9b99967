// Sends the statements of domain classes, and keeps users' values out of their errors.
import type { Knex } from 'knex';
import { AS_TEXT, sqlite } from '../database/dialects.js';
import { typeParsersOf } from '../database/knex-client.js';
import { REPEATED, REPEATED_EXACT } from '../database/prepared-statements.js';
import { invalidQuery } from '../query/conditions.js';
import type { Store } from './registry.js';

export type Row = Record<string, unknown>;

export interface Reading {
  /** On SQLite, whether integers beyond 2^53 have to be exact. That makes every integer slower to read. */
  readonly exact?: boolean;
  /** On PostgreSQL, the columns to leave to the driver's own parsers. */
  readonly parsed?: readonly string[];
  /** Whether the same SQL is likely to be sent again. */
  readonly repeated?: boolean;
}

/** What the drivers give: the first two are SQLite's, the others PostgreSQL's. */
interface Result {
  readonly lastInsertRowid?: number;
  readonly changes?: number;
  readonly rowCount?: number;
  readonly fields?: readonly { readonly name: string; readonly dataTypeID: number }[];
}

const EXACT = { safeIntegers: true };

export function send(
  { database }: Store,
  sql: string,
  bindings: readonly unknown[],
  { exact, repeated }: Reading,
): Promise<Result> {
  const { knex, dialect } = database;
  if (bindings.length > dialect.mostBindings) {
    const summary = `The query has ${bindings.length} values, and ${dialect.name} takes ${dialect.mostBindings} in all.`;
    throw invalidQuery(summary, 'Query in batches.');
  }
  const statement = knex.raw(sql, bindings as Knex.Value[]);
  if (dialect !== sqlite) return statement.options(AS_TEXT).then(undefined, withoutValues);
  if (repeated) return statement.options(exact ? REPEATED_EXACT : REPEATED);
  return exact ? statement.options(EXACT) : statement;
}

export async function readRows(store: Store, sql: string, bindings: readonly unknown[], reading: Reading = {}) {
  const { knex, dialect } = store.database;
  const result = await send(store, sql, bindings, reading);
  const rows: Row[] = dialect.rowsOf(result);
  for (const { name, dataTypeID } of reading.parsed?.length ? (result.fields ?? []) : []) {
    if (!reading.parsed!.includes(name)) continue;
    const parse = typeParsersOf(knex).getTypeParser(dataTypeID);
    for (const row of rows) if (row[name] !== null) row[name] = parse(row[name] as string);
  }
  return rows;
}

export function rowsOf(store: Store, query: Knex.QueryBuilder, reading?: Reading): Promise<Row[]> {
  const { sql, bindings } = query.toSQL();
  return readRows(store, sql, bindings, reading);
}

/** PostgreSQL quotes a value that it refuses, and the whole of a row that breaks a constraint. */
export function withoutValues(error: unknown): never {
  const failure = error as Error & { code?: unknown; severity?: unknown };
  if (!failure?.severity) throw error;
  // They stay readable, but loggers pass them by.
  for (const key of ['detail', 'where']) Object.defineProperty(failure, key, { enumerable: false });
  const quote = failure.message.indexOf('"', failure.message.indexOf(' - '));
  // The class 22 is "data exception".
  if (String(failure.code).startsWith('22') && quote !== -1) {
    failure.message = `${failure.message.slice(0, quote)}…`;
    Error.captureStackTrace(failure);
  }
  throw error;
}
