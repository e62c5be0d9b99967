import { randomUUID } from 'node:crypto';
import type { App } from '../../../index.js';
import { detached } from '../../../support/async-context.js';
import { failure, reportError, type ErrorHandler } from '../../../support/reports.js';
import { decodeValue } from '../../shared/encoding.js';
import type { CacheStore } from '../types.js';
import type { Key } from './keys.js';

interface Entry {
  readonly version: string;
  readonly expires: number;
  /** The encoded result. Any store can keep a text as it is. */
  readonly text: string;
}

interface Version {
  readonly id: string;
  /** Whether this process has just written it, and not read it back. An eviction may have come between. */
  readonly isNew: boolean;
}

export interface Miss {
  /** It stays the same until any process evicts the key. Unknown if the store has failed. */
  readonly version: string | undefined;
  readonly isNew: boolean;
  store(text: string): Promise<unknown>;
}

export type Lookup = { readonly value: unknown } | Miss;

const SKIPPED: Miss = { version: undefined, isNew: true, store: async () => {} };

/** Ends an entry's key, so that releases never read each other's entries. They share the versions, and so the evictions. */
const FORMAT = 2;

/** Clients queue their commands while a server hangs or is gone, often with no limit. */
const LONGEST_WAIT = 1000;
/** How long look-ups leave a silent store alone, so that not every call pays that wait. */
const PAUSE = 5000;
/** How soon a failed eviction is tried again. */
const REPAIR_DELAY = 1000;

/**
 * One cache in a store that other processes may share.
 *
 * The store has no `clear`, and no way to list keys. So the cache and each key have a random version in the store, and
 * an entry counts only while it bears both. Deleting a version evicts the results of all methods, in all processes,
 * and also those that are still being loaded. For the same reason, a command that arrives late does no harm.
 */
