import { describeValue } from './describe.js';
import { HeddleError } from './heddle-error.js';
import { suggest } from './suggest.js';

/** A value that is not of the form that `what` takes. */
export function invalid(what: string, expected: string, value: unknown, hint?: string): HeddleError {
  return new HeddleError('INVALID_CONFIG', `${what} must be ${expected}, but is ${describeValue(value)}.`, { hint });
}

/** One fault for each key of `options` that is not `known`. `where` completes "Unknown option "x" in …". */
export function unknownOptions(options: object, known: readonly string[], where: string, hints?: Hints): HeddleError[] {
  return Object.keys(options)
    .filter((key) => !known.includes(key))
    .map((key) => {
      const hint = hints && Object.hasOwn(hints, key) ? hints[key] : `The options are: ${known.join(', ')}.`;
      const suggestions = suggest(key, known);
      return new HeddleError('UNKNOWN_OPTION', `Unknown option "${key}" in ${where}.`, { suggestions, hint });
    });
}

/** Throws the first of those faults. */
export function refuseUnknownOptions(options: object, known: readonly string[], where: string, hints?: Hints): void {
  const [unknown] = unknownOptions(options, known, where, hints);
  if (unknown) throw unknown;
}

/** What an option must be: in words that complete "must be …", and as a test. */
export type OptionRule = readonly [expected: string, fits: (value: unknown) => boolean];

type Hints = Readonly<Record<string, string>>;

/**
 * Throws unless `options` is an object whose keys are all known, and whose values are undefined or fit their rules.
 *
 * @param known The names of the options, or a rule for each.
 * @param where Who takes them, such as `mail()`.
 * @param more `code` replaces `INVALID_CONFIG`. `hints` gives the way out for keys that users may wrongly expect.
 */
export function checkOptions(
  options: unknown,
  known: readonly string[] | Readonly<Record<string, OptionRule>>,
  where: string,
  { code = 'INVALID_CONFIG', hints }: { readonly code?: string; readonly hints?: Hints } = {},
): void {
  const refuse = (...what: Parameters<typeof invalid>) => new HeddleError(code, invalid(...what).summary);
  // Not a list, a Map, a Date or a promise either.
  if (Object.prototype.toString.call(options) !== '[object Object]') {
    throw refuse(`The options of ${where}`, 'an object', options);
  }
  refuseUnknownOptions(options as object, Array.isArray(known) ? known : Object.keys(known), where, hints);
  for (const [key, value] of Array.isArray(known) ? [] : Object.entries(options as object)) {
    const [expected, fits] = (known as Record<string, OptionRule>)[key]!;
    if (value !== undefined && !fits(value)) throw refuse(`"${key}" in ${where}`, expected, value);
  }
}
