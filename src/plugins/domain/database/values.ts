// From a field's value to what the driver binds, and from what the driver gives to a field's value. PostgreSQL's
// results arrive as text, so that no parser which other code has given the driver can change them.
import { types } from 'node:util';
import type { Knex } from 'knex';
import { HeddleError } from '../../../index.js';
import { parseDecimal, roundsAsNumber, sortKeyOf } from '../model/decimal.js';
import type { Column } from '../model/properties.js';
import { JSON_VALUE, NUMBER, storedFormOf, type ValueType } from '../model/value-types.js';
import { storageOf } from './column-limits.js';
import { sqlite, type Dialect } from './dialects.js';
import { decimalText } from './sqlite-functions.js';

/** What to bind for a value in comparable form. */
export function encode({ type, sqliteFormat }: Column, key: unknown, dialect: Dialect): Knex.Value {
  if (key === null) return null;
  switch (type.name) {
    case 'date':
      return dialect.bindInstant(key as number, sqliteFormat);
    case 'bytes':
      return Buffer.from(key as string, 'latin1');
    case 'custom':
      return storedFormOf(key) as Knex.Value;
    default:
      return key as Knex.Value;
  }
}

/** SQL around the column `??` that compares and sorts by value. JSON's null is null in it, as it is in the field. */
export function byValue(column: Column, dialect: Dialect): string {
  const sql = forEquality(column, dialect);
  return column.type === JSON_VALUE ? `nullif(${sql}, 'null')` : sql;
}

/** Like `byValue`, where the column only has to equal a value that is not null. An index can serve this one. */
export function forEquality({ type }: Column, dialect: Dialect): string {
  if (type === JSON_VALUE) return dialect === sqlite ? 'heddle_json(??)' : '??::jsonb';
  return type.name === 'decimal' && dialect === sqlite ? 'heddle_decimal(??)' : '??';
}

/** What to compare with `byValue`. */
export function encodeOperand(column: Column, key: unknown, dialect: Dialect): Knex.Value {
  const isSortKey = column.type.name === 'decimal' && dialect === sqlite;
  return isSortKey ? sortKeyOf(parseDecimal(key as string)!) : encode(column, key, dialect);
}

/** The value of a field, from what the driver gave. */
export function decode(field: Column, stored: unknown): unknown {
  const { type, label, column } = field;
  if (stored === null) return null;
  if (type.name === 'string' && typeof stored === 'string') return stored;
  if (type.custom && stored !== undefined) return decodeCustom(field, stored);
  const value = stored === undefined ? undefined : read(type, stored);
  if (type === JSON_VALUE ? value !== undefined : type.holds(value)) return value;
  // The value is left out, since the message ends up in logs.
  const found = stored === undefined ? 'is missing' : 'holds something else';
  throw new HeddleError('UNREADABLE_VALUE', `${label} must be ${type.expected}, but its column "${column}" ${found}.`, {
    hint: 'Mend the data, or change the type of the field.',
  });
}

function decodeCustom({ type, label, column, hidden }: Column, stored: unknown): unknown {
  try {
    return type.custom!.fromDb(narrow(stored));
  } catch (cause) {
    throw new HeddleError('UNREADABLE_VALUE', `The fromDb of ${label} threw for a value in the column "${column}".`, {
      hint: 'Mend the data, or fromDb.',
      // Its error may quote the value.
      ...(hidden ? {} : { cause }),
    });
  }
}

/** SQLite gives every integer of a row as a BigInt when one of them has to be exact. */
function narrow(stored: unknown): unknown {
  return typeof stored === 'bigint' && Number.isSafeInteger(Number(stored)) ? Number(stored) : stored;
}

/** `5.00` from a numeric column is a whole number. */
function wholePart(stored: string): string {
  return stored.includes('.') ? stored.replace(/\.0*$/, '') : stored;
}

const FLAGS = new Map<unknown, boolean>([
  ...[1, '1', 't', 'true'].map((stored) => [stored, true] as const),
  ...[0, '0', 'f', 'false'].map((stored) => [stored, false] as const),
]);

function read(type: ValueType, given: unknown): unknown {
  const stored = narrow(given);
  const isText = typeof stored === 'string';
  switch (type.name) {
    case 'integer':
      return isText ? type.parse!(wholePart(stored)) : stored;
    case 'number':
      return isText ? type.parse!(stored) : typeof stored === 'bigint' ? Number(stored) : stored;
    case 'bigint':
      return isText || Number.isSafeInteger(stored) ? type.parse!(wholePart(String(stored))) : stored;
    case 'decimal':
      return type.parse!(decimalText(stored as string));
    case 'boolean':
      return FLAGS.get(stored);
    case 'date':
      return isText
        ? (readTime(stored) ?? type.parse!(stored))
        : typeof stored === 'number' && new Date(Math.floor(stored));
    case 'uuid':
      // In a column of text, one in upper case would be found by no query.
      return isText && stored === stored.toLowerCase() ? stored : undefined;
    case 'bytes':
      if (isText) return stored.startsWith('\\x') ? new Uint8Array(Buffer.from(stored.slice(2), 'hex')) : undefined;
      return types.isUint8Array(stored) ? new Uint8Array(stored) : undefined;
    case 'json':
      try {
        // A SQLite column of the type "json" turns the text of a number into a number.
        return JSON.parse(String(stored));
      } catch {
        return undefined;
      }
    default:
      return stored;
  }
}

/** As PostgreSQL and SQLite's date functions write it. Without a zone it is in UTC. */
const SQL_TIME =
  /^(\d{4,5})-(\d\d)-(\d\d)[ T]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d+))?)?(?:([+-])(\d\d)(?::(\d\d))?(?::(\d\d))?)?( BC)?$/;

function readTime(text: string): Date | undefined {
  const parts = SQL_TIME.exec(text);
  if (!parts) return undefined;
  const at = (index: number) => Number(parts[index] ?? 0);
  const date = new Date(0);
  // Date.UTC would take the years up to 99 for those from 1900.
  date.setUTCFullYear(parts[12] ? 1 - at(1) : at(1), at(2) - 1, at(3));
  if (date.getUTCMonth() !== at(2) - 1) return undefined;
  const offset = (parts[8] === '-' ? -1 : 1) * (at(9) * 3600 + at(10) * 60 + at(11));
  date.setUTCHours(at(4), at(5), at(6) - offset, Number((parts[7] ?? '').slice(0, 3).padEnd(3, '0')));
  return date;
}

/** Whether `decode` has given a number, or JSON with a number, that is only near to the stored one. */
export function wasRounded(column: Column, stored: unknown): boolean {
  if (column.type === NUMBER && typeof stored === 'bigint') return BigInt(Number(stored)) !== stored;
  if (typeof stored !== 'string' || stored.length <= 15) return false;
  if (column.type === NUMBER) return storageOf(column)?.type !== 'double precision' && roundsAsNumber(stored);
  if (column.type !== JSON_VALUE || !/[\d.]{16}/.test(stored)) return false;
  const outsideStrings = stored.replace(/\\./g, '').replace(/"[^"]*"/g, '');
  return (outsideStrings.match(/[\d.]{16,}(e[+-]?\d+)?/gi) ?? []).some(roundsAsNumber);
}
