// Checks of what users pass in, shared by every part of the plugin.
import { inspect } from 'node:util';
import { HeddleError, suggest } from '../../index.js';

/** A one-line rendering of any value. It runs none of the value's own code. */
export function show(value: unknown): string {
  return inspect(value, {
    depth: 0,
    breakLength: Infinity,
    customInspect: false,
    maxArrayLength: 10,
    maxStringLength: 200,
  });
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  // Query-string parsers put an empty object between their results and null.
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

/** What an option must be: in words, and as a test. */
export type Shape = readonly [expected: string, fits: (value: unknown) => boolean];

export const BOOLEAN: Shape = ['true or false', (value) => typeof value === 'boolean'];
export const TEXT: Shape = ['a string that is not empty', (value) => typeof value === 'string' && value !== ''];
export const COUNT: Shape = ['a whole number from 0', (value) => Number.isSafeInteger(value) && Number(value) >= 0];
export const FUNCTION: Shape = ['a function', (value) => typeof value === 'function'];
export const RECORD: Shape = ['a plain object', isRecord];
/** For an option that its reader checks. */
export const ANYTHING: Shape = ['anything', () => true];

export function oneOf(...choices: readonly unknown[]): Shape {
  return [`one of ${choices.map(show).join(', ')}`, (value) => choices.includes(value)];
}

export function either(first: Shape, second: Shape): Shape {
  return [`${first[0]}, or ${second[0]}`, (value) => first[1](value) || second[1](value)];
}

export function listOf([expected, fits]: Shape): Shape {
  return [`a list in which each is ${expected}`, (value) => Array.isArray(value) && value.every(fits)];
}

/** Throws unless `options` is a plain object whose every key is in `shapes`, and is undefined or fits. */
export function checkOptions(
  options: unknown,
  shapes: Readonly<Record<string, Shape>>,
  where: string,
  code = 'INVALID_CONFIG',
): void {
  if (!isRecord(options)) {
    throw new HeddleError(code, `The options of ${where} must be a plain object, but are ${show(options)}.`);
  }
  for (const [key, value] of Object.entries(options)) {
    if (!Object.hasOwn(shapes, key)) {
      const known = Object.keys(shapes);
      throw new HeddleError('UNKNOWN_OPTION', `Unknown option "${key}" in ${where}.`, {
        suggestions: suggest(key, known),
        hint: `The options are: ${known.join(', ')}.`,
      });
    }
    const [expected, fits] = shapes[key]!;
    if (value !== undefined && !fits(value)) {
      throw new HeddleError(code, `"${key}" in ${where} must be ${expected}, but is ${show(value)}.`);
    }
  }
}

/** A static member, found without running a missing hook. */
export function staticOf(type: object, name: string): unknown {
  for (let owner: object | null = type; owner !== null; owner = Object.getPrototypeOf(owner)) {
    if (Object.hasOwn(owner, name)) return Reflect.get(owner, name, type);
  }
  return undefined;
}
