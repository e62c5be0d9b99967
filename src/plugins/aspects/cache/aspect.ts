import { HeddleError, type App, type JoinPoint } from '../../../index.js';
import { hostIn, show, type Host } from '../../../internal.js';
import { isPlainPromise } from '../../../support/promises.js';
import { partsOf, type CacheStatus } from '../../shared/parts.js';
import { announceWrite } from '../../shared/writes.js';
import {
  inTransaction,
  superviseTransactions,
  transactionStatus,
  type TransactionStatus,
} from '../../transactions/index.js';
import { Cacheable, CacheEvict } from '../annotations.js';
import { PerMethod } from '../calls.js';
import { declaredIn } from '../declared.js';
import { aroundSteps, generatorKind } from '../observe.js';
import type { AspectsOptions, CacheableOptions, CacheEvictOptions, CacheStore } from '../types.js';
import { CachedMethod } from './cached-method.js';
import { ExternalStore } from './external-store.js';
import { keyOf, lengthOfKey } from './keys.js';
import { LookUps } from './look-ups.js';
import { NamedCache, type Keys } from './named-cache.js';

export class CacheAspect {
  readonly #named = new Map<string, NamedCache>();
  /** The caches of single methods, which go by their signatures. */
  readonly #unnamed: NamedCache[] = [];
  /** Made by the first cached call, so that an app without caches pays nothing for it. */
  #lookUps: LookUps | undefined;
  readonly #methods = new PerMethod((call): Pick<CachedMethod, 'serve'> => {
    const options = call.annotation(Cacheable) ?? {};
    if (options.key || typeof call.target === 'function') return this.#cachedMethod(options, call);
    const host = hostIn(this.app);
    if (host?.has(call.beanName)) return this.#perSingleton(host, options);
    if (!this.app.has(call.beanName)) throw needsKey(call, 'is a method of no bean');
    return this.#cachedMethod(options, call);
  });

  constructor(
    private readonly app: App,
    private readonly options: AspectsOptions,
  ) {
    partsOf(app).caches = { list: () => this.#list(), clear: (name) => this.#clear(name) };
  }

  cache(call: JoinPoint): unknown {
    return this.#methods.of(call).serve(call);
  }

  evict(call: JoinPoint): unknown {
    // Before the call, so that a key which cannot be encoded stops the write, and the method cannot change the key.
    const evictions = call.annotations(CacheEvict).map((options) => {
      const picked = pickedKeys(options, call);
      return { cache: this.#cacheNamed(options.name), picked, keys: picked && keysOf(picked, call.signature) };
    });
    for (const { cache } of evictions) cache.checkKeyLength(longestKey(evictions, cache), call.signature);
    announceWrite();
    const bypass = (status: TransactionStatus): void => {
      for (const { cache, keys } of evictions) cache.bypassIn(status, keys);
    };
    const evictAll = () => Promise.all(evictions.flatMap(({ cache, keys }) => cache.evict(keys) ?? []));
    // The first call's callback evicts for all calls of the transaction, so that a silent store holds it up only once.
    const afterCommit = (root?: TransactionStatus) =>
      root ? Promise.all([...this.#named.values()].flatMap((cache) => cache.evictFor(root) ?? [])) : evictAll();
    const afterReturn = () => (inTransaction() ? undefined : evictAll());

    const evictAfter = (work: () => unknown): unknown => {
      if (inTransaction()) bypass(transactionStatus());
      // Each commit evicts, however the call ends, and before its listeners could be served the old value.
      const result = superviseTransactions({ onBegin: bypass, afterCommit }, work);
      if (!isPlainPromise(result)) {
        void afterReturn();
        return result;
      }
      return result.then(async (value) => {
        await afterReturn();
        return value;
      });
    };
    const result = evictAfter(() => call.proceed());
    // A generator writes in its steps.
    return generatorKind(result) ? aroundSteps(result as object, evictAfter) : result;
  }

  close(): void {
    for (const { store } of this.#named.values()) store?.close();
  }

  /** Two beans of one class have a cache each, under one name. */
  #list(): CacheStatus[] {
    const totals = new Map<string, { hits: number; misses: number; size: number }>();
    const totalOf = (name: string) => totals.get(name) ?? totals.set(name, { size: 0, hits: 0, misses: 0 }).get(name)!;
    for (const name of [...declaredIn(this.app).caches, ...Object.keys(this.options.cacheStores ?? {})]) totalOf(name);
    for (const cache of [...this.#named.values(), ...this.#unnamed]) {
      const total = totalOf(cache.name);
      for (const figure of ['size', 'hits', 'misses'] as const) total[figure] += cache[figure];
    }
    return Array.from(totals, ([name, total]) => ({
      name,
      ...total,
      ...(storeOf(name, this.options) && { size: null }),
    }));
  }

  async #clear(name: string): Promise<void> {
    for (const cache of this.#unnamed) if (cache.name === name) void cache.evict(undefined);
    // Other processes may have filled the store.
    if ((await this.#cacheNamed(name).evict(undefined)) !== false) return;
    throw new HeddleError('CACHE_STORE_FAILED', `The store of the cache "${name}" could not be cleared.`, {
      hint: 'This process goes on trying, and does not read from the store until then.',
    });
  }

  #cachedMethod(options: CacheableOptions, call: JoinPoint): CachedMethod {
    const cache =
      options.name === undefined ? new NamedCache(this.app, call.signature, undefined) : this.#cacheNamed(options.name);
    if (options.name === undefined) this.#unnamed.push(cache);
    return new CachedMethod(this.app, cache, (this.#lookUps ??= new LookUps(this.app)), this.options, call);
  }

  /** The advice of another container's bean is on its class, so any instance of that may come. */
  #perSingleton(host: Host, options: CacheableOptions): Pick<CachedMethod, 'serve'> {
    const methods = new WeakMap<object, CachedMethod>();
    const add = (call: JoinPoint) => {
      const name = host.singletonName(call.target);
      if (name === undefined) throw needsKey(call, 'was called on an object that is no singleton');
      if (name !== call.beanName && options.name !== undefined)
        throw needsKey(call, `would share a cache between "${call.beanName}" and "${name}"`);
      return methods.set(call.target, this.#cachedMethod(options, call)).get(call.target)!;
    };
    return { serve: (call) => (methods.get(call.target) ?? add(call)).serve(call) };
  }

  #cacheNamed(name: string): NamedCache {
    let cache = this.#named.get(name);
    if (!cache) {
      const store = storeOf(name, this.options);
      const resolve = () => (typeof store === 'string' ? this.app.get<CacheStore>(store) : store!);
      cache = new NamedCache(
        this.app,
        name,
        store ? new ExternalStore(this.app, name, resolve, this.options.onError) : undefined,
      );
      this.#named.set(name, cache);
    }
    return cache;
  }
}

function needsKey({ signature }: JoinPoint, why: string): HeddleError {
  const hint = 'Give @Cacheable a "key" that tells its objects apart, such as key(this: Note) { return this.id; }.';
  return new HeddleError('INVALID_CACHE_KEY', `${signature} ${why}.`, { hint });
}

export function storeOf(
  name: string | undefined,
  { cacheStores = {} }: AspectsOptions,
): CacheStore | string | undefined {
  return name !== undefined && Object.hasOwn(cacheStores, name) ? cacheStores[name] : undefined;
}

/** Gives nothing for the whole cache. */
function pickedKeys({ key, keys }: CacheEvictOptions, { target, args, signature }: JoinPoint): unknown[] | undefined {
  if (!key && !keys) return undefined;
  const picked: unknown[] = keys ? listOfKeys(Reflect.apply(keys, target, args), signature) : [];
  if (key) picked.push(Reflect.apply(key, target, args));
  // A new object has no id yet, but it may as well be a typo, which must not leave old results behind.
  return picked.includes(undefined) ? undefined : picked;
}

/** Of those that one call evicts from that cache, in values. If it evicts everything or nothing, none is too short. */
function longestKey(
  evictions: readonly { cache: NamedCache; picked: unknown[] | undefined }[],
  of: NamedCache,
): number {
  const lengths = evictions.flatMap(({ cache, picked }) =>
    cache === of ? (picked?.map(lengthOfKey) ?? Infinity) : [],
  );
  return lengths.reduce((longest, length) => Math.max(longest, length), 0) || Infinity;
}

function keysOf(picked: readonly unknown[], signature: string): Keys {
  // A list may be one argument, or stand for several. Evicting both does no harm.
  return picked.flatMap((value) => [
    keyOf([value], signature),
    ...(Array.isArray(value) ? [keyOf(value, signature)] : []),
  ]);
}

/** A string is iterable too, but evicting its letters would leave the old result in the cache. */
function listOfKeys(given: unknown, signature: string): unknown[] {
  if (typeof given === 'object' && given !== null && Symbol.iterator in given) return [...(given as Iterable<unknown>)];
  throw new HeddleError('INVALID_CACHE_KEY', `"keys" of @CacheEvict on ${signature} returned ${show(given)}.`, {
    hint: 'Return a list of keys, or use "key" for a single one.',
  });
}
