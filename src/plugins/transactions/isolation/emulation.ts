import type { Send } from '../../shared/sql-dialect.js';

/** What a database does for a transaction and not for a savepoint. There is one for each `isolate()`. */
export interface Emulation {
  /** Gives the function that allows writes again. `isLast` says that the savepoint is about to end. */
  forbidWrites(send: Send): Promise<(isLast: boolean) => Promise<unknown>>;
  /** Throws as a commit would, if a deferred constraint is broken. */
  checkDeferred?(send: Send): Promise<unknown>;
  /** Gives the function that takes back what the transaction has set for itself. */
  saveSettings?(send: Send): Promise<(commits: boolean) => Promise<unknown>>;
}

/** A `forbidWrites` that lets writes through, and throws `refusal` afterwards if `count` has changed. */
export function countingWrites(count: (send: Send) => Promise<unknown>, refusal: () => Error) {
  return async (send: Send) => {
    const before = await count(send);
    return async () => {
      if ((await count(send)) !== before) throw refusal();
    };
  };
}
