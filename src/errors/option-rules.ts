// Common rules for `checkOptions`, so that like options take like values and fail in like words.
import { show } from './describe.js';
import type { OptionRule } from './options.js';

export const BOOLEAN: OptionRule = ['true or false', (value) => typeof value === 'boolean'];
export const STRING: OptionRule = ['a string', (value) => typeof value === 'string'];
export const TEXT: OptionRule = ['a string that is not empty', (value) => typeof value === 'string' && value !== ''];
export const BEAN_NAME: OptionRule = ['the name of a bean', TEXT[1]];
export const FUNCTION: OptionRule = ['a function', (value) => typeof value === 'function'];
export const CLASSES: OptionRule = ['a list of classes', listOf(FUNCTION)[1]];
/** For an option that its reader checks. */
export const ANYTHING: OptionRule = ['anything', () => true];

export function wholeNumber(least: number): OptionRule {
  return [`a whole number from ${least}`, (value) => Number.isSafeInteger(value) && Number(value) >= least];
}

export function oneOf(...choices: readonly unknown[]): OptionRule {
  return [`one of ${choices.map(show).join(', ')}`, (value) => choices.includes(value)];
}

export function either(first: OptionRule, second: OptionRule): OptionRule {
  return [`${first[0]}, or ${second[0]}`, (value) => first[1](value) || second[1](value)];
}

export function listOf([expected, fits]: OptionRule): OptionRule {
  return [`a list in which each is ${expected}`, (value) => Array.isArray(value) && value.every(fits)];
}
