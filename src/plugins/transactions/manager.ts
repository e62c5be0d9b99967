// Begins, joins and ends the transactions of one source, and knows which one each piece of async work is in.
import { HeddleError, inWaitingCallers, type App } from '../../index.js';
import { isThenable } from '../../support/promises.js';
import { failure, reportError, type ErrorHandler } from '../../support/reports.js';
import { nextTick } from '../../support/timers.js';
import { begin, type Begun, type OwnAdapter, type TransactionAdapter } from './adapter.js';
import { isConnectionLost, isolationPending, rolledBack, transactionEnded } from './errors.js';
import { IsolatedSavepoints, type OwnTransaction } from './isolation/savepoints.js';
import { checkTransactionOptions, decide, rollsBack, type TransactionOptions } from './propagation.js';
import { Source, type Origin } from './source.js';
import { frames, NO_TRANSACTION, type Frame, type Transaction, type TransactionStatus } from './status.js';
import { currentSupervisors, onAbort, throwIfAborted, unsupervised } from './supervision.js';
import { Suspensions } from './suspensions.js';
import { TransactionState } from './transaction.js';

export interface ManagerOptions {
  /** The most connections that the source opens, where the adapter cannot tell. */
  readonly connections?: number | undefined;
  /** How long, in milliseconds, work waits for a savepoint of its own transaction to end; 60,000 by default. */
  readonly savepointTimeout?: number | undefined;
  /** Gets what an after-commit or after-rollback callback threw. By default the app's logger does. */
  readonly onError?: ErrorHandler | undefined;
}

type Work<T> = (status: TransactionStatus) => T;

const NESTED: TransactionOptions = { propagation: 'NESTED' };
/** Marks a savepoint of `isolate()` that stands for no transaction of Heddle's, but for a connection from the pool. */
const BORROWED: TransactionOptions = {};

export class TransactionManager<Client = unknown> {
  readonly #source: Source<Client>;
  readonly #adapter: OwnAdapter<Client>;
  readonly #options: ManagerOptions;
  readonly #timeout: number;
  readonly #suspensions: Suspensions<Client>;
  #isIsolating = false;
  /** The transaction of `isolate()`. */
  #ground: TransactionState<Client> | undefined;
  #savepoints: IsolatedSavepoints<Client> | undefined;
  #groundBegins: Promise<unknown> | undefined;
  /** The source, while the adapter sends its work into that transaction. */
  #intercepted: Client | undefined;
  #undoIsolation: (() => Promise<void>) | undefined;

  /** @param source Gives the client for work outside a transaction, such as a pool. */
  constructor(source: () => Client, adapter: TransactionAdapter<Client>, options: ManagerOptions = {}) {
    this.#source = new Source(source, adapter);
    this.#adapter = adapter;
    this.#options = options;
    this.#suspensions = new Suspensions(this.#source, (pool) => options.connections ?? adapter.connections?.(pool));
    this.#timeout = options.savepointTimeout ?? 60_000;
  }

  /** @internal `fixedSource` is a function that gives every caller the same source. */
  serve(app: App, fixedSource: (() => unknown) | undefined): void {
    this.#source.app = app;
    this.#source.isFixed = fixedSource === this.#source.read;
  }

  /** @internal */
  get app(): App | undefined {
    return this.#source.app;
  }

  /** @internal */
  get savepointTimeout(): number {
    return this.#timeout;
  }

  /** @internal */
  get isolatedSavepoints(): IsolatedSavepoints<Client> | undefined {
    return this.#savepoints;
  }

  get adapter(): TransactionAdapter<Client> {
    return this.#adapter;
  }

  /** Whether `isolate()` is on, so that nothing is really committed. */
  get isIsolated(): boolean {
    return this.#ground !== undefined;
  }

  /** The status of the caller's transaction, which may have ended. */
  get status(): TransactionStatus | undefined {
    return this.#frame()?.transaction?.status;
  }

  /**
   * Where the caller's statements go: its transaction, which may have ended, or else that of `isolate()`.
   *
   * @throws {HeddleError} `TRANSACTION_SOURCE_MISMATCH` if the caller's source is not the transaction's.
   */
  get current(): Transaction<Client> | undefined {
    return this.#checked();
  }

  /** @internal The same without that check, for code that has compared the sources itself or sends no statement. */
  get enclosing(): Transaction<Client> | undefined {
    return this.#current();
  }

  /** @internal */
  sourceOr(origin: Origin<Client>): Client {
    return this.#source.readOr(origin);
  }

