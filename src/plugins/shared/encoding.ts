// Durable events and cached results as JSON text, and back. What would not come back the same is refused.
import { types } from 'node:util';
import { isInstance, isPlainObject } from '../../support/values.js';
import type { StoredFields } from './durable-queue.js';

/** Marks a value that JSON lacks: `{ "$": "Date", "value": 0 }`. An older replica fails on a new tag, but not on a new key. */
const TAG = '$';
const MAX_DEPTH = 100;

const ERRORS = [
  'Error',
  'AggregateError',
  'EvalError',
  'RangeError',
  'ReferenceError',
  'SyntaxError',
  'TypeError',
  'URIError',
] as const;

type BuiltIn = 'Date' | 'Array' | 'Set' | 'Map' | 'Buffer' | 'Uint8Array' | (typeof ERRORS)[number];

interface Encoded {
  readonly [TAG]: string;
  readonly value: never;
  readonly hidden?: object;
  readonly bare?: true;
  readonly hole?: true;
  readonly error?: (typeof ERRORS)[number];
}

/** Its message names the part that would not come back the same. */
export class Unstorable extends Error {
  constructor(path: string, why: string) {
    super(`${path} ${why}`);
  }
}

type OnLoss = (loss: Unstorable) => void;

const REVIVERS: Record<string, (value: never, encoded: Encoded) => unknown> = {
  undefined: () => undefined,
  number: (text: string) => Number(text),
  bigint: (text: string) => BigInt(text),
  Date: (time: number | null) => new Date(time ?? NaN),
  Buffer: (text: string) => Buffer.from(text, 'base64'),
  Uint8Array: (text: string) => new Uint8Array(Buffer.from(text, 'base64')),
  Set: (items: unknown[]) => new Set(items.map(revive)),
  Map: (entries: unknown[]) => new Map(entries.map(revive) as [unknown, unknown][]),
  Object: (fields: object, { hidden, bare, error }) =>
    fill(blankOf(bare ? null : globalThis[error ?? 'Object'].prototype), fields, hidden),
};

/**
 * @param path What messages call it.
 * @param onLoss With it, a field that is not enumerable is never refused. It is left out, or cut down to an error's text.
 */
export function encodeInstance(instance: object, path: string, onLoss?: OnLoss): StoredFields {
  const { fields, hidden } = encodeFields(instance, path, [instance], onLoss);
  const stored = { fields: JSON.stringify(fields), hiddenFields: hidden && JSON.stringify(hidden) };
  checkFieldsAreAll(instance, stored, path);
  return stored;
}

