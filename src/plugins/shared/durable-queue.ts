// Where durable events wait: what events() needs of a queue, and jobs({ postgres }) brings.

/** A bean of this name that is a `DurableQueue` stores the durable events. */
export const QUEUE_BEAN = 'heddle.queue';

/** An event as JSON. An older replica reads it too, so what is new goes under a key of its own, which that ignores. */
export interface StoredEvent {
  readonly listener: string;
  /** The names of its class and its superclasses, nearest first. */
  readonly classes: readonly string[];
  readonly fields: string;
  /** The fields that are not enumerable, such as an error's message. */
  readonly hiddenFields?: string | undefined;
  /** The carried beans of the publisher's request. */
  readonly carried?: readonly StoredBean[] | undefined;
  /** The publisher's span. */
  readonly trace?: StoredSpan | undefined;
}

export type StoredFields = Pick<StoredEvent, 'fields' | 'hiddenFields'>;

/** Plain data, or the fields of an instance of the bean's `type`. */
export type StoredBean = { readonly name: string } & ({ readonly value: string } | StoredFields);

export interface StoredSpan {
  readonly traceId: string;
  readonly spanId: string;
  readonly traceFlags: number;
  readonly traceState?: string | undefined;
}

export interface StoredOrphan {
  readonly id: string;
  readonly stored: StoredEvent;
  readonly storedAt: Date;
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

/** A process's hold on the event that it is delivering, in a queue that others share. */
export interface Claim {
  /** Marks the event as delivered within a transaction. It throws if the event is no longer ours. */
  markDone(query: Query): Promise<void>;
  /** That transaction has committed, so the end of the delivery needs no record. */
  noteCommitted(): void;
  /**
   * To be awaited before a transaction that keeps one snapshot, and so cannot mark a row that a heartbeat has written
   * to since it began. The claim then needs no heartbeats, and lasts for its lease.
   */
  prepareForSnapshot(isSerializable: boolean): Promise<void>;
  /** For such a transaction that has begun unprepared. The claim ends when they are missed. */
  stopHeartbeats(): void;
}

export interface Consumer {
  readonly name: string;
  readonly attempts: number;
  readonly delay: number;
  readonly concurrency: number;
  deliver(stored: StoredEvent, claim?: Claim): Promise<void>;
}

export interface DurableQueue {
  /** Called for each durable listener as the app starts, before any event is stored for it. */
  subscribe(consumer: Consumer): Promise<void>;
  /** Stores the event through `query`, if there is a transaction. Gives the function to call once that has committed. */
  store(stored: StoredEvent, query: Query | undefined): Promise<() => unknown>;
  /** Oldest first. */
  deadLetters(limit: number): Promise<StoredDeadLetter[]>;
  countDeadLetters(): Promise<number>;
  /** Of several calls for one dead letter, one gives true. */
  redeliver(id: string): Promise<boolean>;
  /** Deletes a dead letter or an orphan. */
  discard(id: string): Promise<boolean>;
  /** The events that wait for a listener which has not subscribed, oldest first. Only a shared queue can have any. */
  orphans?(limit: number): Promise<StoredOrphan[]>;
  /** Gives one listener's orphans and dead letters to another, and counts them. */
  move?(from: string, to: string): Promise<number>;
}
