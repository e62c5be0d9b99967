// Turns arguments into a key. Two lists get the same key only if they are equal in type and in content.
import { createHash } from 'node:crypto';
import { types } from 'node:util';
import { HeddleError } from '../../../index.js';
import { isInstance } from '../../../support/values.js';

/** A lone short string or number stands for itself, which keeps a hit cheap. Every other key starts with `\0`. */
export type Key = string | number;

/** The caller's value for each path of `varyBy`. */
export type Variant = readonly Key[];

const LONGEST_KEY = 200;
const MOST_VALUES = 100_000;
const DEEPEST = 100;
const PICK_PLAIN_VALUES = 'Give the annotation a "key" function that picks plain values, such as (note) => note.id.';

export function keyOf(args: readonly unknown[], signature: string): Key {
  const first = args[0];
  return args.length === 1 && standsForItself(first) ? first : encodedKey(args, signature);
}

/** How many values a key has. A list stands for several. */
export function lengthOfKey(picked: unknown): number {
  return Array.isArray(picked) ? Math.max(1, picked.findLastIndex((each) => each !== undefined) + 1) : 1;
}

/** The key of one value of `varyBy`. */
export function variantKeyOf(value: unknown, path: string, signature: string): Key {
  if (standsForItself(value)) return value;
  return encodedKey([value], signature, `Give "varyBy" a path to a plain value, such as "${path}.id".`);
}

function standsForItself(value: unknown): value is Key {
  if (typeof value === 'number') return !Object.is(value, -0);
  return typeof value === 'string' && value.length <= LONGEST_KEY && value.charCodeAt(0) !== 0;
}

function encodedKey(args: readonly unknown[], signature: string, hint = PICK_PLAIN_VALUES): Key {
  // An optional argument means the same whether it is left out or undefined.
  const given = args.slice(0, args.findLastIndex((arg) => arg !== undefined) + 1);
  if (given.length === 1 && standsForItself(given[0])) return given[0];
  const text = new Encoder(signature, hint).encode(given, 0);
  return `\0${text.length > LONGEST_KEY ? `#${createHash('sha256').update(text).digest('base64url')}` : text}`;
}

class Encoder {
  #values = 0;

  constructor(
    private readonly signature: string,
    private readonly hint: string,
  ) {}

  encode(value: unknown, depth: number): string {
    if (++this.#values > MOST_VALUES) throw this.#refuse(`more than ${MOST_VALUES} values`);
    if (depth > DEEPEST) throw this.#refuse(`a cycle, or more than ${DEEPEST} levels`);
    switch (typeof value) {
      case 'string':
        return JSON.stringify(value);
      case 'bigint':
        return `${value}n`;
      case 'number':
        return Object.is(value, -0) ? '-0' : String(value);
      case 'boolean':
      case 'undefined':
        return String(value);
      case 'object':
        return value === null ? 'null' : this.#encodeObject(value, (each) => this.encode(each, depth + 1));
      default:
        throw this.#refuse(`a ${typeof value}`);
    }
  }

  #encodeObject(value: object, encode: (each: unknown) => string): string {
    if (Array.isArray(value)) return `[${Array.from(value, encode).join()}]`;
    if (types.isDate(value)) return `Date(${value.getTime()})`;
    if (types.isMap(value)) return `Map(${Array.from(value, encode).join()})`;
    if (types.isSet(value)) return `Set(${Array.from(value, encode).join()})`;
    if (types.isUint8Array(value)) return `Bytes(${Buffer.from(value).toString('base64')})`;
    if (isInstance(value, URL)) return `URL(${JSON.stringify(value.href)})`;
    if (!isPlain(value)) throw this.#refuse(`an instance of ${value.constructor?.name}`);
    if (Object.getOwnPropertySymbols(value).length > 0) throw this.#refuse('an object with a symbol for a key');
    const names = Object.getOwnPropertyNames(value).sort();
    return `{${names.map((name) => `${JSON.stringify(name)}:${encode(Reflect.get(value, name))}`).join()}}`;
  }

  #refuse(what: string): HeddleError {
    return new HeddleError('INVALID_CACHE_KEY', `The cache key of ${this.signature} cannot hold ${what}.`, {
      hint: this.hint,
    });
  }
}

/** Without a class, in any realm. Parsers of query strings put an empty prototype of their own in between. */
function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null) return true;
  if (Object.getPrototypeOf(prototype) !== null) return false;
  return Reflect.ownKeys(prototype).length === 0 || prototype.constructor?.name === 'Object';
}
