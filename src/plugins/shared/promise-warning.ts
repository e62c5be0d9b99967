import type { HeddleError, JoinPoint } from '../../index.js';
import { WARN, type Warns } from '../../internal.js';
import { isThenable } from '../../support/promises.js';

/**
 * An annotation on a class that has to await covers only its async methods. This makes the around advice for the
 * others, which warns once for each that turns out to return a promise or an async generator.
 */
export function promiseWarning(
  warningFor: (call: JoinPoint, result: unknown) => HeddleError,
): (call: JoinPoint) => unknown {
  const warnedOf = new Set<string>();
  return function warnOfPromise(this: Warns, call) {
    const result: unknown = call.proceed();
    // A fluent method of a thenable bean has begun no work.
    if (result === call.target || !goesOn(result) || warnedOf.has(call.signature)) return result;
    warnedOf.add(call.signature);
    this[WARN](warningFor(call, result));
    return result;
  };
}

/** One that was compiled for an older target has no tag, so its members tell. A stream has no `next`. */
function goesOn(result: unknown): boolean {
  if (isThenable(result)) return true;
  return (
    typeof result === 'object' &&
    result !== null &&
    Symbol.asyncIterator in result &&
    'next' in result &&
    'throw' in result
  );
}