  /** @internal */
  checkSource(): void {
    this.#checked();
  }

  /**
   * The client for the caller's next statement: that of `current`, or else the source.
   *
   * @throws {HeddleError} `TRANSACTION_ENDED` in work that has outlived its transaction, and
   *   `TRANSACTION_SOURCE_MISMATCH` if the caller's source is not the transaction's.
   */
  get client(): Client {
    const transaction = this.#checked();
    if (!transaction) return this.#source.read();
    if (this.#intercepted && !this.status) return this.#intercepted;
    transaction.checkOpen();
    transaction.isUsedDirectly = true;
    if (transaction.savepoints > 0) transaction.usedBesideSavepoint = true;
    return transaction.client;
  }

  /** Runs `work`, and all that it awaits, as a method with `@Transactional(options)` would run. */
  async transact<T>(options: TransactionOptions, work: Work<T>): Promise<Awaited<T>> {
    checkTransactionOptions(options, 'a transaction');
    return await this.transactChecked(options, work);
  }

  /** @internal The same for an async caller that has checked the options. It may throw at once. */
  transactChecked<T>(options: TransactionOptions, work: Work<T>): Promise<Awaited<T>> {
    for (const supervisor of currentSupervisors()) throwIfAborted(supervisor);
    const { propagation = 'REQUIRED' } = options;
    const frame = this.#frame();
    const outer = frame?.transaction as TransactionState<Client> | undefined;
    if (propagation !== 'REQUIRES_NEW' && propagation !== 'NOT_SUPPORTED') outer?.checkOpen();
    const action = decide(propagation, outer !== undefined);
    if (action === 'join' || action === 'nest') this.#source.check(outer!.origin);
    if (action === 'join') return this.#join(outer!, options, work);
    if (action === 'nest') return this.#demarcate(outer, false, options, work);
    if (!outer)
      return action === 'begin' ? this.#beginNew(frame, options, work) : Promise.resolve(work(NO_TRANSACTION));
    return this.#outside(outer, `propagation ${propagation}`, () =>
      action === 'begin'
        ? this.#beginNew(frame, options, work)
        : this.#within(undefined, outer, () => work(NO_TRANSACTION)),
    );
  }

  /**
   * All of `work` or none of it, without spoiling the transaction around it. It is for steps that a library takes on
   * its caller's behalf, so `setRollbackOnly()` in it means the caller's transaction, and is never a success.
   */
  atomically<T>(work: () => Promise<T>): Promise<T> {
    return this.transact(NESTED, async () => {
      const own = this.#current()!;
      const outer = own.isOutermost ? undefined : own.parent;
      let value: T;
      try {
        value = await work();
      } finally {
        if (outer && own.rollbackWanted) [outer.rollbackWanted, own.rollbackWanted] = [true, false];
      }
      if (own.rollbackWanted) throw rolledBack('an event called setRollbackOnly()');
      return value;
    });
  }

