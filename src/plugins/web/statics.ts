import type { Class } from '../../index.js';

/** A static member, own or inherited. Unlike a plain read, it gives a missing hook no chance to make one up. */
export function staticOf(type: Class, name: string): unknown {
  for (let owner: object | null = type; owner; owner = Object.getPrototypeOf(owner)) {
    if (Object.hasOwn(owner, name)) return Reflect.get(owner, name, type);
  }
  return undefined;
}
