// The queue of durable events in an app that has no other.
import { randomUUID } from 'node:crypto';
import { messageOf, type Background } from '../shared/background.js';
import type { Consumer, DurableQueue, StoredDeadLetter, StoredEvent } from '../shared/durable-queue.js';

interface Subscriber {
  readonly consumer: Consumer;
  running: number;
  /** The waiting events, in two stacks, since `shift` copies a long array. */
  readonly arrived: StoredEvent[];
  next: StoredEvent[];
}

const hasWaiting = ({ next, arrived }: Subscriber) => next.length + arrived.length > 0;
const labelOf = ({ name }: Consumer) => `The listener ${name}`;

/** Keeps nothing across a restart. It tries again without a pause, so that tests need not wait. */
export class MemoryQueue implements DurableQueue {
  /** Once the app is closing, the publisher awaits the delivery, since nothing else would. */
  isClosing = false;
  readonly #background: Background;
  readonly #subscribers = new Map<string, Subscriber>();
  readonly #deadLetters = new Map<string, StoredDeadLetter>();

  constructor(background: Background) {
    this.#background = background;
  }

  async subscribe(consumer: Consumer): Promise<void> {
    this.#subscribers.set(consumer.name, { consumer, running: 0, arrived: [], next: [] });
  }

  async store(stored: StoredEvent): Promise<() => unknown> {
    return () => this.#enqueue(stored);
  }

  #enqueue(stored: StoredEvent): Promise<void> | undefined {
    const subscriber = this.#subscribers.get(stored.listener)!;
    const { consumer } = subscriber;
    // It cannot wait for its turn, which the publisher itself may hold.
    if (this.isClosing) return this.#background.run(labelOf(consumer), () => this.#deliver(consumer, stored));
    subscriber.arrived.push(stored);
    if (subscriber.running < consumer.concurrency) this.#startWorker(subscriber);
    return undefined;
  }

  /** Delivers all waiting events at once, whatever the limit, since they would be lost with the app. */
  flush(): void {
    for (const subscriber of this.#subscribers.values()) while (hasWaiting(subscriber)) this.#startWorker(subscriber);
  }

  #startWorker(subscriber: Subscriber): void {
    void this.#background.start(labelOf(subscriber.consumer), () => this.#work(subscriber));
  }

  async #work(subscriber: Subscriber): Promise<void> {
    subscriber.running++;
    while (hasWaiting(subscriber)) {
      if (subscriber.next.length === 0) subscriber.next = subscriber.arrived.splice(0).reverse();
      await this.#deliver(subscriber.consumer, subscriber.next.pop()!);
    }
    subscriber.running--;
  }

  async #deliver(consumer: Consumer, stored: StoredEvent): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await consumer.deliver(stored);
      } catch (cause) {
        if (attempt < consumer.attempts) continue;
        const id = randomUUID();
        const error = messageOf(cause);
        return void this.#deadLetters.set(id, { id, stored, error, failedAt: new Date() });
      }
    }
  }

  async deadLetters(limit: number): Promise<StoredDeadLetter[]> {
    return [...this.#deadLetters.values()].slice(0, limit);
  }

  async countDeadLetters(): Promise<number> {
    return this.#deadLetters.size;
  }

  async redeliver(id: string): Promise<boolean> {
    const letter = this.#deadLetters.get(id);
    this.#deadLetters.delete(id);
    if (letter) await this.#enqueue(letter.stored);
    return letter !== undefined;
  }

  async discard(id: string): Promise<boolean> {
    return this.#deadLetters.delete(id);
  }
}
