// A Prisma client whose queries run in the caller's transaction. Prisma sends the queries of one tick together, in the
// async context of the first, so they must be told apart here, before it sees them.
import { AsyncResource } from 'node:async_hooks';
import { HeddleError } from '../../../index.js';
import { oncePer } from '../../../support/lookups.js';
import type { TransactionManager } from '../manager.js';
import { modeDiffers } from './errors.js';
import { LEVELS, transactionOf } from './prisma-adapter.js';
import {
  handOver,
  withTurns,
  isClient,
  isQuery,
  joined,
  lineageOf,
  managerFor,
  type Client,
  type Query,
} from './prisma-client.js';

type PrismaClient = { $transaction(...args: never): unknown; $extends: unknown };
type Members = Record<PropertyKey, unknown>;
type Method = (...args: unknown[]) => unknown;
/** Finds on any client what a model or query is on the one that it came from. */
type Path<T = Members> = (client: Client) => T;

interface Joining {
  readonly plain: Client;
  readonly base: Client;
  /** Calls `work` in the async context whose transaction counts. */
  readonly enter: <T>(work: () => T) => T;
}

const RAW = /^\$(query|execute)Raw(Unsafe|Typed)?$/;
const joiningClientOf = oncePer((plain: Client): Client =>
  clientOf({ plain, base: lineageOf(plain).at(-1)!, enter: (work) => work() }),
);
/** For each joining query: sends it, whether or not it has been sent before. */
const senders = new WeakMap<Query, () => Promise<unknown>>();

/**
 * Gives a Prisma client whose queries run in the caller's transaction, if there is one. Make it the source of
 * `transactions()`, with `prismaAdapter()`. Queries on `client` itself join nothing.
 *
 * Given the class, it gives one whose instances join: `class PrismaService extends joiningPrisma(PrismaClient)`.
 */
export function joiningPrisma<P extends PrismaClient | (new (...args: never) => PrismaClient)>(client: P): P;
export function joiningPrisma(client: unknown): unknown {
  if (typeof client === 'function') {
    return class extends (client as new (...args: unknown[]) => PrismaClient) {
      constructor(...args: unknown[]) {
        super(...args);
        return joiningPrisma(this);
      }
    };
  }
  if (!isClient(client)) {
    throw new HeddleError('INVALID_ARGUMENT', 'joiningPrisma() takes a PrismaClient, or that class.', {
      hint: "Write joiningPrisma(new PrismaClient(…)). A transaction's own client cannot join another.",
    });
  }
  if (!joined.has(client)) refuseBoundFields(lineageOf(client).at(-1)!);
  return join(client);
}

/** The fields of a subclass were set while `this` was the plain client. */
function refuseBoundFields(client: Client): void {
  for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(client))) {
    if (/^[$_]/.test(key) || joined.has(value)) continue;
    if (typeof value !== 'function' && !isModel(value) && !isClient(value)) continue;
    const summary = `The field "${key}" of this Prisma client may query through the plain client, which joins nothing.`;
    throw new HeddleError('INVALID_ARGUMENT', summary, {
      hint: 'Write "class PrismaService extends joiningPrisma(PrismaClient)", so that its fields join too.',
    });
  }
}

const isModel = (value: unknown): value is Members => typeof (value as Members | undefined)?.$name === 'string';

function join(plain: Client): Client {
  return joined.has(plain) ? plain : joiningClientOf(plain);
}

/** A proxy of `target` that shows `wrap` of each member, and the same one for as long as the member stays the same. */
function wrapping<T extends object>(target: T, wrap: (value: unknown, key: string) => unknown): T {
  const known = new Map<string, { readonly value: unknown; readonly wrapped: unknown }>();
  return new Proxy(target, {
    get(_, key) {
      const value = (target as Members)[key];
      if (typeof key === 'symbol') return value;
      if (known.get(key)?.value !== value) known.set(key, { value, wrapped: wrap(value, key) });
      return known.get(key)?.wrapped;
    },
  });
}

/** Other methods, of a subclass or an extension, join because their `this` does. */
function clientOf(joining: Joining): Client {
  const { plain, base } = joining;
  const client: Client = wrapping(plain, (value, key) => {
    if (key === '$parent') return join(value as Client);
    if (key === '$transaction') return calling(value, (args) => joining.enter(() => transaction(joining, args)));
    if (key === '$extends') {
      return calling(value, ([more]) => (typeof more === 'function' ? more(client) : join(plain.$extends(more!))));
    }
    if (RAW.test(key)) return methodOf(joining, value, client, (other) => other as unknown as Members, key);
    // A subclass's field may hold a model that joins already, or one of another database.
    return isModel(value) && lineageOf(value.$parent as Client).at(-1) === base ? modelOf(joining, value) : value;
  });
  joined.set(client, { plain, base });
  return client;
}

