// The state of one transaction or savepoint.
import { performance } from 'node:perf_hooks';
import { HeddleError } from '../../index.js';
import { transactionEnded } from './errors.js';
import type { TransactionOptions } from './propagation.js';
import type { Origin } from './source.js';
import type { Transaction, TransactionStatus } from './status.js';
import { Turns } from './turns.js';

/** `supervisors` is for their `afterCommit`, which comes before anyone else's. */
type Phase = 'beforeCommit' | 'supervisors' | 'afterCommit' | 'afterRollback';
type Callback = () => unknown;

/** How often before-commit callbacks may queue further ones, before that counts as a loop. */
const MAX_ROUNDS = 100;

export class TransactionState<Client> implements Transaction<Client> {
  readonly root: TransactionState<Client>;
  readonly status: TransactionStatus;
  readonly startedAt = performance.now();
  readonly turns = new Turns();
  readonly callbacks: Record<Phase, Callback[]> = {
    beforeCommit: [],
    supervisors: [],
    afterCommit: [],
    afterRollback: [],
  };
  /** Whether `setRollbackOnly` was called. */
  rollbackWanted = false;
  /** Why it must not be committed, although its own work may return normally. */
  failure: { readonly reason: string; readonly cause: unknown } | undefined;
  hasSentCommit = false;
  /** The savepoint that is open in it. */
  child: TransactionState<Client> | undefined;
  /** How many of its savepoints are open or waiting to begin. */
  savepoints = 0;
  /** Whether its client was handed out, for statements that do not take turns. */
  isUsedDirectly = false;
  /** Whether that happened while it had a savepoint, so that a statement may have landed in that. */
  usedBesideSavepoint = false;

  #isClosed = false;
  #outcome: 'committed' | 'rolled back' | undefined;
  readonly #undo: (() => void)[] = [];
  #interruption: { readonly error: unknown; readonly atOnce: boolean } | undefined;
  #stopWaiting: ((error: unknown) => void) | undefined;

  /** @param isOutermost Whether its commit counts as a real one. Under `isolate()`, that of a savepoint can. */
  constructor(
    readonly client: Client,
    readonly origin: Origin<Client>,
    readonly parent: TransactionState<Client> | undefined,
    readonly isOutermost: boolean,
    { readOnly = false, isolation }: TransactionOptions,
    isAborted: () => boolean,
    asCaller: (callback: Callback, phase: Phase) => Callback,
  ) {
    this.root = parent?.root ?? this;
    const around = isOutermost ? undefined : parent?.status;
    const queue = (phase: Phase) => (callback: Callback) => {
      if (typeof callback !== 'function') throw new HeddleError('INVALID_ARGUMENT', `${phase}() takes a function.`);
      this.checkOpen();
      this.callbacks[phase].push(asCaller(callback, phase));
    };
    const status = {
      readOnly: around?.readOnly ?? readOnly,
      isolation: around ? around.isolation : isolation,
      parent: around,
      root: around?.root as TransactionStatus,
      setRollbackOnly: () => {
        this.checkOpen();
        this.rollbackWanted = true;
      },
      isRollbackOnly: () => this.#isMarked() || (this.isOpen && isAborted()),
      beforeCommit: queue('beforeCommit'),
      afterCommit: queue('afterCommit'),
      afterRollback: queue('afterRollback'),
    };
    status.root ??= status;
    this.status = status;
  }

  get isOpen(): boolean {
    return !this.#isClosed && (this.parent?.isOpen ?? true);
  }

  checkOpen(): void {
    if (!this.isOpen) throw transactionEnded();
  }

  /** How it ended, in words for a trace. */
  get ending(): string | undefined {
    if (this.#outcome === 'rolled back' && this.hasSentCommit) return 'commit failed';
    if (this.isOutermost || !this.#outcome) return this.#outcome;
    return this.#outcome === 'committed' ? 'savepoint released' : 'savepoint rolled back';
  }

  #isMarked(): boolean {
    return this.rollbackWanted || this.failure !== undefined || (!this.isOutermost && this.parent!.#isMarked());
  }

  /** The outcome of `work`, unless the transaction is interrupted first. */
  untilInterrupted<T>(work: T): Promise<Awaited<T>> {
    return new Promise((resolve, reject) => {
      this.#stopWaiting = reject;
      if (this.#interruption?.atOnce) reject(this.#interruption.error);
      Promise.resolve(work).then(resolve, reject);
    });
  }

  /** Refuses further work, and makes it roll back with `error`: at once, or else when its work has returned. */
  interrupt(error: unknown, atOnce: boolean): void {
    this.#interruption = { error: this.#interruption ? this.#interruption.error : error, atOnce };
    this.#isClosed = true;
    if (atOnce) this.#stopWaiting?.(error);
  }

  checkUninterrupted(): void {
    if (this.#interruption) throw this.#interruption.error;
  }

  /** Runs the before-commit callbacks, and those that they queue, for as long as a commit is still possible. */
  async runBeforeCommit(): Promise<void> {
    const queued = this.callbacks.beforeCommit;
    for (let round = 0; queued.length > 0; round++) {
      if (round === MAX_ROUNDS) {
        throw new HeddleError(
          'CALLBACK_LOOP',
          `Before-commit work has queued more of itself ${round} times in a row.`,
          {
            hint: 'Look for a before-commit listener that publishes its own event.',
          },
        );
      }
      for (const callback of queued.splice(0)) if (this.isOpen && !this.status.isRollbackOnly()) await callback();
    }
  }

  /** Refuses new work, and gives up a savepoint that nobody awaited. Gives a promise if a statement is still running. */
  close(): Promise<void> | undefined {
    this.#isClosed = true;
    this.child?.interrupt(transactionEnded(), true);
    const turn = this.turns.take(Infinity);
    if (!turn) this.turns.pass();
    return turn?.then(() => this.turns.pass());
  }

  onRollback(undo: () => void): void {
    if (this.#outcome === undefined) this.#undo.push(undo);
    else if (this.#outcome === 'rolled back') undo();
    else this.parent?.onRollback(undo);
  }

  /** Records how it ended. What a released savepoint had noted and queued passes to its parent. */
  settle(committed: boolean): void {
    this.#outcome = committed ? 'committed' : 'rolled back';
    this.#stopWaiting = undefined;
    const undo = this.#undo.splice(0);
    for (const step of committed ? undo : undo.reverse()) this.onRollback(step);
    if (!committed || this.isOutermost) return;
    for (const phase of Object.keys(this.callbacks) as Phase[]) {
      for (const callback of this.callbacks[phase].splice(0)) this.parent!.callbacks[phase].push(callback);
    }
  }
}
