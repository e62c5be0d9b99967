// Node's parser reads each value. It passes over what it cannot read, or takes it for part of the next variable,
// and does so differently in each release. So the file is split into assignments here, and a bad line is a fault.
import { parseEnv } from 'node:util';
import { HeddleError } from '../../errors/heddle-error.js';
import { unreadable } from './errors.js';

const ASSIGNMENT = /[^\S\n]*(?:export[^\S\n]+)?([\w.-]+)[^\S\n]*=([^\S\n]*)("[^"]*"|'[^']*'|`[^`]*`)?([^\n]*)\n?/y;
const LINE = /[^\n]*\n?/y;
const BLANK_OR_COMMENT = /^\s*(#|$)/;
const MOST_FAULTS = 20;

export interface Variable {
  readonly name: string;
  readonly text: string;
}

/** Of two assignments to one name, the later counts. Throws every bad line at once. */
export function parseDotenv(text: string, source: string): Variable[] {
  const variables = new Map<string, string>();
  const faults: HeddleError[] = [];
  for (let offset = 0, line = 1; offset < text.length && faults.length < MOST_FAULTS;) {
    ASSIGNMENT.lastIndex = LINE.lastIndex = offset;
    const [whole, name, gap, quoted, rest = ''] = ASSIGNMENT.exec(text) ?? LINE.exec(text)!;
    let problem: string | undefined;
    if (name !== undefined) problem = quoted ? problemAfterQuotes(rest) : problemWithoutQuotes(gap + rest);
    else if (!BLANK_OR_COMMENT.test(whole)) problem = 'write NAME=value, or start a comment with #';

    if (problem) faults.push(unreadable(source, `in line ${line}, ${problem}`));
    else if (name !== undefined) variables.set(name, valueOf(quoted ?? rest.split('#', 1)[0]!.trim()));
    offset += whole.length;
    line += whole.split('\n').length - 1;
  }
  if (faults.length > 0) throw HeddleError.gather(faults);
  return Array.from(variables, ([name, value]) => ({ name, text: value }));
}

function valueOf(written: string): string {
  return (parseEnv(`VALUE=${written}\n`) as Record<string, string | undefined>).VALUE ?? '';
}

function problemAfterQuotes(rest: string): string | undefined {
  if (BLANK_OR_COMMENT.test(rest)) return undefined;
  return 'a quote is not closed, or text follows it; a value that holds one kind of quote goes in another kind';
}

function problemWithoutQuotes(value: string): string | undefined {
  if (/^\s*["'`]/.test(value)) return 'a quote is not closed';
  if (/^\s*[‘“„]/.test(value)) return 'the value is in curly quotes; use straight ones';
  const comment = value.indexOf('#');
  if (comment === -1 || /\s/.test(value.charAt(comment - 1))) return undefined;
  return 'a # would cut the value short; put the value in quotes, or a space before the comment';
}
