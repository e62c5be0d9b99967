// The options of the plugin and of its annotations. All times are in milliseconds.
import type { App, Class, HeddleError, JoinPoint } from '../../index.js';

/** A function of the advised method's arguments, which a decorator cannot know: give its parameters their types. */
// oxlint-disable-next-line typescript/no-explicit-any -- with `never`, `(note) => note.id` would not compile
type OfArguments<Result> = (this: any, ...args: any[]) => Result;

export interface AspectsOptions {
  /** Judges each `@Secured` of a call. Any answer but `true` denies. It may be async if all secured methods are. */
  authorize?(call: JoinPoint, value: SecuredValue, app: App): boolean | PromiseLike<boolean>;
  /** For `@Logged`: a logger, or the name of a bean that is one. By default the app's, or else `console`. */
  readonly logger?: Logger | string;
  /** By the name of a cache: its store, or the name of a bean that is one. The other caches are in memory. */
  readonly cacheStores?: Readonly<Record<string, CacheStore | string>>;
  /**
   * Request beans, or paths into them such as `'user.id'`, whose values join the key of every cached method. With this
   * option, even if it is empty, a result that depends on any other request bean is neither stored nor shared.
   */
  readonly varyBy?: readonly string[];
  /** Gets the failures of cache stores. By default the app's logger does. */
  readonly onError?: (error: HeddleError) => unknown;
}

/** A role, several roles, or a predicate. `authorize` says what each means. */
export type SecuredValue = string | readonly string[] | Predicate;

/** Written as a method, so that a predicate may declare its parameters' types and `authorize` may still call it. */
type Predicate = { test(...args: unknown[]): unknown }['test'];

export type LogLevel = 'trace' | 'debug' | 'info' | 'warn' | 'error';

/** The part of pino's shape that is used. */
export type Logger = Readonly<Record<LogLevel, (fields: object, message: string) => unknown>>;

/** Each method may be async, and must throw if it fails. Values are strings and flat objects, fit for JSON. keyv and `Map` have this shape. */
export interface CacheStore {
  get(key: string): unknown;
  /** Without `ttl` the value should be kept, though losing it does no harm. */
  set(key: string, value: unknown, ttl?: number): unknown;
  delete(key: string): unknown;
}

export interface CacheableOptions {
  /** What `@CacheEvict` and `cacheStores` call the cache. Methods may share one, and never see each other's results. */
  readonly name?: string;
  /** How long a result is served. By default until it is evicted. */
  readonly ttl?: number;
  /** The most results of this method in memory; by default 1,000. */
  readonly max?: number;
  /** Stands for the arguments. It gets them, and the bean as `this`. */
  readonly key?: OfArguments<unknown>;
  /** Replaces the `varyBy` of `aspects()`. An empty list says that all callers share the results on purpose. */
  readonly varyBy?: readonly string[];
  /** Gets the result and then the arguments. If it holds, the result is not stored. */
  readonly unless?: OfArguments<boolean>;
}

export interface CacheEvictOptions {
  readonly name: string;
  /** The one key to evict. Without `key` and `keys`, the whole cache is. */
  readonly key?: OfArguments<unknown>;
  readonly keys?: OfArguments<Iterable<unknown> & object>;
}

/** An error, or one of its causes, of that class; or an error for which the function holds. */
export type ErrorFilter = Class | readonly Class[] | ((error: unknown) => boolean);

export interface RetryableOptions {
  /** Counts the first call; by default 3. */
  readonly attempts?: number;
  /** The longest first wait, which then doubles; by default 100. A function gives the exact wait after that attempt. */
  readonly delay?: number | ((attempt: number, error: unknown) => number);
  /** By default every error but the caller's own. */
  readonly on?: ErrorFilter;
}

export interface CircuitBreakerOptions {
  /** The dependency. Methods with the same name share one breaker; by default each has its own. */
  readonly name?: string;
  /** The share of failures at which it opens; by default 0.5. */
  readonly failureRate?: number;
  /** How many of the latest calls count; by default 20, or `minimumCalls` if that is more. */
  readonly window?: number;
  /** It stays closed until it has counted this many calls; by default 5, or `window` if that is less. */
  readonly minimumCalls?: number;
  /** How long it stays open before one call may try again; by default 30,000. */
  readonly openFor?: number;
  /** The errors that count as failures. By default all but the caller's own. */
  readonly on?: ErrorFilter;
}

export interface ConcurrencyLimitOptions {
  readonly limit: number;
  /** The most calls that wait; by default 1,000. With 0, a call that finds no free slot is refused. */
  readonly queue?: number;
}

export interface TracedOptions {
  /** Of the span; by default `Class.method`. */
  readonly name?: string;
  /** Whether to record the arguments. */
  readonly args?: boolean;
}

export interface LoggedOptions {
  /** Of a call that returns; by default `info`. One that throws is an `error`. */
  readonly level?: LogLevel;
  /** Whether to record the arguments. */
  readonly args?: boolean;
  /** Whether to record the result. */
  readonly result?: boolean;
}
