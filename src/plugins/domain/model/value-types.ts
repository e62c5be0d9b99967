// The values that a field can hold, and how text becomes one.
export type ValueTypeName = 'string' | 'number' | 'integer' | 'boolean' | 'date';

export interface ValueType {
  readonly name: ValueTypeName;
  /** Completes "must be …". */
  readonly expected: string;
  /** Whether both databases would give `value` back unchanged. */
  holds(value: unknown): boolean;
  /** The value that `text` plainly stands for, else nothing. */
  parse(text: string): unknown;
}

// PostgreSQL cannot store U+0000, and half a surrogate pair has no form in UTF-8.
const UNSTORABLE = /[\0\p{Surrogate}]/u;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(T([01]\d|2[0-3]):\d\d(:\d\d(\.\d{1,9})?)?(Z|[+-]\d\d:\d\d))?$/;
const FIRST_INSTANT = Date.parse('0001-01-01T00:00:00.000Z');
const LAST_INSTANT = Date.parse('9999-12-31T23:59:59.999Z');

export const STRING: ValueType = {
  name: 'string',
  expected: 'well-formed text without U+0000',
  holds: (value) => typeof value === 'string' && !UNSTORABLE.test(value),
  parse: (text) => text,
};

const NUMBER: ValueType = {
  name: 'number',
  expected: 'a finite number',
  holds: Number.isFinite,
  parse: (text) => (DECIMAL.test(text) ? Number(text) : undefined),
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
  holds: (value) => value instanceof Date && value.getTime() >= FIRST_INSTANT && value.getTime() <= LAST_INSTANT,
  parse(text) {
    const day = ISO_DATE.exec(text)?.[1];
    // Date would read 30 February as a day in March.
    return day && new Date(day).toJSON()?.startsWith(day) ? new Date(text) : undefined;
  },
};

/** By the `type` option of `@Field`. */
export const VALUE_TYPES = new Map<unknown, ValueType>([
  [String, STRING],
  [Number, NUMBER],
  ['integer', INTEGER],
  [Boolean, FLAG],
  [Date, DATE],
]);

/** What `value` stands for if it is text of that type; otherwise `value` itself, for the caller to judge. */
export function convert(type: ValueType, value: unknown): unknown {
  if (typeof value !== 'string' || type === STRING) return value;
  const parsed = type.parse(value);
  return type.holds(parsed) ? parsed : value;
}

/** A form of the value that `===` and `<` compare rightly, and that later changes to a Date do not reach. */
export function comparable(value: unknown): unknown {
  return value instanceof Date ? value.getTime() : value;
}
