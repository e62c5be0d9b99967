import { LRUCache } from 'lru-cache';
import { HeddleError, type App, type JoinPoint } from '../../../index.js';
import { isPlainPromise } from '../../../support/promises.js';
import {
  inTransaction,
  superviseTransactions,
  transactionManager,
  transactionStatus,
} from '../../transactions/index.js';
import type { TransactionStatus } from '../../transactions/index.js';
import { allEnclosing, currentSignal, enclosing, within } from '../context.js';
import { holdsSlot } from '../resilience/concurrency-limit.js';
import type { CacheableOptions } from '../types.js';
import { keyOf, type Key } from './keys.js';
import type { NamedCache } from './named-cache.js';
import { unshareablePart } from './shareable.js';

/** Wraps a result that cannot be stored bare: one that expires, or `undefined`, which the library takes for a miss. */
class Entry {
  constructor(
    readonly result: unknown,
    readonly expires: number,
  ) {}
}

/** One call that fills the cache. */
class Load {
  readonly transaction = inTransaction() ? transactionStatus() : undefined;
  readonly signal = currentSignal();
  /**
   * The outcome holds for the loading caller alone: those who wait for it must load for themselves. That is so from the
   * start in a transaction that reads from a snapshot, which may be older than the last eviction.
   */
  isPrivate = (this.transaction?.isolation ?? 'read committed') !== 'read committed';
  hasEnded = false;
  outcome: Promise<unknown> | undefined;
  /** The loads of other callers that this one has joined. */
  readonly joined = new Set<Load>();

  constructor(
    readonly key: Key,
    /** The cache's clock at the start. */
    readonly began: number,
  ) {}

  /** The transaction whose commit must come before the result is stored. */
  get writer(): TransactionStatus | undefined {
    return this.transaction?.root.readOnly === false ? this.transaction : undefined;
  }
}

/** These are about who called, not about what was asked. */
const CALLERS_ERRORS: ReadonlySet<unknown> = new Set(['ACCESS_DENIED', 'NO_ACTIVE_REQUEST']);

/** The results of one method of one bean, and its loads that are under way. */
export class CachedMethod {
  /** Each result as the method gave it: a value, or a promise that has been fulfilled. */
  readonly #entries: LRUCache<Key, NonNullable<unknown>>;
  readonly #loads = new Map<Key, Load>();
  readonly #signature: string;
  readonly #pickKey: CacheableOptions['key'];
  #hasWarned = false;

