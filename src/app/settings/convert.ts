// Gives text the type of the setting's default.
import { types } from 'node:util';
import { isInstance, isPlainObject } from '../../support/values.js';
import { parseJson } from './json.js';

const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const WHOLE_NUMBER = /^[+-]?\d+$/;
/** A time needs its zone, or it would mean another moment on each machine. */
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/;

/** `expected` completes "must be …". */
export type Converted = { readonly value: unknown } | { readonly expected: string };

export function convert(text: string, like: unknown): Converted {
  if (like === undefined || like === null || typeof like === 'string') return { value: text };
  const trimmed = text.trim();
  const either = (value: unknown, expected: string): Converted => (value === undefined ? { expected } : { value });
  if (typeof like === 'number') return either(toNumber(trimmed), 'a number such as 80 or 1.5');
  if (typeof like === 'bigint')
    return either(WHOLE_NUMBER.test(trimmed) ? BigInt(trimmed) : undefined, 'a whole number');
  if (typeof like === 'boolean') return either(toBoolean(trimmed), 'true or false');
  if (isInstance(like, URL)) return either(URL.canParse(trimmed) ? new URL(trimmed) : undefined, 'a URL');
  if (types.isDate(like)) return either(toDate(trimmed), 'a date such as 2030-01-31 or 2030-01-31T12:00Z');
  if (Array.isArray(like)) return toList(trimmed, like[0]);
  if (isPlainObject(like)) return either(trimmed.startsWith('{') ? toJson(trimmed) : undefined, 'an object in JSON');
  return { expected: 'something that no text can give' };
}

/** Converts each item that is text. */
export function convertItems(items: readonly unknown[], like: unknown): Converted {
  const values: unknown[] = [];
  for (const item of items) {
    const converted = typeof item === 'string' ? convert(item, like) : { value: item };
    if ('expected' in converted) return { expected: `a list in which each item is ${converted.expected}` };
    values.push(converted.value);
  }
  return { value: values };
}

function toList(text: string, like: unknown): Converted {
  if (text === '') return { value: [] };
  const items = text.startsWith('[') ? toJson(text) : text.split(',').map((item) => item.trim());
  return Array.isArray(items) ? convertItems(items, like) : { expected: 'a list, in JSON or with commas' };
}

function toNumber(text: string): number | undefined {
  if (/^[+-]?Infinity$/.test(text)) return Number(text);
  const isExact = WHOLE_NUMBER.test(text) ? Number.isSafeInteger : Number.isFinite;
  return NUMBER.test(text) && isExact(Number(text)) ? Number(text) : undefined;
}

function toBoolean(text: string): boolean | undefined {
  if (/^(true|yes|on|1)$/i.test(text)) return true;
  return /^(false|no|off|0)$/i.test(text) ? false : undefined;
}

function toDate(text: string): Date | undefined {
  const day = ISO_DATE.exec(text)?.[1];
  // `Date` takes February 30 for a day in March.
  const exists = day !== undefined && new Date(day).toJSON()?.startsWith(day);
  return exists && !Number.isNaN(Date.parse(text)) ? new Date(text) : undefined;
}

function toJson(text: string): unknown {
  try {
    return parseJson(text, '');
  } catch {
    return undefined;
  }
}
