// The functions that stand in for advised methods. Each follows its site's plan, whoever has kept it and for how long.
import type { Method } from '../../meta/weaving-support.js';
import { findDescriptor, type MemberName } from '../../meta/reflect/classes.js';
import { disguise } from '../advice/functions.js';
import { generate } from './compile.js';
import type { Place, Step } from '../advice/join-point.js';
import { misfitsOf, NO_PLAN, samePlan, usesFlows, type Plan } from '../advice/chain.js';
import { stepsFor, type Flows } from './interpret.js';

/** Generating code costs as much as some thousands of calls save, and most methods never see this many. */
const CALLS_BEFORE_GENERATING = 100;

/** A method of a bean, and its advice at present. */
export class Site {
  plan = NO_PLAN;

  constructor(
    public place: Place,
    readonly flows: Flows,
  ) {}

  /** Whether that was a change. */
  follow(plan: Plan): boolean {
    if (samePlan(plan, this.plan)) return false;
    this.plan = plan;
    return true;
  }
}

/** The way through a site's advice to one function. */
class Route {
  #plan: Plan | undefined;
  #step: Step | undefined;

  constructor(
    readonly site: Site,
    readonly invoke: Step,
  ) {}

  get step(): Step {
    const { place, plan, flows } = this.site;
    if (plan !== this.#plan) this.take(stepsFor(place, plan, this.invoke, flows));
    return this.#step!;
  }

  take(step: Step): void {
    this.#plan = this.site.plan;
    this.#step = step;
  }
}

/** Advice around a function that belongs to one instance. It works detached, as an arrow function does. */
export function ownWrapper(site: Site, instance: object, fn: Method): Method {
  const route = new Route(site, (target, args) => Reflect.apply(fn, target, args));
  return wrapperFor(fn, (receiver, args) => {
    const heir = receiver !== instance && Object.prototype.isPrototypeOf.call(instance, receiver);
    return route.step(heir ? receiver : instance, args);
  });
}

function wrapperFor(model: Method, enter: Step): Method {
  // Written as a method, so that it is no constructor.
  const name = String(model.name);
  const holder: Record<string, Method> = {
    [name](...args) {
      return enter(this as object, args);
    },
  };
  return disguise(holder[name]!, model);
}

/** Advice on a woven prototype, around whatever the class has under that name at the time of the call. */
export class WovenMethod {
  readonly #key: MemberName;
  readonly #route: Route;
  readonly #first: Method;
  #installed: Method | undefined;
  #state: { stale: boolean } | undefined;
  #calls = 0;

  constructor(
    readonly site: Site,
    readonly prototype: object,
    readonly base: object,
    declared: Method | undefined,
  ) {
    const { key } = site.place.method;
    this.#key = key;
    this.#route = new Route(site, (target, args) => {
      // For a caller that kept this method, an accessor or a hook that has taken its place advises by the receiver.
      const method: Method = site.plan === NO_PLAN ? Reflect.get(base, key, target) : Reflect.get(base, key);
      return Reflect.apply(method, target, args);
    });
    this.#first = wrapperFor(declared ?? findDescriptor(base, key)!.value, (target, args) => {
      if (this.#calls <= CALLS_BEFORE_GENERATING && this.#calls++ === CALLS_BEFORE_GENERATING) this.#generate();
      return this.#route.step(target, args);
    });
  }

  follow(plan: Plan): void {
    if (!this.site.follow(plan)) return;
    if (this.#state) this.#state.stale = true;
    this.#state = undefined;
    this.#calls = 0;
    this.#install(plan === NO_PLAN ? undefined : this.#first);
  }

  #generate(): void {
    const { site, base } = this;
    const { place, plan } = site;
    if (plan === NO_PLAN || usesFlows(plan) || misfitsOf(plan, place.method).length > 0) return;
    const state = { stale: false };
    const generated = generate({
      place,
      plan,
      base,
      state,
      fallback: (target, args) => this.#route.step(target, args),
    });
    if (!generated) return;
    this.#state = state;
    this.#route.take(generated.run);
    // A stub that someone has put on the woven prototype stays.
    if (Object.getOwnPropertyDescriptor(this.prototype, this.#key)?.value !== this.#installed) return;
    this.#install(disguise(generated.method, this.#first));
  }

  #install(value: Method | undefined): void {
    this.#installed = value;
    // The optimiser takes a property for constant only if it was never overwritten.
    Reflect.deleteProperty(this.prototype, this.#key);
    if (!value) return;
    const enumerable = findDescriptor(this.base, this.#key)?.enumerable ?? false;
    Reflect.defineProperty(this.prototype, this.#key, { value, enumerable, writable: true, configurable: true });
  }
}
