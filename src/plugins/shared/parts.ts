// What the plugins of a running app offer to an operator. Each adds its part as it starts, and nothing is read until asked.
import type { App } from '../../index.js';
import { oncePer } from '../../support/lookups.js';

export type CircuitState = 'closed' | 'open' | 'half-open';

export interface CircuitStatus {
  /** The option `name`, or else `Class.method`. */
  readonly name: string;
  /** For a circuit of one method, once that has been called. Two beans of one class have a circuit each. */
  readonly bean?: string;
  /** `half-open` from the end of `openFor`, until a call has shown whether it works again. */
  readonly state: CircuitState;
  /** For an open one: the milliseconds until it lets a call try. */
  readonly retryAfter?: number;
}

export interface CacheStatus {
  /** The option `name`, or else `Class.method`. */
  readonly name: string;
  /** The results in memory. Null for a cache in a store. */
  readonly size: number | null;
  /** With the calls that shared another's load. */
  readonly hits: number;
  readonly misses: number;
}

export interface LimitStatus {
  /** `Class.method`, or `Class` for the limit of a whole bean. */
  readonly name: string;
  /** Of each instance. The other figures are sums over all. */
  readonly limit: number;
  readonly running: number;
  readonly queued: number;
  /** The calls that found the queue full. */
  readonly refused: number;
}

/** Hears that a statement is sent, in its caller's async context. It may give a function that hears of the end. */
export type StatementWatcher = (sql: string) => ((hasFailed: boolean) => void) | undefined;

export interface Parts {
  /** Of the database that `persistence()` opens. */
  statementWatchers?: Set<StatementWatcher>;
  circuits?: {
    list(): CircuitStatus[];
    /** Closes those of that name. */
    reset(name: string): void;
    /** Gives a function that takes each circuit which is closed now back to this moment. */
    mark(): () => void;
  };
  caches?: { list(): CacheStatus[]; clear(name: string): Promise<void> };
  limits?: { list(): LimitStatus[] };
  jobs?: {
    list(): readonly {
      readonly name: string;
      readonly running: boolean;
      readonly nextRun: Date | undefined;
      readonly lastRun: { readonly startedAt: Date; readonly endedAt: Date; readonly error?: unknown } | undefined;
    }[];
  };
  deadLetters?: {
    /** Oldest first. An event is decoded only when it is asked for. */
    list(
      limit: number,
    ): Promise<{ id: string; listener: string; failedAt: Date; error: string; event: () => object }[]>;
    count(): Promise<number>;
    redeliver(id: string): Promise<boolean>;
  };
  /** Each throws unless it can be reached. */
  database?: () => PromiseLike<unknown>;
  queue?: () => PromiseLike<unknown>;
}

export const partsOf = oncePer((_app: App): Parts => ({}));
