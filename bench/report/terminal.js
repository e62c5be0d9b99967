import { CONTESTANTS, findCase } from '../cases.js';
import { change } from '../statistics.js';
import { judged, number, range } from './rows.js';

export function terminalReport(rows, labelOfEarlier) {
  const blocks = rows.map((row) => [
    `${rowSpec(row).title} [${row.caseId}], ${rowSpec(row).unit}`,
    ...Object.entries(row.entries).map(([id, entry]) => {
      const label = id === 'earlier' ? labelOfEarlier : CONTESTANTS[id].label;
      return `  ${label.padEnd(28)}${number(entry.median).padStart(9)}  (${range(entry)})`;
    }),
    ...row.comparisons.map((comparison) => `  → ${judged(comparison)}`),
  ]);
  return blocks.map((lines) => lines.join('\n')).join('\n\n');
}

/** One line for each row: this build's figure divided by the earlier commit's, the worst last. */
export function changeReport(rows, labelOfEarlier) {
  const changes = rows
    .flatMap((row) => row.comparisons.filter(({ kind }) => kind === 'earlier').map(({ ratio }) => ({ row, ratio })))
    .sort((a, b) => a.ratio.median - b.ratio.median);
  const lines = changes.map(({ row: { caseId, figure }, ratio }) => {
    const name = figure === 'time' ? caseId : `${caseId} (${figure})`;
    return `  ${name.padEnd(20)}${number(ratio.median).padStart(7)}×  ${`(${range(ratio)})`.padEnd(16)}${change(ratio)}`;
  });
  const count = (kind) => `${changes.filter(({ ratio }) => change(ratio) === kind).length} ${kind}`;
  const score = ['faster', 'level', 'unclear', 'slower'].map(count).join(', ');
  return [`This build, divided by ${labelOfEarlier}:`, ...lines, `${score}.`].join('\n');
}

const rowSpec = ({ caseId, figure, subject }) =>
  findCase(caseId).rows.find((row) => row.figure === figure && row.subject === subject);
