import { performance } from 'node:perf_hooks';
import { HeddleError, type App } from '../../../index.js';
import { warn } from '../../../support/reports.js';
import {
  inTransaction,
  transactionStatus,
  type Transaction,
  type TransactionStatus,
} from '../../transactions/index.js';
import type { ExternalStore } from './external-store.js';
import type { Key } from './keys.js';

/** Some keys, or with nothing, all. */
export type Keys = readonly Key[] | undefined;

const REMEMBERED_EVICTIONS = 1000;

/** What the methods that share a cache have in common: its store, and its evictions. */
export class NamedCache {
  /** What each method holds in memory. */
  readonly members = new Set<{ size(): number; drop(keys: Keys): void }>();
  hits = 0;
  /** The loads that have begun. */
  misses = 0;
  /** Counts evictions. A load notes it at its start, to learn at its end whether it has been overtaken. */
  clock = 0;
  /** The time of the last eviction of any key. */
  lastEvictedAt = -Infinity;
  readonly #evictedAt = new Map<Key, number>();
  /** Stands in for the evictions that are no longer remembered by key, too. */
  #allEvictedAt = 0;
  /** By outermost transaction: what it will evict when it commits. */
  #deferred: WeakMap<TransactionStatus, Set<Key> | 'all'> | undefined;
  /** The transaction of the latest `isolate()` under which something was loaded. */
  #isolation: WeakRef<Transaction> | undefined;
  /** The most values that a key of any method has had. */
  #longestKey = { length: 0, signature: '' };
  /** The evicting methods that have been warned of. */
  readonly #warned = new Set<string>();

  constructor(
    private readonly app: App,
    readonly name: string,
    readonly store: ExternalStore | undefined,
  ) {}

  get size(): number {
    return [...this.members].reduce((sum, member) => sum + member.size(), 0);
  }

  noteKeyLength(length: number, signature: string): void {
    if (length > this.#longestKey.length) this.#longestKey = { length, signature };
  }

  /** Only a whole key matches, so an eviction by `id` would leave `find(id, language)` stale in silence. */
  checkKeyLength(length: number, signature: string): void {
    const cached = this.#longestKey;
    if (length >= cached.length || this.#warned.has(signature)) return;
    this.#warned.add(signature);
    const summary = `${signature} evicts none of the results that ${cached.signature} keeps in "${this.name}" under keys of ${cached.length} values, since its own have ${length}.`;
    const hint =
      'Return the whole key as a list, leave "key" out to evict everything, or give that method a cache of its own.';
    warn(this.app, new HeddleError('INVALID_CACHE_KEY', summary, { hint }));
  }

  isEvictedSince(clock: number, key: Key): boolean {
    return this.#allEvictedAt > clock || (this.#evictedAt.get(key) ?? 0) > clock;
  }

  /** Whether the caller's transaction has changed what the cache holds for this key. */
  isBypassed(key: Key): boolean {
    if (!this.#deferred || !inTransaction()) return false;
    const keys = this.#deferred.get(transactionStatus().root);
    return keys === 'all' || (keys?.has(key) ?? false);
  }

  bypassIn({ root }: TransactionStatus, keys: Keys): void {
    const known = (this.#deferred ??= new WeakMap()).get(root) ?? new Set<Key>();
    if (known !== 'all') for (const key of keys ?? []) known.add(key);
    this.#deferred.set(root, keys ? known : 'all');
  }

  /** Evicts all that the transaction has deferred, once. */
  evictFor({ root }: TransactionStatus): Promise<unknown> | undefined {
    const keys = this.#deferred?.get(root);
    if (!keys) return undefined;
    this.#deferred!.delete(root);
    return this.evict(keys === 'all' ? undefined : [...keys]);
  }

  /** What is loaded under `isolate()` is never really committed, and must not reach the next test. */
  evictAfter(isolation: Transaction): void {
    if (this.#isolation?.deref() === isolation) return;
    this.#isolation = new WeakRef(isolation);
    isolation.onRollback(() => void this.evict(undefined));
  }

  /** Gives a promise only if there is a store. It never rejects. */
  evict(keys: Keys): Promise<unknown> | undefined {
    this.#evictFromMemory(keys);
    return this.store?.evict(keys);
  }

  #evictFromMemory(keys: Keys): void {
    this.clock++;
    this.lastEvictedAt = performance.now();
    if (!keys) this.#allEvictedAt = this.clock;
    for (const key of keys ?? []) {
      // Set anew, so that the map stays in the order of time.
      this.#evictedAt.delete(key);
      this.#evictedAt.set(key, this.clock);
    }
    for (const [key, clock] of this.#evictedAt) {
      if (this.#evictedAt.size <= REMEMBERED_EVICTIONS) break;
      this.#evictedAt.delete(key);
      this.#allEvictedAt = Math.max(this.#allEvictedAt, clock);
    }
    for (const member of this.members) member.drop(keys);
  }
}
