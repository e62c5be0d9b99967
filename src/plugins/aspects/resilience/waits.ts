import { HeddleError } from '../../../index.js';
import { currentSignal } from '../context.js';

/** The waits of one aspect. Each ends early when the caller's time runs out or the app closes. */
export class Waits {
  readonly #interrupts = new Set<(reason: unknown) => void>();
  #isClosed = false;

  get isClosed(): boolean {
    return this.#isClosed;
  }

  /**
   * The caller awaits the promise, and so resumes in its own async context, whoever ends the wait.
   *
   * @param start Begins to wait, and gives the function that cancels that. It must not call `end` at once.
   */
  until(start: (end: () => void) => () => void): Promise<void> {
    const signal = currentSignal();
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw appClosed();
      signal?.throwIfAborted();
      const forget = (): void => {
        this.#interrupts.delete(interrupt);
        signal?.removeEventListener('abort', onAbort);
      };
      const interrupt = (reason: unknown): void => {
        forget();
        cancel();
        reject(reason);
      };
      const onAbort = (): void => interrupt(signal!.reason);
      const cancel = start(() => {
        forget();
        resolve();
      });
      this.#interrupts.add(interrupt);
      signal?.addEventListener('abort', onAbort);
    });
  }

  close(): void {
    this.#isClosed = true;
    for (const interrupt of this.#interrupts) interrupt(appClosed());
  }
}

export function appClosed(): HeddleError {
  return new HeddleError('APP_CLOSED', 'The app closed while this call was waiting.');
}
