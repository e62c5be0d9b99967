import type { JoinPoint } from '../../../index.js';
import type { ActiveRequest } from '../../../internal.js';
import { watchWrites } from '../../shared/writes.js';
import { inTransaction, superviseTransactions, transactionStatus } from '../../transactions/index.js';
import type { TransactionStatus } from '../../transactions/index.js';
import { allEnclosing, currentSignal, enclosing, SharedWork, within } from '../context.js';
import { holdsSlot } from '../resilience/concurrency-limit.js';

/** Whom a load is for, and how far its key tells that caller from others. */
export interface Caller {
  /** Stands for the app. */
  readonly lookUps: object;
  readonly request: ActiveRequest | undefined;
  readonly isSharedOnPurpose: boolean;
  /** How much of that request bean is in the key, if anything. */
  coverOf(bean: string): 'whole' | 'part' | 'absent' | undefined;
  /** Reports a read that the key does not cover. Gives whether the result may be shared all the same. */
  readUncovered(bean: string): boolean;
}

/** These are about who called, not about what was asked. */
const CALLERS_ERRORS: ReadonlySet<unknown> = new Set(['ACCESS_DENIED', 'NO_ACTIVE_REQUEST', 'NOT_SUPPLIED']);

/** One call that fills the cache. */
export class Load extends SharedWork {
  readonly transaction = inTransaction() ? transactionStatus() : undefined;
  readonly signal = currentSignal();
  /**
   * The outcome holds for this run alone, though another may be shared. That is so from the start in a transaction
   * that reads from a snapshot, which may be older than the last eviction.
   */
  isPrivate = (this.transaction?.isolation ?? 'read committed') !== 'read committed';
  hasEnded = false;
  outcome: Promise<unknown> | undefined;
  /** The loads of other callers that this one has joined. */
  readonly joined = new Set<Load>();
  /** Whether it may know more of its caller than the key says. Then any failure may be a denial. */
  #knowsCaller = false;
  #hasBegunWriter = false;
  #hasWritten = false;

  constructor(
    readonly caller: Caller,
    /** The cache's clock at the start. */
    readonly began: number,
    /** Under a class's annotation, nobody has said that the method only reads. */
    private readonly mayBeWriter: boolean,
  ) {
    super();
    if (this.writer) this.noteWrite();
  }

  get isShared(): boolean {
    return !this.isPrivate && !this.isPersonal;
  }

  /** The transaction whose commit must come before the result is stored. */
  get writer(): TransactionStatus | undefined {
    return this.transaction?.root.readOnly === false ? this.transaction : undefined;
  }

  /** It may well be a reader, whose author expects it to be cached. */
  get isWriterByTransactionAlone(): boolean {
    return this.#hasBegunWriter && !this.#hasWritten;
  }

  run(call: JoinPoint): unknown {
    const supervisor = {
      onBegin: ({ readOnly }: TransactionStatus) => {
        if (!readOnly && this.mayBeWriter) this.isPersonal = this.#hasBegunWriter = true;
      },
      // A method may return normally from a transaction that it has rolled back.
      onRollback: () => void (this.isPrivate = true),
    };
    const run = () => within(this, () => superviseTransactions(supervisor, () => call.proceed()));
    return this.mayBeWriter ? watchWrites(() => this.noteWrite(), run) : run();
  }

  /** The method may have changed something, so the next call must run too. */
  noteWrite(): void {
    if (this.mayBeWriter) this.isPersonal = this.#hasWritten = true;
  }

  noteCaller(): void {
    this.#knowsCaller = true;
  }

  noteRead(bean: string, isAbsent: boolean, isSharedOnPurpose: boolean): void {
    const { caller } = this;
    const cover = caller.coverOf(bean);
    if (cover === 'absent' && isAbsent) return;
    this.#knowsCaller ||= cover !== 'whole';
    // The key was made while the caller had the bean, or had not. That may have changed since.
    if (cover === 'absent' || (cover && caller.request?.open === false)) this.isPersonal = true;
    else if (!cover && !isSharedOnPurpose && !caller.readUncovered(bean)) this.isPersonal = true;
  }

  noteFailure(error: unknown): void {
    // One caller's timeout must not fail the others.
    this.isPrivate ||= Boolean(this.signal?.aborted);
    this.isPersonal ||= this.#knowsCaller || isAboutCaller(error);
  }

  /** Not if it may itself be waiting for the caller: for its result, its slot, or its database connection. */
  canBeJoined(): boolean {
    // If its own caller has given up on it, it may never end.
    if (this.isPersonal || this.signal?.aborted) return false;
    if (inTransaction() && transactionStatus().root !== this.transaction?.root) return false;
    const awaited = new Set<Load>([this]);
    for (const each of awaited) for (const next of each.joined) awaited.add(next);
    return !holdsSlot() && !enclosing(Load, (outer) => awaited.has(outer));
  }

  join(): Promise<unknown> {
    for (const outer of allEnclosing(Load)) if (!outer.hasEnded) outer.joined.add(this);
    return this.outcome!;
  }
}

/** For a denial that Heddle did not see being made, such as that of a guard with an async context of its own. */
function isAboutCaller(error: unknown): boolean {
  const errors = new Set([error]);
  for (const each of errors) {
    if (typeof each !== 'object' || each === null) continue;
    const { code, statusCode, cause, errors: gathered } = each as Record<string, unknown>;
    if (CALLERS_ERRORS.has(code) || statusCode === 401 || statusCode === 403) return true;
    for (const inner of [cause, gathered].flat()) errors.add(inner);
  }
  return false;
}
