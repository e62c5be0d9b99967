import { readFileSync } from 'node:fs';
import { isAbsolute, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { HeddleError, type HeddleErrorDetails } from '../index.js';

/** The command was called wrongly, as opposed to the app being at fault. */
export class WrongCall extends HeddleError {}

export function badUsage(summary: string, more: HeddleErrorDetails = {}): WrongCall {
  return new WrongCall('USAGE', summary, { hint: 'See heddle --help.', ...more });
}

export function messageOf(thrown: unknown): string {
  if (thrown instanceof HeddleError) return thrown.message;
  return thrown instanceof Error ? `${thrown.name}: ${thrown.message}` : String(thrown);
}

/** From the working directory, if it lies there. */
export function shown(path: string): string {
  const below = relative(process.cwd(), path).replaceAll(sep, '/');
  return below.startsWith('../') ? path : below || '.';
}

/** The line and the column count from 1. */
export interface Place {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** In the form that terminals and editors turn into a link. */
export function written({ file, line, column }: Place): string {
  return `${file}:${line}:${column}`;
}

/** The keys that a place has in JSON. */
export function placeData(place: Place | undefined) {
  return place ? { at: written(place), ...place } : { at: null, file: null, line: null, column: null };
}

/** The one line of a stack that the user needs: the innermost in their own files. */
export function placeOf(thrown: unknown): Place | undefined {
  const own = fileURLToPath(new URL('../..', import.meta.url));
  const frames = thrown instanceof Error ? (thrown.stack ?? '') : '';
  for (const [frame, inBrackets, bare, line, column] of frames.matchAll(
    /^\s+at (?:.*? \((.+)|(?:async )?(.+)):(\d+):(\d+)\)?$/gm,
  )) {
    const name = (inBrackets ?? bare)!;
    const file = name.startsWith('file:') ? fileURLToPath(name) : name;
    const isOurs = ['dist', 'src'].some((folder) => file.startsWith(join(own, folder)));
    if (!isAbsolute(file) || isOurs || /[\\/]node_modules[\\/]/.test(file)) continue;
    // No map covers the helpers that a compiler adds, so their positions are not in the source.
    const place = { file, line: Number(line), column: Number(column) };
    if (!/^\s+at __(es)?decorate/i.test(frame) && exists(place)) return { ...place, file: shown(file) };
  }
  return undefined;
}

function exists({ file, line, column }: Place): boolean {
  try {
    return column <= (readFileSync(file, 'utf8').split(/\r\n?|[\n\u2028\u2029]/)[line - 1]?.length ?? 0);
  } catch {
    return false;
  }
}
