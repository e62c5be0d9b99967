// Whose work a call is. A transaction belongs to the source that it began on, which may be one tenant's or shard's.
import { HeddleError, type App } from '../../index.js';
import { requestBeansOf, type ActiveRequest, type InternalRequestOptions } from '../../internal.js';
import { captureOtherStorages } from '../../support/async-context.js';
import type { TransactionAdapter } from './adapter.js';
import { frames } from './status.js';

/** Where a transaction began. */
export interface Origin<Client> {
  readonly source: Client;
  request: ActiveRequest | undefined;
  /** Its beans, which the request itself lets go of when it ends. */
  instances: ActiveRequest['instances'];
}

/** The codes with which a live source says that the caller has named no tenant, and so no other one. */
const NO_TENANT = new Set(['NOT_SUPPLIED', 'NO_ACTIVE_REQUEST']);

const OF_CALLBACK: InternalRequestOptions = {
  background: {
    howToSupply: (bean) => `A callback has the supplied beans of the request that queued it. Give that one "${bean}".`,
    opensWhileDraining: true,
  },
};

const apps = new WeakMap<object, WeakRef<App>>();

export function noteSource(source: unknown, app: App): void {
  if (Object(source) === source) apps.set(source as object, new WeakRef(app));
}

/** The app that has last used `source`, for what a pool reports outside any call. */
export function appOfSource(source: object): App | undefined {
  return apps.get(source)?.deref();
}

/** The app whose transaction the caller is in. */
export function appOfCaller(): App | undefined {
  return (frames.getStore()?.manager as { readonly app?: App } | undefined)?.app;
}

export class Source<Client> {
  /** Nothing for a manager that was made by hand, which then knows of no requests. */
  app: App | undefined;
  /** Whether every caller has the same source, as with a singleton. */
  isFixed = false;
  #noted: Client | undefined;

  constructor(
    readonly read: () => Client,
    private readonly adapter: TransactionAdapter<Client>,
  ) {}

