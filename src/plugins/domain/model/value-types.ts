// The values that a field can hold, and how text becomes one.
import { types } from 'node:util';
import { isPlainObject } from '../../../support/values.js';
import { formatDecimal, MOST_DIGITS, parseDecimal, sortKeyOf } from './decimal.js';
import type { CustomType } from './declaration.js';

export type ValueTypeName =
  | 'string'
  | 'number'
  | 'integer'
  | 'boolean'
  | 'date'
  | 'json'
  | 'decimal'
  | 'bigint'
  | 'day'
  | 'uuid'
  | 'bytes'
  | 'custom';

export interface ValueType {
  readonly name: ValueTypeName;
  /** Completes "must be …". */
  readonly expected: string;
  /** Whether both databases would give `value` back unchanged. */
  holds(value: unknown): boolean;
  /** The value that `text` plainly stands for, else nothing. */
  parse?(text: string): unknown;
  /** The value's comparable form, where that is not the value itself. Nothing if the type does not hold it. */
  toKey?(value: unknown): unknown;
  /** For values that can be changed in place: a new one, from its comparable form. */
  fromKey?(key: never): unknown;
  /** For values that JSON has no form for. */
  toJSON?(value: never): string;
  /** Of a decimal. */
  readonly precision?: number | undefined;
  readonly scale?: number | undefined;
  readonly custom?: CustomType<unknown>;
}

// PostgreSQL cannot store U+0000, and half a surrogate pair has no form in UTF-8.
const UNSTORABLE = /[\0\p{Surrogate}]/u;
const NUMERAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(T([01]\d|2[0-3]):\d\d(:\d\d(\.\d{1,9})?)?(Z|[+-]\d\d:\d\d))?$/;
const FIRST_INSTANT = Date.parse('0001-01-01T00:00:00.000Z');
const LAST_INSTANT = Date.parse('9999-12-31T23:59:59.999Z');
const DEEPEST_JSON = 100;

export const STRING: ValueType = {
  name: 'string',
  expected: 'well-formed text without U+0000',
  holds: (value) => typeof value === 'string' && !UNSTORABLE.test(value),
};

export const NUMBER: ValueType = {
  name: 'number',
  expected: 'a finite number',
  holds: Number.isFinite,
  parse: (text) => (NUMERAL.test(text) ? Number(text) : undefined),
};

export const INTEGER: ValueType = {
  name: 'integer',
  expected: 'a whole number',
  holds: Number.isSafeInteger,
  parse: (text) => (/^[+-]?\d+$/.test(text) ? Number(text) : undefined),
};

export const FLAG: ValueType = {
  name: 'boolean',
  expected: 'true or false',
  holds: (value) => typeof value === 'boolean',
  parse: (text) => (text === 'true' ? true : text === 'false' ? false : undefined),
};

export const DATE: ValueType = {
  name: 'date',
  expected: 'a date in the years 1 to 9999 (as text: an ISO day, or an ISO time with its zone)',
  holds: (value) => types.isDate(value) && value.getTime() >= FIRST_INSTANT && value.getTime() <= LAST_INSTANT,
  parse: (text) => (DAY.holds(ISO_DATE.exec(text)?.[1]?.replace(/^0000/, '2000')) ? new Date(text) : undefined),
  toKey: (value) => (types.isDate(value) ? value.getTime() : undefined),
  fromKey: (time: number) => new Date(time),
};

const DAY: ValueType = {
  name: 'day',
  expected: "a day such as '2030-01-31'",
  // Date would read 30 February as a day in March.
  holds: (value) =>
    typeof value === 'string' &&
    /^(?!0000)\d{4}-\d\d-\d\d$/.test(value) &&
    !!new Date(value).toJSON()?.startsWith(value),
};

export const UUID: ValueType = {
  name: 'uuid',
  expected: 'a UUID',
  holds: (value) => typeof value === 'string' && /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(value),
  parse: (text) => text.toLowerCase(),
  toKey: (value) => (UUID.holds(value) ? (value as string).toLowerCase() : undefined),
};

export const BIGINT: ValueType = {
  name: 'bigint',
  expected: 'a whole number that fits in 64 bits',
  holds: (value) => typeof value === 'bigint' && BigInt.asIntN(64, value) === value,
  parse: (text) => (/^[+-]?\d{1,40}$/.test(text) ? BigInt(text) : undefined),
  toJSON: String,
};

const bufferOf = (bytes: Uint8Array) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);

const BYTES: ValueType = {
  name: 'bytes',
  expected: 'a Uint8Array (as text: base64)',
  holds: types.isUint8Array,
  parse(text) {
    // Buffer skips whatever is not base64.
    const bytes = Buffer.from(text, 'base64');
    return bytes.toString('base64') === text ? new Uint8Array(bytes) : undefined;
  },
  toKey: (value) => (types.isUint8Array(value) ? bufferOf(value).toString('latin1') : undefined),
  fromKey: (key: string) => new Uint8Array(Buffer.from(key, 'latin1')),
  toJSON: (value: Uint8Array) => bufferOf(value).toString('base64'),
};

