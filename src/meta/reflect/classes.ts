import { shared } from './shared-state.js';

/** Any class, abstract or not, whatever its constructor takes. */
export type Class<T = unknown> = abstract new (...args: never) => T;

export type MemberName = string | symbol;

/** The function behind each gate. */
export const gateBodies = shared('gateBodies', () => new WeakMap<object, object>());
/** The true prototypes of the Proxies that report another. Most processes have none, and so no map. */
export const hidden = shared('hiddenPrototypes', (): { prototypes?: WeakMap<object, object | null> } => ({}));

/** As `Object.getPrototypeOf`, but it sees behind a Proxy that is known to hide its prototype. */
export function getPrototype(object: object): object | null {
  return hidden.prototypes?.get(object) ?? Object.getPrototypeOf(object);
}

/** Whether `value` can be a class: arrow functions, methods and async functions cannot. */
export function isClass(value: unknown): value is Class<object> {
  return typeof value === 'function' && Object.hasOwn(value, 'prototype');
}

export function isObject(value: unknown): value is object {
  return (typeof value === 'object' && value !== null) || typeof value === 'function';
}

/** The descriptor that a read of `name` would meet. Runs no getter and no missing hook. */
export function findDescriptor(object: object, name: MemberName): PropertyDescriptor | undefined {
  for (let owner: object | null = object; owner !== null; owner = getPrototype(owner)) {
    const descriptor = Object.getOwnPropertyDescriptor(owner, name);
    if (descriptor) return descriptor;
  }
  return undefined;
}

/** The class of `value`, or nothing for a primitive or an object without a prototype. */
export function classOf(value: unknown): Class<object> | undefined {
  const prototype: object | null = isObject(value) ? getPrototype(value) : null;
  const type: unknown = prototype && findDescriptor(prototype, 'constructor')?.value;
  return isClass(type) ? type : undefined;
}

/** `type.prototype`, for code that sees every class of an app: there V8's cache for a plain read misses each time, at a high cost. */
export function prototypeOf(type: Class): object {
  return Reflect.get(type, 'prototype');
}

/** `type` and its superclasses, nearest first, without `Object`. */
export function lineage(type: Class): Class[] {
  const prototype = prototypeOf(type);
  if (type !== Object && prototype != null && Object.getPrototypeOf(prototype) === Object.prototype) return [type];
  const classes: Class[] = [];
  for (let next: Class | undefined = type; next && next !== Object; next = classOf(next.prototype)) {
    // A subclass written without `class` may not have set its prototype's `constructor`.
    if (!classes.includes(next)) classes.push(next);
  }
  return classes;
}

/** The class's own name, even where a static member hides it. */
export function nameOf(type: Class): string {
  const name: unknown = Object.getOwnPropertyDescriptor(type, 'name')?.value;
  return typeof name === 'string' ? name : '';
}

/** Whether `value` was written with `class`, and so cannot be called without `new`. */
export function isClassSyntax(value: unknown): boolean {
  return isClass(value) && /^class\b/.test(sourceOf(value));
}

/** The function as it was before it got a gate. */
export function bodyOf<F extends object>(fn: F): F {
  return (gateBodies.get(fn) as F | undefined) ?? fn;
}

export function sourceOf(fn: object): string {
  return Function.prototype.toString.call(bodyOf(fn));
}

export function nameOfMember(key: MemberName): string {
  return typeof key === 'string' ? key : `[${key.description ?? ''}]`;
}

/** Some of Node's globals, such as `URL`, are written in JavaScript. */
export function isBuiltIn(type: object): boolean {
  if (!isClass(type)) return false;
  return sourceOf(type).endsWith('{ [native code] }') || Reflect.get(globalThis, nameOf(type)) === type;
}
