import { HeddleError, type App, type JoinPoint } from '../../../index.js';
import { isOnMethod, show } from '../../../internal.js';
import { isPlainPromise } from '../../../support/promises.js';
import { warn } from '../../../support/reports.js';
import { encodeValue, Unstorable } from '../../shared/encoding.js';
import { inTransaction, transactionManager } from '../../transactions/index.js';
import { Cacheable } from '../annotations.js';
import type { AspectsOptions, CacheableOptions } from '../types.js';
import { Coverage } from './coverage.js';
import type { Miss } from './external-store.js';
import { keyOf, lengthOfKey, type Key, type Variant } from './keys.js';
import { Load } from './load.js';
import { NO_BEANS, type LookUps } from './look-ups.js';
import type { Keys, NamedCache } from './named-cache.js';
import { Results } from './results.js';
import { unshareablePart } from './shareable.js';
import type { VaryBy } from './vary-by.js';

/** What one call asks the cache for. */
interface Query {
  readonly call: JoinPoint;
  readonly key: Key;
  readonly variant: Variant;
  readonly readByKey: readonly string[];
  readonly mayJoin: boolean;
  /** How many loads of the method had begun before the call. */
  readonly loadsBefore: number;
}

/** A load that others may join. */
interface Running {
  readonly load: Load;
  readonly number: number;
  readonly version: string | undefined;
}

const NO_VARIANT: Variant = [];

/** The results of one method of one bean, and its loads that are under way. */
export class CachedMethod {
  readonly #results: Results;
  /** By key, and then by variant. */
  readonly #running = new Map<Key, Map<Key, Running>>();
  readonly #options: CacheableOptions;
  readonly #signature: string;
  /** Whether the arguments and the variant are all that a hit needs to know. */
  readonly #isPlain: boolean;
  /** Whether the annotation stands on the class, and not on the method. */
  readonly #isOfClass: boolean;
  readonly #coverage: Coverage;
  readonly #varyBy: VaryBy | undefined;
  #loadsBegun = 0;
  #hasWarned = false;

