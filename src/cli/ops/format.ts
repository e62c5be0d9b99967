import { printable, type Paint } from '../terminal.js';

export function duration(milliseconds: number): string {
  if (milliseconds >= 10_000) return `${(milliseconds / 1000).toFixed(1)} s`;
  return milliseconds >= 0.1 ? `${milliseconds.toFixed(1)} ms` : `${(milliseconds * 1000).toFixed(1)} µs`;
}

/** The first row is the heading. Columns for which `isNumeric` holds are set to the right. */
export function table(rows: readonly (readonly string[])[], isNumeric: (column: number) => boolean, paint: Paint) {
  const cells = rows.map((row) => row.map(printable));
  const widths = cells[0]!.map((_, column) => cells.reduce((most, row) => Math.max(most, row[column]!.length), 0));
  return cells.map((row, index) => {
    const padded = row.map((cell, column) => cell[isNumeric(column) ? 'padStart' : 'padEnd'](widths[column]!));
    const line = padded.join('  ').trimEnd();
    return index === 0 ? paint('dim', line) : line;
  });
}