/** The constructor is not run. */
export function decodeInstance(prototype: object, { fields, hiddenFields }: StoredFields): object {
  return fill(blankOf(prototype), JSON.parse(fields), hiddenFields && JSON.parse(hiddenFields));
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
  if (isBuiltIn.some((is) => is(instance))) throw new Unstorable(path, 'extends a built-in class');
  const prototype: object = Object.getPrototypeOf(instance);
  let copy: object | undefined;
  for (let owner = prototype; Object.getPrototypeOf(owner ?? Object.prototype); owner = Object.getPrototypeOf(owner)) {
    if (/\bthis\.#/.test(Function.prototype.toString.call(owner.constructor))) {
      throw new Unstorable(path, 'has #private members');
    }
    for (const [key, member] of Object.entries(Object.getOwnPropertyDescriptors(owner))) {
      if (member.get && !canRead((copy ??= decodeInstance(prototype, stored)), key) && canRead(instance, key)) {
        throw new Unstorable(`${path}.${key}`, 'is not kept in a field');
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

function encode(value: unknown, path: string, around: readonly object[], onLoss?: OnLoss): unknown {
  const tagged = (tag: string, inner?: unknown) => ({ [TAG]: tag, value: inner });
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (Object.is(value, -0)) return tagged('number', '-0');
  if (typeof value === 'number') return Number.isFinite(value) ? value : tagged('number', String(value));
  if (value === undefined) return tagged('undefined');
  if (typeof value === 'bigint') return tagged('bigint', String(value));
  if (typeof value !== 'object') throw new Unstorable(path, `is a ${typeof value}`);
  if (types.isDate(value) && isJust('Date', value, path)) return tagged('Date', value.getTime());
  if (types.isUint8Array(value)) {
    const type = Buffer.isBuffer(value) ? 'Buffer' : 'Uint8Array';
    if (isOfClass(type, value)) return tagged(type, Buffer.from(value).toString('base64'));
  }
  if (around.includes(value)) throw new Unstorable(path, 'is part of a cycle');
  if (around.length > MAX_DEPTH) throw new Unstorable(path, `is nested more than ${MAX_DEPTH} deep`);
  const inside = [...around, value];
  const items = (list: Iterable<unknown>) =>
    Array.from(list, (item, index) => encode(item, `${path}[${index}]`, inside, onLoss));
  if (Array.isArray(value) && isJust('Array', value, path)) {
    return items(value).map((item, index) => (index in value ? item : { ...tagged('undefined'), hole: true }));
  }
  if (types.isSet(value) && isJust('Set', value, path)) return tagged('Set', items(value));
  if (types.isMap(value) && isJust('Map', value, path)) return tagged('Map', items(value));
  const error = types.isNativeError(value) ? ERRORS.find((name) => isOfClass(name, value)) : undefined;
  if (!error && !isPlainObject(value))
    throw new Unstorable(path, `is an object of the class ${value.constructor?.name}`);
  const { fields, hidden } = encodeFields(value, path, inside, onLoss);
  const bare = Object.getPrototypeOf(value) === null || undefined;
  return hidden || bare || error || Object.hasOwn(fields, TAG)
    ? { ...tagged('Object', fields), hidden, bare, error }
    : fields;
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
  throw new Unstorable(path, `has the field "${last}" beside its content`);
}

function encodeFields(object: object, path: string, inside: readonly object[], onLoss?: OnLoss) {
  const [shown, hidden]: [[string, unknown][], [string, unknown][]] = [[], []];
  for (const key of Reflect.ownKeys(object)) {
    const isShown = Object.prototype.propertyIsEnumerable.call(object, key);
    if (typeof key === 'symbol') {
      if (isShown) throw new Unstorable(path, `has a field under ${String(key)}`);
    } else if (isShown) {
      shown.push([key, encode(Reflect.get(object, key), `${path}.${key}`, inside, onLoss)]);
    } else {
      const encoded = encodeHidden(object, key, `${path}.${key}`, inside, onLoss);
      if (encoded !== undefined) hidden.push([key, encoded]);
    }
  }
  return { fields: Object.fromEntries(shown), hidden: hidden.length > 0 ? Object.fromEntries(hidden) : undefined };
}

/** Gives nothing for a field that is left out. */
function encodeHidden(object: object, key: string, path: string, inside: readonly object[], onLoss?: OnLoss): unknown {
  let value: unknown;
  try {
    value = Reflect.get(object, key);
    const isBoundMethod = typeof value === 'function' && key in Object(Object.getPrototypeOf(object));
    // Without `onLoss`, so that the first loss ends the walk, which might else take every path through a graph.
    return isBoundMethod ? undefined : encode(value, path, inside);
  } catch (error) {
    if (!onLoss) throw error;
    onLoss(error instanceof Unstorable ? error : new Unstorable(path, 'cannot be read'));
    if (!types.isNativeError(value)) return undefined;
    const [name, message, stack] = [value.name, value.message, value.stack].map(String);
    return { [TAG]: 'Object', value: {}, hidden: { name, message, stack }, error: 'Error' };
  }
}

function revive(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) {
    const items = value.map(revive);
    value.forEach((item: Encoded | null, index) => item?.[TAG] && item.hole && Reflect.deleteProperty(items, index));
    return items;
  }
  const encoded = value as Encoded;
  return Object.hasOwn(value, TAG) ? REVIVERS[encoded[TAG]]!(encoded.value, encoded) : fill({}, value);
}

function blankOf(prototype: object | null): object {
  const isError = isInstance(Object.create(prototype), Error);
  return isError ? Object.setPrototypeOf(new Error(), prototype) : Object.create(prototype);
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
