// The rules for `checkOptions` that several plugins need, so that like options take like values and fail in like words.
import type { OptionRule } from '../../index.js';
import { isRecord, show } from './values.js';

/** Node fires a longer timer at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

export const BOOLEAN: OptionRule = ['true or false', (value) => typeof value === 'boolean'];
export const TEXT: OptionRule = ['a string that is not empty', (value) => typeof value === 'string' && value !== ''];
export const BEAN_NAME: OptionRule = ['the name of a bean', TEXT[1]];
export const FUNCTION: OptionRule = ['a function', (value) => typeof value === 'function'];
export const CLASSES: OptionRule = ['a list of classes', listOf(FUNCTION)[1]];
export const RECORD: OptionRule = ['a plain object', isRecord];
/** For an option that its reader checks. */
export const ANYTHING: OptionRule = ['anything', () => true];

/** How long something may be waited for. */
export const TIMEOUT: OptionRule = either(milliseconds(0), ['Infinity', (value) => value === Infinity]);

/** The default of every `closeTimeout`. */
export const CLOSE_TIMEOUT = 10_000;

export function wholeNumber(least: number): OptionRule {
  return [`a whole number from ${least}`, (value) => Number.isSafeInteger(value) && Number(value) >= least];
}

export function milliseconds(least: number, most = LONGEST_TIMER): OptionRule {
  return [
    `a number of milliseconds from ${least} to ${most}`,
    (value) => typeof value === 'number' && value >= least && value <= most,
  ];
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
