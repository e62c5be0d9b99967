// A durable event's fields as JSON text, and back. What would not come back the same is refused.
import { types } from 'node:util';
import { HeddleError } from '../../index.js';
import { isPlainObject } from '../../support/values.js';
import type { StoredFields } from '../shared/durable-queue.js';

/** Marks a value that JSON lacks: `{ "$": "Date", "value": 0 }`. An older replica fails on a new tag, but not on a new key. */
const TAG = '$';
const MAX_DEPTH = 100;

type BuiltIn = 'Date' | 'Array' | 'Set' | 'Map' | 'Buffer' | 'Uint8Array';
type Encoded = { readonly [TAG]: string; readonly value: never; readonly hidden?: object; readonly bare?: true };

const REVIVERS: Record<string, (value: never, encoded: Encoded) => unknown> = {
  undefined: () => undefined,
  number: (text: string) => Number(text),
  bigint: (text: string) => BigInt(text),
  Date: (time: number | null) => new Date(time ?? NaN),
  Buffer: (text: string) => Buffer.from(text, 'base64'),
  Uint8Array: (text: string) => new Uint8Array(Buffer.from(text, 'base64')),
  Set: (items: unknown[]) => new Set(items.map(revive)),
  Map: (entries: unknown[]) => new Map(entries.map(revive) as [unknown, unknown][]),
  Object: (fields: object, { hidden, bare }) => fill(bare ? Object.create(null) : {}, fields, hidden),
};

/** @param path What messages call it. */
export function encodeInstance(instance: object, path: string): StoredFields {
  const { fields, hidden } = encodeFields(instance, path, [instance]);
  const stored = { fields: JSON.stringify(fields), hiddenFields: hidden && JSON.stringify(hidden) };
  checkFieldsAreAll(instance, stored, path);
  return stored;
}

/** The constructor is not run. */
export function decodeInstance(prototype: object, { fields, hiddenFields }: StoredFields): object {
  const isError = prototype === Error.prototype || prototype instanceof Error;
  const blank = isError ? Object.setPrototypeOf(new Error(), prototype) : Object.create(prototype);
  return fill(blank, JSON.parse(fields), hiddenFields && JSON.parse(hiddenFields));
}

export function encodeValue(value: unknown, path: string): string {
  return JSON.stringify(encode(value, path, []));
}

export function decodeValue(text: string): unknown {
  return revive(JSON.parse(text));
}

/** Refuses an instance that keeps state outside its fields: in a built-in class, private members or a WeakMap. */
function checkFieldsAreAll(instance: object, stored: StoredFields, path: string): void {
  const isBuiltIn = [
    Array.isArray,
    types.isDate,
    types.isBoxedPrimitive,
    types.isPromise,
    types.isWeakMap,
    types.isWeakSet,
  ];
  if (isBuiltIn.some((is) => is(instance))) throw unstorable(path, 'extends a built-in class');
  const prototype: object = Object.getPrototypeOf(instance);
  let copy: object | undefined;
  for (let owner = prototype; Object.getPrototypeOf(owner ?? Object.prototype); owner = Object.getPrototypeOf(owner)) {
    if (/\bthis\.#/.test(Function.prototype.toString.call(owner.constructor))) {
      throw unstorable(path, 'has #private members');
    }
    for (const [key, member] of Object.entries(Object.getOwnPropertyDescriptors(owner))) {
      if (member.get && !canRead((copy ??= decodeInstance(prototype, stored)), key) && canRead(instance, key)) {
        throw unstorable(`${path}.${key}`, 'is not kept in a field');
      }
    }
  }
}

function canRead(object: object, key: string): boolean {
  try {
    return Reflect.get(object, key) !== undefined;
  } catch {
    return false;
  }
}

