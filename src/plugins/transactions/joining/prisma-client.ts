// What Heddle uses of a Prisma client. It is declared here, since each app generates its own.
import { HeddleError } from '../../../index.js';
import { report } from '../adapters/session.js';
import { inTurn, managerOf } from './caller.js';
import { wouldEndTransaction } from './errors.js';
import { controlOf } from './sql.js';

/** It is lazy: nothing is sent until it is awaited. */
export interface Query<T = unknown> extends Promise<T> {
  requestTransaction(transaction: unknown): Promise<T>;
}

export interface Client {
  /** The client that this one extends, or else itself. That of a transaction's client is in the same transaction. */
  readonly $parent: Client;
  $extends(extension: object): Client;
  $transaction(work: unknown, options?: object): Promise<unknown>;
  $queryRawUnsafe<Row>(sql: string, ...values: unknown[]): Query<Row[]>;
  _createPrismaPromise(start: (transaction: unknown) => unknown): Query;
}

interface Operation {
  readonly model?: string;
  readonly args: unknown;
  readonly query: (args: unknown) => Query;
  readonly __internalParams?: { readonly transaction?: { readonly kind?: string } };
}

export function isClient(value: unknown): value is Client {
  const { $transaction, $extends, $parent } = (value ?? {}) as Record<string, unknown>;
  return typeof $transaction === 'function' && typeof $extends === 'function' && $parent !== undefined;
}

export function isQuery(value: unknown): value is Query {
  return (value as Partial<Query> | undefined)?.[Symbol.toStringTag] === 'PrismaPromise';
}

/** `client` and those that it extends. The last has no extensions, and stands for all that share its connections. */
export function lineageOf(client: Client): Client[] {
  return client.$parent === client ? [client] : [client, ...lineageOf(client.$parent)];
}

/** The client beneath each that `joiningPrisma()` has made, and the one with no extensions beneath that. */
export const joined = new WeakMap<object, { readonly plain: Client; readonly base: Client }>();

export const baseOf = (source: unknown): Client | undefined => joined.get(source as object)?.base;

export const managerFor = (base: Client) => managerOf<Client>(base, baseOf);

const takingTurns = new WeakMap<Client, Client>();

/**
 * Gives `client` with a last extension, in which each query waits for its turn in the caller's transaction. The user's
 * extensions come before it, so they can send queries and begin transactions of their own.
 */
export function withTurns(client: Client, base: Client): Client {
  const known = takingTurns.get(client);
  if (known) return known;
  async function $allOperations({ model, args, query, __internalParams }: Operation) {
    if (__internalParams?.transaction?.kind === 'batch') throw takenOut();
    const [sql, values] = model === undefined ? rawOf(args) : [];
    if (sql) refuseControl(sql);
    const manager = managerFor(base);
    if (!manager) return await query(args);
    return await inTurn(manager, ({ client }) => {
      if (sql) report(client, sql, values);
      return query(args);
    });
  }
  const extended = client.$extends({ name: 'heddle', query: { $allOperations } });
  takingTurns.set(client, extended);
  return extended;
}

function rawOf(args: unknown): [sql?: string, values?: unknown] {
  const { text, values } = Array.isArray(args)
    ? { text: args[0] as unknown, values: args.slice(1) }
    : ((args ?? {}) as Record<string, unknown>);
  return typeof text === 'string' ? [text, values] : [];
}

function refuseControl(sql: string): void {
  const control = controlOf(sql);
  if (!control || 'name' in control || control.kind === 'set') return;
  throw wouldEndTransaction('Use $transaction(), or a @Transactional method.');
}

function takenOut(): HeddleError {
  return new HeddleError('INVALID_CONFIG', 'A Prisma extension would take this query out of its transaction.', {
    hint: 'It calls $transaction() on a client that does not join. Write joiningPrisma(client).$extends(…), in that order.',
  });
}

/**
 * Runs a query in the transaction of `client`, though another client has built it. Prisma has no public way, so the
 * adapter tries this one before anyone relies on it.
 */
export function handOver<T>(client: Client, query: Query<T>): Promise<T> {
  return client._createPrismaPromise((transaction) => query.requestTransaction(transaction)) as Promise<T>;
}
