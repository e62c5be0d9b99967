// Finds an app's listeners, and those that hear an event.
import { annotatedBeanMethods, type App, type HeddleError } from '../../index.js';
import { groupBy, oncePer } from '../../support/lookups.js';
import { isThenable } from '../../support/promises.js';
import { isInstance } from '../../support/values.js';
import { OnAnnotation, type Subscription } from './on.js';

export interface Listener extends Subscription {
  /** `bean.method`. */
  readonly name: string;
  readonly bean: string;
  readonly member: string | symbol;
  readonly isSingleton: boolean;
}

/** By `order`, then registration. */
export function listenersOf(app: App): Listener[] {
  return annotatedBeanMethods(app, OnAnnotation)
    .map(({ name, bean, member, value }) => ({
      ...value,
      name,
      bean: bean.name,
      member,
      isSingleton: bean.scope === 'singleton',
    }))
    .sort((a, b) => a.order - b.order);
}

/** The places of the listeners by the prototype that they hear; under null, of those whose class has its own test or is built in. */
const placesIn = oncePer((all: readonly Listener[]) =>
  groupBy(all.keys(), (place): object | null => {
    const { type } = all[place]!;
    const hasOwnTest = type[Symbol.hasInstance] !== Function.prototype[Symbol.hasInstance];
    return hasOwnTest || Reflect.get(globalThis, type.name) === type ? null : type.prototype;
  }),
);

/** The listeners of one class of events: the durable ones, and the others by their phase. */
export type Audience = Readonly<Record<Listener['phase'] | 'durable', readonly Listener[]>>;

/** Nothing if nobody listens. */
export function audienceOf(event: object, all: readonly Listener[]): Audience | null {
  const listeners = listenersFor(event, all);
  if (listeners.length === 0) return null;
  const audience: Record<keyof Audience, Listener[]> = {
    now: [],
    beforeCommit: [],
    afterCommit: [],
    afterRollback: [],
    durable: [],
  };
  for (const listener of listeners) audience[listener.durable ? 'durable' : listener.phase].push(listener);
  return audience;
}

/** A method with several `@On` that fit hears the event once in each phase. */
function listenersFor(event: object, all: readonly Listener[]): Listener[] {
  const owners: (object | null)[] = [];
  for (let owner: object | null = event; owner !== null;) owners.push((owner = Object.getPrototypeOf(owner)));
  const seen = new Set<string>();
  return owners
    .flatMap((owner) => placesIn(all).get(owner) ?? [])
    .sort((a, b) => a - b)
    .map((place) => all[place]!)
    .filter(({ type, name, phase }) => isInstance(event, type) && seen.size < seen.add(`${phase} ${name}`).size);
}

/** The listener's bean, or else a promise of it or of why it cannot be had. */
export function beanOf(app: App, { bean }: Listener): unknown {
  try {
    return app.get(bean);
  } catch (error) {
    return (error as HeddleError).code === 'ASYNC_BEAN' ? app.getAsync(bean) : Promise.reject(error);
  }
}

/** Gives a promise only if the bean or its method does. */
export function call(found: unknown, listener: Listener, event: object): Promise<unknown> | undefined {
  if (found instanceof Promise) return found.then((bean) => callMethod(bean, listener, event));
  return callMethod(found, listener, event);
}

function callMethod(bean: unknown, { member }: Listener, event: object): Promise<unknown> | undefined {
  const result = (bean as Record<string | symbol, (event: object) => unknown>)[member]!(event);
  return isThenable(result) ? Promise.resolve(result) : undefined;
}
