import { aligned, type Paint } from '../terminal.js';

export function duration(milliseconds: number): string {
  if (milliseconds >= 10_000) return `${(milliseconds / 1000).toFixed(1)} s`;
  return milliseconds >= 0.1 ? `${milliseconds.toFixed(1)} ms` : `${(milliseconds * 1000).toFixed(1)} µs`;
}

/** The first row is the heading. */
export function table(rows: readonly (readonly string[])[], isNumeric: (column: number) => boolean, paint: Paint) {
  return aligned(rows, isNumeric).map((line, index) => (index === 0 ? paint('dim', line) : line));
}
