import type { Instance } from '../model/state.js';

export type EventName = `${'before' | 'after'}${'Insert' | 'Update' | 'Delete' | 'Load'}` | 'beforeValidate' | 'onLoad';

/** Calls the object's method for the event, if it has one. */
export function fire(object: Instance, event: EventName): unknown {
  const handler = object[event];
  return typeof handler === 'function' ? handler.call(object) : undefined;
}

/** Thrown when a `before…` event gives false, to roll back what the save or delete has done so far. */
export const CANCELLED = new Error('An event cancelled the operation.');
