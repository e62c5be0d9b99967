import { HeddleError } from '../../index.js';

/** What `check` throws for each item, so that one fault does not hide the next. */
export function faultsOf<T>(items: readonly T[], check: (item: T) => unknown): HeddleError[] {
  return items.flatMap((item) => {
    try {
      check(item);
      return [];
    } catch (fault) {
      if (!(fault instanceof HeddleError)) throw fault;
      return fault;
    }
  });
}

/** Each message once: a fault in a superclass is found through each of its subclasses. */
export function distinct(faults: readonly HeddleError[]): HeddleError[] {
  return [...new Map(faults.map((fault) => [fault.message, fault])).values()];
}
