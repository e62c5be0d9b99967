// Where durable events wait: what events() needs of a queue, and jobs({ postgres }) brings.

/** A bean of this name that is a `DurableQueue` stores the durable events. */
export const QUEUE_BEAN = 'heddle.queue';

/** An event as JSON. */
export interface StoredEvent {
  readonly listener: string;
  /** The names of its class and its superclasses, nearest first. */
  readonly classes: readonly string[];
  readonly fields: string;
}

export interface StoredDeadLetter {
  readonly id: string;
  readonly stored: StoredEvent;
  /** The message of the last attempt's error. */
  readonly error: string;
  readonly failedAt: Date;
}

/** Sends SQL through a transaction of the app. */
export type Query = (sql: string, values: readonly unknown[]) => Promise<{ rows: unknown[] }>;

export interface Consumer {
  readonly name: string;
  readonly attempts: number;
  readonly delay: number;
  /** @param markDone Marks the event as delivered within a transaction. It throws if the event is no longer ours. */
  deliver(stored: StoredEvent, markDone?: (query: Query) => Promise<void>): Promise<void>;
}

export interface DurableQueue {
  /** Called for each durable listener as the app starts, before any event is stored for it. */
  subscribe(consumer: Consumer): Promise<void>;
  /** Stores the event through `query`, if there is a transaction. Gives the function to call once that has committed. */
  store(stored: StoredEvent, query: Query | undefined): Promise<() => unknown>;
  /** Oldest first. */
  deadLetters(limit: number): Promise<StoredDeadLetter[]>;
  deadLetter(id: string): Promise<StoredDeadLetter | undefined>;
  discard(id: string): Promise<void>;
}
