import { randomUUID } from 'node:crypto';
import type { Log } from '../telemetry/logger.js';
import type { CacheStore } from '../types.js';
import type { Key } from './keys.js';

interface Entry {
  readonly version: string;
  readonly expires: number;
  readonly value: unknown;
}

/** The result if there is one, or else the function that stores it. */
export type Lookup = { readonly value: unknown } | { readonly store: (value: unknown) => Promise<void> };

/**
 * One cache in a store that other processes may share.
 *
 * The store has no `clear`, and no way to list keys. So the cache and each key have a random version in the store, and
 * an entry counts only while it bears both. Deleting a version evicts the results of all methods, in all processes,
 * and also those that are still being loaded.
 */
export class ExternalStore {
  readonly #prefix: string;
  /** An eviction has failed, so nothing in the store can be trusted until the whole cache has been evicted. */
  #isSuspect = false;

  constructor(
    private readonly name: string,
    private readonly store: () => CacheStore,
    private readonly log: Log,
  ) {
    this.#prefix = `heddle:${encodeURIComponent(name)}`;
  }

  /** A store that fails is reported, and counts as a miss. */
  async lookUp(method: string, key: Key, ttl: number): Promise<Lookup> {
    const miss = { store: async () => {} };
    if (this.#isSuspect && !(await this.evict(undefined))) return miss;
    const entryKey = `${this.#versionKey(key)}:${encodeURIComponent(method)}`;
    try {
      const [ofCache, ofKey, entry] = await Promise.all([
        this.#version(this.#prefix, undefined),
        this.#version(this.#versionKey(key), ttl),
        (async () => (await this.store().get(entryKey)) as Entry | null | undefined)(),
      ]);
      const version = `${ofCache} ${ofKey}`;
      if (entry?.version === version && entry.expires > Date.now()) return { value: entry.value };
      const store = async (value: unknown): Promise<void> => {
        try {
          await this.store().set(entryKey, { version, expires: Date.now() + ttl, value } satisfies Entry, ttl);
        } catch (error) {
          this.#report('write to', error);
        }
      };
      return { store };
    } catch (error) {
      this.#report('read from', error);
      return miss;
    }
  }

  /** Without keys, the whole cache. Gives whether that succeeded. */
  async evict(keys: readonly Key[] | undefined): Promise<boolean> {
    try {
      const versionKeys = keys?.map((key) => this.#versionKey(key)) ?? [this.#prefix];
      await Promise.all(versionKeys.map(async (key) => this.store().delete(key)));
      if (!keys) this.#isSuspect = false;
      return true;
    } catch (error) {
      this.#isSuspect = true;
      this.#report('evict from', error);
      return false;
    }
  }

  async #version(key: string, ttl: number | undefined): Promise<string> {
    const known = await this.store().get(key);
    if (typeof known === 'string') return known;
    const version = randomUUID();
    await this.store().set(key, version, ttl);
    return version;
  }

  /** Without spaces and control characters, which some stores refuse. */
  #versionKey(key: Key): string {
    return `${this.#prefix}:${encodeURIComponent(typeof key === 'number' ? key : JSON.stringify(key))}`;
  }

  #report(action: string, err: unknown): void {
    this.log('error', { cache: this.name, err }, `Failed to ${action} the store of the cache "${this.name}"`);
  }
}
