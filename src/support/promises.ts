import { types } from 'node:util';

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  const canHaveMembers = (typeof value === 'object' && value !== null) || typeof value === 'function';
  return canHaveMembers && typeof (value as { then?: unknown }).then === 'function';
}

/**
 * A promise with the built-in `then`, which is safe to call. Any other thenable, such as a query builder or a lazy
 * subclass of Promise, may start its work when it is awaited.
 */
export function isNativePromise(value: unknown): value is Promise<unknown> {
  if (typeof value !== 'object' || value === null) return false;
  if (value instanceof Promise) return value.then === Promise.prototype.then;
  // Under a test runner's sandbox, Node's own promises come from another realm.
  return !(value instanceof Object) && isPromiseOfAnotherRealm(value);
}

function isPromiseOfAnotherRealm(value: object): boolean {
  return types.isPromise(value) && Object.getPrototypeOf(Object.getPrototypeOf(value))?.then === undefined;
}