export const JSON_VALUE: ValueType = {
  name: 'json',
  expected: `plain JSON data, at most ${DEEPEST_JSON} levels deep and without U+0000`,
  holds: (value) => canonicalJson(value) !== undefined,
  toKey: (value) => canonicalJson(value),
  fromKey: (key: string) => JSON.parse(key),
};

/** JSON with sorted keys, so that equal data gives equal text. Nothing for what would not come back as it is. */
export function canonicalJson(value: unknown, depth = 0): string | undefined {
  if (typeof value !== 'object' || value === null) {
    const isPlain = value === null || FLAG.holds(value) || NUMBER.holds(value) || STRING.holds(value);
    return isPlain ? JSON.stringify(value) : undefined;
  }
  const isList = Array.isArray(value);
  if (depth >= DEEPEST_JSON || !(isList || isPlainObject(value))) return undefined;
  const parts: string[] = [];
  for (const key of isList ? value.keys() : Object.keys(value).sort()) {
    const item = (value as Record<string, unknown>)[key];
    if (item === undefined && !isList) continue;
    const text = canonicalJson(item, depth + 1);
    if (text === undefined || !(isList || STRING.holds(key))) return undefined;
    parts.push(isList ? text : `${JSON.stringify(key)}:${text}`);
  }
  return isList ? `[${parts.join()}]` : `{${parts.join()}}`;
}

export function decimalType(precision?: number, scale = precision === undefined ? undefined : 0): ValueType {
  const normalise = (value: unknown) => {
    const decimal = typeof value === 'string' ? parseDecimal(value) : undefined;
    return decimal && formatDecimal(decimal, scale);
  };
  return {
    name: 'decimal',
    expected: `a decimal number as text, such as '12.50', of at most ${MOST_DIGITS} digits`,
    holds: (value) => normalise(value) !== undefined,
    parse: normalise,
    toKey: normalise,
    precision,
    scale,
  };
}

/** Its comparable form is what `toDb` gives. Text starts with a letter that says what it stands for. */
export function customType(custom: CustomType<unknown>): ValueType {
  function toKey(value: unknown): unknown {
    try {
      const stored: unknown = custom.toDb(value);
      if (typeof stored === 'string') return STRING.holds(stored) ? `s${stored}` : undefined;
      if (typeof stored !== 'object' || stored === null) return Number.isNaN(stored) ? undefined : stored;
      if (types.isDate(stored)) return `d${stored.toISOString()}`;
      return types.isUint8Array(stored) ? `b${BYTES.toKey!(stored) as string}` : `j${JSON.stringify(stored)}`;
    } catch {
      return undefined;
    }
  }
  return {
    name: 'custom',
    expected: `a value that can be stored as ${custom.sqlType}`,
    holds: (value) => toKey(value) !== undefined,
    toKey,
    fromKey: (key) => custom.fromDb(storedFormOf(key)),
    custom,
  };
}

/** What a custom type's `toDb` gave, from the comparable form. */
export function storedFormOf(key: unknown): unknown {
  if (typeof key !== 'string') return key;
  const text = key.slice(1);
  if (key[0] === 's') return text;
  return key[0] === 'd' ? new Date(text) : key[0] === 'b' ? Buffer.from(text, 'latin1') : JSON.parse(text);
}

/** By the `type` option of `@Field`. */
export const VALUE_TYPES = new Map<unknown, ValueType>([
  [String, STRING],
  [Number, NUMBER],
  ['integer', INTEGER],
  [Boolean, FLAG],
  [Date, DATE],
  ['json', JSON_VALUE],
  ['decimal', decimalType()],
  [BigInt, BIGINT],
  ['day', DAY],
  ['uuid', UUID],
  [Uint8Array, BYTES],
]);

/** What `value` stands for if it is text of that type; otherwise `value` itself, for the caller to judge. */
export function convert(type: ValueType, value: unknown): unknown {
  // Any other number may have been rounded already.
  const isExact = (type === BIGINT || type.name === 'decimal') && Number.isSafeInteger(value);
  if (!type.parse || (typeof value !== 'string' && !isExact)) return value;
  const parsed = type.parse(String(value));
  return type.holds(parsed) ? parsed : value;
}

/** A form of the value that `===` compares rightly, and that later changes to the value do not reach. */
export function comparable(type: ValueType, value: unknown): unknown {
  const key = type.toKey && value !== null ? type.toKey(value) : value;
  return key === undefined ? value : key;
}

/** A form of a value of the type that `===` and `<` compare rightly. */
export function rankOf(type: ValueType, value: unknown): number | string {
  return type.name === 'decimal' ? sortKeyOf(parseDecimal(value as string)!) : (comparable(type, value) as number);
}
