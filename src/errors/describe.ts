import { inspect } from 'node:util';

/** A short rendering of any value for a message. It runs none of the value's own code. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 80 ? `${value.slice(0, 80)}…` : value);
  return inspect(value, { depth: 0, breakLength: Infinity, customInspect: false, maxArrayLength: 5 });
}

const MOST_REASONS = 3;

/** Any thrown value in words, with its causes: a refused connection or a failed `fetch` gives its reason only there. */
export function describeThrown(thrown: unknown, depth = 0): string {
  if (!(thrown instanceof Error)) return describeValue(thrown);
  const own = thrown.message === '' ? thrown.name : `${thrown.name}: ${thrown.message}`;
  const held: unknown = thrown instanceof AggregateError ? thrown.errors : [thrown.cause];
  const reasons = (Array.isArray(held) && depth < MOST_REASONS ? held : [])
    .filter((reason) => reason instanceof Error && !(reason.message !== '' && own.includes(reason.message)))
    .slice(0, MOST_REASONS)
    .map((reason) => describeThrown(reason, depth + 1));
  return reasons.length > 0 ? `${own} (${reasons.join('; ')})` : own;
}
