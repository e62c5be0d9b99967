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

/** A field, and the descriptor that gives it its singleton. */
export interface Singleton {
  readonly name: string;
  readonly descriptor: PropertyDescriptor;
}

/** Gives false, and sets nothing, if one of the fields is missing or has a value. */
export function setSingletons(object: Instance, singletons: readonly Singleton[]): boolean {
  for (const { name } of singletons) if (object[name] !== undefined || !Object.hasOwn(object, name)) return false;
  for (const { name, descriptor } of singletons) Object.defineProperty(object, name, descriptor);
  return true;
}

export class Injector {
  readonly #app: App;
  readonly #plans = new Map<Model, Plan>();

  constructor(app: App) {
    this.#app = app;
  }

  /** What a new object of the class gets, if that is known to be singletons alone. */
  singletonsFor(model: Model): Singleton[] | undefined {
    const plan = this.#plans.get(model);
    if (!plan?.byName) return undefined;
    return plan.names.map((name) => ({ name, descriptor: { value: this.#app.get(name), enumerable: false } }));
  }

  /** @param fresh It has just been constructed. On another object, the services may have been set by hand. */
  inject(object: Instance, model: Model, fresh: boolean): void {
    const plan = this.#plans.get(model);
    if (plan?.names.length === 0) return;
    const singletons = fresh && this.singletonsFor(model);
    if (singletons && setSingletons(object, singletons)) return;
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
