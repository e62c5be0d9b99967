import type { Class } from './classes.js';

/** A static member, own or inherited. Unlike a plain read, it gives no missing hook the chance to make one up. */
export function staticOf(type: Class, name: string | symbol): unknown {
  for (let owner: object | null = type; owner !== null; owner = Object.getPrototypeOf(owner)) {
    if (Object.hasOwn(owner, name)) return Reflect.get(owner, name, type);
  }
  return undefined;
}
