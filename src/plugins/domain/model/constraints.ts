// GORM's built-in constraints that need nothing but the value.
import type { OptionRule } from '../../../index.js';
import { BOOLEAN, listOf, show, wholeNumber } from '../../../internal.js';
import { isInstance } from '../../../support/values.js';
import { digitsOf, MOST_DIGITS, parseDecimal } from './decimal.js';
import { INTEGER, rankOf, type ValueType } from './value-types.js';

export interface Violation {
  readonly code: string;
  /** Follows the property's name. */
  readonly message: string;
  /** What `{3}` and later stand for in a custom message. */
  readonly args?: readonly unknown[];
}

export type Check = (value: never) => Violation | undefined;

type Options = Readonly<Record<string, unknown>>;
type Rank = (value: unknown) => number | string;
type Pair = readonly [unknown, unknown];

/** The rules of the constraints that suit `type`. */
export function constraintRules(type: ValueType): Record<string, OptionRule> {
  const value: OptionRule = [type.expected, (given) => type.holds(given)];
  if (type.name === 'json' || type.name === 'custom') return {};
  if (type.name === 'bytes') return SIZE_RULES;
  const membership = { inList: listOf(value), notEqual: value };
  if (type.name === 'boolean' || type.name === 'uuid') return membership;
  const ordered = { ...membership, min: value, max: value, range: pairOf(value, type) };
  if (type.name === 'number') return { ...ordered, scale: wholeNumber(0) };
  if (type.name === 'decimal') return { ...ordered, precision: PRECISION, scale: wholeNumber(0) };
  if (type.name !== 'string') return ordered;
  const textual = { blank: BOOLEAN, creditCard: BOOLEAN, email: BOOLEAN, url: BOOLEAN, matches: PATTERN };
  return { ...ordered, ...SIZE_RULES, ...textual };
}

export const SIZE_RULES = { minSize: wholeNumber(0), maxSize: wholeNumber(0), size: pairOf(wholeNumber(0)) };

const PRECISION: OptionRule = [
  `a whole number from 1 to ${MOST_DIGITS}`,
  (digits) => INTEGER.holds(digits) && Number(digits) >= 1 && Number(digits) <= MOST_DIGITS,
];

const PATTERN: OptionRule = [
  'a regular expression',
  (pattern) => {
    try {
      return isInstance(pattern, RegExp) || (typeof pattern === 'string' && Boolean(new RegExp(pattern, 'u')));
    } catch {
      return false;
    }
  },
];

function pairOf([expected, fits]: OptionRule, type = INTEGER): OptionRule {
  return [
    `[from, to], in rising order, where each is ${expected}`,
    (pair) =>
      Array.isArray(pair) && pair.length === 2 && pair.every(fits) && rankOf(type, pair[0]) <= rankOf(type, pair[1]),
  ];
}

/** The checks that `options` ask for, in the order written. The options have been checked against their rules. */
export function checksFor(options: Options, type = INTEGER): Check[] {
  const rank: Rank = (value) => rankOf(type, value);
  const digits: Check[] = type.scale === undefined ? [] : [(text) => checkDigits(text, type.precision, type.scale!)];
  const others = Object.entries(options).flatMap(([name, setting]) =>
    setting === undefined || !Object.hasOwn(CONSTRAINTS, name) ? [] : CONSTRAINTS[name]!(setting as never, rank),
  );
  return [...digits, ...others];
}

/** @param rounds Whether further decimal places are rounded away, rather than refused. */
export function checkDigits(text: string, precision: number | undefined, scale: number, rounds = false) {
  const rounded = rounds ? String(roundHalfUp(Number(text), Math.max(scale, 0))) : text;
  const [whole, fraction] = digitsOf(parseDecimal(rounded)!);
  if (fraction.length > Math.max(scale, 0)) {
    return { code: 'scale.exceeded', message: `must have at most ${scale} decimal places`, args: [scale] };
  }
  if (precision === undefined || whole.length <= Math.max(precision - scale, 0)) return undefined;
  const message = `must have at most ${precision - scale} digits before the point`;
  return { code: 'precision.exceeded', message, args: [precision, scale] };
}

