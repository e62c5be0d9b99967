// Turns the rounds' figures into medians, paired ratios and verdicts.
import { CONTESTANTS, findCase } from '../cases.js';
import { estimate, median, summarise, verdict } from '../statistics.js';

export const number = (value, digits = 3) => value.toLocaleString('en', { maximumSignificantDigits: digits });

export const range = ({ least, most }) => `${number(least)}–${number(most)}`;

/** A comparison with its range, and its verdict if it has a target. */
export function judged({ other, ratio, limit }, missed = 'missed') {
  const text = `${number(ratio.median)}× ${other} (${range(ratio)})`;
  return limit ? `${text}; target ≤ ${number(limit)}×: ${verdict(ratio, limit).replace('missed', missed)}` : text;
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
 * `samples` maps a case to its rounds. A comparison is { other, ratio, limit }: Heddle's figure divided by the
 * other's, and the most that it should be. One whose other side was not measured is left out.
 */
export function rowsOf(cases, samples) {
  return cases.flatMap(({ id: caseId, suite, contestants, rows }) =>
    rows.map(({ title, unit, figure, targets }) => {
      const rounds = samples[caseId];
      const entryOf = (id) => ({ id, ...CONTESTANTS[id], ...summarise(rounds.map((round) => round[id][figure])) });
      const entries = contestants.map(entryOf);
      const heddle = entries.find(({ role }) => role === 'subject');
      const row = { caseId, suite, title, unit, entries, heddle, comparisons: [] };
      if (!heddle) return row;

      const ratioTo = ({ id }) => estimate(rounds.map((round) => pairedRatio(round.heddle, round[id], figure)));
      const against = (isCandidate, limit) =>
        entries
          .filter(isCandidate)
          .map((entry) => ({ other: entry.label, ratio: ratioTo(entry), limit }))
          .sort((a, b) => b.ratio.median - a.ratio.median)[0];
      const floor = against(({ role }) => role === 'floor', targets.floor);
      const bestPeer = against(({ role }) => role === 'peer', targets.bestPeer);
      const rivals = (targets.rivals ?? []).map(({ among, limit }) => against(({ id }) => among.includes(id), limit));
      const earlier = against(({ id }) => id === 'earlier', targets.earlier);
      const grown = samples[targets.growth?.from] && growth(caseId, samples, targets.growth);
      return { ...row, floor, bestPeer, comparisons: [floor, bestPeer, ...rivals, earlier, grown].filter(Boolean) };
    }),
  );
}

function growth(caseId, samples, { from, limit }) {
  const perBean = (id, round) => samples[id][round].heddle.time / findCase(id).options.beans;
  const ratio = estimate(samples[caseId].map((_, round) => perBean(caseId, round) / perBean(from, round)));
  return { other: `the time per bean at ${number(findCase(from).options.beans)}`, ratio, limit };
}