function modelOf(joining: Joining, plain: Members): Members {
  const path: Path = (client) => Reflect.get(client, plain.$name as string) as Members;
  const model: Members = wrapping(plain, (value, key) => {
    if (key === '$parent') return join(value as Client);
    return key in Object.prototype ? value : methodOf(joining, value, model, path, key);
  });
  return model;
}

/** A proxy, so that a test's spy keeps its members. */
function calling(method: unknown, call: (args: unknown[]) => unknown): unknown {
  return typeof method === 'function' ? new Proxy(method, { apply: (_, __, args) => call(args) }) : method;
}

function methodOf(joining: Joining, method: unknown, receiver: object, path: Path, key: string): unknown {
  return calling(method, (args) => {
    const result: unknown = Reflect.apply(method as Method, receiver, args);
    if (!isQuery(result) || senders.has(result)) return result;
    return queryOf(joining, result, (client) => (path(client)[key] as Method)(...args) as Query);
  });
}

/** It belongs to whoever first awaits it. Until then, `plain` has only been built. */
function queryOf(joining: Joining, plain: Query, build: Path<Query>): Query {
  const send = () =>
    joining.enter(async () => {
      const client = managerFor(joining.base)?.enclosing?.client;
      if (!client) return await plain;
      const begun = transactionOf(client);
      if (begun.plain === joining.plain) return await build(begun.own);
      return await handOverTo(client, build(withTurns(joining.plain, joining.base)));
    });
  let sent: Promise<unknown> | undefined;
  const query = wrapping(plain, (value, key) => {
    if (key === 'then' || key === 'catch' || key === 'finally') {
      return (...args: unknown[]): unknown => Reflect.apply(Reflect.get((sent ??= send()), key), sent, args);
    }
    // The rest are the relations of the fluent API.
    const isOwn = key === 'requestTransaction' || key in Object.prototype;
    return isOwn ? value : methodOf(joining, value, plain, build as Path<unknown> as Path, key);
  });
  senders.set(query, send);
  return query;
}

function handOverTo(client: Client, query: Query): Promise<unknown> {
  const { own, canHandOver } = transactionOf(client);
  if (canHandOver) return handOver(own, query);
  const summary = 'With this version of Prisma, only the very client that is the source can join a transaction.';
  throw new HeddleError('INVALID_CONFIG', summary, { hint: 'Make the client from the last $extends() the source.' });
}

/** `$transaction()`, which inside a transaction is a savepoint. */
function transaction(joining: Joining, [work, options]: unknown[]): Promise<unknown> {
  const manager = managerFor(joining.base);
  if (!manager) return joining.plain.$transaction(work, options as object);
  const isInside = manager.status !== undefined;
  return manager.transact({ propagation: 'NESTED' }, async () => {
    const { isolationLevel } = (options ?? {}) as { isolationLevel?: string };
    if (isInside && isolationLevel) await checkLevel(manager, isolationLevel);
    if (typeof work === 'function') return (await work(tiedTo(manager, joining))) as unknown;
    if (!Array.isArray(work) || !work.every(isQuery)) {
      throw new HeddleError('INVALID_ARGUMENT', "$transaction() takes a function, or a list of Prisma's queries.", {
        hint: 'Do not await the queries of the list.',
      });
    }
    const results = [];
    for (const query of work)
      results.push(await (senders.get(query)?.() ?? handOverTo(manager.enclosing!.client, query)));
    return results;
  });
}

async function checkLevel(manager: TransactionManager<Client>, inner: string): Promise<void> {
  const sql = "select current_setting('transaction_isolation') as level";
  const ask = () => manager.statement((client) => manager.adapter.query!(client, sql, []));
  const outer = manager.status!.isolation ?? ((await ask()) as [{ level: keyof typeof LEVELS }])[0].level;
  // PostgreSQL treats ReadUncommitted as ReadCommitted.
  if (inner.replace('Uncommitted', 'Committed') !== LEVELS[outer]) throw modeDiffers(inner, outer);
}

/** The client for a callback of `$transaction()`. As Prisma's own does, it keeps to its transaction whoever uses it. */
function tiedTo(manager: TransactionManager<Client>, joining: Joining): Client {
  const context = new AsyncResource('HeddlePrisma');
  const { root } = manager.status!;
  return clientOf({
    ...joining,
    enter: (work) => (manager.status?.root === root ? work() : context.runInAsyncScope(work)),
  });
}