  /** For a transaction that the caller begins now. */
  origin(): Origin<Client> {
    const request = this.#request();
    const source = this.read();
    if (source !== this.#noted && this.app) noteSource((this.#noted = source), this.app);
    return { source, request, instances: request?.instances.slice() ?? [] };
  }

  /** At the transaction's end. A timer, a socket or a library's cache of clients may keep that for much longer. */
  release(origin: Origin<Client>): void {
    origin.instances = [];
    // Late work on a live source is still compared with the origin.
    if (this.isFixed) origin.request = undefined;
  }

  /** The caller's source. A caller that names no tenant has that of `origin`. */
  readOr(origin: Origin<Client>): Client {
    try {
      return this.read();
    } catch (error) {
      if (namesNoTenant(error)) return origin.source;
      throw error;
    }
  }

  /** @throws {HeddleError} `TRANSACTION_SOURCE_MISMATCH` unless the caller's source is that of `origin`. */
  check(origin: Origin<Client>): void {
    if (this.#isSame(this.readOr(origin), origin)) return;
    const summary = "This call is inside a transaction on another source than its own, such as another tenant's.";
    throw new HeddleError('TRANSACTION_SOURCE_MISMATCH', summary, {
      hint: "Give it a transaction of its own with propagation 'REQUIRES_NEW', or none with 'NOT_SUPPORTED'.",
    });
  }

  /** Whether the caller's connections come from where that of `origin` did. */
  sharesPool(origin: Origin<Client>): boolean {
    const own = this.readOr(origin);
    const [pool] = this.#identityOf(own);
    return (pool !== undefined && pool === this.#identityOf(origin.source)[0]) || this.#isSame(own, origin);
  }

  /**
   * A callback runs when its transaction ends, as the work of whoever began that. If the caller is someone else, by its
   * supplied beans or its source, the callback gets the caller's async context. A nested request has ended by then, so
   * it is replaced by a new one.
   */
  asCaller(origin: Origin<Client>, callback: () => unknown, isBeforeCommit: boolean): () => unknown {
    const request = this.#request();
    const own = request === origin.request ? undefined : this.#suppliedTo(request);
    const isOtherUser = own !== undefined && Object.keys(this.#suppliedAlike(origin)).length < Object.keys(own).length;
    // A caller that names no tenant works for the origin's, also after the commit.
    const supplied =
      own && (isOtherUser && this.#compare(origin) !== 'unnamed' ? own : { ...this.#suppliedTo(origin), ...own });
    const run = supplied ? () => this.app!.inRequest(async () => await callback(), supplied, OF_CALLBACK) : callback;
    const { adapter } = this;
    // The caller's context may hold a savepoint of the adapter's library, which has ended by then.
    if (adapter.suspend && isBeforeCommit) return isOtherUser ? run : callback;
    if (this.isFixed && !isOtherUser) return callback;
    const resume = captureOtherStorages();
    return () => {
      if (!isOtherUser && resume(() => this.#compare(origin)) !== 'other') return callback();
      // Another copy of Heddle may keep the frames.
      const frame = frames.getStore()!;
      return resume(() => frames.run(frame, () => this.leave(origin, async () => await run())));
    };
  }

  /** Takes `work` out of the transaction for the adapter's library too. */
  leave<T>(origin: Origin<Client>, work: () => T): T {
    return this.adapter.suspend ? this.adapter.suspend(origin.source, work) : work();
  }

  #compare(origin: Origin<Client>): 'same' | 'other' | 'unnamed' {
    try {
      return this.#isSame(this.read(), origin) ? 'same' : 'other';
    } catch (error) {
      return namesNoTenant(error) ? 'unnamed' : 'other';
    }
  }

  /**
   * A source may make a new wrapper at each read, or in each request. Unless the adapter knows it for the same, it is
   * read once more, from only what the caller shares with the origin. What differs from the origin's both times, and
   * in the same way, is not just a wrapper.
   */
  #isSame(own: Client, origin: Origin<Client>): boolean {
    if (own === origin.source) return true;
    const [theirs, first] = [this.#identityOf(origin.source), this.#identityOf(own)];
    if (first.length !== theirs.length) return false;
    if (first.length > 0 && first.every((part, index) => part === theirs[index])) return true;
    let again: Client;
    try {
      again = this.#request() === origin.request ? this.read() : this.#readWith(this.#suppliedAlike(origin));
    } catch (error) {
      if (namesNoTenant(error)) return false;
      throw error;
    }
    const second = this.#identityOf(again);
    return own !== again && first.every((part, index) => part === theirs[index] || part !== second[index]);
  }

  #identityOf(source: Client): readonly unknown[] {
    return this.adapter.identity?.(source) ?? [];
  }

  #readWith(supplied: Record<string, unknown>): Client {
    // In a list, since a client may have a `then`.
    return this.app!.inRequest(() => [this.read()] as const, supplied)[0];
  }

  /** The caller's supplied beans that the origin's request was given too. */
  #suppliedAlike(origin: Origin<Client>): Record<string, unknown> {
    const supplied = this.#suppliedTo(origin);
    const own = Object.entries(this.#suppliedTo(this.#request()));
    return Object.fromEntries(own.filter(([name, value]) => Object.is(value, supplied[name])));
  }

  #request(): ActiveRequest | undefined {
    return this.app && requestBeansOf(this.app).current();
  }

  #suppliedTo(request: Pick<ActiveRequest, 'instances'> | undefined): Record<string, unknown> {
    return request && this.app ? requestBeansOf(this.app).suppliedTo(request) : {};
  }
}

function namesNoTenant(error: unknown): boolean {
  // A factory that asks the app for the bean has its error wrapped.
  return error instanceof HeddleError && (NO_TENANT.has(error.code) || namesNoTenant(error.cause));
}
