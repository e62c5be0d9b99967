// How much of an error or an event the status shows. It withholds what a trace does.
import { types } from 'node:util';
import type { App } from '../../index.js';
import { messageOf } from '../shared/background.js';
import { classNameOf, isReadable, ownValue } from './console/descriptors.js';
import { Secrets } from './console/secrets.js';

const LONGEST_TEXT = 1000;

export class Disclosure {
  /** Nothing unless values are shown. */
  readonly #secrets: Secrets | undefined;

  constructor(
    app: App,
    readonly showsValues: boolean,
  ) {
    this.#secrets = showsValues ? new Secrets(app) : undefined;
  }

  /** Such as `HeddleError TIMEOUT`, and with values its message. */
  error(error: unknown): string {
    const kind = kindOf(error);
    return this.showsValues ? `${kind}: ${this.text(messageOf(error))}` : kind;
  }

  text(text: string): string {
    return this.#secrets!.isSetting(text) ? '<setting>' : this.#secrets!.concealed(text, LONGEST_TEXT);
  }

  /** Its enumerable fields, in forms that JSON has. Null if it cannot be decoded. */
  event(decode: () => object): unknown {
    try {
      return this.#plain(decode());
    } catch {
      return null;
    }
  }

  #plain(value: unknown): unknown {
    if (this.#secrets!.isSetting(value)) return '<setting>';
    if (typeof value === 'string' || typeof value === 'bigint') return this.text(String(value));
    if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
    if (typeof value !== 'object' || value === null) return value ?? null;
    if (types.isDate(value)) return value.toJSON();
    if (ArrayBuffer.isView(value)) return `${classNameOf(value)}(${value.byteLength})`;
    if (Array.isArray(value) || types.isSet(value)) return Array.from(value, (item) => this.#plain(item));
    const entry = ([key, field]: readonly [unknown, unknown]) => [
      this.#plain(key),
      typeof key === 'string' && this.#isWithheld(value, key) ? '<hidden>' : this.#plain(field),
    ];
    return types.isMap(value) ? Array.from(value, entry) : Object.fromEntries(Object.entries(value).map(entry));
  }

  #isWithheld(object: object, key: string): boolean {
    return this.#secrets!.isHidden(object, key) || this.#secrets!.hasSecretName(key);
  }
}

/** Runs none of the error's code. */
function kindOf(error: unknown): string {
  if (!isReadable(error)) return typeof error;
  const [name, code] = [classNameOf(error) || 'object', ownValue(error, 'code')];
  return typeof code === 'string' && /^[A-Z\d_]{1,40}$/.test(code) ? `${name} ${code}` : name;
}
