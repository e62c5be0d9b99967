// How much of an error or an event the status shows.
import { types } from 'node:util';
import type { App } from '../../index.js';
import { messageOf } from '../shared/background.js';

const WITHHELD = '[setting]';
/** A shorter setting is withheld only where it is a whole text, or words would lose their letters. */
const SHORTEST_PART = 4;

export class Disclosure {
  /** Longest first, since one may hold another. */
  readonly #settings: readonly string[];

  constructor(
    app: App,
    readonly showsValues: boolean,
  ) {
    this.#settings = showsValues ? textsIn(app.settings).sort((a, b) => b.length - a.length) : [];
  }

  /** Such as `HeddleError TIMEOUT`, and with values its message. */
  error(error: unknown): string {
    const kind = kindOf(error);
    return this.showsValues ? `${kind}: ${this.text(messageOf(error))}` : kind;
  }

  text(text: string): string {
    if (this.#settings.includes(text)) return WITHHELD;
    let parts = [text];
    for (const setting of this.#settings)
      if (setting.length >= SHORTEST_PART) parts = parts.flatMap((part) => part.split(setting));
    return parts.join(WITHHELD);
  }

  /** As JSON has it, so without the fields that are not enumerable or that its `toJSON` leaves out. Null if that fails. */
  event(decode: () => object): unknown {
    try {
      return JSON.parse(JSON.stringify(decode(), (_key, value: unknown) => this.#plain(value)));
    } catch {
      return null;
    }
  }

  #plain(value: unknown): unknown {
    if (typeof value === 'string' || typeof value === 'bigint') return this.text(String(value));
    if (types.isMap(value) || types.isSet(value)) return [...value];
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([key, field]) => [this.text(key), field]));
  }
}

/** Reads descriptors, so that no getter runs. */
function kindOf(error: unknown): string {
  if (typeof error !== 'object' || error === null || types.isProxy(error)) return typeof error;
  const own = (object: unknown, key: string): unknown => Object.getOwnPropertyDescriptor(object ?? {}, key)?.value;
  const name = own(own(Object.getPrototypeOf(error), 'constructor'), 'name') || 'Object';
  const code = own(error, 'code');
  return typeof code === 'string' && /^[A-Z\d_]{1,40}$/.test(code) ? `${name as string} ${code}` : (name as string);
}

/** With the password of each URL, which a message may hold by itself. */
function textsIn(settings: object): string[] {
  const values = new Set<unknown>([settings]);
  for (const value of values) {
    if (typeof value === 'string') values.add(URL.canParse(value) && new URL(value).password);
    else if (typeof value === 'object' && value !== null && !ArrayBuffer.isView(value))
      for (const each of Object.values(Object.getOwnPropertyDescriptors(value))) values.add(each.value);
  }
  return [...values].filter((value): value is string => typeof value === 'string' && value !== '');
}
