import { HeddleError, type App, type JoinPoint } from '../../../index.js';
import { show } from '../../../internal.js';
import { isPlainPromise } from '../../../support/promises.js';
import {
  inTransaction,
  superviseTransactions,
  transactionStatus,
  type TransactionStatus,
} from '../../transactions/index.js';
import { Cacheable, CacheEvict } from '../annotations.js';
import { PerMethod } from '../calls.js';
import type { AspectsOptions, CacheEvictOptions, CacheStore } from '../types.js';
import { CachedMethod } from './cached-method.js';
import { ExternalStore } from './external-store.js';
import { keyOf } from './keys.js';
import { LookUps } from './look-ups.js';
import { NamedCache, type Keys } from './named-cache.js';

export class CacheAspect {
  readonly #named = new Map<string, NamedCache>();
  /** Made by the first cached call, so that an app without caches pays nothing for it. */
  #lookUps: LookUps | undefined;
  readonly #methods = new PerMethod((call) => {
    const options = call.annotation(Cacheable) ?? {};
    if (!options.key && typeof call.target !== 'function' && !this.app.has(call.beanName)) {
      const hint = 'Give @Cacheable a "key" that tells its objects apart, such as key(this: Note) { return this.id; }.';
      throw new HeddleError('INVALID_CACHE_KEY', `${call.signature} is a method of no bean.`, { hint });
    }
    const cache = options.name === undefined ? new NamedCache(undefined) : this.#cacheNamed(options.name);
    return new CachedMethod(this.app, cache, (this.#lookUps ??= new LookUps(this.app)), this.options, call);
  });

  constructor(
    private readonly app: App,
    private readonly options: AspectsOptions,
  ) {}

  cache(call: JoinPoint): unknown {
    return this.#methods.of(call).serve(call);
  }

  evict(call: JoinPoint): unknown {
    // Before the call, so that a key which cannot be encoded stops the write, and the method cannot change the key.
    const evictions = call
      .annotations(CacheEvict)
      .map((options) => ({ cache: this.#cacheNamed(options.name), keys: keysOf(options, call) }));
    const bypass = (status: TransactionStatus): void => {
      for (const { cache, keys } of evictions) cache.bypassIn(status, keys);
    };
    const evictAll = () => Promise.all(evictions.flatMap(({ cache, keys }) => cache.evict(keys) ?? []));
    if (inTransaction()) bypass(transactionStatus());

    // Each commit evicts, however the call ends, and before its listeners could be served the old value.
    const result = superviseTransactions({ onBegin: bypass, afterCommit: evictAll }, () => call.proceed());
    const afterReturn = () => (inTransaction() ? undefined : evictAll());
    if (!isPlainPromise(result)) {
      void afterReturn();
      return result;
    }
    return result.then(async (value) => {
      await afterReturn();
      return value;
    });
  }

  #cacheNamed(name: string): NamedCache {
    let cache = this.#named.get(name);
    if (!cache) {
      const store = storeOf(name, this.options);
      const resolve = () => (typeof store === 'string' ? this.app.get<CacheStore>(store) : store!);
      cache = new NamedCache(store ? new ExternalStore(name, resolve, this.options.onError) : undefined);
      this.#named.set(name, cache);
    }
    return cache;
  }
}

export function storeOf(
  name: string | undefined,
  { cacheStores = {} }: AspectsOptions,
): CacheStore | string | undefined {
  return name !== undefined && Object.hasOwn(cacheStores, name) ? cacheStores[name] : undefined;
}

function keysOf({ key, keys }: CacheEvictOptions, { target, args, signature }: JoinPoint): Keys {
  if (!key && !keys) return undefined;
  const picked: unknown[] = keys ? listOfKeys(Reflect.apply(keys, target, args), signature) : [];
  if (key) picked.push(Reflect.apply(key, target, args));
  // A new object has no id yet, but it may as well be a typo, which must not leave old results behind.
  if (picked.includes(undefined)) return undefined;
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
