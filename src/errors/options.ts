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

/** A rule for each option. A third item gives the way out for a value that does not fit. */
export type OptionRules = Readonly<Record<string, OptionRule | readonly [...OptionRule, hint: string | undefined]>>;

type Hints = Readonly<Record<string, string>>;

interface Wording {
  /** The way out for keys that users may wrongly expect. */
  readonly hints?: Hints;
  /** What joins an option's name to `where`: `"lazy" in beans.mail`, or `"guard" of @Before`. */
  readonly joiner?: 'in' | 'of';
  /** Names an option where neither joiner fits, as in `"timeouts.start"`. */
  readonly label?: (key: string) => string;
}

/** Gives the options that are set and fit, and adds a fault for each that does not fit. Unknown keys are passed over. */
function fitting(options: object, rules: OptionRules, where: string, faults: HeddleError[], wording?: Wording) {
  const valid: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(options)) {
    if (value === undefined || !Object.hasOwn(rules, key)) continue;
    const [expected, fits, hint] = rules[key]!;
    if (fits(value)) valid[key] = value;
    else
      faults.push(
        invalid(wording?.label?.(key) ?? `"${key}" ${wording?.joiner ?? 'in'} ${where}`, expected, value, hint),
      );
  }
  return valid;
}

function firstMisfit(options: object, rules: OptionRules, where: string, wording?: Wording): HeddleError | undefined {
  const faults: HeddleError[] = [];
  fitting(options, rules, where, faults, wording);
  return faults[0];
}

/** Throws for the first option that does not fit its rule. */
export function refuseMisfits(options: object, rules: OptionRules, where: string, wording?: Wording): void {
  const misfit = firstMisfit(options, rules, where, wording);
  if (misfit) throw misfit;
}

/** The form of `checkOptions` that gathers: it adds each fault to `faults`, and gives the options that are set and fit. */
export function validOptions(
  options: object,
  rules: OptionRules,
  where: string,
  faults: HeddleError[],
  wording?: Wording,
): Record<string, unknown> {
  const valid = fitting(options, rules, where, faults, wording);
  // This runs for each bean, and in most all is well.
  if (Object.keys(valid).length < Object.keys(options).length)
    faults.push(...unknownOptions(options, Object.keys(rules), where, wording?.hints));
  return valid;
}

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
  const refuse = ({ summary }: HeddleError) => new HeddleError(code, summary);
  // Not a list, a Map, a Date or a promise either.
  if (Object.prototype.toString.call(options) !== '[object Object]') {
    throw refuse(invalid(`The options of ${where}`, 'an object', options));
  }
  refuseUnknownOptions(options as object, Array.isArray(known) ? known : Object.keys(known), where, hints);
  const misfit = Array.isArray(known) ? undefined : firstMisfit(options as object, known as OptionRules, where);
  if (misfit) throw refuse(misfit);
}
