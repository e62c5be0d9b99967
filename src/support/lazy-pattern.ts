/**
 * For a regular expression with a Unicode property. V8 builds the property's table for each such literal that it parses,
 * even in a function that never runs, and a dozen of them took a tenth of the time to import Heddle.
 */
export function lazyPattern(source: string, flags: string): () => RegExp {
  let pattern: RegExp | undefined;
  return () => (pattern ??= new RegExp(source, flags));
}
