import { setMaxListeners } from 'node:events';

type Listener = (reason: unknown) => void;

/** A supervisor that can abort. An AbortSignal is slow to make and to listen to, so it has one only once that is read. */
export class Abortable {
  #aborted: { readonly reason: unknown } | undefined;
  #controller: AbortController | undefined;
  readonly #listeners = new Set<Listener>();

  get signal(): AbortSignal {
    if (!this.#controller) {
      const controller = (this.#controller = new AbortController());
      // Any number of inner calls may listen.
      setMaxListeners(0, controller.signal);
      if (this.#aborted) controller.abort(this.#aborted.reason);
    }
    return this.#controller.signal;
  }

  throwIfAborted(): void {
    if (this.#aborted) throw this.#aborted.reason;
  }

  /** Calls `listener` when it aborts, or now if it has. Gives the function that stops listening. */
  listen(listener: Listener): () => void {
    if (this.#aborted) listener(this.#aborted.reason);
    else this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  abort(reason: unknown): void {
    if (this.#aborted) return;
    this.#aborted = { reason };
    // These come first, so that the transactions refuse whatever the signal's listeners go on to do.
    for (const listener of this.#listeners) listener(reason);
    this.#controller?.abort(reason);
  }
}
