// Lets code that stands outside a transaction, such as a timeout, stop it from committing.
import { sharedStorage } from './status.js';

export interface Supervisor {
  /** Once it aborts, each transaction under it rolls back with the signal's reason, and no new one begins. */
  readonly signal?: AbortSignal | undefined;
  /** Called as the last thing before a commit is sent. A throw rolls back. */
  readonly beforeCommit?: (() => void) | undefined;
  /** Called when a transaction or savepoint under it has rolled back, for whatever reason. */
  readonly onRollback?: (() => void) | undefined;
}

const storage = sharedStorage<readonly Supervisor[]>('supervisors');
const NONE: readonly Supervisor[] = [];

/** Puts every transaction and savepoint that begins in `work`, and every call that joins one, under `supervisor`. */
export function superviseTransactions<T>(supervisor: Supervisor, work: () => T): T {
  return storage.run([...currentSupervisors(), supervisor], work);
}

export function currentSupervisors(): readonly Supervisor[] {
  return storage.getStore() ?? NONE;
}

export function unsupervised<T>(work: () => T): T {
  return currentSupervisors().length === 0 ? work() : storage.run(NONE, work);
}

/** Calls `listener` when one of their signals aborts, or now if one has. Gives the function that stops listening. */
export function onAbort(supervisors: readonly Supervisor[], listener: (reason: unknown) => void): () => void {
  const stops = supervisors.map(({ signal }) => {
    if (!signal) return undefined;
    const abort = () => listener(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    return () => signal.removeEventListener('abort', abort);
  });
  return () => stops.forEach((stop) => stop?.());
}
