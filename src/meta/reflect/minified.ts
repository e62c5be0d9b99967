// A guess, so it only ever adds words to a warning or an error.
import { nameOf, sourceOf, type Class } from './classes.js';

const MOST_NAMES_SHOWN = 5;

export function isMinified(type: Class): boolean {
  const name = nameOf(type);
  return /^[a-z_$][\w$]?$/.test(name) || (/^\w\w?$/.test(name) && /^class[^{]*\S\{\S/.test(sourceOf(type)));
}

/** For an error about a name that was not found: a line that blames the minifier, if these beans' classes show its work. */
export function minifiedNamesAmong(beans: readonly { readonly type?: Class | undefined }[]): string[] {
  const names = new Set(beans.flatMap(({ type }) => (type && isMinified(type) ? nameOf(type) : [])));
  if (names.size === 0) return [];
  const shown = [...names].slice(0, MOST_NAMES_SHOWN).join(', ');
  return [`Class names look minified (${shown}). Have the bundler keep class names, or turn minifying off.`];
}
