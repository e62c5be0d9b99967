import { HeddleError } from '../../index.js';

/** A first-come lock, by which the statements and savepoints of one transaction take turns on its connection. */
export class Turns {
  #isTaken = false;
  /** From `#next` on. The place of a waiter that gave up is empty. */
  readonly #waiting: ((() => void) | undefined)[] = [];
  #next = 0;

  /** Gives nothing if the turn was free, and otherwise a promise of it. Call `pass` when done. */
  take(timeout: number): Promise<void> | undefined {
    if (!this.#isTaken) return void (this.#isTaken = true);
    return new Promise((resolve, reject) => {
      const proceed = () => {
        clearTimeout(timer);
        resolve();
      };
      const giveUp = () => {
        this.#waiting[place] = undefined;
        reject(
          new HeddleError('TRANSACTION_TIMEOUT', `Waited ${timeout} ms for the transaction's connection.`, {
            hint: 'A nested transaction holds it until it ends, so it must not await work of the one around it.',
          }),
        );
      };
      const timer = timeout === Infinity ? undefined : setTimeout(giveUp, timeout);
      const place = this.#waiting.push(proceed) - 1;
    });
  }

  pass(): void {
    while (this.#next < this.#waiting.length) {
      const proceed = this.#waiting[this.#next];
      this.#waiting[this.#next++] = undefined;
      if (proceed) return proceed();
    }
    this.#waiting.length = this.#next = 0;
    this.#isTaken = false;
  }
}
