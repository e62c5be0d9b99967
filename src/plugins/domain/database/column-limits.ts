// A column of an existing table may hold less than its field: a uuid, an enum, a varchar(n), an int4.
import { checkDigits, type Violation } from '../model/constraints.js';
import { digitsOf, parseDecimal, roundsAsNumber } from '../model/decimal.js';
import type { Model } from '../model/model.js';
import type { Column } from '../model/properties.js';
import { NUMBER, STRING } from '../model/value-types.js';
import type { Catalog, StoredColumn } from './catalog.js';
import { affinityOf, sqlite } from './dialects.js';
import { REAL_DIGITS } from './sqlite-functions.js';

interface Storage extends StoredColumn {
  /** For a value in comparable form. */
  readonly check: ((key: never) => Violation | undefined) | undefined;
  /** Whether it is part of an index that limits the size of its entries. */
  readonly isIndexed: boolean;
}

/** A class has one database at a time, so this is set anew by each app that persists it. */
const storage = new WeakMap<Column, Storage | undefined>();

/** The forms that PostgreSQL reads. */
const ANY_UUID = /^(?:[\da-f]{4}(?:-?[\da-f]{4}){7}|\{[\da-f]{4}(?:-?[\da-f]{4}){7}\})$/i;
const INTEGER_BITS: Readonly<Record<string, number>> = { smallint: 16, integer: 32 };

export async function readLimits(catalog: Catalog, model: Model): Promise<void> {
  const found = new Map((await catalog.columns(model)).map((stored) => [stored.name, stored]));
  const checkFor = catalog.dialect === sqlite ? sqliteCheck : postgresCheck;
  const indexes = catalog.dialect.indexLimit ? await catalog.indexes(model) : [];
  const indexed = new Set(indexes.flatMap(({ columns }) => columns));
  for (const column of [model.id, ...(model.version ? [model.version] : []), ...model.columns]) {
    const stored = found.get(column.column);
    const check = stored && !column.type.custom ? checkFor(column, stored) : undefined;
    storage.set(column, stored && { ...stored, check, isIndexed: indexed.has(column.column) });
  }
}

/** Nothing if the column did not exist when the app started. */
export function storageOf(column: Column): StoredColumn | undefined {
  return storage.get(column);
}

export function hasIndexLimit(column: Column): boolean {
  return storage.get(column)?.isIndexed === true;
}

export function hasLimit(column: Column): boolean {
  return storage.get(column)?.check !== undefined;
}

/** Why the column cannot hold a value of its field's type, which is given in comparable form. */
export function exceededLimit(column: Column, key: unknown): Violation | undefined {
  return key === null ? undefined : storage.get(column)?.check?.(key as never);
}

function mustBe(expected: string, fits: (key: never) => boolean, code = 'typeMismatch', ...args: unknown[]) {
  return (key: never): Violation | undefined =>
    fits(key) ? undefined : { code, message: `must be ${expected}`, args };
}

function sqliteCheck({ type }: Column, stored: StoredColumn): Storage['check'] {
  if (type.name !== 'decimal' || ['text', 'none'].includes(affinityOf(stored.type))) return undefined;
  const figures = (text: string) => digitsOf(parseDecimal(text)!).join('').replace(/^0+/, '').length;
  const expected = `of at most ${REAL_DIGITS} digits`;
  // A number that is very near to zero would be stored as zero.
  const fits = (text: string) => figures(text) <= REAL_DIGITS && !roundsAsNumber(text);
  return mustBe(expected, fits, 'precision.exceeded', REAL_DIGITS);
}

function postgresCheck(
  { type }: Column,
  { type: sqlType, labels, length, precision, scale }: StoredColumn,
): Storage['check'] {
  if (sqlType === 'uuid' && type === STRING) return mustBe('a UUID', (text) => ANY_UUID.test(text));
  if (labels) return mustBe(`one of ${labels.join(', ')}`, (text) => labels.includes(text), 'not.inList', labels);
  if (length) {
    // PostgreSQL counts characters, which take one or two of JavaScript's units.
    const fits = (text: string) =>
      text.length <= length || (text.length <= 2 * length && Array.from(text).length <= length);
    return mustBe(`of at most ${length} characters`, (key: string) => fits(String(key)), 'maxSize.exceeded', length);
  }
  if (sqlType === 'real') {
    const fits = (value: number) => Number.isFinite(Math.fround(value)) && (value === 0 || Math.fround(value) !== 0);
    return mustBe('within the range of a 32-bit floating-point number', fits);
  }
  if (precision) {
    // The database rounds a Number to the column's scale, and that may carry into one more digit.
    return (key: number | string) => checkDigits(String(key), precision, scale!, type === NUMBER);
  }
  const limit = 2 ** (INTEGER_BITS[sqlType]! - 1);
  if (!limit) return undefined;
  const atLeast = mustBe(`at least ${-limit}`, (value: number) => value >= -limit, 'min.notmet', -limit);
  const atMost = mustBe(`at most ${limit - 1}`, (value: number) => value < limit, 'max.exceeded', limit - 1);
  return (key) => atLeast(key) ?? atMost(key);
}
