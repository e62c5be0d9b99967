import { HeddleError, ReturnsPromise } from '../../index.js';
import type { Dispatcher } from './dispatcher.js';
import type { DeadLetter, Orphan } from './durable.js';

/** The bean `eventBus`. */
export class EventBus {
  readonly #dispatcher: Dispatcher;

  /** The plugin calls it. */
  constructor(dispatcher: never) {
    this.#dispatcher = dispatcher;
  }

  /**
   * Calls the listeners of the phase `now`, one after another, and queues the others with the caller's transaction.
   * Without one, those for before and after the commit are called at once.
   *
   * @throws What a listener throws before the commit. The event then reaches no later listener but those of a rollback.
   */
  publish(event: object): Promise<void> {
    return this.#dispatcher.publish(event);
  }

  /** The durable events whose every attempt has failed, oldest first. */
  async deadLetters(limit = 100): Promise<DeadLetter[]> {
    return this.#dispatcher.durable.deadLetters(checkLimit(limit, 'deadLetters() takes the most letters'));
  }

  /** Gives a dead letter back to its listener, with all its attempts. False if there is none with that id. */
  async redeliver(id: string): Promise<boolean> {
    return this.#dispatcher.durable.settle('redeliver', id);
  }

  /** Deletes a dead letter or an orphan. False if there is none with that id. */
  async discard(id: string): Promise<boolean> {
    return this.#dispatcher.durable.settle('discard', id);
  }

  /** The stored events that wait for a listener which this app does not have, oldest first. */
  async orphans(limit = 100): Promise<Orphan[]> {
    return this.#dispatcher.durable.orphans(checkLimit(limit, 'orphans() takes the most events'));
  }

  /** Gives the orphans and dead letters of the durable name `from` to this app's listener `to`, and counts them. */
  async move(from: string, to: string): Promise<number> {
    if (typeof from === 'string' && typeof to === 'string') return this.#dispatcher.durable.move(from, to);
    throw new HeddleError('INVALID_ARGUMENT', 'move() takes two durable names: the old one, and the new one.');
  }
}

// An async function would hide the promise that it returns behind its own.
ReturnsPromise(EventBus.prototype, 'publish');

function checkLimit(limit: number, takes: string): number {
  if (Number.isSafeInteger(limit) && limit >= 0) return limit;
  throw new HeddleError('INVALID_ARGUMENT', `${takes} to give, as a whole number.`);
}
