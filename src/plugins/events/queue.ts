// Where durable events wait: the contract, and the queue that serves when the app has no other.
import { randomUUID } from 'node:crypto';
import type { Background } from '../transactions/index.js';

/** A bean of this name that is a `DurableQueue` stores the durable events. `jobs({ postgres })` brings one. */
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

/** Keeps nothing across a restart. It tries again without a pause, so that tests need not wait. */
export class MemoryQueue implements DurableQueue {
  /** Once the app is closing, the publisher awaits the delivery, since nothing else would. */
  isClosing = false;
  readonly #background: Background;
  readonly #consumers = new Map<string, Consumer>();
  readonly #deadLetters = new Map<string, StoredDeadLetter>();

  constructor(background: Background) {
    this.#background = background;
  }

  async subscribe(consumer: Consumer): Promise<void> {
    this.#consumers.set(consumer.name, consumer);
  }

  async store(stored: StoredEvent): Promise<() => unknown> {
    return () => {
      const delivery = this.#background.track(`The listener ${stored.listener}`, () => this.#deliver(stored));
      return this.isClosing ? delivery : undefined;
    };
  }

  async #deliver(stored: StoredEvent): Promise<void> {
    const consumer = this.#consumers.get(stored.listener)!;
    for (let attempt = 1; ; attempt++) {
      try {
        return await consumer.deliver(stored);
      } catch (cause) {
        if (attempt < consumer.attempts) continue;
        const id = randomUUID();
        const error = String((cause as Error | undefined)?.message ?? cause);
        return void this.#deadLetters.set(id, { id, stored, error, failedAt: new Date() });
      }
    }
  }

  async deadLetters(limit: number): Promise<StoredDeadLetter[]> {
    return [...this.#deadLetters.values()].slice(0, limit);
  }

  async deadLetter(id: string): Promise<StoredDeadLetter | undefined> {
    return this.#deadLetters.get(id);
  }

  async discard(id: string): Promise<void> {
    this.#deadLetters.delete(id);
  }
}
