import { HeddleError } from '../../index.js';
import type { Dispatcher } from './dispatcher.js';
import type { DeadLetter } from './durable.js';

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
  async publish(event: object): Promise<void> {
    await this.#dispatcher.publish(event);
  }

  /** The durable events whose every attempt has failed, oldest first. */
  async deadLetters(limit = 100): Promise<DeadLetter[]> {
    if (!Number.isSafeInteger(limit) || limit < 0) {
      throw new HeddleError('INVALID_ARGUMENT', 'deadLetters() takes the most letters to give, as a whole number.');
    }
    return this.#dispatcher.durable.deadLetters(limit);
  }

  /** Gives a dead letter back to its listener, with all its attempts. False if there is none with that id. */
  async redeliver(id: string): Promise<boolean> {
    return this.#dispatcher.durable.removeDeadLetter(id, true);
  }

  /** Deletes a dead letter. False if there is none with that id. */
  async discard(id: string): Promise<boolean> {
    return this.#dispatcher.durable.removeDeadLetter(id, false);
  }
}
