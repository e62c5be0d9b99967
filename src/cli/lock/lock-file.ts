// The text of heddle.lock, and the differences between two of them in words.
import type { Inspection, MethodDescription } from '../../index.js';
import { advisedIn } from '../explanation.js';
import { printable } from '../terminal.js';

export interface Lock {
  readonly env: string;
  /** By heading, such as `PaymentService.refund in paymentService`: the advice from the outside in. */
  readonly methods: ReadonlyMap<string, readonly string[]>;
}

export const NOT_SHOWN =
  'It cannot show what bootstrap steps or running code weave, nor the methods of a factory without a type.';
const HEADER = [
  'Written by "heddle lock", and compared by "heddle lock --check".',
  'Each advised method, with its advice from the outside in.',
  NOT_SHOWN,
];
const ENVIRONMENT = 'environment: ';
const INDENT = '  ';

export function lockOf(inspection: Inspection): Lock {
  const methods = new Map<string, string[]>();
  for (const { heading, method } of methodsIn(inspection)) {
    const lines = method.advice.map(
      ({ kind, name, conditional }) => `${kind} ${oneLine(name)}${conditional ? ', on some calls' : ''}`,
    );
    // Two symbols may have one description, and two classes one name.
    if (lines.length > 0) methods.set(heading, [...(methods.get(heading) ?? []), ...lines]);
  }
  return { env: oneLine(inspection.env), methods };
}

export function methodsIn(inspection: Inspection): { heading: string; method: MethodDescription }[] {
  return [...advisedIn(inspection), ...inspection.bindings].flatMap(({ name, methods }) =>
    methods.map((method) => ({
      heading: `${oneLine(method.signature)}${method.kind ? ` (${method.kind})` : ''} in ${oneLine(name)}`,
      method,
    })),
  );
}

export function formatLock({ env, methods }: Lock): string {
  // The default sort goes by code unit, and so does not depend on the locale.
  const blocks = [...methods.keys()].sort().map((heading) => [heading, ...methods.get(heading)!].join(`\n${INDENT}`));
  return `${[HEADER.map((line) => `# ${line}`).join('\n'), ENVIRONMENT + env, ...blocks].join('\n\n')}\n`;
}

/** Gives the number of the first line that makes no sense, if there is one. */
export function parseLock(text: string): Lock | number {
  let env: string | undefined;
  let advice: string[] | undefined;
  const methods = new Map<string, string[]>();
  const lines = text.replace(/^\uFEFF/, '').split(/\r?\n/);
  for (const [index, line] of lines.entries()) {
    if (line.trim() === '' || line.startsWith('# ')) continue;
    if (env === undefined && line.startsWith(ENVIRONMENT)) env = line.slice(ENVIRONMENT.length);
    else if (advice && line.startsWith(INDENT)) advice.push(line.slice(INDENT.length));
    else if (env !== undefined && /^\S.* in ./.test(line) && !methods.has(line)) methods.set(line, (advice = []));
    else return index + 1;
  }
  return env === undefined ? 1 : { env, methods };
}

/** @param existing The headings of all methods that there are now, advised or not. */
export function differences(locked: Lock, now: Lock, existing: ReadonlySet<string>): string[] {
  const headings = [...new Set([...locked.methods.keys(), ...now.methods.keys()])].sort();
  const found = headings.flatMap((heading) => {
    const [before, after] = [locked.methods.get(heading) ?? [], now.methods.get(heading) ?? []];
    const split = heading.lastIndexOf(' in ');
    const method = heading.slice(0, split);
    const note = `(${heading.slice(split + 1)}${existing.has(heading) ? '' : '; that method is gone or renamed'})`;
    const [lost, gained] = [without(before, after), without(after, before)];
    const [keptBefore, keptAfter] = [without(before, lost).join('; '), without(after, gained).join('; ')];
    return [
      ...lost.map((advice) => `${method} lost ${advice} ${note}`),
      ...gained.map((advice) => `${method} gained ${advice} ${note}`),
      ...(keptBefore === keptAfter
        ? []
        : [`${method} changed its order from "${keptBefore}" to "${keptAfter}" ${note}`]),
    ];
  });
  return locked.env === now.env
    ? found
    : [`The lock is of the environment "${locked.env}", not "${now.env}"`, ...found];
}

/** Takes each of `others` out of `list` once, since one piece of advice may apply twice. */
function without(list: readonly string[], others: readonly string[]): string[] {
  const rest = [...list];
  for (const other of others) if (rest.includes(other)) rest.splice(rest.lastIndexOf(other), 1);
  return rest;
}

/** A name may hold anything, and must not pass for a comment, an indented line or a second line. */
function oneLine(name: string): string {
  return /^[^\s#"](?:[^\p{C}\p{Zl}\p{Zp}]*[^\s\p{C}])?$/u.test(name) ? name : printable(JSON.stringify(name));
}
