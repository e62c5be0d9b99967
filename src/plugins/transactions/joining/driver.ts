// What the joining pool uses of node-postgres. It is declared here, so that nobody needs pg or its types for Heddle's.
import type { EventEmitter } from 'node:events';

export type Callback = (error: unknown, ...results: unknown[]) => void;

export interface Result {
  readonly command: string | null;
  readonly rows: Record<string, unknown>[];
}

export interface QueryConfig {
  readonly text?: unknown;
  readonly values?: unknown;
  readonly callback?: unknown;
}

/** A query that speaks to the connection itself: a cursor, a stream or a `pg.Query`. */
export interface Submittable {
  readonly text?: unknown;
  readonly cursor?: { readonly text?: unknown };
  callback?: unknown;
  submit(connection: object): unknown;
  handleError(error: unknown, connection?: object): void;
}

export type Query = string | QueryConfig | Submittable;

export interface Client extends EventEmitter {
  /** pg-native has none. */
  readonly connection?: EventEmitter;
  readonly pipeline?: boolean;
  query(query: Query, values?: unknown, callback?: unknown): Promise<Result>;
  release(discard?: unknown): void;
  getTransactionStatus?(): string | null;
}

export interface Pool extends EventEmitter {
  readonly options: { readonly max?: number };
  readonly totalCount: number;
  readonly idleCount: number;
  connect(callback?: Callback): Promise<Client>;
  end(): Promise<void>;
  query(query: Query, values?: unknown, callback?: unknown): Promise<Result>;
}

export function isSubmittable(query: Query): query is Submittable {
  return typeof (query as Partial<Submittable>).submit === 'function';
}

export function textOf(query: Query): string {
  const text = typeof query === 'string' ? query : (query.text ?? (query as Submittable).cursor?.text);
  return typeof text === 'string' ? text : '';
}

export function valuesOf(query: Query, values: unknown): unknown {
  return values ?? (query as QueryConfig).values;
}

/** Whether the server sent `error`, which aborts a transaction. One of the driver's own does not. */
export function isFromServer(error: unknown): error is { readonly code: string } {
  return typeof (error as { severity?: unknown } | undefined)?.severity === 'string';
}
