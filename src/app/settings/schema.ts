// Runs `settingsSchema`, and turns its issues into faults that name the key and its source, but no value.
import { HeddleError } from '../../errors/heddle-error.js';
import { NameIndex } from '../../errors/name-index.js';
import { concealer } from '../../support/conceal.js';
import { groupBy, oncePer } from '../../support/lookups.js';
import { isInstance, isPlainObject } from '../../support/values.js';
import { WITHHELD_MESSAGES } from '../errors.js';
import type { SchemaIssue, SchemaResult, SettingsSchema } from '../settings-sources.js';
import { mergeSettings } from '../config/settings.js';
import { invalidSetting } from './errors.js';
import { leavesOf, squash, valueAt, type Path, type SettingsTree, type Values } from './tree.js';

const SEE_VALUES = 'The schema\'s message may quote a secret. "heddle settings --values" prints it.';

/** Gives the schema's output, or undefined after adding to the tree's faults. */
export async function applySchema(schema: SettingsSchema, tree: SettingsTree): Promise<object | undefined> {
  // A schema may change what it is given.
  const input: Values = {};
  mergeSettings(input, tree.values);
  tree.addUnlisted(input);
  let result: SchemaResult;
  try {
    result = await schema['~standard'].validate(input);
  } catch (error) {
    // Not kept as the cause, which would be printed with the fault.
    addFault([], `it threw ${isInstance(error, Error) ? error.name : 'a value'}`, tree);
    return undefined;
  }
  const { value, issues } = result;
  if (issues) addIssues(issues, tree);
  if (issues) return undefined;
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value;
  tree.faults.push(new HeddleError('INVALID_CONFIG', 'The output of "settingsSchema" must be an object.'));
  return undefined;
}

function addIssues(issues: readonly SchemaIssue[], tree: SettingsTree): void {
  const conceal = concealer(textsIn(tree.values));
  // The faults about one setting may read alike, and then only one is reported. So each knows all its messages.
  const withheld = new Map<string, string[]>();
  for (const issue of issues) {
    const reported = Array.from(issue.path ?? [], (step) => String(typeof step === 'object' ? step.key : step));
    // zod reports all unknown keys of an object as one issue about the object.
    const { keys, input } = issue as { keys?: unknown; input?: unknown };
    if (Array.isArray(keys)) {
      for (const key of keys) addFault(settingAt([...reported, String(key)], tree), 'it knows no such key', tree);
      continue;
    }
    const path = settingAt(reported, tree);
    // After a transform, the path may name no setting. valibot quotes what it judged, and gives that as `input`.
    const isAboutText = mayHoldText(valueAt(tree.values, path)) || typeof input === 'string';
    // A message may repeat a number, or the value of another setting that it was compared with.
    const shown = isAboutText ? undefined : conceal(issue.message);
    const fault = addFault(path, shown, tree);
    if (!fault || shown === issue.message) continue;
    const key = path.join('.');
    if (!withheld.get(key)?.push(issue.message)) withheld.set(key, [issue.message]);
    WITHHELD_MESSAGES.set(fault, { key, messages: withheld.get(key)! });
  }
}

/** Where the schema has parsed a text, the rest of the path is a part of that text. */
function settingAt(reported: Path, tree: SettingsTree): Path {
  const text = reported.findIndex((_, end) => typeof valueAt(tree.values, reported.slice(0, end + 1)) === 'string');
  return text === -1 ? reported : reported.slice(0, text + 1);
}

/** A message about such a value may quote it in part, or encoded, where no search would find it. */
function mayHoldText(value: unknown): boolean {
  return value != null && !['number', 'bigint', 'boolean'].includes(typeof value);
}

/** Each value, as a message would quote it. */
function textsIn(value: unknown): string[] {
  if (Array.isArray(value) || isPlainObject(value)) return Object.values(value).flatMap(textsIn);
  if (isInstance(value, URL)) return [value.href];
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint' ? [String(value)] : [];
}

/** @param message Undefined if it must not be shown. */
function addFault(path: Path, message: string | undefined, tree: SettingsTree): HeddleError | undefined {
  if (tree.wasRefused(path)) return undefined;
  const reason = message === undefined ? '' : `: ${message}`;
  const fault =
    message !== undefined && valueAt(tree.values, path) === undefined
      ? invalidSetting(path, `is missing${reason}`, undefined, { hint: hintForMissing(path, tree) })
      : invalidSetting(path, `does not fit the schema${reason}`, sourcesOf(path, tree), {
          suggestions: tree.defaultsNear(path).map((near) => near.join('.')),
          hint: message === undefined ? SEE_VALUES : undefined,
        });
  tree.faults.push(fault);
  return fault;
}

function sourcesOf(path: Path, tree: SettingsTree): string | undefined {
  const value = valueAt(tree.values, path);
  const paths = isPlainObject(value) ? [path, ...leavesOf(value, path).map(([inner]) => inner)] : [path];
  const sources = [...new Set(paths.flatMap((each) => tree.originOf(each)?.source ?? []))];
  return sources.slice(0, 5).join('; ') + (sources.length > 5 ? '; …' : '') || undefined;
}

/** The settings without a default, by their first `depth` keys as one name. */
const unknownSettings = oncePer((tree: SettingsTree) => {
  const paths = leavesOf(tree.values)
    .map(([path]) => path)
    .filter((path) => valueAt(tree.defaults, path) === undefined);
  const atDepth: { readonly byName: Map<string, Path[]>; readonly names: NameIndex }[] = [];
  return (depth: number) => {
    if (atDepth[depth]) return atDepth[depth];
    const byName = groupBy(paths, (path) => squash(path.slice(0, depth).join('')));
    return (atDepth[depth] = { byName, names: new NameIndex(byName.keys()) });
  };
});

function hintForMissing(path: Path, tree: SettingsTree): string {
  const wanted = squash(path.join(''));
  const { byName, names } = unknownSettings(tree)(Math.max(path.length, 1));
  const near = (byName.get(wanted) ?? byName.get(names.near(wanted)[0]!))?.[0];
  if (!near) return 'Set it in "settings", or in one of the sources in "settingsFrom".';
  return `Is "${near.join('.')}", from ${tree.originOf(near)?.source}, meant to be it?`;
}
