// Turns the rounds' figures into medians, paired ratios and verdicts.
import { CONTESTANTS, findCase, FIRST_RELEASE } from '../cases.js';
import { estimate, median, summarise, verdict } from '../statistics.js';

export const number = (value, digits = 3) => value.toLocaleString('en', { maximumSignificantDigits: digits });

export const range = ({ least, most }) => `${number(least)}–${number(most)}`;

/** A comparison with its range, and its verdict if it has a target. */
export function judged({ other, ratio, limit }) {
  const text = `${number(ratio.median)}× ${other} (${range(ratio)})`;
  return limit ? `${text}; target ≤ ${number(limit)}×: ${verdict(ratio, limit)}` : text;
}

export function inPlainWords({ other, ratio }) {
  if (verdict(ratio, 1) === 'tie') return `a tie with ${other}`;
  if (ratio.median < 1) return `${number(1 / ratio.median, 2)}× as fast as ${other}`;
  return ratio.median < 1.5
    ? `${number((ratio.median - 1) * 100, 2)}% slower than ${other}`
    : `${number(ratio.median, 2)}× as slow as ${other}`;
}

/** Slices that ran side by side are compared with each other. A cold case has only the round's one figure. */
function pairedRatio(ours, theirs, figure) {
  if (!ours.slices) return ours[figure] / theirs[figure];
  return median(ours.slices.map((slice, index) => slice / theirs.slices[index]));
}

/**
 * `samples` maps a case to its rounds. A row is { caseId, figure, subject, entries, comparisons }, and a comparison is
 * { kind, other, ratio, limit }: Heddle's figure divided by the other's, and the most that it should be. One whose
 * other side was not measured is left out. `commit` is what the contestant `earlier` ran.
 */
export function rowsOf(cases, samples, commit) {
  return cases.flatMap(({ id: caseId, contestants, rows }) =>
    rows.map(({ figure, subject, targets }) => {
      const rounds = samples[caseId];
      const entryOf = (id) => [id, summarise(rounds.map((round) => round[id][figure]))];
      const ours = subject ?? 'heddle';
      const shown = subject ? contestants.filter((id) => id === subject) : contestants;
      const row = { caseId, figure, subject, entries: Object.fromEntries(shown.map(entryOf)), comparisons: [] };
      if (!contestants.includes(ours)) return row;

      const ratioTo = (id) => estimate(rounds.map((round) => pairedRatio(round[ours], round[id], figure)));
      const labelOf = (id) => (id === 'earlier' ? `commit ${commit}` : CONTESTANTS[id].label);
      const against = (kind, isCandidate, limit) =>
        contestants
          .filter(isCandidate)
          .map((id) => ({ kind, other: labelOf(id), ratio: ratioTo(id), limit }))
          .sort((a, b) => b.ratio.median - a.ratio.median)[0];
      const comparisons = [
        against('floor', (id) => CONTESTANTS[id].role === 'floor', targets.floor),
        against('bestPeer', (id) => CONTESTANTS[id].role === 'peer', targets.bestPeer),
        ...(targets.rivals ?? []).map(({ among, limit }, n) => against(`rival${n}`, (id) => among.includes(id), limit)),
        against(
          'earlier',
          (id) => id === 'earlier' && !subject,
          commit === FIRST_RELEASE ? targets.earlier : undefined,
        ),
        targets.added && contestants.includes('without') && added(rounds, targets.added),
        samples[targets.growth?.from] && growth(caseId, samples, targets.growth),
      ];
      return { ...row, comparisons: comparisons.filter(Boolean) };
    }),
  );
}

function added(rounds, nanoseconds) {
  const allowed = ({ slices }) => ({ slices: slices.map((slice) => slice + nanoseconds) });
  const ratio = estimate(rounds.map((round) => pairedRatio(round.heddle, allowed(round.without))));
  return { kind: 'added', other: `${CONTESTANTS.without.label}, plus ${nanoseconds} ns`, ratio, limit: 1 };
}

function growth(caseId, samples, { from, limit }) {
  const perBean = (id, round) => samples[id][round].heddle.time / findCase(id).options.beans;
  const shared = samples[caseId].slice(0, samples[from].length);
  const ratio = estimate(shared.map((_, round) => perBean(caseId, round) / perBean(from, round)));
  return { kind: 'growth', other: `the time per bean at ${number(findCase(from).options.beans)}`, ratio, limit };
}
