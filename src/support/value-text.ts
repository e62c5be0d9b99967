// The value of an annotation as one line, which is the same on every machine and changes when the value does.
import { types } from 'node:util';
import { isPlainObject } from './values.js';
import { lazyPattern } from './lazy-pattern.js';

const INVISIBLE = lazyPattern(String.raw`[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]`, 'gu');
const ENDS_IN_SURROGATE = lazyPattern(String.raw`\p{Cs}$`, 'u');
const LONGEST = 300;
const DEEPEST = 100;
export const SECRET_NAME =
  /(secret|password|passwd|passphrase|token|credential|(api|access|private|secret|signing)[_-]?key)s?$/i;
export const PASSWORD_IN_URL = /(:\/\/[^\s/:@]*:)[^\s/]+@/g;

export interface ValueText {
  readonly text: string;
  /** False if a part is only hinted at, such as a secret or a function without a name. A change to that part does not show. */
  readonly isWhole: boolean;
  /** Those that the text shows by their names alone. */
  readonly functions: readonly { readonly name: string }[];
}

/** @param name What the value is called. Text under a name such as `password` is hidden. */
export function valueText(value: unknown, name = ''): ValueText {
  const writer = new Writer();
  return { text: writer.write(value, SECRET_NAME.test(name), 0), isWhole: writer.isWhole, functions: writer.functions };
}

/** `@Secured("admin")`, or `@Transactional` where there is no value. */
export function annotationText({ name, value }: { readonly name: string; readonly value?: unknown }): string {
  const label = `@${escaped(name.replace(/^heddle\./, ''))}`;
  return value === undefined ? label : `${label}(${valueText(value, name).text})`;
}

/** Data is compared by content. Functions and instances, whose state may be private, are compared by identity. */
export function isSameValue(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  const identities = new Map<unknown, number>();
  return new Writer(identities).write(a, false, 0) === new Writer(identities).write(b, false, 0);
}

class Writer {
  isWhole = true;
  readonly functions: { readonly name: string }[] = [];
  /** An object is written once, however many paths lead to it. The second map is for those under a secret's name. */
  readonly #written = [new Map<object, string>(), new Map<object, string>()] as const;

  /** @param identities If given, the text is for comparing: nothing is hidden, and what is not plain data is numbered. */
  constructor(private readonly identities?: Map<unknown, number>) {}

  write(value: unknown, isSecret: boolean, depth: number): string {
    if (typeof value === 'string') return shortened(this.#string(value, isSecret));
    if (typeof value === 'bigint') return shortened(`${value}n`);
    if (typeof value === 'symbol') return this.#identity(value) ?? `Symbol(${quoted(value.description ?? '')})`;
    if (value === null || (typeof value !== 'object' && typeof value !== 'function')) return String(value);
    const written = this.#written[isSecret ? 1 : 0];
    if (!written.has(value)) {
      written.set(value, '<cycle>');
      written.set(value, shortened(this.#object(value, isSecret, depth + 1)));
    }
    return written.get(value)!;
  }

  #string(text: string, isSecret: boolean): string {
    if (this.identities) return quoted(text);
    // Not even a digest, by which a short secret could be guessed.
    if (isSecret) return this.#hint(text, 'hidden');
    return quoted(text.replace(PASSWORD_IN_URL, (_, start: string) => `${start}${this.#hint(text, 'hidden')}@`));
  }

  #object(value: object, isSecret: boolean, depth: number): string {
    if (depth > DEEPEST) return this.#hint(value, 'too deep');
    const each = (item: unknown) => this.write(item, isSecret, depth);
    if (Array.isArray(value)) return `[${Object.values(value).map(each).join(', ')}]`;
    if (types.isRegExp(value)) return escaped(String(value));
    if (types.isDate(value)) return `Date(${quoted(String(value.toJSON()))})`;
    if (types.isSet(value)) return `Set [${Array.from(value, each).join(', ')}]`;
    if (types.isMap(value)) {
      const entries = Array.from(value, ([key, item]) => `${each(key)}: ${this.#under(key, item, isSecret, depth)}`);
      return `Map { ${entries.join(', ')} }`;
    }
    const isPlain = isPlainObject(value);
    if (this.identities && (!isPlain || '~standard' in value)) return this.#identity(value)!;
    if ('~standard' in value) return this.#schema(value);
    if (typeof value === 'function') {
      if (!nameOf(value)) return this.#hint(value, 'anonymous function');
      this.functions.push(value);
      return nameOf(value);
    }
    if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) return this.#hint(value, 'bytes');
    const fields = this.#fields(value, isSecret, depth);
    if (isPlain) return fields ? `{ ${fields} }` : '{}';
    const type = nameOf(Object.getPrototypeOf(value)?.constructor) || 'object';
    return fields ? `${type} { ${fields} }` : this.#hint(value, type);
  }

  #fields(value: object, isSecret: boolean, depth: number): string {
    const fields = Reflect.ownKeys(value).flatMap((key) => {
      const field = Object.getOwnPropertyDescriptor(value, key)!;
      if (!field.enumerable || ('value' in field && field.value === undefined)) return [];
      const label = typeof key === 'string' && /^[\w$]+$/.test(key) ? key : this.write(key, false, depth);
      const text = 'value' in field ? this.#under(key, field.value, isSecret, depth) : this.#hint(value, 'getter');
      return `${label}: ${text}`;
    });
    return fields.sort().join(', ');
  }

  #under(key: unknown, value: unknown, isSecret: boolean, depth: number): string {
    return this.write(value, isSecret || (typeof key === 'string' && SECRET_NAME.test(key)), depth);
  }

  /** A schema's fields are its library's own affair. Its JSON Schema, if it has one, says what it lets through. */
  #schema(value: object): string {
    const standard = Reflect.get(value, '~standard') as { jsonSchema: { input(options: object): unknown } };
    try {
      const json = JSON.stringify(standard.jsonSchema.input({ target: 'draft-2020-12' }));
      // A default may be computed anew each time.
      const stable: unknown = JSON.parse(json, (key, item: unknown) =>
        /^(\$schema|default)$/.test(key) ? undefined : item,
      );
      return `schema ${escaped(JSON.stringify(stable))}`;
    } catch {
      return this.#hint(value, 'schema');
    }
  }

  #hint(value: unknown, what: string): string {
    this.isWhole = false;
    return this.#identity(value) ?? `<${what}>`;
  }

  #identity(value: unknown): string | undefined {
    const { identities } = this;
    if (identities && !identities.has(value)) identities.set(value, identities.size);
    return identities && `#${identities.get(value)}`;
  }
}

function nameOf(fn: unknown): string {
  const name: unknown = typeof fn === 'function' && fn.name;
  return typeof name === 'string' ? escaped(name) : '';
}

export function quoted(text: string): string {
  return escaped(JSON.stringify(text));
}

/** Spells out what would break the line, steer a terminal, or not be seen. */
function escaped(text: string): string {
  return text.replace(INVISIBLE(), (found) => `\\u{${found.codePointAt(0)!.toString(16)}}`);
}

/** The digest is of the whole text, so a change to the part that is cut off still shows. */
function shortened(text: string): string {
  if (text.length <= LONGEST) return text;
  const { createHash } = require('node:crypto') as typeof import('node:crypto');
  const start = text.slice(0, LONGEST - 40).replace(ENDS_IN_SURROGATE(), '');
  return `${start}… sha256:${createHash('sha256').update(text).digest('hex').slice(0, 16)}`;
}
