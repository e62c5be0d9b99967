// The queue of durable events in an app that has no other.
import { randomUUID } from 'node:crypto';
import type { Background } from '../shared/background.js';
import type { Consumer, DurableQueue, StoredDeadLetter, StoredEvent } from '../shared/durable-queue.js';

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
