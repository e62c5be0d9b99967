import { HeddleError } from '../../index.js';

/** What `check` throws for each item, so that one fault does not hide the next. */
export function faultsOf<T>(items: readonly T[], check: (item: T) => void): HeddleError[] {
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
