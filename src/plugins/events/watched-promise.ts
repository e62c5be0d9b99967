// Tells `await publish().catch(…)` from `void publish().catch(…)`. Only the first caller has chosen to go on without the event.
import { OwnPromise } from '../../support/promises.js';

/** A promise that notes when something waits for it, or for one that is chained to it. */
export class WatchedPromise<T> extends OwnPromise<T> {
  #watch = { isAwaited: false };

  get isAwaited(): boolean {
    return this.#watch.isAwaited;
  }

  /** `await`, `return` and `Promise.all` each call this with both handlers. */
  // oxlint-disable-next-line unicorn/no-thenable -- it is a promise
  override then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    if (onValue && onError) this.#watch.isAwaited = true;
    const chained = super.then(onValue, onError) as WatchedPromise<A | B>;
    chained.#watch = this.#watch;
    return chained;
  }

  /** It calls `then` with both handlers too. */
  override finally(onEnd?: (() => void) | null): Promise<T> {
    const { isAwaited } = this;
    const chained = super.finally(onEnd);
    this.#watch.isAwaited = isAwaited;
    return chained;
  }
}
