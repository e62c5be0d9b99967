// The settings while their sources are laid over the defaults, with the source of each value.
import { HeddleError } from '../../errors/heddle-error.js';
import { suggest } from '../../errors/suggest.js';
import { isPlainObject } from '../../support/values.js';
import { mergeSettings } from '../config/settings.js';
import { convert, convertItems, type Converted } from './convert.js';
import { invalidSetting } from './errors.js';
import { DEEPEST_NESTING } from './json.js';

export type Path = readonly string[];
export type Values = Record<string, unknown>;

export interface Origin {
  /** For people: `config.json`, or `the variable APP_PORT`. */
  readonly source: string;
  /** The index in `settingsFrom`; -1 for a default. */
  readonly index: number;
  /** The variable's name, if it is from a `.env` file that was read without a prefix, which other programs may share. */
  readonly shared?: string | undefined;
}

export class SettingsTree {
  readonly defaults: Values = {};
  readonly faults: HeddleError[] = [];
  readonly #origins = new Map<string, Origin>();
  readonly #refused = new Set<string>();

  /** @param values The merged defaults. They are changed in place. */
  constructor(readonly values: Values) {
    mergeSettings(this.defaults, values);
  }

  /** Records where the defaults in `written` are from. */
  noteDefaults(written: object, source: string): void {
    for (const [path] of leavesOf(written)) this.#origins.set(idOf(path), { source, index: -1 });
  }

  /** Objects merge, and all else replaces. Text takes the type of the default, or leaves a fault. */
  set(path: Path, given: unknown, origin: Origin): void {
    if (given === undefined) return;
    if (path.length > DEEPEST_NESTING) {
      return this.refuse(path.slice(0, 1), `nests deeper than ${DEEPEST_NESTING} levels, or contains itself`, origin);
    }
    const converted = convertLike(given, valueAt(this.defaults, path));
    if ('expected' in converted) return this.refuse(path, `must be ${converted.expected}, as its default is`, origin);
    const { value } = converted;
    const entries = isPlainObject(value) ? Object.entries(value) : [];
    for (const [key, member] of entries) {
      if (!this.wasRefused(path)) this.set([...path, key], member, origin);
    }
    if (entries.length > 0 || (isPlainObject(value) && isPlainObject(valueAt(this.values, path)))) return;
    mergeSettings(this.values, path.reduceRight((inner, key) => ({ [key]: inner }), value) as object);
    this.#origins.set(idOf(path), origin);
  }

  refuse(path: Path, problem: string, { source }: Origin, hint?: string): void {
    this.#refused.add(idOf(path));
    this.faults.push(invalidSetting(path, problem, source, { hint }));
  }

  /** Whether the setting, or one that holds it, has a fault already. */
  wasRefused(path: Path): boolean {
    return path.some((_, end) => this.#refused.has(idOf(path.slice(0, end + 1))));
  }

  /** Of the value at `path`, or of the list that holds it. */
  originOf(path: Path): Origin | undefined {
    for (let end = path.length; end > 0; end--) {
      const above = path.slice(0, end);
      const origin = this.#origins.get(idOf(above));
      if (origin && (end === path.length || !isPlainObject(valueAt(this.values, above)))) return origin;
    }
    return undefined;
  }

  /** If `path` has no default: the defaults that it is likely a misspelling of. */
  defaultsNear(path: Path): Path[] {
    const at = path.findIndex((_, end) => valueAt(this.defaults, path.slice(0, end + 1)) === undefined);
    const group = at === -1 ? undefined : valueAt(this.defaults, path.slice(0, at));
    if (!isPlainObject(group)) return [];
    // The usual slip in a variable's name is one underscore where two belong: `mailHost` for `mail.host`.
    const flat = squash(path.slice(at).join(''));
    const joined = leavesOf(group).filter(([inner]) => squash(inner.join('')) === flat);
    if (joined.length > 0) return joined.map(([inner]) => [...path.slice(0, at), ...inner]);
    return suggest(path[at]!, Object.keys(group)).map((key) => path.with(at, key));
  }
}

function convertLike(given: unknown, like: unknown): Converted {
  if (typeof given === 'string') return convert(given, like);
  return Array.isArray(given) && Array.isArray(like) ? convertItems(given, like[0]) : { value: given };
}

/** Own members only, so that `constructor` and `__proto__` find nothing. */
export function valueAt(root: unknown, path: Path): unknown {
  let value = root;
  for (const key of path) {
    value =
      typeof value === 'object' && value !== null && Object.hasOwn(value, key) ? (value as Values)[key] : undefined;
  }
  return value;
}

/** Every value that is no object with members, with its path. */
export function leavesOf(values: object, above: Path = []): [Path, unknown][] {
  return Object.entries(values).flatMap(([key, value]): [Path, unknown][] => {
    const path = [...above, key];
    const hasMembers = isPlainObject(value) && Object.keys(value).length > 0 && path.length <= DEEPEST_NESTING;
    return hasMembers ? leavesOf(value, path) : value === undefined ? [] : [[path, value]];
  });
}

/** A name without what its spellings differ in: `BASE_URL`, `baseURL` and `base-url` are all `baseurl`. */
export function squash(name: string): string {
  return name.replace(/[_.-]/g, '').toLowerCase();
}

function idOf(path: Path): string {
  return JSON.stringify(path);
}
