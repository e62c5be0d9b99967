// Reads objects without running their code: no getter, and no trap of a Proxy.
import { types } from 'node:util';

export function isReadable(value: unknown): value is object {
  return ((typeof value === 'object' && value !== null) || typeof value === 'function') && !types.isProxy(value);
}

export function ownValue(object: object, key: PropertyKey): unknown {
  return Object.getOwnPropertyDescriptor(object, key)?.value;
}

/** Own or inherited, as far as the first Proxy. */
export function dataOf(object: unknown, key: PropertyKey): unknown {
  for (let level = object; isReadable(level); level = Object.getPrototypeOf(level)) {
    if (Object.hasOwn(level, key)) return ownValue(level, key);
  }
  return undefined;
}

export function classOf(object: object): object | undefined {
  const type = dataOf(Object.getPrototypeOf(object), 'constructor');
  return typeof type === 'function' && isReadable(type) ? type : undefined;
}

/** Empty for a plain object. */
export function classNameOf(object: object): string {
  const name = dataOf(classOf(object), 'name');
  return typeof name === 'string' && name !== 'Object' ? name : '';
}
