// What never shows: the settings' values, and hidden fields.
import { unescape } from 'node:querystring';
import { types } from 'node:util';
import type { App } from '../../../index.js';
import { concealer, SHORTEST_SECRET } from '../../../support/conceal.js';
import { PASSWORD_IN_URL, SECRET_NAME } from '../../../support/value-text.js';
import { HIDDEN_NAMES, type HiddenNames } from '../../shared/hidden-names.js';
import { classOf, dataOf, isReadable, ownValue } from './descriptors.js';

const SECRET_HEADER = /(authorization|cookies?)$/i;

export class Secrets {
  /** The settings' own objects. */
  readonly #objects = new Set<unknown>();
  readonly #texts = new Set<string>();
  /** They are hidden on any object, since a copy or a request's body has them too. */
  readonly #hiddenNames: ReadonlySet<string>;
  readonly #conceal: ReturnType<typeof concealer>;

  constructor(app: App) {
    this.#collect(app.settings);
    // The loop also visits what it adds.
    for (const object of this.#objects) for (const part of partsOf(object as object)) this.#collect(part);
    this.#objects.add(process.env);
    this.#hiddenNames = new Set(app.domainClasses.flatMap(hiddenNamesOf));
    this.#conceal = concealer([...this.#texts]);
  }

  isSetting(value: unknown): boolean {
    if (typeof value === 'string') return this.#texts.has(value);
    if (typeof value !== 'number' && typeof value !== 'bigint') return this.#objects.has(value);
    const text = String(value);
    return text.length >= SHORTEST_SECRET && this.#texts.has(text);
  }

  isHidden(object: object, key: string): boolean {
    return this.#hiddenNames.has(key) || hiddenNamesOf(classOf(object)).includes(key);
  }

  hasSecretName(key: string): boolean {
    return SECRET_NAME.test(key) || SECRET_HEADER.test(key);
  }

  /** The start of a text, without any setting's value or the password of a URL. */
  concealed(text: string, most: number): string {
    const start = this.#conceal(text, most).replace(PASSWORD_IN_URL, '$1…@');
    // The cut may have fallen inside a password.
    return text.length > most ? `${start.replace(/(:\/\/[^\s/:@]*:)[^\s/@]*$/, '$1')}…` : start;
  }

  #collect(value: unknown): void {
    if (typeof value === 'object' && isReadable(value)) this.#objects.add(value);
    if (typeof value === 'number' || typeof value === 'bigint') this.#texts.add(String(value));
    if (typeof value !== 'string' || value === '') return;
    this.#texts.add(value);
    for (const [found, start] of value.matchAll(PASSWORD_IN_URL)) {
      const password = found.slice(start!.length, -1);
      this.#texts.add(password).add(unescape(password));
    }
  }
}

function partsOf(object: object): unknown[] {
  if (ArrayBuffer.isView(object)) return [];
  if (types.isMap(object)) return [...Map.prototype.values.call(object)];
  if (types.isSet(object)) return [...Set.prototype.values.call(object)];
  if (classOf(object) === URL) return [(object as URL).href];
  return Object.keys(object).map((key) => ownValue(object, key));
}

function hiddenNamesOf(type: object | undefined): readonly string[] {
  return (dataOf(type, HIDDEN_NAMES) as HiddenNames | undefined)?.(type!) ?? [];
}
