import { inspect } from 'node:util';
import { isInstance } from './realms.js';

/** Any value on one line, as Node prints it. It runs none of the value's own code. */
export function show(value: unknown): string {
  return inspect(value, {
    depth: 0,
    breakLength: Infinity,
    customInspect: false,
    maxArrayLength: 10,
    maxStringLength: 200,
  });
}

/** As `show`, but a string stands in double quotes, like the names in the message around it. */
export function describeValue(value: unknown): string {
  if (typeof value !== 'string') return show(value);
  return JSON.stringify(value.length > 80 ? `${value.slice(0, 80)}…` : value);
}

const MOST_REASONS = 3;

/** Any thrown value in words, with its causes: a refused connection or a failed `fetch` gives its reason only there. */
export function describeThrown(thrown: unknown, depth = 0): string {
  if (!isInstance(thrown, Error)) return describeValue(thrown);
  const own = thrown.message === '' ? thrown.name : `${thrown.name}: ${thrown.message}`;
  const held: unknown = isInstance(thrown, AggregateError) ? thrown.errors : [thrown.cause];
  const reasons = (Array.isArray(held) && depth < MOST_REASONS ? held : [])
    .filter((reason) => isInstance(reason, Error) && !(reason.message !== '' && own.includes(reason.message)))
    .slice(0, MOST_REASONS)
    .map((reason) => describeThrown(reason, depth + 1));
  return reasons.length > 0 ? `${own} (${reasons.join('; ')})` : own;
}
