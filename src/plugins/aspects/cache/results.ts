// The results of one method that are kept in memory. The most recently used stay, whichever variant they belong to. A
// library's list would need one key for all that, and to make or find it costs as much as the rest of a hit.
import { detached } from '../../../support/async-context.js';
import type { Key, Variant } from './keys.js';
import type { Keys } from './named-cache.js';

/** There is one level of these for each value of a variant. The last holds the entries, by key. */
export type Level = Map<Key, Level | Entry>;

/** A result, in a ring that is ordered by use. */
class Entry {
  older: Entry = this;
  newer: Entry = this;

  constructor(
    /** In the form that the method gave it: a value, or a promise that has been fulfilled. */
    readonly result: unknown,
    readonly expires: number | undefined,
    readonly key: Key,
    readonly variant: Variant,
  ) {}

  leaveRing(): void {
    this.older.newer = this.newer;
    this.newer.older = this.older;
  }

  placeBefore(next: Entry): void {
    this.older = next.older;
    this.newer = next;
    next.older = next.older.newer = this;
  }
}

export class Results {
  readonly root: Level = new Map();
  /** For evictions. */
  readonly #variantsByKey = new Map<Key, Set<Entry>>();
  /** Stands between the newest entry and the oldest. */
  readonly #end = new Entry(undefined, undefined, '', []);
  #size = 0;

  constructor(
    private readonly max: number,
    private readonly ttl: number | undefined,
  ) {}

  /** An expired entry stays until it is replaced or pushed out, and does not count. */
  get size(): number {
    if (this.ttl === undefined) return this.#size;
    const now = Date.now();
    let size = 0;
    for (let entry = this.#end.newer; entry !== this.#end; entry = entry.newer) if (entry.expires! > now) size++;
    return size;
  }

  levelOf(variant: Variant): Level | undefined {
    let level: Level | undefined = this.root;
    for (const value of variant) level = level?.get(value) as Level | undefined;
    return level;
  }

  get(level: Level, key: Key): { readonly result: unknown } | undefined {
    const entry = level.get(key) as Entry | undefined;
    if (entry === undefined || (entry.expires !== undefined && entry.expires <= Date.now())) return undefined;
    entry.leaveRing();
    entry.placeBefore(this.#end);
    return entry;
  }

  set(key: Key, variant: Variant, value: unknown, asPromise: boolean): void {
    const replaced = this.levelOf(variant)?.get(key) as Entry | undefined;
    if (replaced || this.#size === this.max) this.#remove(replaced ?? this.#end.newer);
    // A promise keeps the async context that it was made in, and with that a whole request.
    const result = asPromise ? detached(() => Promise.resolve(value)) : value;
    const entry = new Entry(result, this.ttl && Date.now() + this.ttl, key, variant);
    this.#levelsOf(variant).at(-1)!.set(key, entry);
    if (variant.length > 0) this.#variantsByKey.set(key, (this.#variantsByKey.get(key) ?? new Set<Entry>()).add(entry));
    entry.placeBefore(this.#end);
    this.#size++;
  }

  /** With every variant. */
  delete(keys: Keys): void {
    if (!keys) while (this.#size > 0) this.#remove(this.#end.newer);
    for (const key of keys ?? []) {
      for (const entry of this.#variantsByKey.get(key) ?? [this.root.get(key)])
        if (entry instanceof Entry) this.#remove(entry);
    }
  }

  /** From the root down. Those that are missing are made. */
  #levelsOf(variant: Variant): Level[] {
    const levels = [this.root];
    for (const value of variant) {
      const above = levels.at(-1)!;
      if (!above.has(value)) above.set(value, new Map());
      levels.push(above.get(value) as Level);
    }
    return levels;
  }

  #remove(entry: Entry): void {
    const { key, variant } = entry;
    const levels = this.#levelsOf(variant);
    levels.at(-1)!.delete(key);
    while (levels.length > 1 && levels.pop()!.size === 0) levels.at(-1)!.delete(variant[levels.length - 1]!);
    const variants = this.#variantsByKey.get(key);
    if (variants?.delete(entry) && variants.size === 0) this.#variantsByKey.delete(key);
    entry.leaveRing();
    this.#size--;
  }
}
