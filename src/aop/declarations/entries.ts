// What the entries of `annotate`, `introduce` and `rules` have in common.
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid, type OptionRule } from '../../errors/options.js';
import type { AdviceRegistry } from '../advice/registry.js';
import { parsePointcut } from '../pointcut/parse.js';
import { parseTypePattern } from '../pointcut/parse-types.js';
import { PointcutReader, syntaxError } from '../pointcut/reader.js';
import type { Pointcut, TypePattern } from '../pointcut/tree.js';

export const OPTIONAL: { optional: OptionRule } = {
  optional: ['true or false', (value) => typeof value === 'boolean'],
};

/** Reads a pointcut that a method decides alone, whatever the call. */
export function readStaticPointcut(text: unknown, where: string, advice: AdviceRegistry): Pointcut {
  if (typeof text !== 'string') throw invalid(where, 'a pointcut', text);
  const { selects } = advice.linkPointcut(parsePointcut(text, where), where);
  const part = partDecidedByCall(selects);
  if (!part) return selects;
  const hint = 'It selects methods, not calls. Leave out args, @args, cflow and cflowbelow.';
  throw syntaxError(where, part.span, 'this part depends on each call', { hint });
}

function partDecidedByCall(part: Pointcut): Pointcut | undefined {
  if (part.is === 'args' || 'flow' in part) return part;
  if ('operands' in part) return part.operands.map(partDecidedByCall).find(Boolean);
  return 'operand' in part ? partDecidedByCall(part.operand) : undefined;
}

/** Reads what may stand in `within(…)`. */
export function readTypePattern(text: unknown, where: string): TypePattern {
  if (typeof text !== 'string') throw invalid(where, 'a type pattern, such as "billing..*"', text);
  const reader = new PointcutReader(text, where);
  const pattern = parseTypePattern(reader);
  if (!reader.done) reader.expected('"&&", "||" or the end', 'Write a type pattern, such as billing..* or @Domain *.');
  return pattern;
}

/** @param what Completes "… selects no …". */
export function selectsNothing(
  where: string,
  what: string,
  details: readonly string[],
  suggestions: readonly string[],
  hint = 'Set { optional: true } if it may select nothing.',
) {
  return new HeddleError('POINTCUT_UNMATCHED', `${where} selects no ${what}.`, { details, suggestions, hint });
}
