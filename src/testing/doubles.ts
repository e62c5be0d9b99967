// Stand-ins for beans. Their functions come from the test runner, which also does all the stubbing and asserting.
import type { Class } from '../index.js';

/** `T`, with each method also a `Mock`: the type of the test runner's functions. */
export type Double<T, Mock> = {
  -readonly [K in keyof T]: NonNullable<T[K]> extends (...args: never) => unknown ? T[K] & Mock : T[K];
};

/** What `await`, JSON and the test runners' printers and matchers look for on any object. */
const PROBES = new Set([
  'then',
  'toJSON',
  'inspect',
  'asymmetricMatch',
  '$$typeof',
  'nodeType',
  'tagName',
  'hasAttribute',
]);

/** Has just these methods and those of `type`, whose instance it is. None of the class's own code ever runs. */
export function closedDouble(type: Class | undefined, methods: Iterable<string>, fn: () => unknown): object {
  const double: object = Object.create((type?.prototype as object | undefined) ?? Object.prototype);
  const define = (key: PropertyKey, isMethod: boolean): void => {
    if (key === 'constructor' || Object.hasOwn(double, key)) return;
    const value = isMethod && key !== 'then' ? fn() : undefined;
    Object.defineProperty(double, key, { value, writable: true, configurable: true, enumerable: value !== undefined });
  };
  // The last prototype is Object's, of whichever realm.
  for (
    let owner = Object.getPrototypeOf(double);
    Object.getPrototypeOf(owner ?? Object.prototype);
    owner = Object.getPrototypeOf(owner)
  ) {
    for (const key of Reflect.ownKeys(owner))
      define(key, typeof Object.getOwnPropertyDescriptor(owner, key)!.value === 'function');
  }
  for (const name of methods) define(name, true);
  return double;
}

/** For a bean whose methods are not all known: any other name that is read becomes one. */
export function openDouble(type: Class | undefined, fn: () => unknown): object {
  return new Proxy(closedDouble(type, [], fn) as Record<string | symbol, unknown>, {
    get(double, key) {
      if (typeof key === 'string' && !(key in double) && !PROBES.has(key) && !/^(_|@@)/.test(key)) double[key] = fn();
      return double[key];
    },
  });
}
