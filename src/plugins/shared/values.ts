// Small questions about any value.
import { inspect } from 'node:util';
import type { Class } from '../../index.js';

/** A one-line rendering for a message. It runs none of the value's own code. */
export function show(value: unknown): string {
  return inspect(value, {
    depth: 0,
    breakLength: Infinity,
    customInspect: false,
    maxArrayLength: 10,
    maxStringLength: 200,
  });
}

/** Whether `value` is a plain object, and no instance of a class. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  // Query-string parsers put an empty object between their results and null.
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  const canHaveMembers = (typeof value === 'object' && value !== null) || typeof value === 'function';
  return canHaveMembers && typeof (value as { then?: unknown }).then === 'function';
}

/** A static member, own or inherited. Unlike a plain read, it gives no missing hook the chance to make one up. */
export function staticOf(type: Class, name: string | symbol): unknown {
  for (let owner: object | null = type; owner !== null; owner = Object.getPrototypeOf(owner)) {
    if (Object.hasOwn(owner, name)) return Reflect.get(owner, name, type);
  }
  return undefined;
}