export class ExternalStore {
  readonly #prefix: string;
  /** The versions that are being written, and for how long to hope for the answer. */
  readonly #newVersions = new Map<string, { version: string; written: Promise<unknown>; until: number }>();
  #failedEvictions = 0;
  /** How many of those a later eviction of the whole cache has made up for. */
  #repairedEvictions = 0;
  /** Set while the store is silent. */
  #pausedUntil: number | undefined;
  #repair: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(
    private readonly app: App,
    private readonly name: string,
    private readonly store: () => CacheStore,
    private readonly onError: ErrorHandler | undefined,
  ) {
    this.#prefix = `heddle:${encodeURIComponent(name)}`;
  }

  /**
   * A store that fails is reported, and counts as a miss.
   *
   * @param source The method and the variant. All their entries bear the key's one version.
   */
  async lookUp(source: string, key: Key, ttl: number): Promise<Lookup> {
    if (this.#pausedUntil !== undefined) {
      if (Date.now() < this.#pausedUntil) return SKIPPED;
      // This call tries the store again, and the others go on without it.
      this.#pausedUntil = Date.now() + PAUSE;
    }
    if (this.#isSuspect && !(await this.evict(undefined))) return SKIPPED;
    const entryKey = `${this.#versionKey(key)}:${encodeURIComponent(source)}:${FORMAT}`;
    // Redis takes only whole milliseconds.
    const keptFor = Math.ceil(ttl);
    const found = await this.#attempt('Reading from', [
      () => this.#version(this.#prefix, undefined),
      () => this.#version(this.#versionKey(key), keptFor),
      () => this.store().get(entryKey),
    ]);
    if (!found) return SKIPPED;
    const [ofCache, ofKey, entry] = found as [Version, Version, Entry | null | undefined];
    const version = `${ofCache.id} ${ofKey.id}`;
    const isNew = ofCache.isNew || ofKey.isNew;
    const hit = !isNew && entry?.version === version && entry.expires > Date.now() && hitOf(entry);
    if (hit) return hit;
    const store = async (text: string) => {
      const write = () =>
        this.store().set(entryKey, { version, expires: Date.now() + ttl, text } satisfies Entry, keptFor);
      // A commit may have many results to store, and must not wait a second for each.
      if (this.#pausedUntil === undefined) await this.#attempt('Writing to', [write]);
    };
    return { version, isNew, store };
  }

  /** Without keys, the whole cache. Gives whether that succeeded. It is tried in a pause too, for other processes' sake. */
  async evict(keys: readonly Key[] | undefined, onError = this.onError): Promise<boolean> {
    if (keys?.length === 0) return true;
    const failedBefore = this.#failedEvictions;
    const isWhole = !keys || this.#isSuspect;
    const versionKeys = isWhole ? [this.#prefix] : keys.map((key) => this.#versionKey(key));
    const deletions = versionKeys.map((key) => () => this.#delete(key));
    if (!(await this.#attempt('Evicting from', deletions, onError))) {
      this.#failedEvictions++;
      this.#repairSoon();
      return false;
    }
    if (isWhole) this.#repairedEvictions = Math.max(this.#repairedEvictions, failedBefore);
    return true;
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#repair);
  }

  /** Other processes serve the old result meanwhile, so this must not wait for the next call. It reports nothing more. */
  #repairSoon(): void {
    if (this.#isClosed) return;
    const repair = () => {
      this.#repair = undefined;
      if (this.#isSuspect) void this.evict(undefined, () => {});
    };
    this.#repair ??= detached(() => setTimeout(repair, REPAIR_DELAY).unref());
  }

  /** An eviction has failed, so nothing in the store can be trusted until the whole cache has been evicted. */
  get #isSuspect(): boolean {
    return this.#failedEvictions > this.#repairedEvictions;
  }

  /** Runs the commands at once, and gives their answers. If one fails or is late, it reports that and gives nothing. */
  async #attempt(action: string, commands: readonly (() => unknown)[], onError = this.onError) {
    let timer: NodeJS.Timeout | undefined;
    const silence = new Promise<undefined>((resolve) => {
      // If it was this process that stalled, the answer is waiting, and is read before an immediate runs.
      timer = setTimeout(() => setImmediate(resolve, undefined), LONGEST_WAIT);
    });
    try {
      const answers = await Promise.race([Promise.all(commands.map(async (command) => command())), silence]);
      this.#pausedUntil = answers ? undefined : Date.now() + PAUSE;
      if (!answers) throw new Error(`It did not answer within ${LONGEST_WAIT} ms.`);
      return answers;
    } catch (error) {
      reportError(
        this.app,
        failure('CACHE_STORE_FAILED', `${action} the store of the cache "${this.name}"`, error),
        onError,
      );
      return undefined;
    } finally {
      clearTimeout(timer);
    }
  }

  /** By default keyv answers `false` both for a key that was absent and for a failure. */
  async #delete(key: string): Promise<void> {
    const store = this.store();
    if ((await store.delete(key)) !== false) return;
    // A look-up may have made this version just now, and another eviction may take it before the second delete does.
    const version = await store.get(key);
    if (typeof version !== 'string' || (await store.delete(key)) !== false) return;
    if ((await store.get(key)) === version) throw new Error('It kept a key that it was told to delete.');
  }

  async #version(key: string, ttl: number | undefined): Promise<Version> {
    const known = await this.store().get(key);
    if (typeof known === 'string') return { id: known, isNew: false };
    // Look-ups that each made a version would undo each other's.
    let pending = this.#newVersions.get(key);
    if (!pending || pending.until < Date.now()) {
      const version = randomUUID();
      pending = {
        version,
        written: (async () => this.store().set(key, version, ttl))(),
        until: Date.now() + LONGEST_WAIT,
      };
      this.#newVersions.set(key, pending);
    }
    try {
      await pending.written;
      return { id: pending.version, isNew: true };
    } finally {
      if (this.#newVersions.get(key) === pending) this.#newVersions.delete(key);
    }
  }

  /** Without spaces and control characters, which some stores refuse. */
  #versionKey(key: Key): string {
    return `${this.#prefix}:${encodeURIComponent(typeof key === 'number' ? key : JSON.stringify(key))}`;
  }
}

/** An entry that cannot be read, such as one of a later release, is a miss. */
function hitOf({ text }: Entry): Lookup | undefined {
  try {
    return { value: decodeValue(text) };
  } catch {
    return undefined;
  }
}
