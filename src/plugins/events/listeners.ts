// Finds an app's listeners, and those that hear an event.
import { annotatedBeanMethods, type App, type HeddleError } from '../../index.js';
import { groupBy, oncePer } from '../../support/lookups.js';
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

/** A method with several `@On` that fit hears the event once in each phase. */
export function listenersFor(event: object, all: readonly Listener[]): Listener[] {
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

export async function call(found: unknown, { member }: Listener, event: object): Promise<void> {
  const bean = (found instanceof Promise ? await found : found) as Record<string | symbol, (event: object) => unknown>;
  await bean[member]!(event);
}
