// A durable event's fields as JSON text, and back. What would not come back the same is refused.
import { types } from 'node:util';
import { HeddleError } from '../../index.js';
import { isPlainObject } from '../../support/values.js';

/** Marks a value that JSON lacks: `{ "$": "Date", "value": 0 }`. */
const TAG = '$';
const MAX_DEPTH = 100;

type Encoded = { readonly [TAG]: string; readonly value: never };

const REVIVERS: Record<string, (value: never) => unknown> = {
  undefined: () => undefined,
  number: (text: string) => Number(text),
  bigint: (text: string) => BigInt(text),
  Date: (time: number | null) => new Date(time ?? NaN),
  Buffer: (text: string) => Buffer.from(text, 'base64'),
  Uint8Array: (text: string) => new Uint8Array(Buffer.from(text, 'base64')),
  Set: (items: unknown[]) => new Set(items.map(revive)),
  Map: (entries: unknown[]) => new Map(entries.map(revive) as [unknown, unknown][]),
  Object: (fields: object) => mapValues(fields, revive),
};

export function encodeFields(event: object): string {
  const { name } = event.constructor;
  for (let type = event.constructor; type.prototype; type = Object.getPrototypeOf(type)) {
    if (/\bthis\.#/.test(Function.prototype.toString.call(type))) throw unstorable(name, 'has #private members');
  }
  return JSON.stringify(mapValues(event, (value, key) => encode(value, `${name}.${key}`, [event])));
}

/** The constructor is not run. */
export function decodeEvent(prototype: object, text: string): object {
  return Object.create(prototype, Object.getOwnPropertyDescriptors(mapValues(JSON.parse(text), revive)));
}

function encode(value: unknown, path: string, around: readonly object[]): unknown {
  const tagged = (tag: string, inner?: unknown) => ({ [TAG]: tag, value: inner });
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'number') return Number.isFinite(value) ? value : tagged('number', String(value));
  if (value === undefined) return tagged('undefined');
  if (typeof value === 'bigint') return tagged('bigint', String(value));
  if (typeof value !== 'object') throw unstorable(path, `is a ${typeof value}`);
  if (types.isDate(value)) return tagged('Date', value.getTime());
  if (types.isUint8Array(value)) {
    return tagged(Buffer.isBuffer(value) ? 'Buffer' : 'Uint8Array', Buffer.from(value).toString('base64'));
  }
  if (around.includes(value)) throw unstorable(path, 'is part of a cycle');
  if (around.length > MAX_DEPTH) throw unstorable(path, `is nested more than ${MAX_DEPTH} deep`);
  const inside = [...around, value];
  const items = (list: Iterable<unknown>) =>
    Array.from(list, (item, index) => encode(item, `${path}[${index}]`, inside));
  if (Array.isArray(value)) return items(value);
  if (types.isSet(value)) return tagged('Set', items(value));
  if (types.isMap(value)) return tagged('Map', items(value));
  if (!isPlainObject(value)) throw unstorable(path, `is an object of the class ${value.constructor?.name}`);
  const fields = mapValues(value, (inner, key) => encode(inner, `${path}.${key}`, inside));
  return Object.hasOwn(fields, TAG) ? tagged('Object', fields) : fields;
}

function revive(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(revive);
  return Object.hasOwn(value, TAG)
    ? REVIVERS[(value as Encoded)[TAG]]!((value as Encoded).value)
    : mapValues(value, revive);
}

function mapValues(object: object, map: (value: unknown, key: string) => unknown): Record<string, unknown> {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]));
}

function unstorable(path: string, why: string): HeddleError {
  return new HeddleError('EVENT_NOT_STORABLE', `A durable listener cannot get this event: ${path} ${why}.`, {
    hint: 'Give the event public fields with plain data, such as an id in place of an object.',
  });
}
