import { types } from 'node:util';

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  const canHaveMembers = (typeof value === 'object' && value !== null) || typeof value === 'function';
  return canHaveMembers && typeof (value as { then?: unknown }).then === 'function';
}

/** For Heddle's own subclasses. They are neither lazy nor of use to a caller, so they count as native and plain. */
export class OwnPromise<T> extends Promise<T> {}

/**
 * A promise with the built-in `then`, which is safe to call. Any other thenable, such as a query builder or a lazy
 * subclass of Promise, may start its work when it is awaited.
 */
export function isNativePromise(value: unknown): value is Promise<unknown> {
  if (typeof value !== 'object' || value === null) return false;
  if (value instanceof Promise) return value.then === Promise.prototype.then || value instanceof OwnPromise;
  // Under a test runner's sandbox, Node's own promises come from another realm.
  return !(value instanceof Object) && isPlainPromise(value);
}

/**
 * A promise of no subclass, so that what its `then` gives can stand in for it. A subclass may have members that its
 * caller needs, or a constructor that `then` cannot call.
 */
export function isPlainPromise(value: unknown): value is Promise<unknown> {
  if (!types.isPromise(value)) return false;
  return Object.getPrototypeOf(Object.getPrototypeOf(value))?.then === undefined || value instanceof OwnPromise;
}