  constructor(
    private readonly app: App,
    private readonly cache: NamedCache,
    private readonly lookUps: LookUps,
    appOptions: AspectsOptions,
    call: JoinPoint,
  ) {
    const options = (this.#options = call.annotation(Cacheable) ?? {});
    this.#signature = call.signature;
    this.#isOfClass = !isOnMethod(call, Cacheable);
    this.#coverage = new Coverage(lookUps, options, appOptions, call);
    this.#varyBy = this.#coverage.varyBy;
    this.#isPlain = !options.key && !cache.store && this.#coverage.owner === undefined;
    this.#results = new Results(options.max ?? 1000, options.ttl);
    const drop = (keys: Keys): void => {
      this.#results.delete(keys);
      if (keys) for (const key of keys) this.#running.delete(key);
      else this.#running.clear();
    };
    cache.members.add({ size: () => this.#results.size, drop });
  }

  /** The commonest hit is found here, in few steps. `#serve` would find the same. */
  serve(call: JoinPoint): unknown {
    if (this.#isPlain && this.#coverage.uncovered === undefined) {
      const results = this.#results;
      const level = this.#varyBy === undefined ? results.root : this.#varyBy.levelIn(results.root);
      if (level !== undefined) {
        const key = keyOf(call.args, this.#signature);
        const entry = this.cache.isBypassed(key) ? undefined : results.get(level, key);
        if (entry !== undefined) {
          this.cache.hits++;
          return entry.result;
        }
      }
    }
    return this.#serve(call, true);
  }

  #serve(call: JoinPoint, mayJoin: boolean): unknown {
    const varyBy = this.#varyBy;
    if (varyBy === undefined) return this.#serveVariant(call, NO_VARIANT, mayJoin);
    if (this.#coverage.isOfOtherRequest(call)) return call.proceed();
    const pending = varyBy.build();
    if (pending && call.isAsync) return pending.then(() => this.#serveVariant(call, varyBy.read(), mayJoin));
    return this.#serveVariant(call, varyBy.read(), mayJoin);
  }

  #serveVariant(call: JoinPoint, variant: Variant | undefined, mayJoin: boolean): unknown {
    if (variant === undefined) return call.proceed();
    const { lookUps } = this;
    const pick = this.#options.key;
    const parts = pick ? [definedKey(lookUps.runKey(pick, call), call)] : call.args;
    const readByKey = pick ? lookUps.readByLastKey : NO_BEANS;
    const key = keyOf(parts, this.#signature);
    if (this.cache.isBypassed(key)) return call.proceed();
    const level = variant === NO_VARIANT ? this.#results.root : this.#results.levelOf(variant);
    const entry = level && this.#results.get(level, key);
    if (entry === undefined) {
      this.cache.noteKeyLength(lengthOfKey(pick ? parts[0] : parts), this.#signature);
      return this.#miss({ call, key, variant, readByKey, mayJoin, loadsBefore: this.#loadsBegun });
    }
    if (this.#coverage.uncovered !== undefined) this.#coverage.passOnUncovered();
    this.cache.hits++;
    return entry.result;
  }

  #miss(query: Query): unknown {
    const manager = transactionManager(this.app);
    if (manager?.isIsolated) this.cache.evictAfter(manager.enclosing!.root);
    return this.cache.store ? this.#askStore(query) : this.#joinOrLoad(query, undefined);
  }

  /** Each call asks for itself, since only the store knows of other processes' evictions. */
  async #askStore(query: Query): Promise<unknown> {
    const { call, key, variant } = query;
    const owner = typeof call.target === 'function' ? `static ${call.target.name}` : call.beanName;
    // With the paths, since another version of the app may vary by others.
    const suffix = this.#varyBy ? ` ${keyOf([this.#varyBy.paths, variant], this.#signature)}` : '';
    const found = await this.cache.store!.lookUp(`${owner}.${call.methodName}${suffix}`, key, this.#options.ttl!);
    if (!('value' in found)) return this.#joinOrLoad(query, found);
    this.#coverage.passOnUncovered();
    this.cache.hits++;
    return found.value;
  }

  #joinOrLoad(query: Query, miss: Miss | undefined): unknown {
    const { key } = query;
    const variantKey = keyOf(query.variant, this.#signature);
    const running = this.#running.get(key)?.get(variantKey);
    const isCurrent = running !== undefined && (!miss || isCurrentFor(running, query, miss));
    if (isCurrent && query.mayJoin && running.load.canBeJoined()) return this.#join(query.call, running.load);

    this.cache.misses++;
    const load = this.#newLoad(query);
    const own = { load, number: ++this.#loadsBegun, version: miss?.version };
    const result = this.#run(query, load, miss);
    if (!isPlainPromise(result)) return result;

    load.outcome = result;
    const isFirst = !isCurrent || running.load.isPersonal || running.load.signal?.aborted;
    if (isFirst && !load.writer && !this.cache.isEvictedSince(load.began, key))
      this.#running.set(key, (this.#running.get(key) ?? new Map<Key, Running>()).set(variantKey, own));
    return result.finally(() => {
      const variants = this.#running.get(key);
      if (variants?.get(variantKey) === own) variants.delete(variantKey);
      if (variants?.size === 0) this.#running.delete(key);
    });
  }

  #join(call: JoinPoint, load: Load): Promise<unknown> {
    const settle = (share: () => unknown) => {
      // After a personal load the next is likely to be one too, and those who wait would take turns.
      if (!load.isShared) return this.#serve(call, !load.isPersonal);
      this.#coverage.passOnUncovered();
      this.cache.hits++;
      return share();
    };
    return load.join().then(
      (value) => settle(() => value),
      (error: unknown) => settle(() => Promise.reject(error)),
    );
  }

  #newLoad({ call, variant, readByKey }: Query): Load {
    const load = new Load(this.#coverage.callerWith(variant, readByKey), this.cache.clock, this.#isOfClass);
    const manager = transactionManager(this.app);
    // The database's default level, which is not known here, may read from a snapshot too.
    if (load.transaction && !load.transaction.isolation && manager?.enclosing && !manager.isIsolated) {
      load.isPrivate = manager.enclosing.root.startedAt < this.cache.lastEvictedAt;
    }
    this.#coverage.noteOwner(load, call);
    return load;
  }

  #run(query: Query, load: Load, miss: Miss | undefined): unknown {
    const end = () => {
      load.isPersonal ||= this.#varyBy?.hasChanged(query.variant, load.caller.request) ?? false;
      load.hasEnded = true;
      load.joined.clear();
      this.lookUps.loads--;
    };
    const fail = (error: unknown): never => {
      end();
      load.noteFailure(error);
      throw error;
    };
    const keep = (value: unknown, wasPromised: boolean): unknown => {
      end();
      const storing = this.#keep(query, load, value, miss, wasPromised);
      return storing ? storing.then(() => value) : value;
    };
    let result: unknown;
    this.lookUps.loads++;
    try {
      result = load.run(query.call);
    } catch (error) {
      fail(error);
    }
    if (miss) result = Promise.resolve(result);
    return isPlainPromise(result) ? result.then((value) => keep(value, true), fail) : keep(result, false);
  }

  /** Stores the value as soon as it is committed, unless it is not to be kept. */
  #keep({ call, key, variant }: Query, load: Load, value: unknown, miss: Miss | undefined, asPromise: boolean) {
    // A method without a result is called for what it does.
    if (value === undefined) load.noteWrite();
    if (load.isWriterByTransactionAlone) {
      const hint =
        'If it only reads, make the transaction readOnly, or put @Cacheable on the method. If it writes, move @Cacheable from the class to the readers.';
      this.#warnNotCached('@Cacheable is on its class, and it began a transaction that may write', hint);
    }
    if (load.isPersonal) return undefined;
    const part = unshareablePart(value, this.app.domainClasses);
    if (part !== undefined) {
      load.isPersonal = true;
      return this.#warnNotCached(`it holds ${part}`);
    }
    const { unless } = this.#options;
    if (load.isPrivate || (unless && Reflect.apply(unless, call.target, [value, ...call.args]))) return undefined;
    // Now, since the caller may change the value before the commit.
    const text = miss && this.#encode(value);
    if (miss && text === undefined) return undefined;
    const store = () => {
      if (this.cache.isEvictedSince(load.began, key)) return undefined;
      if (!miss) this.#results.set(key, variant, value, asPromise);
      return miss?.store(text!);
    };
    if (!load.writer) return store();
    if (inTransaction()) load.writer.afterCommit(store);
    return undefined;
  }

  #encode(value: unknown): string | undefined {
    try {
      return encodeValue(value, 'result');
    } catch (error) {
      const why = error instanceof Unstorable ? error.message : show(error);
      return this.#warnNotCached(`a store would not give it back the same: ${why}`);
    }
  }

  #warnNotCached(reason: string, hint = 'Return plain data, such as toJSON() gives.'): undefined {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    const summary = `A result of ${this.#signature} is not cached, since ${reason}.`;
    warn(this.app, new HeddleError('RESULT_NOT_CACHED', summary, { hint }));
  }
}

/** Whether no process can have evicted the key between the start of the load and that of the call. */
function isCurrentFor({ number, version }: Running, { loadsBefore }: Query, miss: Miss): boolean {
  return number > loadsBefore || (!miss.isNew && version === miss.version);
}

/** A misspelt property or a forgotten `return` would give every caller the first caller's result. */
function definedKey(picked: unknown, call: JoinPoint): unknown {
  if (picked !== undefined) return picked;
  throw new HeddleError('INVALID_CACHE_KEY', `"key" of @Cacheable on ${call.signature} returned undefined.`, {
    hint: 'Check what it returns. For a value that may be missing, return a list: (id) => [id].',
  });
}
