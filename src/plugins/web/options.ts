import { inspect } from 'node:util';
import { HeddleError, suggest } from '../../index.js';

export function invalid(what: string, expected: string, value: unknown, hint?: string): HeddleError {
  const shown = inspect(value, { depth: 0, breakLength: Infinity, customInspect: false, maxStringLength: 80 });
  return new HeddleError('INVALID_CONFIG', `${what} must be ${expected}, but is ${shown}.`, { hint });
}

/** Throws unless `options` is an object with none but the `known` keys. `hints` explains keys that one may expect. */
export function checkOptions(
  options: unknown,
  known: readonly string[],
  where: string,
  hints?: ReadonlyMap<string, string>,
): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw invalid(`The options of ${where}`, 'an object', options);
  }
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  throw new HeddleError('UNKNOWN_OPTION', `Unknown option "${unknown}" in ${where}.`, {
    suggestions: suggest(unknown, known),
    hint: hints?.get(unknown) ?? `The options are: ${known.join(', ')}.`,
  });
}
