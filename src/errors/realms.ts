/**
 * `instanceof`, which also takes another realm's built-in class for ours of the same name. Under Jest, all that Node's
 * own modules make is from another realm: the date of a file, the error of a `fetch`, the promise of a `readFile`.
 */
export function isInstance<T>(value: unknown, type: abstract new (...args: never) => T): value is T {
  if (value instanceof type) return true;
  if (typeof value !== 'object' || value === null || value instanceof Object) return false;
  return builtInAbove(Object.getPrototypeOf(value), type) !== undefined;
}

/** The prototype in a chain of another realm that stands for `type`, if that is a global such as `Date`. */
export function builtInAbove(prototype: object | null, type: { readonly name: string }): object | undefined {
  if (prototype === null || prototype instanceof Object || Reflect.get(globalThis, type.name) !== type)
    return undefined;
  for (let owner: object | null = prototype; owner !== null; owner = Object.getPrototypeOf(owner)) {
    if (Object.getOwnPropertyDescriptor(owner, 'constructor')?.value?.name === type.name) return owner;
  }
  return undefined;
}
