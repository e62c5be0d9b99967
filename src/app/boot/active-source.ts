import { AsyncLocalStorage } from 'node:async_hooks';
import type { Definition } from '../../container/definition/definition.js';

/** Knows whose code is running, a plugin's or the app's. Advice that the code weaves takes its place in the order from that. */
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
    this.#onStack = origin.layer;
    try {
      return singleton && origin.layer !== (this.turn ?? this.app) ? this.#follow(origin.layer, code) : code();
    } finally {
      this.#onStack = outer;
    }
  };

  /** For a singleton that starts out of its source's turn. Under Node 20 a storage slows all awaits until it is disabled. */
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
      if (result instanceof Promise) result.then(end, end);
      else end();
    }
  }
}
