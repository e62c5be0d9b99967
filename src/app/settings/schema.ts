// Runs `settingsSchema`, and turns its issues into faults that name the key and its source, but no value.
import { HeddleError } from '../../errors/heddle-error.js';
import { suggest } from '../../errors/suggest.js';
import { isPlainObject } from '../../support/values.js';
import type { SchemaResult, SettingsSchema } from '../settings-sources.js';
import { mergeSettings } from '../config/settings.js';
import { invalidSetting } from './errors.js';
import { messagesWithoutValues, pathOf } from './schema-messages.js';
import { leavesOf, squash, valueAt, type Path, type SettingsTree, type Values } from './tree.js';

/** Gives the schema's output, or undefined after adding to the tree's faults. */
export async function applySchema(schema: SettingsSchema, tree: SettingsTree): Promise<object | undefined> {
  // A schema may change what it is given.
  const input: Values = {};
  mergeSettings(input, tree.values);
  let result: SchemaResult;
  try {
    result = await schema['~standard'].validate(input);
  } catch (error) {
    // Not kept as the cause, which would be printed with the fault.
    const message = `it threw ${error instanceof Error ? error.name : 'a value'}`;
    addFault([], message, tree);
    return undefined;
  }
  const { value, issues } = result;
  const messages = issues ? await messagesWithoutValues(schema, issues, tree.values) : [];
  for (const [index, issue] of issues?.entries() ?? []) {
    // zod reports all unknown keys of an object as one issue about the object.
    const { keys } = issue as { keys?: unknown };
    if (!Array.isArray(keys)) addFault(pathOf(issue), messages[index]!, tree);
    else for (const key of keys) addFault([...pathOf(issue), String(key)], 'it knows no such key', tree);
  }
  if (issues) return undefined;
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value;
  tree.faults.push(new HeddleError('INVALID_CONFIG', 'The output of "settingsSchema" must be an object.'));
  return undefined;
}

function addFault(reported: Path, message: string, tree: SettingsTree): void {
  // Where the schema has parsed a text, the rest of the path is a part of that text.
  const text = reported.findIndex((_, end) => typeof valueAt(tree.values, reported.slice(0, end + 1)) === 'string');
  const path = text === -1 ? reported : reported.slice(0, text + 1);
  if (tree.wasRefused(path)) return;
  const value = valueAt(tree.values, path);
  tree.faults.push(
    value === undefined
      ? invalidSetting(path, `is missing: ${message}`, undefined, { hint: hintForMissing(path, tree) })
      : invalidSetting(path, `does not fit the schema: ${message}`, sourcesOf(path, tree), {
          suggestions: tree.defaultsNear(path).map((near) => near.join('.')),
        }),
  );
}

function sourcesOf(path: Path, tree: SettingsTree): string | undefined {
  const value = valueAt(tree.values, path);
  const paths = isPlainObject(value) ? [path, ...leavesOf(value, path).map(([inner]) => inner)] : [path];
  const sources = [...new Set(paths.flatMap((each) => tree.originOf(each)?.source ?? []))];
  return sources.slice(0, 5).join('; ') + (sources.length > 5 ? '; …' : '') || undefined;
}

function hintForMissing(path: Path, tree: SettingsTree): string {
  const wanted = squash(path.join(''));
  const near = leavesOf(tree.values).find(([other]) => {
    const name = squash(other.slice(0, Math.max(path.length, 1)).join(''));
    const isUnknown = valueAt(tree.defaults, other) === undefined;
    return isUnknown && (name === wanted || suggest(wanted, [name]).length > 0);
  })?.[0];
  if (!near) return 'Set it in "settings", or in one of the sources in "settingsFrom".';
  return `Is "${near.join('.')}", from ${tree.originOf(near)?.source}, meant to be it?`;
}