function encode(value: unknown, path: string, around: readonly object[]): unknown {
  const tagged = (tag: string, inner?: unknown) => ({ [TAG]: tag, value: inner });
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (Object.is(value, -0)) return tagged('number', '-0');
  if (typeof value === 'number') return Number.isFinite(value) ? value : tagged('number', String(value));
  if (value === undefined) return tagged('undefined');
  if (typeof value === 'bigint') return tagged('bigint', String(value));
  if (typeof value !== 'object') throw unstorable(path, `is a ${typeof value}`);
  if (types.isDate(value) && isJust('Date', value, path)) return tagged('Date', value.getTime());
  if (types.isUint8Array(value)) {
    const type = Buffer.isBuffer(value) ? 'Buffer' : 'Uint8Array';
    if (isOfClass(type, value)) return tagged(type, Buffer.from(value).toString('base64'));
  }
  if (around.includes(value)) throw unstorable(path, 'is part of a cycle');
  if (around.length > MAX_DEPTH) throw unstorable(path, `is nested more than ${MAX_DEPTH} deep`);
  const inside = [...around, value];
  const items = (list: Iterable<unknown>) =>
    Array.from(list, (item, index) => encode(item, `${path}[${index}]`, inside));
  if (Array.isArray(value) && isJust('Array', value, path)) return items(value);
  if (types.isSet(value) && isJust('Set', value, path)) return tagged('Set', items(value));
  if (types.isMap(value) && isJust('Map', value, path)) return tagged('Map', items(value));
  if (!isPlainObject(value)) throw unstorable(path, `is an object of the class ${value.constructor?.name}`);
  const { fields, hidden } = encodeFields(value, path, inside);
  const bare = Object.getPrototypeOf(value) === null || undefined;
  return hidden || bare || Object.hasOwn(fields, TAG) ? { ...tagged('Object', fields), hidden, bare } : fields;
}

/** Not of a subclass. The global may be a test's fake, and a class of that name another realm's. */
function isOfClass(name: BuiltIn, { constructor }: object): boolean {
  return constructor === globalThis[name] || constructor?.name === name;
}

/** Also refuses one that has fields beside its content. */
function isJust(name: BuiltIn, value: object, path: string): boolean {
  if (!isOfClass(name, value)) return false;
  const last = Object.keys(value).at(-1);
  if (last === undefined || (Array.isArray(value) && /^\d+$/.test(last))) return true;
  throw unstorable(path, `has the field "${last}" beside its content`);
}

function encodeFields(object: object, path: string, inside: readonly object[]) {
  const [shown, hidden]: [[string, unknown][], [string, unknown][]] = [[], []];
  for (const key of Reflect.ownKeys(object)) {
    const isShown = Object.prototype.propertyIsEnumerable.call(object, key);
    if (typeof key === 'symbol') {
      if (isShown) throw unstorable(path, `has a field under ${String(key)}`);
      continue;
    }
    const value: unknown = Reflect.get(object, key);
    // Such a function is a method that has been bound.
    if (isShown || typeof value !== 'function')
      (isShown ? shown : hidden).push([key, encode(value, `${path}.${key}`, inside)]);
  }
  return { fields: Object.fromEntries(shown), hidden: hidden.length > 0 ? Object.fromEntries(hidden) : undefined };
}

function revive(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(revive);
  const encoded = value as Encoded;
  return Object.hasOwn(value, TAG) ? REVIVERS[encoded[TAG]]!(encoded.value, encoded) : fill({}, value);
}

function fill(target: object, fields: object, hidden: object = {}): object {
  for (const source of [fields, hidden]) {
    for (const [key, value] of Object.entries(source)) {
      const enumerable = source === fields;
      Object.defineProperty(target, key, { value: revive(value), enumerable, writable: true, configurable: true });
    }
  }
  return target;
}

function unstorable(path: string, why: string): HeddleError {
  return new HeddleError('EVENT_NOT_STORABLE', `A durable listener cannot get this event: ${path} ${why}.`, {
    hint: 'Give it public fields with plain data, such as an id in place of an object.',
  });
}
