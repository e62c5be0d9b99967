// Checks of what users pass in, shared by every part of the plugin.
import { inspect } from 'node:util';
import { HeddleError, type OptionRule } from '../../index.js';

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

/** A fault in values that usually come from a request. The web plugin answers it with 400. */
export function badInput(summary: string, hint?: string): HeddleError {
  return asBadInput(new HeddleError('INVALID_ARGUMENT', summary, { hint }));
}

export function asBadInput(error: HeddleError): HeddleError {
  return Object.assign(error, { isBadInput: true });
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  // Query-string parsers put an empty object between their results and null.
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export type Shape = OptionRule;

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
