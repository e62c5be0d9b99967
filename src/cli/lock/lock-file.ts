// The text of heddle.lock.
import type { InspectedBean, Inspection } from '../../index.js';
import { isInEffect } from '../../internal.js';
import { groupBy } from '../../support/lookups.js';
import { annotationText } from '../../support/value-text.js';
import { advisedIn } from '../explanation.js';
import { shownAdvice } from '../plumbing.js';
import { printable } from '../terminal.js';

type Method = InspectedBean['methods'][number];

/** What `@Get` and its like record. It says nothing about advice. */
const ROUTE = 'heddle.web.Route';

/**
 * The annotations that the method's advice can read, such as `@Secured("admin")`. One that is not enforced counts too, since a guard
 * on every method may take its role or an exemption from it. Secrets are hidden, and each text is one short line.
 */
function annotationTexts({ annotations }: Method): string[] {
  return annotations.filter((use) => isInEffect(use) && use.name !== ROUTE).map(annotationText);
}

/** Format 1 has no line that names it. It lists advice alone, with that by which our own plugins work. */
export const FORMAT = 2;

export interface Lock {
  readonly format: number;
  readonly env: string;
  /** By heading, such as `PaymentService.refund in paymentService`: the annotations, then the advice from the outside in. */
  readonly methods: ReadonlyMap<string, readonly string[]>;
}

export const NOT_SHOWN =
  'It cannot show what bootstrap steps or running code weave, nor the methods of a factory without a type.';
const HEADER = [
  'Written by "heddle lock", and compared by "heddle lock --check". Under each method: its annotations, then its advice from the outside in.',
  NOT_SHOWN,
];
const ENVIRONMENT = /^environment:\s*(\S.*)$/;
const KNOWN_FORMAT = new RegExp(`^format:\\s*${FORMAT}$`);
const INDENT = '  ';

export function lockOf(inspection: Inspection, format: number): Lock {
  const methods = new Map<string, string[]>();
  for (const { heading, method } of methodsIn(inspection)) {
    const lines = format === FORMAT ? linesOf(method) : method.advice.map(adviceLine);
    // Two symbols may have one description, and two classes one name.
    if (lines.length > 0) methods.set(heading, [...(methods.get(heading) ?? []), ...lines]);
  }
  return { format, env: oneLine(inspection.env), methods };
}

function linesOf(method: Method): string[] {
  const advice = shownAdvice(method.advice).map((each) => {
    const varyBy = each.varyBy && `, varies by ${each.varyBy.map(oneLine).join(' and ') || 'nothing'}`;
    return adviceLine(each) + (varyBy ?? '');
  });
  const isEnforced = method.annotations.some((use) => use.annotation.enforced && isInEffect(use));
  if (advice.length === 0 && !isEnforced) return [];
  // Only the order among those of one name matters.
  const byName = groupBy(annotationTexts(method), (line) => annotationIn(line)!);
  return [...[...byName.keys()].sort().flatMap((name) => byName.get(name)!), ...advice];
}

function adviceLine({ kind, name, conditional }: Method['advice'][number]): string {
  return `${kind} ${oneLine(name)}${conditional ? ', on some calls' : ''}`;
}

/** `@Secured` for the line `@Secured("admin")`, and nothing for a line of advice. */
export function annotationIn(line: string): string | undefined {
  return /^@[^(]*/.exec(line)?.[0];
}

export function methodsIn(inspection: Inspection): { heading: string; method: Method }[] {
  return [...advisedIn(inspection), ...inspection.bindings].flatMap(({ name, methods }) =>
    methods.map((method) => ({
      heading: `${oneLine(method.signature)}${method.kind ? ` (${method.kind})` : ''} in ${oneLine(name)}`,
      method,
    })),
  );
}

export function formatLock({ format, env, methods }: Lock): string {
  // The default sort goes by code unit, and so does not depend on the locale.
  const blocks = [...methods.keys()].sort().map((heading) => [heading, ...methods.get(heading)!].join(`\n${INDENT}`));
  const head = [...HEADER.map((line) => `# ${line}`), `format: ${format}`].join('\n');
  return `${[head, `environment: ${env}`, ...blocks].join('\n\n')}\n`;
}

/** Gives the number of the first line that makes no sense, if there is one. */
export function parseLock(text: string): Lock | number {
  let format = 1;
  let env: string | undefined;
  let block: string[] | undefined;
  const methods = new Map<string, string[]>();
  for (const [index, line] of linesIn(text).entries()) {
    if (line === '' || line.startsWith('#')) continue;
    if (!block && KNOWN_FORMAT.test(line)) format = FORMAT;
    else if (env === undefined && ENVIRONMENT.test(line)) env = ENVIRONMENT.exec(line)![1];
    else if (block && /^\s/.test(line)) block.push(line.trimStart());
    else if (env !== undefined && /^\S.* in ./.test(line) && !methods.has(line)) methods.set(line, (block = []));
    else return index + 1;
  }
  return env === undefined ? 1 : { format, env, methods };
}

/** The environment that a file names, even one that cannot be read as a whole, as after a merge. */
export function environmentIn(text: string): string | undefined {
  const written = linesIn(text)
    .map((line) => ENVIRONMENT.exec(line.trimStart())?.[1])
    .find(Boolean);
  try {
    return written?.startsWith('"') ? (JSON.parse(written) as string) : written;
  } catch {
    return undefined;
  }
}

/** What we write has no space at the end of a line, so any is an editor's. */
function linesIn(text: string): string[] {
  return text
    .replace(/^\uFEFF/, '')
    .split(/\r\n?|\n/)
    .map((line) => line.trimEnd());
}

/** A name may hold anything, and must not pass for a comment, an indented line or a second line. */
function oneLine(name: string): string {
  return /^[^\s#"](?:[^\p{C}\p{Zl}\p{Zp}]*[^\s\p{C}])?$/u.test(name) ? name : printable(JSON.stringify(name));
}