  constructor(
    private readonly app: App,
    private readonly cache: NamedCache,
    private readonly options: CacheableOptions,
    call: JoinPoint,
  ) {
    this.#signature = call.signature;
    this.#pickKey = options.key;
    const { max = 1000 } = options;
    // With `max` the library is faster, but allocates room for that many at once.
    this.#entries = new LRUCache(max <= 10_000 ? { max } : { maxSize: max, sizeCalculation: () => 1 });
    cache.members.add((keys) => {
      for (const held of [this.#entries, this.#loads]) {
        if (keys) for (const key of keys) held.delete(key);
        else held.clear();
      }
    });
  }

  serve(call: JoinPoint): unknown {
    const pick = this.#pickKey;
    const key = keyOf(pick ? [pickedKey(pick, call)] : call.args, this.#signature);
    if (this.cache.isBypassed(key)) return call.proceed();
    const entry = this.#entries.get(key);
    if (entry === undefined) return this.#miss(call, key);
    if (typeof entry !== 'object' || !(entry instanceof Entry)) return entry;
    return entry.expires > Date.now() ? entry.result : this.#miss(call, key);
  }

  #miss(call: JoinPoint, key: Key): unknown {
    const running = this.#loads.get(key);
    if (running && canWaitFor(running)) {
      for (const outer of allEnclosing(Load)) if (!outer.hasEnded) outer.joined.add(running);
      return running.outcome!.then(
        (value) => (running.isPrivate ? this.serve(call) : value),
        (error: unknown) => (running.isPrivate ? this.serve(call) : Promise.reject(error)),
      );
    }
    const manager = transactionManager(this.app);
    if (manager?.isIsolated) this.cache.evictAfter(manager.current!.root);
    const load = new Load(key, this.cache.clock);
    // The database's default level, which is not known here, may read from a snapshot too.
    if (load.transaction && !load.transaction.isolation && manager?.current && !manager.isIsolated) {
      load.isPrivate = manager.current.root.startedAt < this.cache.lastEvictedAt;
    }
    const result = this.cache.store ? this.#loadThroughStore(call, load) : this.#loadIntoMemory(call, load);
    if (!isPlainPromise(result)) return result;

    load.outcome = result.catch((error: unknown) => {
      // One caller's timeout must not fail the others.
      load.isPrivate ||= Boolean(load.signal?.aborted) || CALLERS_ERRORS.has((error as HeddleError | undefined)?.code);
      throw error;
    });
    const isFirst = !running || running.signal?.aborted;
    if (isFirst && !load.writer && !this.cache.isEvictedSince(load.began, key)) this.#loads.set(key, load);
    return load.outcome.finally(() => {
      load.hasEnded = true;
      load.joined.clear();
      if (this.#loads.get(key) === load) this.#loads.delete(key);
    });
  }

  #loadIntoMemory(call: JoinPoint, load: Load): unknown {
    const result = proceed(call, load);
    const { ttl } = this.options;
    const keep = (value: unknown): unknown => {
      this.#keep(call, load, value, () => {
        const isBare = ttl === undefined && result !== undefined && result !== null;
        this.#entries.set(load.key, isBare ? result : new Entry(result, Date.now() + (ttl ?? Infinity)));
      });
      return value;
    };
    return isPlainPromise(result) ? result.then(keep) : keep(result);
  }

  async #loadThroughStore(call: JoinPoint, load: Load): Promise<unknown> {
    const owner = typeof call.target === 'function' ? `static ${call.target.name}` : call.beanName;
    const found = await this.cache.store!.lookUp(`${owner}.${call.methodName}`, load.key, this.options.ttl!);
    if ('value' in found) return found.value;
    const value = await proceed(call, load);
    await this.#keep(call, load, value, () => found.store(value));
    return value;
  }

  /** Calls `store` as soon as the value is committed, unless it is not to be kept. */
  #keep<T>(call: JoinPoint, load: Load, value: unknown, store: () => T): T | undefined {
    load.isPrivate ||= !this.#isShareable(value);
    const { unless } = this.options;
    if (load.isPrivate || (unless && Reflect.apply(unless, call.target, [value, ...call.args]))) return undefined;
    const storeIfCurrent = () => (this.cache.isEvictedSince(load.began, load.key) ? undefined : store());
    if (!load.writer) return storeIfCurrent();
    if (inTransaction()) load.writer.afterCommit(storeIfCurrent);
    return undefined;
  }

  #isShareable(value: unknown): boolean {
    const part = unshareablePart(value, this.app.domainClasses);
    if (part === undefined) return true;
    if (!this.#hasWarned) {
      const summary = `A result of ${this.#signature} is not cached, since it holds ${part}.`;
      process.emitWarning(
        new HeddleError('RESULT_NOT_CACHED', summary, { hint: 'Return plain data, such as toJSON() gives.' }),
      );
    }
    this.#hasWarned = true;
    return false;
  }
}

/** A misspelt property or a forgotten `return` would give every caller the first caller's result. */
function pickedKey(pick: NonNullable<CacheableOptions['key']>, call: JoinPoint): unknown {
  const picked: unknown = Reflect.apply(pick, call.target, call.args);
  if (picked !== undefined) return picked;
  throw new HeddleError('INVALID_CACHE_KEY', `"key" of @Cacheable on ${call.signature} returned undefined.`, {
    hint: 'Check what it returns. For a value that may be missing, return a list: (id) => [id].',
  });
}

function proceed(call: JoinPoint, load: Load): unknown {
  // A method may return normally from a transaction that it has rolled back.
  const supervisor = { onRollback: () => void (load.isPrivate = true) };
  return within(load, () => superviseTransactions(supervisor, () => call.proceed()));
}

/** Not if the load may itself be waiting for the caller: for its result, its slot, or its database connection. */
function canWaitFor(load: Load): boolean {
  // Its own caller has given up on it, so it may never end.
  if (load.signal?.aborted) return false;
  if (inTransaction() && transactionStatus().root !== load.transaction?.root) return false;
  const awaited = new Set([load]);
  for (const each of awaited) for (const next of each.joined) awaited.add(next);
  return !holdsSlot() && !enclosing(Load, (outer) => awaited.has(outer));
}
