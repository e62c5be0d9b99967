import { inspect } from 'node:util';
import type { Inspection } from '../index.js';
import { WITHHELD_MESSAGES } from '../internal.js';
import type { Options } from './arguments.js';
import { printable, type Stream } from './terminal.js';

const WIDEST_COLUMN = 48;

/** Values may be secrets, and the schema's messages may quote them, so both are printed only on request. */
export function settings(inspection: Inspection, { json, values }: Options, out: Stream): void {
  const rows = inspection.settings.toSorted((a, b) => (a.key < b.key ? -1 : 1));
  const issues = values ? withheldIssues(inspection) : [];
  if (json) {
    const listed = rows.map(({ key, source, value }) => ({ key, source, ...(values && { value: asJson(value) }) }));
    return out.json({ env: inspection.env, settings: listed, ...(issues.length > 0 && { issues }) });
  }
  if (rows.length === 0) return out.line(`There are no settings in "${printable(inspection.env)}".`);
  const names = rows.map(({ key, value }) => printable(values ? `${key} = ${show(value)}` : key));
  const width = names.reduce((widest, name) => Math.max(widest, Math.min(name.length, WIDEST_COLUMN)), 0);
  for (const [index, { source }] of rows.entries()) {
    out.line(`${names[index]!.padEnd(width)}  ${out.paint('dim', printable(source))}`);
  }
  if (issues.length > 0) out.line('\nThe schema says:');
  for (const { key, message } of issues) out.line(printable(`  ${key === '' ? '' : `${key}: `}${message}`));
}

function withheldIssues({ faults }: Inspection): { key: string; message: string }[] {
  const withheld = faults.flatMap((fault) => WITHHELD_MESSAGES.get(fault) ?? []);
  const byKey = new Map(withheld.map(({ key, messages }) => [key, messages]));
  return [...byKey].flatMap(([key, messages]) => messages.map((message) => ({ key, message })));
}

function show(value: unknown): string {
  return value instanceof URL ? value.href : inspect(value, { breakLength: Infinity, compact: true });
}

/** What JSON cannot hold, such as a bigint, a function or `Infinity`, is given as text. */
function asJson(value: unknown): unknown {
  try {
    const copy: unknown = JSON.parse(JSON.stringify(value));
    return copy === null && value !== null ? show(value) : copy;
  } catch {
    return show(value);
  }
}
