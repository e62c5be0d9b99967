// Lays the sources of `settingsFrom` over the defaults, and runs `settingsSchema`.
import { basename, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { withTimeout } from '../../container/scope/lifetime.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { NameIndex } from '../../errors/name-index.js';
import { nameOf } from '../../meta/reflect/classes.js';
import type { Config, Entry } from '../config/read.js';
import type { FileSource, SettingsSource } from '../settings-sources.js';
import { parseDotenv } from './dotenv.js';
import { sourceFailed, unreadable } from './errors.js';
import { parseJson } from './json.js';
import { applySchema } from './schema.js';
import { serviceLinks } from './service-links.js';
import { readTextFile } from './text-file.js';
import { leavesOf, SettingsTree, valueAt, type Origin, type Path } from './tree.js';
import { afterPrefix, setVariables } from './variables.js';

export interface LoadedSettings {
  readonly faults: readonly HeddleError[];
  readonly warnings: readonly HeddleError[];
  readonly sourceOf: (path: Path) => string;
}

/** Changes `config.settings` in place. A value with a fault keeps its default. */
export async function loadSettings(config: Config): Promise<LoadedSettings> {
  const { settings, settingsSchema, sources, timeouts } = config;
  const tree = new SettingsTree(settings);
  for (const { value, origin } of sources.flatMap((source) => source.settings())) {
    tree.noteDefaults(value as object, origin.where);
  }
  const entries = sources.flatMap((source) => source.list('settingsFrom'));
  for (const [index, entry] of entries.entries()) {
    try {
      await readSource(entry, index, tree, config);
    } catch (cause) {
      tree.faults.push(sourceFailed(entry.origin.where, cause));
    }
  }
  tree.addUnlisted(settings);
  const given = new Map(leavesOf(settings).map(([path]) => [path, tree.originOf(path)]));
  const prefixed = keptPrefixes(tree, given, entries);
  if (!settingsSchema) return loaded(tree, given, [...prefixed, ...nearMisses(tree, given)]);

  const describe = () => ({ step: 'settingsSchema', path: [] });
  const output = await withTimeout(applySchema(settingsSchema, tree), timeouts, 'start', describe).catch(
    (fault: HeddleError) => void tree.faults.push(fault),
  );
  if (!output) return loaded(tree, given, prefixed);
  const warnings = [...prefixed, ...dropped(tree, given, output)];
  // The container holds this very object already.
  for (const key of Object.keys(settings)) delete settings[key];
  for (const [key, value] of Object.entries(output)) {
    Object.defineProperty(settings, key, { value, writable: true, enumerable: true, configurable: true });
  }
  Object.setPrototypeOf(settings, Object.getPrototypeOf(output));
  return loaded(tree, given, warnings);
}

/** Each setting as the schema gets it, with its origin. */
type Given = ReadonlyMap<Path, Origin | undefined>;

function loaded(tree: SettingsTree, given: Given, warnings: HeddleError[]): LoadedSettings {
  const sources = new Map(Array.from(given, ([path, origin]) => [path.join('.'), origin?.source]));
  // A schema may have made an object of a text.
  const sourceOf = (path: Path): string =>
    path.length === 0 ? 'settingsSchema' : (sources.get(path.join('.')) ?? sourceOf(path.slice(0, -1)));
  return { faults: tree.faults, warnings: [...tree.warnings, ...warnings], sourceOf };
}

async function readSource({ value, origin }: Entry, index: number, tree: SettingsTree, config: Config): Promise<void> {
  const source = value as SettingsSource | undefined;
  if (typeof source === 'function') {
    const name = nameOf(source as never);
    const step = name === '' ? origin.where : `${origin.where} (${name})`;
    const result = Promise.resolve(source({ env: config.env }));
    const values = await withTimeout(result, config.timeouts, 'start', () => ({ step, path: [] }));
    if (isDescription(values)) throw unreadable(step, 'it gave a source', 'List fromFile(…) or fromEnv(…) itself.');
    setAll(tree, values, { source: step, index });
  } else if (!isDescription(source)) {
    // What stands there may be the settings themselves, so it is not shown.
    const hint = 'Plain values go in "settings".';
    throw new HeddleError('INVALID_CONFIG', `${origin.where} must be fromFile(…), fromEnv(…) or a function.`, { hint });
  } else if (source.from === 'file') {
    readFile(source, index, tree);
  } else {
    const variables = Object.entries(process.env).map(([name, text = '']) => ({ name, text }));
    const originOf = (name: string) => ({ source: `the variable ${name}`, index });
    const { prefix } = source;
    setVariables(tree, variables, { prefix, knownOnly: prefix === '', links: serviceLinks(variables), originOf });
  }
}

function isDescription(value: unknown): value is Exclude<SettingsSource, Function> {
  const from = valueAt(value, ['from']);
  return (from === 'file' || from === 'env') && typeof valueAt(value, ['prefix']) === 'string';
}

function readFile({ path, optional, prefix }: FileSource, index: number, tree: SettingsTree): void {
  const file = typeof path !== 'string' || path.startsWith('file:') ? fileURLToPath(path) : resolve(path);
  const name = relative('.', file).startsWith('..') ? file : relative('.', file);
  const isJson = /\.jsonc?$/i.test(file);
  if (!isJson && !/\.env(\.|$)/i.test(basename(file))) {
    const hint = 'For another format, list a function that reads the file.';
    throw unreadable(name, 'its name is like neither x.json nor .env, .env.x or x.env', hint);
  }
  if (isJson && prefix !== '') throw unreadable(name, '"prefix" is for .env files', 'Leave it out.');
  const text = readTextFile(file, name);
  if (text === undefined) {
    if (optional) return;
    throw unreadable(name, `there is no file ${file}`, 'Correct the path, or pass { optional: true }.');
  }
  if (isJson) return setAll(tree, parseJson(text, name), { source: name, index });
  const originOf = (variable: string) => ({
    source: `${variable} in ${name}`,
    index,
    shared: prefix === '' ? variable : undefined,
  });
  setVariables(tree, parseDotenv(text, name), { prefix, knownOnly: false, originOf });
}

function setAll(tree: SettingsTree, values: unknown, origin: Origin): void {
  if (typeof values !== 'object' || values === null || Symbol.iterator in values) {
    throw unreadable(origin.source, 'they must be one object of keys and values');
  }
  for (const [key, value] of Object.entries(values)) tree.set([key], value, origin);
}

/** A source that sets both of two similar keys means both. */
function nearMisses(tree: SettingsTree, given: Given): HeddleError[] {
  return [...given].flatMap(([path, origin]) => {
    const near = tree.defaultsNear(path).filter((other) => tree.originOf(other)?.index !== origin?.index);
    if (near.length === 0) return [];
    const key = path.join('.');
    const details = [`From: ${origin?.source}`];
    if (near.some((other) => other.join('.') === key)) {
      const hint = 'Write it as nested objects everywhere, such as { mail: { port: 25 } }.';
      const summary = `The setting "${key}" is written both as nested objects and as one key with dots.`;
      return new HeddleError('NEAR_MISS', summary, { details, hint });
    }
    return new HeddleError('NEAR_MISS', `The setting "${key}" has no default, but a similar one has.`, {
      details,
      suggestions: near.map((other) => other.join('.')),
      hint: 'If it is meant, give it a default such as null in "settings".',
    });
  });
}

/** Beside `fromEnv('APP')`, a `.env` file that is read without that prefix would make `appPort` of `APP_PORT`. */
function keptPrefixes(tree: SettingsTree, given: Given, entries: readonly Entry[]): HeddleError[] {
  const prefixes = entries.flatMap(({ value }) => (isDescription(value) && value.from === 'env' && value.prefix) || []);
  return [...given].flatMap(([path, origin]) => {
    const prefix = prefixes.find((each) => afterPrefix(origin?.shared ?? '', each) !== '');
    if (prefix === undefined || valueAt(tree.defaults, path) !== undefined) return [];
    return new HeddleError('NEAR_MISS', `The setting "${path.join('.')}" has the prefix "${prefix}" in its name.`, {
      details: [`From: ${origin?.source}`],
      hint: `Pass { prefix: '${prefix}' } to fromFile() too. If the name is meant, give it a default such as null in "settings".`,
    });
  });
}

/** Most schemas drop the keys that they do not list, and with them what a plugin would have read. */
function dropped(tree: SettingsTree, given: Given, output: object): HeddleError[] {
  const groups = new Map<string, { readonly kept: NameIndex; readonly isReshaped: boolean }>();
  const survey = (group: Path) => {
    const members = { ...(valueAt(output, group) as object) };
    return {
      kept: new NameIndex(leavesOf(members, group).map(([other]) => other.join('.'))),
      // Where a schema has kept no key at all, it has renamed them or made something else of them.
      isReshaped: Object.keys(members).every((key) => valueAt(tree.values, [...group, key]) === undefined),
    };
  };
  return [...given].flatMap(([path, origin]) => {
    const lost = path.findIndex((_, end) => valueAt(output, path.slice(0, end + 1)) === undefined);
    if (lost === -1) return [];
    const group = path.slice(0, lost);
    const id = JSON.stringify(group);
    if (!groups.has(id)) groups.set(id, survey(group));
    const { kept, isReshaped } = groups.get(id)!;
    const suggestions = kept.near(path.join('.'));
    if (suggestions.length === 0 && (origin?.shared || isReshaped)) return [];
    return new HeddleError('UNUSED_SETTING', `"settingsSchema" drops the setting "${path.join('.')}".`, {
      details: [`From: ${origin?.source}`],
      suggestions,
      hint: 'Add it to the schema, let the schema keep unknown keys, or remove the setting.',
    });
  });
}