type FormatTest = (text: string, options?: object) => boolean;

/** Loaded at first use, since most classes need none of them. */
const formats = {
  isCreditCard: (): FormatTest => require('validator/lib/isCreditCard.js'),
  isEmail: (): FormatTest => require('validator/lib/isEmail.js'),
  isURL: (): FormatTest => require('validator/lib/isURL.js'),
};

const CONSTRAINTS: Record<string, (setting: never, rank: Rank) => Check[]> = {
  creditCard: (on) => format(on, 'creditCard.invalid', 'a card number', formats.isCreditCard),
  email: (on) => format(on, 'email.invalid', 'an e-mail address', formats.isEmail),
  url: (on) => format(on, 'url.invalid', 'a URL', formats.isURL, { require_protocol: true }),
  matches(pattern: RegExp | string) {
    const { source, flags } = typeof pattern === 'string' ? new RegExp(pattern, 'u') : pattern;
    // Unlike ^ and $, these mean the ends of the whole string under the m flag too.
    const whole = new RegExp(`(?<![^])(?:${source})(?![^])`, flags.replace(/[gy]/g, ''));
    return [rule('matches.invalid', `must match /${source}/`, [source], (text: string) => whole.test(text))];
  },
  inList(list: readonly unknown[], rank) {
    const allowed = new Set(list.map(rank));
    const message = `must be one of ${list.map(show).join(', ')}`;
    return [rule('not.inList', message, [list], (value) => allowed.has(rank(value)))];
  },
  notEqual: (other: unknown, rank) => [
    rule('notEqual', `must not be ${show(other)}`, [other], (value) => rank(value) !== rank(other)),
  ],
  min: (min, rank) => [rule('min.notmet', `must be at least ${show(min)}`, [min], (value) => rank(value) >= rank(min))],
  max: (max, rank) => [
    rule('max.exceeded', `must be at most ${show(max)}`, [max], (value) => rank(value) <= rank(max)),
  ],
  range: (range: Pair, rank) => within('range', 'must be', range, rank, rank),
  minSize: (min: number) => [
    rule('minSize.notmet', `must have a size of at least ${min}`, [min], (value) => sizeOf(value) >= min),
  ],
  maxSize: (max: number) => [
    rule('maxSize.exceeded', `must have a size of at most ${max}`, [max], (value) => sizeOf(value) <= max),
  ],
  size: (range: Pair) => within('size', 'must have a size', range, sizeOf, Number),
};

function rule(code: string, message: string, args: readonly unknown[], passes: (value: never) => boolean): Check {
  const violation = { code, message, args };
  return (value) => (passes(value) ? undefined : violation);
}

function within(
  name: string,
  verb: string,
  range: Pair,
  measure: (value: never) => number | string,
  rank: Rank,
): Check[] {
  const [from, to] = range;
  const message = `${verb} from ${show(from)} to ${show(to)}`;
  return [
    rule(`${name}.toosmall`, message, range, (value) => measure(value) >= rank(from)),
    rule(`${name}.toobig`, message, range, (value) => measure(value) <= rank(to)),
  ];
}

function format(on: boolean, code: string, noun: string, load: () => FormatTest, options?: object): Check[] {
  let test: FormatTest | undefined;
  const passes = (text: string) => (test ??= load())(text, options);
  return on ? [rule(code, `must be ${noun}`, [], passes)] : [];
}

function sizeOf(value: { readonly length: number }): number {
  return value.length;
}

/** Rounds the decimal that people read, not its binary neighbour: 1.005 becomes 1.01. */
export function roundHalfUp(value: number, places: number): number {
  const [digits, exponent] = Math.abs(value).toExponential().split('e') as [string, string];
  const decimals = Math.max(0, digits.length - 2) - Number(exponent);
  if (decimals <= places) return value;
  const figures = digits.replace('.', '');
  const kept = figures.length - (decimals - places);
  if (kept < 0) return 0;
  const rounded = BigInt(figures.slice(0, kept)) + (figures[kept]! >= '5' ? 1n : 0n);
  return rounded === 0n ? 0 : Math.sign(value) * Number(`${rounded}e-${places}`);
}
