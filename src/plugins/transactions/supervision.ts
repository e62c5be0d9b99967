// Lets code that stands outside a transaction, such as a timeout or a cache, follow it and stop it from committing.
import { Abortable } from '../shared/abortable.js';
import { frames, sharedKey, type TransactionStatus } from './status.js';
import type { TransactionState } from './transaction.js';

export interface Supervisor {
  /** Once it aborts, each transaction under it rolls back with the signal's reason, and no new one begins. */
  readonly signal?: AbortSignal | undefined;
  /** Called when an outermost transaction under it has begun. */
  readonly onBegin?: ((status: TransactionStatus) => void) | undefined;
  /** Called as the last thing before a commit is sent. A throw rolls back. */
  readonly beforeCommit?: (() => void) | undefined;
  /**
   * Awaited as the first thing after a commit, or one whose outcome is unknown. That of the caller's own transaction
   * counts too, since the supervised work is part of it.
   */
  readonly afterCommit?: (() => unknown) | undefined;
  /** Called when a transaction or savepoint under it has rolled back, for whatever reason. */
  readonly onRollback?: (() => void) | undefined;
}

/** The cache's `afterCommit` also takes the outermost transaction, which an earlier release's manager does not give. */
type OwnSupervisor = Omit<Supervisor, 'afterCommit'> & {
  readonly afterCommit?: ((root?: TransactionStatus) => unknown) | undefined;
};

const supervised = sharedKey<readonly Supervisor[]>('supervisors');
const NONE: readonly Supervisor[] = [];

/** Puts every transaction and savepoint that begins in `work`, and every call that joins one, under `supervisor`. */
export function superviseTransactions<T>(supervisor: Supervisor, work: () => T): T {
  const around = frames.getStore()?.transaction as TransactionState<unknown> | undefined;
  const { afterCommit }: OwnSupervisor = supervisor;
  if (afterCommit && around?.isOpen) around.callbacks.supervisors.push(() => afterCommit(around.status.root));
  return supervised.run([...currentSupervisors(), supervisor], work);
}

export function currentSupervisors(): readonly OwnSupervisor[] {
  return supervised.getStore() ?? NONE;
}

/** The signal of the nearest supervisor that has one. The callbacks after a transaction are under none. */
export function supervisingSignal(): AbortSignal | undefined {
  return currentSupervisors().findLast(({ signal }) => signal)?.signal;
}

export function unsupervised<T>(work: () => T): T {
  return currentSupervisors().length === 0 ? work() : supervised.run(NONE, work);
}

export function throwIfAborted(supervisor: Supervisor): void {
  (supervisor instanceof Abortable ? supervisor : supervisor.signal)?.throwIfAborted();
}

/** Calls `listener` when one of them aborts, or now if one has. Gives the function that stops listening. */
export function onAbort(supervisors: readonly Supervisor[], listener: (reason: unknown) => void): () => void {
  if (supervisors.length === 0) return ignore;
  const stops = supervisors.map((supervisor) => {
    if (supervisor instanceof Abortable) return supervisor.listen(listener);
    const { signal } = supervisor;
    if (!signal) return ignore;
    const abort = () => listener(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    return () => signal.removeEventListener('abort', abort);
  });
  return () => stops.forEach((stop) => stop());
}

function ignore(): void {}