  /** Runs one statement where the caller's belong, once no savepoint that would take it along is open there. */
  async statement<T>(send: (client: Client) => PromiseLike<T>): Promise<T> {
    const transaction = this.#checked();
    if (!transaction) return await send(this.#source.read());
    // Under isolate(), a statement outside the code's own transactions must be able to fail alone.
    if (!this.status) {
      return await unsupervised(() => this.#demarcate(transaction, true, BORROWED, () => this.statement(send)));
    }
    transaction.checkOpen();
    const turn = transaction.turns.take(this.#timeout);
    if (turn) await turn;
    try {
      transaction.checkOpen();
      return await send(transaction.client);
    } finally {
      transaction.turns.pass();
    }
  }

  /**
   * For a source to call before it waits for a connection.
   *
   * @throws {HeddleError} `NO_SECOND_CONNECTION` if this is the start of a lazy bean, and its callers hold them all.
   */
  checkConnectionCanCome(): void {
    const resumes: (() => void)[] = [];
    try {
      for (const outer of inWaitingCallers(() => this.#own())) {
        if (outer?.isOpen) resumes.push(this.#suspensions.add(outer.root, 'starting a lazy bean'));
      }
    } finally {
      for (const resume of resumes) resume();
    }
  }

  /**
   * For a caller that is about to wait for other work, which needs a connection. Gives what to call after the wait.
   *
   * @throws {HeddleError} `NO_SECOND_CONNECTION` if transactions that wait would then hold them all.
   */
  suspend(why: string): (() => void) | undefined {
    const own = this.#own();
    return own?.isOpen && !this.#ground ? this.#suspensions.add(own.root, why) : undefined;
  }

  /**
   * For tests: puts one transaction beneath all work on this source, whatever its async context, until `undo()`.
   * The code's own transactions become savepoints, and their callbacks run as if they were real.
   */
  async isolate(): Promise<AsyncDisposable & { undo(): Promise<void> }> {
    this.#checkSavepoints('isolate()');
    if (this.#isIsolating) {
      throw new HeddleError('ALREADY_ISOLATED', 'The app is isolated already.', {
        hint: 'Await undo() first. Tests that run at the same time need an app each.',
      });
    }
    const origin = this.#source.origin();
    this.#isIsolating = true;
    const beginning = this.#beginIsolation(origin).catch((error: unknown) => {
      this.#isIsolating = false;
      throw error;
    });
    this.#groundBegins = beginning;
    const begun = await beginning;
    const ground = (this.#ground = this.#stateOf(begun, origin, undefined, true, {}));
    let restoreSource: (() => void) | undefined;
    const end = async () => {
      try {
        await ground.close();
        await begun.rollBack();
      } finally {
        restoreSource?.();
        this.#ground = this.#savepoints = this.#intercepted = undefined;
        this.#isIsolating = false;
        ground.settle(false);
      }
    };
    let ended: Promise<void> | undefined;
    const undo = () => (ended ??= end());
    this.#undoIsolation = undo;
    try {
      const { source } = origin;
      restoreSource = this.#adapter.intercept?.(source, (use) => this.#borrow(source, use), this);
      if (restoreSource) this.#intercepted = source;
    } catch (error) {
      await undo();
      throw error;
    }
    return { undo, [Symbol.asyncDispose]: undo };
  }

  /** Ends an isolation that is beginning or still on, whose connection would keep the source from closing. */
  async close(): Promise<void> {
    if (this.#isIsolating) await this.#groundBegins?.catch(() => {});
    if (this.#ground) await this.#undoIsolation!();
  }

  async #beginIsolation(origin: Origin<Client>): Promise<Begun<Client>> {
    const begun = await this.#begin(undefined, origin, true, {});
    const savepoints = new IsolatedSavepoints(this.#adapter);
    try {
      await savepoints.prepare(begun.client);
    } catch (error) {
      await begun.rollBack().catch(() => {});
      throw error;
    }
    this.#savepoints = savepoints;
    return begun;
  }

  #frame(): Frame | undefined {
    let frame = frames.getStore();
    while (frame && frame.manager !== this) frame = frame.outer;
    return frame;
  }

  #own(): TransactionState<Client> | undefined {
    return this.#frame()?.transaction as TransactionState<Client> | undefined;
  }

  #current(): TransactionState<Client> | undefined {
    const frame = this.#frame();
    return (frame?.transaction as TransactionState<Client> | undefined) ?? this.#isolatedHost(frame);
  }

  #checked(): TransactionState<Client> | undefined {
    const transaction = this.#current();
    if (transaction) this.#source.check(transaction.origin);
    return transaction;
  }

  /** Under `isolate()` there is one connection, so work that leaves its transaction stays in the nearest open one. */
  #isolatedHost(frame: Frame | undefined): TransactionState<Client> | undefined {
    // Such work would be committed for good, or on SQLite wait for the connection that the isolation holds.
    if (this.#isIsolating && !this.#ground && !frame) throw isolationPending();
    if (!this.#ground) return undefined;
    frame ??= inWaitingCallers(() => this.#frame()).find(Boolean);
    let host = (frame?.transaction ?? frame?.suspended) as TransactionState<Client> | undefined;
    while (host && !host.isOpen) host = host.parent;
    return host ?? this.#ground;
  }

  /** Stands in for a connection from the pool: `use` can fail alone, and counts as being in no transaction. */
  async #borrow<T>(source: Client, use: (client: Client, own?: OwnTransaction) => PromiseLike<T>): Promise<T> {
    const host = this.#isolatedHost(this.#frame());
    if (!host) return await use(source);
    const work = () => {
      const savepoint = this.#current()!;
      return this.#within(undefined, savepoint, () => use(savepoint.client, this.#savepoints!.innermost));
    };
    return await unsupervised(() => this.#demarcate(host, true, BORROWED, work));
  }

  #within<T>(transaction: Transaction | undefined, suspended: Transaction | undefined, work: () => T) {
    // A lazy query starts when its `then` is called, which has to happen inside the frame.
    const frame = { manager: this, transaction, suspended, outer: frames.getStore() };
    return frames.run(frame, () => Promise.resolve(work()));
  }

  #inside<T>(transaction: Transaction, begun: Begun<Client>, work: () => T) {
    return begun.inContext(() => this.#within(transaction, undefined, work));
  }

  async #outside<T>(outer: TransactionState<Client>, why: string, work: () => Promise<T>): Promise<T> {
    const resume = this.suspend(why);
    try {
      return await this.#source.leave(outer.origin, work);
    } finally {
      resume?.();
    }
  }

  #beginNew<T>(frame: Frame | undefined, options: TransactionOptions, work: Work<T>): Promise<Awaited<T>> {
    const host = this.#isolatedHost(frame);
    if (host) this.#source.check(host.origin);
    return this.#demarcate(host, true, options, work);
  }

  async #join<T>(
    transaction: TransactionState<Client>,
    options: TransactionOptions,
    work: Work<T>,
  ): Promise<Awaited<T>> {
    const doom = (what: string, cause: unknown) => {
      transaction.failure ??= { reason: `a call that had joined it ${what}`, cause };
    };
    const stopListening = onAbort(currentSupervisors(), (reason) => doom('was aborted', reason));
    try {
      return await work(transaction.status);
    } catch (cause) {
      if (rollsBack(cause, options)) doom('threw', cause);
      throw cause;
    } finally {
      stopListening();
    }
  }

