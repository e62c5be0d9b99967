// Runs `settingsSchema`, and turns its issues into faults that name the key and its source, but no value.
import { HeddleError } from '../../errors/heddle-error.js';
import { suggest } from '../../errors/suggest.js';
import type { SchemaIssue, SchemaResult, SettingsSchema } from '../settings-sources.js';
import { isPlainObject, mergeSettings } from '../config/settings.js';
import { invalidSetting } from './errors.js';
import { leavesOf, squash, valueAt, type Path, type SettingsTree, type Values } from './tree.js';

/** A message that shares this many characters in a row with a value is taken to quote a part of it. */
const QUOTED_RUN = 8;
/** How libraries end a message with the value. A type's name may stay. */
const RECEIVED =
  /,? ?\(?\b(but )?(received|was|got)\b(?! (undefined|null|missing|string|number|boolean|array|object|NaN)\)?$)[^]*/i;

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
    result = { issues: [{ message: `it threw ${String((error as Error | undefined)?.name ?? 'a value')}` }] };
  }
  const { value, issues } = result;
  for (const issue of issues ?? []) addFault(issue, tree);
  if (issues) return undefined;
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value;
  tree.faults.push(new HeddleError('INVALID_CONFIG', 'The output of "settingsSchema" must be an object.'));
  return undefined;
}

function addFault(issue: SchemaIssue, tree: SettingsTree): void {
  const path = Array.from(issue.path ?? [], (step) => String(typeof step === 'object' ? step.key : step));
  // zod reports all unknown keys of an object as one issue about the object.
  const { keys } = issue as { keys?: unknown };
  if (Array.isArray(keys)) {
    for (const key of keys) addFault({ message: 'it knows no such key', path: [...path, String(key)] }, tree);
    return;
  }
  if (tree.wasRefused(path)) return;
  const value = valueAt(tree.values, path);
  const message = withoutValues(issue.message, value, tree.values);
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

/** A check of one setting may quote another, so all of them are looked for. Only its own are hidden however short. */
function withoutValues(message: string, own: unknown, all: Values): string {
  const texts = [...textsIn(own), ...textsIn(all).filter((text) => text.length >= QUOTED_RUN)];
  let safe = message.replace(RECEIVED, '');
  for (const text of texts.sort((a, b) => b.length - a.length)) {
    if (text.length > safe.length) continue;
    const literal = text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
    safe = safe.replace(new RegExp(text.length < 4 ? `(?<!\\w)${literal}(?!\\w)` : literal, 'gi'), '…');
  }
  const lowered = texts.map((text) => text.toLowerCase());
  for (let start = 0; start + QUOTED_RUN <= safe.length; start++) {
    const run = safe.slice(start, start + QUOTED_RUN).toLowerCase();
    if (lowered.some((text) => text.includes(run))) return 'its message is left out, as it may quote a value';
  }
  return safe;
}

function textsIn(value: unknown): string[] {
  if (Array.isArray(value) || isPlainObject(value)) return Object.values(value).flatMap(textsIn);
  const isText = ['string', 'number', 'bigint'].includes(typeof value) || value instanceof URL;
  const text = isText ? String(value).trim() : '';
  return text === '' ? [] : [text, JSON.stringify(text).slice(1, -1)];
}
