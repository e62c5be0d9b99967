// Arguments and errors as short texts: their shapes, or with `values: true` their values. None of their code runs.
import { types } from 'node:util';
import type { App } from '../../../index.js';
import { quoted } from '../../../support/value-text.js';
import { classNameOf, dataOf, isReadable, ownValue } from './descriptors.js';
import { Secrets } from './secrets.js';

const DEEPEST = 2;
const MOST_ITEMS = 8;
const LONGEST_NAME = 40;
const LONGEST_STRING = 80;
const LONGEST_MESSAGE = 200;
/** No further item is begun once a list is this long. */
const LONG_LIST = 200;

const HEDDLE_ERROR = Symbol.for('heddle.error');
const TYPED_ARRAY: object = Object.getPrototypeOf(Uint8Array.prototype);

export class Shapes {
  readonly #secrets: Secrets;

  constructor(
    app: App,
    private readonly showsValues: boolean,
  ) {
    this.#secrets = new Secrets(app);
  }

  ofArguments(args: readonly unknown[]): string {
    return listed(args.length, (index) => this.#write(args[index], 0, this.showsValues));
  }

  ofError(error: unknown): string {
    if (!isReadable(error) || !(types.isNativeError(error) || typeof dataOf(error, 'message') === 'string')) {
      return this.#write(error, 0, this.showsValues);
    }
    const [code, message] = [ownValue(error, 'code'), dataOf(error, 'message')];
    const name = classNameOf(error).slice(0, LONGEST_NAME) || 'object';
    const label = dataOf(error, HEDDLE_ERROR) && typeof code === 'string' ? `${name} ${this.#key(code)}` : name;
    if (!this.showsValues || typeof message !== 'string' || message === '') return label;
    return `${label} ${quoted(this.#secrets.concealed(message, LONGEST_MESSAGE))}`;
  }

  #write(value: unknown, depth: number, isShown: boolean): string {
    if (value === null || value === undefined) return String(value);
    if (typeof value === 'function' || typeof value === 'symbol') return typeof value;
    if ((isShown || typeof value === 'object') && this.#secrets.isSetting(value)) return '<setting>';
    if (typeof value === 'string') {
      return isShown ? quoted(this.#secrets.concealed(value, LONGEST_STRING)) : `string(${value.length})`;
    }
    if (typeof value === 'bigint') return isShown && value === BigInt.asIntN(128, value) ? `${value}n` : 'bigint';
    if (typeof value !== 'object') return isShown ? `${value as number | boolean}` : typeof value;
    return types.isProxy(value) ? 'Proxy' : this.#object(value, depth, isShown);
  }

  #object(object: object, depth: number, isShown: boolean): string {
    const name = classNameOf(object).slice(0, LONGEST_NAME);
    if (Array.isArray(object)) {
      if (!isShown || depth >= DEEPEST) return `Array(${object.length})`;
      return `[${listed(object.length, (index) => this.#member(object, index, depth, isShown))}]`;
    }
    const size = sizeOf(object);
    if (size !== undefined) return `${name}(${size})`;
    if (types.isNativeError(object)) return depth === 0 ? this.ofError(object) : name;
    if (types.isDate(object) && isShown) {
      const time = Date.prototype.getTime.call(object);
      return `Date(${Number.isNaN(time) ? 'invalid' : new Date(time).toISOString()})`;
    }
    // The keys of a boxed string are its characters, and a module's may not be readable yet.
    if (types.isBoxedPrimitive(object) || types.isModuleNamespaceObject(object)) return name || 'Module';
    if (depth >= DEEPEST) return name || 'object';
    const keys = Object.keys(object);
    const fields = listed(keys.length, (index) => {
      const key = keys[index]!;
      if (this.#secrets.isHidden(object, key)) return `${this.#key(key)}: <hidden>`;
      return `${this.#key(key)}: ${this.#member(object, key, depth, isShown && !this.#secrets.hasSecretName(key))}`;
    });
    return fields ? `${name} { ${fields} }`.trimStart() : name || '{}';
  }

  #member(object: object, key: PropertyKey, depth: number, isShown: boolean): string {
    const descriptor = Object.getOwnPropertyDescriptor(object, key);
    return descriptor && !('value' in descriptor) ? '<getter>' : this.#write(descriptor?.value, depth + 1, isShown);
  }

  /** A key may be data, as in an object that is used as a map. */
  #key(key: string): string {
    if (this.#secrets.isSetting(key)) return '<setting>';
    return key.length <= LONGEST_NAME && /^[a-z_$][\w$]*$/i.test(key)
      ? key
      : quoted(this.#secrets.concealed(key, LONGEST_NAME));
  }
}

function listed(length: number, item: (index: number) => string): string {
  let text = '';
  for (let index = 0; index < length; index++) {
    if (index >= MOST_ITEMS || text.length > LONG_LIST) return `${text}, … ${length - index} more`;
    text += `${index > 0 ? ', ' : ''}${item(index)}`;
  }
  return text;
}

/** By the language's own getters, and not a subclass's. */
function sizeOf(object: object): number | undefined {
  if (types.isMap(object)) return Reflect.get(Map.prototype, 'size', object);
  if (types.isSet(object)) return Reflect.get(Set.prototype, 'size', object);
  return types.isTypedArray(object) ? (Reflect.get(TYPED_ARRAY, 'length', object) as number) : undefined;
}
