import type { Class } from '../../../index.js';
import { isThenable } from '../../../support/promises.js';
import { isInstance } from '../../../support/values.js';

/** What in `result` must not reach a second caller, if anything: a live entity, or what can be consumed only once. */
export function unshareablePart(result: unknown, domainClasses: readonly Class[]): string | undefined {
  // A set visits what is added to it while it is iterated, and each value once.
  const values = new Set([result]);
  for (const value of values) {
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) continue;
    const isCollection = isInstance(value, Map) || isInstance(value, Set);
    if (!isCollection && !Array.isArray(value)) {
      const domainClass = domainClasses.find((type) => value instanceof type);
      if (domainClass) return `a live ${domainClass.name}`;
      if (Symbol.asyncIterator in value || (Symbol.iterator in value && 'next' in value))
        return 'an iterator or a stream';
      if (isThenable(value)) return 'a promise or a query that has yet to be awaited';
    }
    // Getters are left alone, since reading one may do anything.
    const parts = isCollection
      ? value
      : Object.values(Object.getOwnPropertyDescriptors(value)).map((each) => each.value);
    for (const part of parts as Iterable<unknown>) if (typeof part === 'object') values.add(part);
  }
  return undefined;
}
