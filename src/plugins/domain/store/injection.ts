// Gives domain objects their services. They are not enumerable, which keeps them out of spreads, logs and comparisons.
import type { App } from '../../../index.js';
import type { Model } from '../model/model.js';
import type { Instance } from '../model/state.js';

interface Plan {
  /** The fields that get a bean. */
  readonly names: readonly string[];
  /** Whether each gets the singleton of its own name, so that the container need not look the object over. */
  readonly byName: boolean;
}

export const HIDDEN = { enumerable: false };

export class Injector {
  readonly #app: App;
  readonly #plans = new Map<Model, Plan>();

  constructor(app: App) {
    this.#app = app;
  }

  /** @param fresh It has just been constructed. On another object, the services may have been set by hand. */
  inject(object: Instance, model: Model, fresh: boolean): void {
    const plan = this.#plans.get(model);
    if (plan?.names.length === 0) return;
    if (
      plan?.byName &&
      fresh &&
      plan.names.every((name) => object[name] === undefined && Object.hasOwn(object, name))
    ) {
      for (const name of plan.names)
        Object.defineProperty(object, name, { value: this.#app.get(name), enumerable: false });
      return;
    }
    if (plan) this.#app.autowire(object);
    const names = plan?.names ?? this.#injectAndCompare(object);
    if (!plan && fresh)
      this.#plans.set(model, { names, byName: names.every((name) => this.#holdsSingleton(object, name)) });
    for (const name of names) Object.defineProperty(object, name, HIDDEN);
  }

  /** Gives the names of the fields that got something. */
  #injectAndCompare(object: Instance): string[] {
    const before = Object.getOwnPropertyDescriptors(object);
    this.#app.autowire(object);
    return Object.entries(Object.getOwnPropertyDescriptors(object))
      .filter(([name, after]) => !Object.is(after.value, before[name]?.value) || after.get !== before[name]?.get)
      .map(([name]) => name);
  }

  #holdsSingleton(object: Instance, name: string): boolean {
    const bean = this.#app.beans.find((each) => each.name === name);
    const value: unknown = Object.getOwnPropertyDescriptor(object, name)?.value;
    // A field that names another bean must not start this one, which may be lazy.
    return bean?.scope === 'singleton' && !!bean.type && value instanceof bean.type && value === this.#app.get(name);
  }
}