  /** Runs `work` in a new transaction, or in a savepoint of `parent`, and then its after-callbacks if it is outermost. */
  async #demarcate<T>(
    parent: TransactionState<Client> | undefined,
    isOutermost: boolean,
    options: TransactionOptions,
    work: Work<T>,
  ): Promise<Awaited<T>> {
    const passTurn = parent && (await this.#takeTurnForSavepoint(parent));
    let transaction: TransactionState<Client> | undefined;
    let value: Awaited<T> | undefined;
    let thrown: { readonly error: unknown } | undefined;
    let committed = false;
    let isUnknown = false;
    try {
      const origin = parent && !isOutermost ? parent.origin : this.#source.origin();
      const begun = await this.#begin(parent, origin, isOutermost, options);
      const own = (transaction = this.#stateOf(begun, origin, parent, isOutermost, options));
      const atOnce = this.#adapter.refusesLateStatements === true && own.client !== parent?.client;
      const stopListening = onAbort(currentSupervisors(), (reason) => own.interrupt(reason, atOnce));
      try {
        own.checkUninterrupted();
        own.checkOpen();
        for (const { onBegin, afterCommit } of isOutermost ? currentSupervisors() : []) {
          if (afterCommit) own.callbacks.supervisors.push(afterCommit.bind(undefined, own.status));
          onBegin?.(own.status);
        }
        value = await own.untilInterrupted(this.#inside(own, begun, () => work(own.status)));
      } catch (error) {
        thrown = { error };
      }
      try {
        committed = await this.#end(own, begun, !thrown || !rollsBack(thrown.error, options));
      } catch (error) {
        thrown = { error };
        isUnknown = own.hasSentCommit && !parent && isConnectionLost(error);
        if (isUnknown) Reflect.set(error as object, 'commitUnknown', true);
      }
      stopListening();
      own.settle(committed);
    } finally {
      passTurn?.(committed, thrown?.error);
    }
    if (!committed) for (const supervisor of currentSupervisors()) supervisor.onRollback?.();
    if (isOutermost) {
      const { supervisors, afterCommit, afterRollback } = transaction.callbacks;
      const due = committed ? [...supervisors, ...afterCommit] : isUnknown ? supervisors : afterRollback;
      for (const callback of due.splice(0)) {
        try {
          await unsupervised(() => this.#within(undefined, parent, callback));
        } catch (cause) {
          this.#report(committed || isUnknown ? 'afterCommit' : 'afterRollback', cause);
        }
      }
      supervisors.length = afterCommit.length = afterRollback.length = 0;
      this.#source.release(transaction.origin);
    }
    if (thrown) throw thrown.error;
    return value as Awaited<T>;
  }

  /** Gives the function that passes the turn on, once the savepoint has ended. */
  async #takeTurnForSavepoint(parent: TransactionState<Client>) {
    this.#checkSavepoints('Inside a transaction, propagation NESTED');
    parent.savepoints++;
    try {
      await parent.turns.take(this.#timeout);
    } catch (error) {
      parent.savepoints--;
      throw error;
    }
    const passTurn = (committed: boolean, cause?: unknown) => {
      if (parent.usedBesideSavepoint && !committed) {
        parent.failure ??= { reason: 'it was used while one of its savepoints was open, which rolled back', cause };
      }
      if (--parent.savepoints === 0) parent.usedBesideSavepoint = false;
      parent.child = undefined;
      parent.turns.pass();
    };
    // Statements that were begun beside this call, and that do not take turns, reach the connection first.
    if (parent.isUsedDirectly) await new Promise((resolve) => nextTick(resolve));
    if (parent.isOpen) return passTurn;
    passTurn(true);
    throw transactionEnded();
  }

  #begin(
    parent: Transaction<Client> | undefined,
    origin: Origin<Client>,
    isOutermost: boolean,
    options: TransactionOptions,
  ) {
    return begin<Client>((run) => {
      if (!parent) return this.#adapter.transaction(origin.source, options, run);
      if (!this.#savepoints) return this.#adapter.savepoint!(parent.client, run);
      const role = options === BORROWED ? 'statement' : isOutermost ? 'transaction' : 'savepoint';
      return this.#savepoints.run(parent.client, role, options.readOnly, run);
    });
  }

  #stateOf(
    { client }: Begun<Client>,
    origin: Origin<Client>,
    parent: TransactionState<Client> | undefined,
    isOutermost: boolean,
    options: TransactionOptions,
  ): TransactionState<Client> {
    const isAborted = () => this.#adapter.isAborted?.(client) ?? false;
    const asCaller = (callback: () => unknown, phase: string) =>
      phase === 'beforeCommit'
        ? this.#source.asCaller(origin, callback, true)
        : this.#source.asCaller(origin, () => this.#reporting(phase, callback), false);
    const state = new TransactionState(client, origin, parent, isOutermost, options, isAborted, asCaller);
    if (parent) parent.child = state;
    return state;
  }

  /** Commits if that is wanted and still allowed, and otherwise rolls back. Throws why a wanted commit was not made. */
  async #end(transaction: TransactionState<Client>, begun: Begun<Client>, wantsCommit: boolean): Promise<boolean> {
    let commits = false;
    try {
      if (wantsCommit && transaction.isOutermost && transaction.callbacks.beforeCommit.length > 0) {
        await transaction.untilInterrupted(this.#inside(transaction, begun, () => transaction.runBeforeCommit()));
      }
      const running = transaction.close();
      if (running) await running;
      commits = wantsCommit && this.#mayCommit(transaction);
    } finally {
      if (!commits) await this.#rollBack(transaction, begun);
    }
    transaction.hasSentCommit = commits;
    if (commits) await begun.commit();
    return commits;
  }

  #mayCommit(transaction: TransactionState<Client>): boolean {
    transaction.checkUninterrupted();
    transaction.parent?.checkOpen();
    if (transaction.rollbackWanted) return false;
    if (transaction.failure) throw rolledBack(transaction.failure.reason, { cause: transaction.failure.cause });
    if (!transaction.isOutermost) return true;
    if (transaction.callbacks.beforeCommit.length > 0) {
      throw rolledBack('before-commit work was queued too late, by a call that was not awaited');
    }
    for (const supervisor of currentSupervisors()) supervisor.beforeCommit?.();
    return true;
  }

  /** A rollback that fails, as on a lost connection, must not hide why it was made. */
  async #rollBack(transaction: TransactionState<Client>, begun: Begun<Client>): Promise<void> {
    await transaction.close();
    await begun.rollBack().catch((cause: unknown) => {
      if (transaction.parent) transaction.parent.failure ??= { reason: 'a savepoint could not be rolled back', cause };
    });
  }

  /** Gives a promise only if `callback` does. */
  #reporting(phase: string, callback: () => unknown): Promise<unknown> | void {
    try {
      const result = callback();
      if (isThenable(result)) return Promise.resolve(result).catch((cause: unknown) => this.#report(phase, cause));
    } catch (cause) {
      this.#report(phase, cause);
    }
  }

  #report(phase: string, cause: unknown): void {
    reportError(this.app, failure('CALLBACK_FAILED', `An ${phase} callback`, cause), this.#options.onError);
  }

  #checkSavepoints(who: string): void {
    if (this.#adapter.savepoint) return;
    throw new HeddleError('NO_SAVEPOINTS', `${who} needs a savepoint, which the adapter cannot make.`, {
      hint: 'Give the adapter a savepoint(client, run) method.',
    });
  }
}
