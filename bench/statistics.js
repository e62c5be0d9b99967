export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

export function summarise(values) {
  return { median: median(values), least: Math.min(...values), most: Math.max(...values) };
}

/**
 * The median of the rounds' ratios, and the range that holds the true median nine times in ten or more, by the sign
 * test. Of five rounds that is their whole range; with more, the outermost are left out.
 */
export function estimate(ratios) {
  const sorted = ratios.toSorted((a, b) => a - b);
  const count = sorted.length;
  let leftOut = 0;
  let chance = 0.5 ** count;
  for (let tail = chance; ; leftOut++) {
    chance *= (count - leftOut) / (leftOut + 1);
    tail += chance;
    if (tail > 0.05) break;
  }
  return { median: median(sorted), least: sorted[leftOut], most: sorted.at(-1 - leftOut) };
}

/** Whether a ratio is at most `limit`. It is a tie where the rounds leave that open. */
export function verdict({ least, most }, limit) {
  return most <= limit ? 'met' : least > limit ? 'missed' : 'tie';
}

/** Two builds of the same code can differ by this much. */
const NOISE = 1.05;

/** What a ratio to an earlier build shows. It is unclear where the median is worse, but the range leaves that open. */
export function change({ median: middle, least, most }) {
  if (middle > NOISE) return least > 1 ? 'slower' : 'unclear';
  return middle < 1 / NOISE && most < 1 ? 'faster' : 'level';
}
