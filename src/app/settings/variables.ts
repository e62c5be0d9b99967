// From the names of environment variables to the paths of settings.
import { HeddleError } from '../../errors/heddle-error.js';
import { isPlainObject } from '../../support/values.js';
import type { Variable } from './dotenv.js';
import { LONGEST_NAME, squash, valueAt, type Origin, type Path, type SettingsTree } from './tree.js';

interface VariableSource {
  readonly prefix: string;
  /** Whether to pass over the variables that name no existing setting. */
  readonly knownOnly: boolean;
  /** The variables that Kubernetes has set, each with the name of its Service. */
  readonly links?: ReadonlyMap<string, string>;
  originOf(name: string): Origin;
}

export function setVariables(tree: SettingsTree, variables: readonly Variable[], source: VariableSource): void {
  const keys = new KeyFinder(tree.values);
  const own = variables.filter(({ name }) => afterPrefix(name, source.prefix) !== '');
  for (const { name } of source.knownOnly ? [] : own) {
    if (name.length > LONGEST_NAME) tree.refuseName(name, source.originOf(name));
  }
  const named = own
    .filter(({ name }) => name.length <= LONGEST_NAME)
    .map((variable) => ({ ...variable, path: keys.pathOf(afterPrefix(variable.name, source.prefix)) }))
    .filter(({ path }) => path.length > 0 && !(source.knownOnly && !isKnown(valueAt(tree.values, path))))
    .filter((variable) => !source.links?.has(variable.name) || takesLink(tree, variable, source))
    // A whole object comes before its members, whatever the order of the environment.
    .sort((a, b) => a.path.length - b.path.length);
  const setBy = new Map<string, Variable>();
  for (const { name, text, path } of named) {
    const origin = { ...source.originOf(name), isVariable: true };
    const rival = setBy.get(path.join('.'));
    setBy.set(path.join('.'), { name, text });
    const blocked = firstBlocked(tree.values, path);
    if (rival && rival.text !== text) {
      tree.refuse(path, `is also set by ${rival.name}`, origin, 'Keep one of the two.');
    } else if (blocked !== -1) {
      const hint = 'A list is set whole, in JSON or with commas.';
      tree.refuse(path, `cannot be set, since "${path.slice(0, blocked).join('.')}" is no object`, origin, hint);
    } else {
      tree.set(path, text, origin);
    }
  }
}

/** Only a setting that spells out the Service and the word, such as `redisServiceHost`, asks for what Kubernetes gives. */
function takesLink(
  tree: SettingsTree,
  { name, text, path }: Variable & { path: Path },
  source: VariableSource,
): boolean {
  const service = source.links!.get(name)!;
  if (name === `${service}_PORT`) return false;
  if (!isKnown(valueAt(tree.values, path))) {
    if (path.length === 1) tree.unlisted.set(path[0]!, text);
    return false;
  }
  if (afterPrefix(service, source.prefix) !== '') return true;
  const summary = `The variable ${name} does not set "${path.join('.')}", since Kubernetes gives it for a Service.`;
  const hint = 'Rename the setting or the prefix, or set enableServiceLinks: false for the pod.';
  tree.warnings.push(new HeddleError('VARIABLE_IGNORED', summary, { hint }));
  return false;
}

/** The rest of a variable's name, or nothing if it lacks the prefix. The prefix `app` also finds `APP_PORT`. */
export function afterPrefix(name: string, prefix: string): string {
  const start = prefix.replace(/(?<!_)_*$/, prefix === '' ? '' : '_');
  return name.startsWith(start) || name.startsWith(start.toUpperCase()) ? name.slice(start.length) : '';
}

/** `HOME` or `MAIL` is not meant for a group of settings that happens to be named so. */
function isKnown(value: unknown): boolean {
  return value !== undefined && !isPlainObject(value);
}

/** The place in `path` of the first key that would be a member of something other than an object, or -1. */
function firstBlocked(values: unknown, path: Path): number {
  for (let at = 0; at < path.length && values !== undefined && values !== null; at++) {
    if (!isPlainObject(values)) return at;
    values = valueAt(values, [path[at]!]);
  }
  return -1;
}

/** Finds the existing key that a part of a variable's name stands for, however that key is spelt. */
class KeyFinder {
  readonly #keys = new Map<object, Map<string, string>>();

  constructor(private readonly root: object) {}

  pathOf(name: string): Path {
    let group: unknown = this.root;
    const parts = name.split(/__|\./).filter((part) => squash(part) !== '');
    return parts.map((part) => {
      let key = camelCase(part);
      if (isPlainObject(group) && !Object.hasOwn(group, key)) key = this.#keysOf(group).get(squash(part)) ?? key;
      group = valueAt(group, [key]);
      return key;
    });
  }

  #keysOf(group: object): Map<string, string> {
    if (!this.#keys.has(group)) this.#keys.set(group, new Map(Object.keys(group).map((key) => [squash(key), key])));
    return this.#keys.get(group)!;
  }
}

function camelCase(part: string): string {
  const words = (part === part.toUpperCase() ? part.toLowerCase() : part).split(/[_-]/).filter(Boolean);
  return words.map((word, index) => (index === 0 ? word : word[0]!.toUpperCase() + word.slice(1))).join('');
}
