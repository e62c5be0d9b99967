// Neither matcher ever returns to an earlier wildcard, so each costs at most pattern × subject.
import { GAP, type DottedPattern, type Glob } from './tree.js';

export function fitsGlob(glob: Glob, name: string): boolean {
  const first = glob[0]!;
  if (glob.length === 1) return first === name;
  // Names often share their start, and one character is much cheaper to compare than `startsWith` is to call.
  if (first !== '' && name[first.length - 1] !== first[first.length - 1]) return false;
  const last = glob[glob.length - 1]!;
  if (!name.startsWith(first) || !name.endsWith(last)) return false;
  let at = first.length;
  for (let index = 1; index < glob.length - 1; index++) {
    const piece = glob[index]!;
    const found = name.indexOf(piece, at);
    if (found === -1) return false;
    at = found + piece.length;
  }
  return at <= name.length - last.length;
}

export function anyFitsGlob(glob: Glob, names: readonly string[]): boolean {
  return names.length === 1 ? fitsGlob(glob, names[0]!) : names.some((name) => fitsGlob(glob, name));
}

/** A pattern without a dot is tried on the simple name, and any other on all of `segments`. */
export function fitsDotted(pattern: DottedPattern, segments: readonly string[]): boolean {
  if (pattern.length === 1) return fitsGlob(pattern[0] as Glob, segments[segments.length - 1]!);
  let next = 0;
  let lastGap = -1;
  let gapEnd = 0;
  for (let at = 0; at < segments.length;) {
    const part = pattern[next];
    if (part === GAP) {
      lastGap = next++;
      gapEnd = at;
    } else if (part && fitsGlob(part, segments[at]!)) {
      next++;
      at++;
    } else if (lastGap === -1) {
      return false;
    } else {
      next = lastGap + 1;
      at = ++gapEnd;
    }
  }
  if (pattern[next] === GAP) next++;
  return next === pattern.length;
}
