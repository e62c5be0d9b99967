import { HeddleError, type App, type JoinPoint } from '../../../index.js';
import { inTransaction, superviseTransactions, transactionStatus } from '../../transactions/index.js';
import { Cacheable, CacheEvict } from '../annotations.js';
import { isPlainPromise, PerMethod } from '../calls.js';
import { logOf } from '../telemetry/logger.js';
import type { AspectsOptions, CacheEvictOptions, CacheStore } from '../types.js';
import { CachedMethod } from './cached-method.js';
import { ExternalStore } from './external-store.js';
import { keyOf } from './keys.js';
import { NamedCache, type Keys } from './named-cache.js';

export class CacheAspect {
  readonly #named = new Map<string, NamedCache>();
  readonly #methods = new PerMethod((call) => {
    const options = call.annotation(Cacheable) ?? {};
    if (!options.key && typeof call.target !== 'function' && !this.app.has(call.beanName)) {
      const hint = 'Give @Cacheable a "key" that tells its objects apart, such as key(this: Note) { return this.id; }.';
      throw new HeddleError('INVALID_CACHE_KEY', `${call.signature} is a method of no bean.`, { hint });
    }
    const cache = options.name === undefined ? new NamedCache(undefined) : this.#cacheNamed(options.name);
    return new CachedMethod(this.app, cache, options, call);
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
    const outer = inTransaction() ? transactionStatus() : undefined;
    if (outer) for (const { cache, keys } of evictions) cache.bypassIn(outer, keys);

    let hasCommitted = false;
    const beforeCommit = (): void => {
      hasCommitted = true;
      // The listeners of this commit run before the call returns, and should not be served the old value.
      for (const { cache, keys } of evictions) cache.evictFromMemory(keys);
    };
    const evictAll = () => Promise.all(evictions.flatMap(({ cache, keys }) => cache.evict(keys) ?? []));
    const afterReturn = (): Promise<unknown> | undefined => {
      const isDeferred = outer !== undefined && inTransaction();
      if (isDeferred) outer.afterCommit(evictAll);
      return hasCommitted || !isDeferred ? evictAll() : undefined;
    };

    const result = superviseTransactions({ beforeCommit }, () => call.proceed());
    if (!isPlainPromise(result)) {
      void afterReturn();
      return result;
    }
    return result.then(
      async (value) => {
        await afterReturn();
        return value;
      },
      async (error: unknown) => {
        // What a method has committed stays, although it failed afterwards.
        if (hasCommitted) await evictAll();
        throw error;
      },
    );
  }

  #cacheNamed(name: string): NamedCache {
    let cache = this.#named.get(name);
    if (!cache) {
      const store = storeOf(name, this.options);
      const resolve = () => (typeof store === 'string' ? this.app.get<CacheStore>(store) : store!);
      cache = new NamedCache(store ? new ExternalStore(name, resolve, logOf(this.app, this.options)) : undefined);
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
  const picked: unknown[] = keys ? [...(Reflect.apply(keys, target, args) as Iterable<unknown>)] : [];
  if (key) picked.push(Reflect.apply(key, target, args));
  // A list may be one argument, or stand for several. Evicting both does no harm.
  return picked.flatMap((value) => [
    keyOf([value], signature),
    ...(Array.isArray(value) ? [keyOf(value, signature)] : []),
  ]);
}
