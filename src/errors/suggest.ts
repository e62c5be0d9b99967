const MOST_SUGGESTIONS = 3;
export const LONGEST_NAME_COMPARED = 200;

/**
 * The candidates that `name` is most likely a misspelling of: at most three, all equally near. Case does not count.
 *
 * @param limit The most edits allowed; by default one for every four letters, from one to three.
 */
export function suggest(
  name: string,
  candidates: Iterable<string>,
  limit = Math.min(3, Math.max(1, Math.floor(name.length / 4))),
): string[] {
  if (name.length > LONGEST_NAME_COMPARED) return [];
  const wanted = name.toLowerCase();
  let nearest = new Set<string>();
  for (const candidate of candidates) {
    if (candidate === name || Math.abs(candidate.length - name.length) > limit) continue;
    const distance = editDistance(wanted, candidate.toLowerCase(), limit);
    if (distance > limit) continue;
    if (distance < limit) {
      nearest = new Set();
      limit = distance;
    }
    if (nearest.size < MOST_SUGGESTIONS) nearest.add(candidate);
  }
  return [...nearest];
}

/** Insertions, deletions, substitutions and swaps of neighbours. Gives up past `limit`. */
function editDistance(a: string, b: string, limit: number): number {
  let twoAbove: number[] = [];
  let above = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    let least = i;
    for (let j = 1; j <= b.length; j++) {
      let cost = Math.min(above[j]! + 1, row[j - 1]! + 1, above[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) cost = Math.min(cost, twoAbove[j - 2]! + 1);
      row.push(cost);
      least = Math.min(least, cost);
    }
    if (least > limit) return Infinity;
    twoAbove = above;
    above = row;
  }
  return above[b.length]!;
}
