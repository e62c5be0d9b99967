import type { Class } from '../../../index.js';
import { isThenable } from '../../../support/promises.js';
import { isSingleUse, objectsIn } from '../single-use.js';

/** What in `result` must not reach a second caller, if anything: a live entity, or what can be read only once. */
export function unshareablePart(result: unknown, domainClasses: readonly Class[]): string | undefined {
  for (const value of objectsIn(result)) {
    const domainClass = domainClasses.find((type) => value instanceof type);
    if (domainClass) return `a live ${domainClass.name}`;
    if (isSingleUse(value)) return 'an iterator, a stream or a body that can be read only once';
    if (isThenable(value)) return 'a promise or a query that has yet to be awaited';
  }
  return undefined;
}
