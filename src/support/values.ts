// Small questions about any value.
import type { OptionRule } from '../errors/options.js';

export { builtInAbove, isInstance } from '../errors/realms.js';

/** Whether `value` is no instance of a class. An object from another realm, such as a test runner's, counts too. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype || prototype === null) return true;
  if (Object.getPrototypeOf(prototype) !== null) return false;
  // Another realm's `Object.prototype`, or the empty object that query-string parsers put between their results and null.
  return Object.hasOwn(prototype, 'isPrototypeOf') || Reflect.ownKeys(prototype).length === 0;
}

/** Whether `owner` is `Object.prototype` or `Function.prototype`, of any realm. */
export function isLanguagePrototype(owner: object): boolean {
  if (typeof owner === 'function')
    return Object.hasOwn(owner, Symbol.hasInstance) && Object.hasOwn(owner, 'constructor');
  return Object.getPrototypeOf(owner) === null && Object.hasOwn(owner, 'isPrototypeOf');
}

export const PLAIN_OBJECT: OptionRule = ['a plain object', isPlainObject];

/** A class's static member, own or inherited. Unlike a plain read, it gives no missing hook the chance to make one up. */
export function staticOf(type: object, name: string | symbol): unknown {
  for (let owner: object | null = type; owner !== null; owner = Object.getPrototypeOf(owner)) {
    if (Object.hasOwn(owner, name)) return Reflect.get(owner, name, type);
  }
  return undefined;
}

/** For a text that is often used as a key. V8 compares the names of properties by identity, and other strings slowly. */
export function interned(text: string): string {
  return Object.keys({ [text]: true })[0]!;
}
