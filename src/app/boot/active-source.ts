import { AsyncLocalStorage } from 'node:async_hooks';
import type { Definition } from '../../container/definition/definition.js';
import { isInstance } from '../../support/values.js';

/**
 * Knows which config source's code is running: one plugin's, or the app's. `app.weave()` asks, because advice of equal
 * `order` is sorted by the source that added it.
 */
export class ActiveSource {
  /** The index of the config source whose turn it is in the boot. */
  turn: number | undefined;
  #onStack: number | undefined;
  readonly #afterAwait = new AsyncLocalStorage<{ index: number | undefined }>();
  #underWay = 0;

  constructor(private readonly app: number) {}

  get index(): number {
    return this.#onStack ?? this.#afterAwait.getStore()?.index ?? this.turn ?? this.app;
  }

  /** Runs a constructor, factory or hook of the bean. */
  readonly run = <T>({ origin, singleton }: Definition, code: () => T): T => {
    const outer = this.#onStack;
    this.#onStack = origin.bootOrder;
    try {
      return singleton && origin.bootOrder !== (this.turn ?? this.app) ? this.#follow(origin.bootOrder, code) : code();
    } finally {
      this.#onStack = outer;
    }
  };

  /**
   * Remembers the source across awaits, for a singleton that starts during another source's turn. The storage is
   * disabled afterwards, since under Node 20 it slows every await.
   */
  #follow<T>(index: number, code: () => T): T {
    const store: { index: number | undefined } = { index };
    const end = (): void => {
      store.index = undefined;
      if (--this.#underWay === 0) this.#afterAwait.disable();
    };
    this.#underWay++;
    let result: T | undefined;
    try {
      return (result = this.#afterAwait.run(store, code));
    } finally {
      if (isInstance(result, Promise)) result.then(end, end);
      else end();
    }
  }
}
