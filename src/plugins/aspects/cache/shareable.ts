import type { Class } from '../../../index.js';
import { isThenable } from '../../../support/promises.js';
import { isSingleUse, visitObjects } from '../single-use.js';

/** What in `result` must not reach a second caller, if anything: a live entity, or what can be read only once. */
export function unshareablePart(result: unknown, domainClasses: readonly Class[]): string | undefined {
  let part: string | undefined;
  visitObjects(result, (value) => (part = describeUnshareable(value, domainClasses)) !== undefined);
  return part;
}

function describeUnshareable(value: object, domainClasses: readonly Class[]): string | undefined {
  const domainClass = domainClasses.find((type) => value instanceof type);
  if (domainClass) return `a live ${domainClass.name}`;
  if (isSingleUse(value)) return 'an iterator, a stream or a body that can be read only once';
  return isThenable(value) ? 'a promise or a query that has yet to be awaited' : undefined;
}
