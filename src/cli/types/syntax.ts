// Pieces of TypeScript in which any name stays a name.
import { printable } from '../terminal.js';

export const IDENTIFIER = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;

const RESERVED = `await break case catch class const continue debugger default delete do else enum export extends false
  finally for function if import in instanceof let new null return super switch this throw true try typeof var void while
  with yield`.split(/\s+/);

export function isVariableName(name: string): boolean {
  return IDENTIFIER.test(name) && !RESERVED.includes(name);
}

export function block(heading: string, lines: readonly string[]): string[] {
  return [`${heading} {`, ...lines.map((line) => `  ${line}`), '}'];
}

export function key(name: string | symbol): string {
  if (typeof name === 'symbol') return `[${name.description}]`;
  return IDENTIFIER.test(name) ? name : quoted(name);
}

export function quoted(text: string): string {
  return `'${printable(text.replace(/[\\']/g, '\\$&'))}'`;
}

export function union(texts: readonly string[]): string {
  return [...new Set(texts)].sort().map(quoted).join(' | ');
}
