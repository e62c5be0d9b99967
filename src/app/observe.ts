import type { Observer } from '../aop/advice/observers.js';
import type { Change } from '../meta/patching/change.js';
import type { App } from './types.js';

/** A shared symbol, since a plugin may come from another copy of Heddle than the app. */
export const OBSERVE = Symbol.for('heddle.observe');

export type Observe = (observer: Observer) => Change;

/** Attaches an observer to a running app, until the change is undone or the app closes. */
export function observe(app: App, observer: Observer): Change {
  return (Reflect.get(app, OBSERVE) as Observe)(observer);
}
