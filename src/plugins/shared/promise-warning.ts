import type { HeddleError, JoinPoint } from '../../index.js';
import { isThenable } from '../../support/promises.js';

/**
 * An annotation on a class that has to await covers only its async methods. This makes the around advice for the
 * others, which warns once for each that turns out to return a promise, or whatever else `goesOn` after the call.
 */
export function promiseWarning(
  warningFor: (call: JoinPoint) => HeddleError,
  goesOn: (result: unknown) => boolean = isThenable,
): (call: JoinPoint) => unknown {
  const warnedOf = new Set<string>();
  return function warnOfPromise(call) {
    const result: unknown = call.proceed();
    // A fluent method of a thenable bean has begun no work.
    if (result === call.target || !goesOn(result) || warnedOf.has(call.signature)) return result;
    warnedOf.add(call.signature);
    process.emitWarning(warningFor(call));
    return result;
  };
}
