// The settings while their sources are laid over the defaults, with the source of each value.
import { HeddleError } from '../../errors/heddle-error.js';
import { NameIndex } from '../../errors/name-index.js';
import { groupBy, oncePer } from '../../support/lookups.js';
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
  /** A variable can only hold text, whereas JSON or a function may mean it. */
  readonly isVariable?: boolean;
  /** The variable's name, if it is from a `.env` file that was read without a prefix, which other programs may share. */
  readonly shared?: string | undefined;
}

export const LONGEST_NAME = 4096;

export class SettingsTree {
  readonly defaults: Values = {};
  readonly faults: HeddleError[] = [];
  readonly warnings: HeddleError[] = [];
  /** Kubernetes' variables that name no setting, by their keys. */
  readonly unlisted = new Map<string, string>();
  readonly #origins = new Map<string, Origin>();
  readonly #refused = new Set<string>();
  readonly #namesIn = oncePer((defaults: Values) => ({
    keys: new NameIndex(Object.keys(defaults)),
    leaves: groupBy(
      leavesOf(defaults).map(([path]) => path),
      (path) => squash(path.join('')),
    ),
  }));

  /** @param values The merged defaults. They are changed in place. */
  constructor(readonly values: Values) {
    mergeSettings(this.defaults, values);
  }

  /** Records where the defaults in `written` are from. */
  noteDefaults(written: object, source: string): void {
    for (const [path] of leavesOf(written)) this.#origins.set(idOf(path), { source, index: -1 });
  }

  /** Objects merge, and all else replaces. Text takes the setting's type, or leaves a fault or a warning. */
  set(path: Path, given: unknown, origin: Origin): void {
    if (given === undefined) return;
    if (path.length > DEEPEST_NESTING) {
      return this.refuse(path.slice(0, 1), `nests deeper than ${DEEPEST_NESTING} levels, or contains itself`, origin);
    }
    if (path.at(-1)!.length > LONGEST_NAME) return this.refuseName(path.at(-1)!, origin);
    const converted = this.#convert(path, given, origin);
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

  #convert(path: Path, given: unknown, origin: Origin): Converted {
    const [byDefault, earlier] = [valueAt(this.defaults, path), valueAt(this.values, path)];
    const converted = convertLike(given, byDefault);
    if (typeof given !== 'string' || isText(earlier) || ('value' in converted && !leavesTypeOpen(byDefault)))
      return converted;
    const likeEarlier = convert(given, earlier);
    if (origin.isVariable && 'value' in likeEarlier) return likeEarlier;
    if ('expected' in converted) return converted;
    // Only a default is a promise of the type: a source may mean to replace 30 by "30s".
    if (typeof converted.value === 'string' && (origin.isVariable || typeof earlier !== 'object')) {
      const summary = `The setting "${path.join('.')}" becomes text, which it was not in ${this.originOf(path)?.source ?? 'an earlier source'}.`;
      const expected = 'expected' in likeEarlier ? `To keep its type, write ${likeEarlier.expected}.` : undefined;
      const hint = expected ?? 'Give it a default in "settings", so that text takes that type.';
      this.warnings.push(new HeddleError('SETTING_RETYPED', summary, { details: [`From: ${origin.source}`], hint }));
    }
    return converted;
  }

  /** Lets them be read by name. They are not enumerable, so no warning or strict schema meets them. */
  addUnlisted(values: Values): void {
    for (const [key, value] of this.unlisted) {
      if (!(key in values)) Object.defineProperty(values, key, { value, writable: true, configurable: true });
    }
  }

  refuseName(name: string, { source }: Origin): void {
    const start = `${name.slice(0, 40)}…`;
    const problem = `has a name of more than ${LONGEST_NAME} characters`;
    this.faults.push(
      invalidSetting(
        [start],
        problem,
        source.replace(name, () => start),
      ),
    );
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
    const { keys, leaves } = this.#namesIn(group);
    const joined = leaves.get(squash(path.slice(at).join('')));
    if (joined) return joined.map((inner) => [...path.slice(0, at), ...inner]);
    return keys.near(path[at]!).map((key) => path.with(at, key));
  }
}

function isText(like: unknown): boolean {
  return like === undefined || like === null || typeof like === 'string';
}

/** An empty list does not tell the type of its items. */
function leavesTypeOpen(like: unknown): boolean {
  return isText(like) || (Array.isArray(like) && like.length === 0);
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
