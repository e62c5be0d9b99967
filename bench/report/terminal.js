import { judged, number, range } from './rows.js';

export function terminalReport(rows) {
  const blocks = rows.map((row) => [
    `${row.title} [${row.caseId}], ${row.unit}`,
    ...row.entries.map((entry) => `  ${entry.label.padEnd(28)}${number(entry.median).padStart(9)}  (${range(entry)})`),
    ...row.comparisons.map((comparison) => `  → ${judged(comparison)}`),
  ]);
  return blocks.map((lines) => lines.join('\n')).join('\n\n');
}
