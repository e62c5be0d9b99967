// What Heddle needs of a database library, and how one of its transactions is driven.
import { AsyncResource } from 'node:async_hooks';
import { HeddleError } from '../../index.js';
import { ContextKey } from '../../support/async-context.js';
import type { TransactionOptions } from './propagation.js';

/** Ties `@Transactional` to a database library. `Client` is what queries are sent through. */
export interface TransactionAdapter<Client = unknown> {
  /**
   * Begins a transaction as `options.readOnly` and `options.isolation` say, and calls `run` once with its client.
   * Commits if that resolves, and rolls back if it rejects. Must reject unless the database has committed.
   * The method runs in the async context in which `run` is called.
   */
  transaction(
    client: Client,
    options: TransactionOptions,
    run: (client: Client) => Promise<void>,
  ): PromiseLike<unknown>;
  /** The same for a savepoint in the transaction of `client`. Without it, `NESTED` and `isolate()` are refused. */
  savepoint?(client: Client, run: (client: Client) => Promise<void>): PromiseLike<unknown>;
  /**
   * Runs SQL with `$1`-style parameters. Gives the rows, or an object with `rows`. Durable events need it, and so does
   * `isolate()` on PostgreSQL, for constraints, `readOnly` and settings. With an adapter of your own, a write under
   * `readOnly` fails only at the end, a plain `SET` ends with its transaction, and only the schema can name a custom setting.
   */
  query?(client: Client, sql: string, values: readonly unknown[]): PromiseLike<unknown>;
  /**
   * For a library that finds its transaction in the async context: runs `work` where it finds none. `REQUIRES_NEW`
   * and `NOT_SUPPORTED` leave a transaction through it.
   */
  suspend?<T>(source: Client, work: () => T): T;
  /**
   * For a live source that makes a new wrapper at each read: its pool, and then all else that decides where a
   * statement goes, such as a schema. Two wrappers with the same values are the same source.
   */
  identity?(source: Client): readonly unknown[];
  /** The most connections that `client` opens, if that is known. */
  connections?(client: Client): number | undefined;
  /** Whether the database has given up the transaction of `client` after an error. */
  isAborted?(client: Client): boolean;
  /** Whether the client of a finished transaction refuses statements, so that it is safe to roll back running work. */
  readonly refusesLateStatements?: boolean;
  /**
   * For `isolate()`: makes `source` send each statement and transaction of its own through `borrow`, until the function
   * that it gives is called. Without it, Heddle does not see the statements outside the code's transactions, so
   * those must not fail, or run in parallel with a transaction.
   */
  intercept?(source: Client, borrow: Borrow<Client>): () => void;
}

/** As the manager calls it. A joining source's `intercept` also takes the manager, which is no promise to other adapters. */
export interface OwnAdapter<Client> extends TransactionAdapter<Client> {
  intercept?(source: Client, borrow: Borrow<Client>, manager?: unknown): () => void;
  /** Throws if no transaction could begin on it. */
  refuseUnjoined?(source: Client): unknown;
}

/** Calls `use` with the client of a savepoint, which rolls back if that rejects. After the isolation, with the source. */
export type Borrow<Client> = <T>(use: (client: Client) => PromiseLike<T>) => Promise<T>;

/** A transaction or savepoint that the adapter has begun. */
export interface Begun<Client> {
  readonly client: Client;
  /** Runs `work` in the async context that the adapter's library has set up. */
  inContext<T>(work: () => T): T;
  commit(): Promise<unknown>;
  rollBack(): Promise<unknown>;
}

/** Made once, since a stack trace for each rollback would be wasted. */
const ROLLBACK = new Error('The transaction rolls back.');

/** Marks the async context of one call of an adapter. */
const beginning = new ContextKey<symbol>();

const inOwnContext = <T>(work: () => T): T => work();

/**
 * Turns the adapter's callback form into begin, commit and roll back. The user's code then runs in its caller's own
 * chain of awaits, so the stack of an error reaches the caller.
 */
export function begin<Client>(
  start: (run: (client: Client) => Promise<void>) => PromiseLike<unknown>,
): Promise<Begun<Client>> {
  return new Promise((resolve, reject) => {
    const mark = Symbol();
    let hasRun = false;
    let isEnding = false;
    let earlyFailure: { readonly error: unknown } | undefined;
    const run = (client: Client) => {
      if (hasRun) return Promise.reject(brokenAdapter('called run() a second time'));
      hasRun = true;
      // A pool may call back in the context of whoever freed the connection, and that is another user's.
      const context = beginning.getStore() === mark ? new AsyncResource('HeddleTransaction') : undefined;
      return new Promise<void>((succeed, fail) => {
        const end = (signal: () => void) => {
          isEnding = true;
          signal();
          return earlyFailure ? Promise.reject(earlyFailure.error) : finished;
        };
        resolve({
          client,
          inContext: context ? (work) => context.runInAsyncScope(work) : inOwnContext,
          commit: () => end(succeed),
          rollBack: () => end(() => fail(ROLLBACK)).catch(ignoreRollback),
        });
      });
    };
    // Only `end` gives this a handler. With a second, the stack of a failed commit would not reach its caller.
    const finished = (async () => {
      try {
        await beginning.run(mark, () => start(run));
        if (!isEnding) throw brokenAdapter(hasRun ? 'did not wait for run()' : 'did not call run()');
      } catch (error) {
        if (isEnding) throw error;
        earlyFailure = { error };
        reject(error);
      }
    })();
  });
}

function ignoreRollback(error: unknown): void {
  if (error !== ROLLBACK && (error as Error | undefined)?.cause !== ROLLBACK) throw error;
}

function brokenAdapter(what: string): HeddleError {
  return new HeddleError('INVALID_CONFIG', `The transaction adapter ${what}.`, {
    hint: 'It must call run(client) once, await it, and then commit or roll back.',
  });
}
