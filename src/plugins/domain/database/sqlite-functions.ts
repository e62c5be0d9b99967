// What SQLite lacks, added to each connection: folding case, regular expressions, exact decimals and comparing JSON.
import { addDecimals, formatDecimal, parseDecimal, sortKeyOf, type Decimal } from '../model/decimal.js';
import { canonicalJson } from '../model/value-types.js';
import { compilePattern } from './regexp.js';

type Stored = string | number | bigint;

export interface Extensible {
  function(name: string, options: object, body: (...values: never[]) => unknown): unknown;
  aggregate(name: string, options: object): unknown;
}

/** The most that SQLite keeps of a decimal that it stores as a floating-point number. */
export const REAL_DIGITS = 15;

/** Lower case letter by letter, as PostgreSQL does it: JavaScript treats a final sigma and a dotted I apart. */
export function fold(text: string): string {
  return text.replaceAll('Σ', 'σ').replaceAll('İ', 'i').toLowerCase();
}

/** A decimal's text, from a column of any affinity. */
export function decimalText(stored: Stored): string {
  return String(
    typeof stored === 'number' && !Number.isSafeInteger(stored) ? Number(stored.toPrecision(REAL_DIGITS)) : stored,
  );
}

function decimalOf(stored: Stored): Decimal {
  const decimal = parseDecimal(decimalText(stored));
  if (!decimal) throw new TypeError('A column of decimals holds something else.');
  return decimal;
}

/** What no field could hold stays as it is: it equals no value in a query, and is not null either. */
function comparableJson(text: string): string {
  try {
    return canonicalJson(JSON.parse(text)) ?? text;
  } catch {
    return text;
  }
}

export function addFunctions(connection: Extensible): void {
  const options = { deterministic: true, safeIntegers: true };
  const define = (name: string, body: (value: Stored) => unknown) =>
    connection.function(name, options, (value: Stored | null) => (value === null ? null : body(value)));
  define('heddle_fold', (text) => fold(String(text)));
  define('heddle_decimal', (value) => sortKeyOf(decimalOf(value)));
  define('heddle_json', (text) => comparableJson(String(text)));
  connection.function('regexp', options, (pattern: string | null, text: Stored | null) =>
    pattern === null || text === null ? null : Number(compilePattern(pattern)(String(text))),
  );

  const aggregate = (name: string, combine: (first: Decimal, second: Decimal) => Decimal) =>
    connection.aggregate(name, {
      ...options,
      start: null,
      step: (total: Decimal | null, value: Stored | null) =>
        value === null ? total : total ? combine(total, decimalOf(value)) : decimalOf(value),
      result: (total: Decimal | null) => total && formatDecimal(total),
    });
  aggregate('heddle_sum', addDecimals);
  aggregate('heddle_min', (first, second) => (sortKeyOf(second) < sortKeyOf(first) ? second : first));
  aggregate('heddle_max', (first, second) => (sortKeyOf(second) > sortKeyOf(first) ? second : first));
}
