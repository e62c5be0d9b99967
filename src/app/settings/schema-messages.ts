// A schema's message may quote a value in part, encoded or reversed, so no search for the value could find them all.
// Instead the schema is run again on placeholders. What it says in such a run cannot hold a secret, and may be shown.
import { isPlainObject } from '../../support/values.js';
import type { SchemaIssue, SettingsSchema } from '../settings-sources.js';
import type { Path, Values } from './tree.js';

type Placeholder = (value: unknown) => unknown;

const NUMERIC = /^-?\d+(\.\d+)?$/;

export function pathOf(issue: SchemaIssue): Path {
  return Array.from(issue.path ?? [], (step) => String(typeof step === 'object' ? step.key : step));
}

/** For each issue, as much of its message as the schema also gives for placeholders. */
export async function messagesWithoutValues(
  schema: SettingsSchema,
  issues: readonly SchemaIssue[],
  values: Values,
): Promise<string[]> {
  const paths = issues.map(pathOf);
  // A transform may throw for a placeholder, so the later runs leave out the settings that have no fault.
  const runs: [Placeholder, readonly Path[]][] = [
    [ofSameSize, [[]]],
    [ofSameSize, paths],
    [tooSmall, paths],
  ];
  const safe = issues.map(() => '');
  for (const [placeholder, kept] of runs) {
    if (issues.every(({ message }, index) => safe[index] === message)) break;
    const said = await messagesFor(schema, replaceValues(values, placeholder, kept));
    for (const [index, { message }] of issues.entries()) {
      for (const other of said.get(paths[index]!.join('.')) ?? []) {
        const shared = commonWords(message, other);
        if (shared.length > safe[index]!.length) safe[index] = shared;
      }
    }
  }
  return safe.map((text, index) => {
    if (text === issues[index]!.message) return text;
    return text === '' ? 'its message is left out, as it may quote a value' : `${text} …`;
  });
}

/** By path. */
async function messagesFor(schema: SettingsSchema, input: unknown): Promise<Map<string, string[]>> {
  const messages = new Map<string, string[]>();
  try {
    for (const issue of (await schema['~standard'].validate(input)).issues ?? []) {
      const key = pathOf(issue).join('.');
      messages.set(key, [...(messages.get(key) ?? []), issue.message]);
    }
  } catch {
    // This run vouches for no message.
  }
  return messages;
}

/** A copy with only what lies on or below the paths in `kept`. */
function replaceValues(value: unknown, placeholder: Placeholder, kept: readonly Path[]): unknown {
  if (Array.isArray(value)) return value.map((item) => replaceValues(item, placeholder, [[]]));
  if (!isPlainObject(value)) return placeholder(value);
  const keepsAll = kept.some((path) => path.length === 0);
  const entries = Object.entries(value).flatMap(([key, member]) => {
    const below = keepsAll ? [[]] : kept.filter(([first]) => first === key).map((path) => path.slice(1));
    return below.length > 0 ? [[key, replaceValues(member, placeholder, below)]] : [];
  });
  return Object.fromEntries(entries);
}

/** Differs in each letter and digit, yet is likely to fail the same check of type, format or size. */
function ofSameSize(value: unknown): unknown {
  const otherDigits = (text: string) => text.replace(/\d/g, (digit) => (digit === '9' ? '8' : '9'));
  if (typeof value === 'number') return Number(otherDigits(String(value)));
  if (typeof value === 'bigint') return BigInt(otherDigits(String(value)));
  if (typeof value === 'string') {
    return NUMERIC.test(value) ? otherDigits(value) : value.replace(/[^]/g, (char) => (char === '?' ? '!' : '?'));
  }
  if (value instanceof URL) return new URL('about:blank');
  if (value instanceof Date) return new Date(0);
  if (typeof value === 'function') return () => {};
  return typeof value === 'object' && value !== null ? {} : value;
}

function tooSmall(value: unknown): unknown {
  if (typeof value === 'number') return -1;
  if (typeof value === 'string') return NUMERIC.test(value) ? '-1' : '';
  return ofSameSize(value);
}

/** The whole words with which both begin. */
function commonWords(message: string, other: string): string {
  const [words, others] = [message.split(' '), other.split(' ')];
  const differs = words.findIndex((word, index) => word !== others[index]);
  return differs === -1 ? message : words.slice(0, differs).join(' ');
}
