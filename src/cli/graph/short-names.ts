// Shortens names so that each keeps the characters that tell it from the others.
import { groupBy } from '../../support/lookups.js';
import type { Diagram, Node } from './diagram.js';

export const LONGEST_LABEL = 40;
const LENGTHS = [LONGEST_LABEL, 28, 22, 18, 16, 14, 12, 11, 10, 9, 8, 7, 6];
const WORD = /\p{N}+|\p{Lu}?[\p{Ll}\p{M}]+|[^]/gu;

/** For each node, forms of its name from the longest, which its box holds, to the shortest. */
export function shortNames({ nodes, packages }: Diagram): Map<Node, string[]> {
  const inApp = differences(nodes);
  return new Map(
    [...packages.values()].flatMap((members) =>
      Array.from(differences(members), ([node, inPackage]) => [node, formsOf(node.label, inApp.get(node)!, inPackage)]),
    ),
  );
}

/** For each name, the places at which it parts from another that begins alike: its branches in a trie. */
function differences(nodes: readonly Node[]): Map<Node, Set<number>> {
  const found = new Map(nodes.map((node) => [node, new Set<number>()]));
  const pending = [{ place: 0, alike: nodes.map((node) => ({ node, characters: Array.from(node.label) })) }];
  for (const { place, alike } of pending) {
    const branches = groupBy(alike, ({ characters }) => characters[place]);
    if (branches.size > 1) for (const { node } of alike) found.get(node)!.add(place);
    for (const [character, branch] of branches) {
      if (character !== undefined && branch.length > 1) pending.push({ place: place + 1, alike: branch });
    }
  }
  return found;
}

/** The differences stay at any length. Room goes next to the words that differ within the package, from their starts. */
function formsOf(name: string, inApp: ReadonlySet<number>, inPackage: ReadonlySet<number>): string[] {
  const characters: { text: string; rank: number }[] = [];
  for (const [word] of name.matchAll(WORD)) {
    const [letters, start] = [Array.from(word), characters.length];
    const differs = (places: ReadonlySet<number>) => letters.some((_, index) => places.has(start + index));
    // Part of a number would read as another number.
    const isWhole = /\p{N}/u.test(word) && differs(inApp);
    const first = differs(inPackage) ? 1 : LONGEST_LABEL;
    for (const [index, text] of letters.entries()) {
      const rank = isWhole || inApp.has(start + index) ? 0 : first + index;
      characters.push({ text, rank });
    }
  }
  const byRank = characters.toSorted((a, b) => a.rank - b.rank);
  const least = byRank.filter(({ rank }) => rank === 0).length;
  const forms = LENGTHS.map((length) => {
    if (characters.length <= length) return name;
    const kept = new Set(byRank.slice(0, Math.max(least, length - 1)));
    const isKept = (index: number) => kept.has(characters[index]!);
    // A mark would be no shorter than one character. Before a capital a cut needs no mark, as in "InvoCont…".
    const form = characters
      .map(({ text }, index) => (isKept(index) || (isKept(index - 1) && isKept(index + 1)) ? text : '…'))
      .join('')
      .replace(/…+/g, '…')
      .replace(/(?<=\p{L})…(?=\p{Lu})/gu, '');
    return form === name || form.includes('…') ? form : `${form}…`;
  });
  return [...new Set(forms)];
}
