import { HeddleError, type App, type JoinPoint } from '../../../index.js';
import { warn } from '../../../support/reports.js';
import { LONGEST_TIMER } from '../../../support/timers.js';
import { inTransaction, transactionManager, transactionStatus } from '../../transactions/index.js';
import { Retryable } from '../annotations.js';
import { currentSignal, enclosing, within } from '../context.js';
import { noteIncident } from '../telemetry/incidents.js';
import type { RetryableOptions } from '../types.js';
import { abortedSignals, endedStreams, holdsUsedInput } from './arguments.js';
import { causesOf } from './causes.js';
import { isAbort, isCausedBy, isFailure } from './failures.js';
import { Waits } from './waits.js';

const LONGEST_BACKOFF = 30_000;

/** A call that has failed once. Calls of one bean under one annotation count as recursion when they nest. */
class Retrying {
  isOver = false;

  constructor(
    readonly target: object,
    readonly options: RetryableOptions | undefined,
    /** Its place among all calls, by when it began. */
    readonly number: number,
  ) {}

  hasPolicyOf(other: Retrying): boolean {
    return other.target === this.target && other.options === this.options;
  }
}

export class RetryableAspect {
  readonly #waits = new Waits();
  /** The errors that a call has given up on. */
  readonly #exhausted = new WeakMap<object, Retrying>();
  readonly #warnedOf = new Set<string>();
  #calls = 0;

  constructor(private readonly app: App) {}

  /** The first attempt enters no async context and reads no options, since most calls need no second. */
  async retry(call: JoinPoint): Promise<unknown> {
    const number = ++this.#calls;
    const ended = endedStreams(call.args);
    try {
      return await call.proceed();
    } catch (error) {
      return this.#tryAgain(call, number, error, ended);
    }
  }

  close(): void {
    this.#waits.close();
  }

  async #tryAgain(call: JoinPoint, number: number, firstError: unknown, ended: object[] | undefined): Promise<unknown> {
    const retrying = new Retrying(call.target, call.annotation(Retryable), number);
    if (this.#isRetriedElsewhere(retrying, firstError)) throw firstError;
    const { attempts = 3, delay = 100, on } = retrying.options ?? {};
    let error = firstError;
    try {
      for (let attempt = 1; attempt < attempts && this.#isWorthRetrying(call, error, on); attempt++) {
        if (this.#lacksInput(call, error, ended)) break;
        if (inTransaction() && (await this.#isDoomed())) break;
        const pause = typeof delay === 'function' ? delay(attempt, error) : backoff(delay, attempt);
        this.#noteRetry(call, attempt, pause, error);
        await this.#sleep(pause, error);
        // What the failed attempt left running may have begun to read meanwhile.
        if (this.#lacksInput(call, error, ended)) break;
        try {
          return await within(retrying, () => call.proceed());
        } catch (next) {
          error = next;
        }
      }
    } finally {
      retrying.isOver = true;
    }
    const [outermost] = causesOf(error);
    if (outermost) this.#exhausted.set(outermost, retrying);
    throw error;
  }

  #noteRetry({ signature, beanName, methodName }: JoinPoint, attempt: number, pause: number, error: unknown): void {
    const delay = pause > 0 ? Math.round(pause) : 0;
    noteIncident(this.app, {
      event: 'heddle.retry',
      level: 'warn',
      message: `Attempt ${attempt} of ${signature} failed, so it is retried in ${delay} ms.`,
      fields: { bean: beanName, method: methodName, attempt, delay },
      failure: { error },
    });
  }

  #isWorthRetrying({ args }: JoinPoint, error: unknown, on: RetryableOptions['on']): boolean {
    if (this.#waits.isClosed && isAbort(error)) return false;
    if (!isFailure(error, on, args) || mayHaveCommitted(error)) return false;
    // The caller's own timeout is a failure, but each further attempt would get the same aborted signal.
    return !abortedSignals(args).some((signal) => isCausedBy(signal, error));
  }

  #lacksInput({ args, signature }: JoinPoint, error: unknown, ended: object[] | undefined): boolean {
    if (!holdsUsedInput(args, error, ended)) return false;
    if (!this.#warnedOf.has(signature)) {
      const summary = `${signature} is not retried, since its arguments hold a stream or an iterator that it may have read.`;
      const hint = 'Pass the data itself, or a function that opens the stream for each attempt.';
      warn(this.app, new HeddleError('CALL_NOT_RETRIED', summary, { hint }));
    }
    this.#warnedOf.add(signature);
    return true;
  }

  /**
   * In a recursion only one level retries: the innermost that failed, or the one that is already retrying. A thrown
   * primitive, or an error replaced without a `cause`, is not recognised: the levels' attempts add up, but never multiply.
   */
  #isRetriedElsewhere(retrying: Retrying, error: unknown): boolean {
    const isInner = (other: Retrying | undefined) => other?.hasPolicyOf(retrying) && other.number > retrying.number;
    if (causesOf(error).some((each) => isInner(this.#exhausted.get(each)))) return true;
    return enclosing(Retrying, (outer) => !outer.isOver && outer.hasPolicyOf(retrying)) !== undefined;
  }

  /** Whether the caller's transaction can only roll back. */
  async #isDoomed(): Promise<boolean> {
    if (transactionStatus().isRollbackOnly()) return true;
    const manager = transactionManager(this.app);
    if (!manager?.adapter.query || manager.adapter.isAborted) return false;
    // The adapter does not see a statement fail, after which PostgreSQL refuses all others.
    const probe = manager.statement((client) => manager.adapter.query!(client, 'select 1', []));
    return probe.then(
      () => false,
      () => true,
    );
  }

  async #sleep(milliseconds: number, lastError: unknown): Promise<void> {
    try {
      await this.#waits.until((end) => {
        if (milliseconds > 0) {
          const timer = setTimeout(end, Math.min(milliseconds, LONGEST_TIMER));
          return () => clearTimeout(timer);
        }
        void Promise.resolve().then(end);
        return () => {};
      });
    } catch (reason) {
      // Why the call was waiting is worth more to its caller than that the app has closed.
      throw currentSignal()?.aborted ? reason : Object.assign(reason as Error, { cause: lastError });
    }
  }
}

/** It ran out of time or lost its connection after it had begun to commit, so another attempt could write twice. */
function mayHaveCommitted(error: unknown): boolean {
  return causesOf(error).some((each) => Reflect.get(each, 'committed') === true || 'commitUnknown' in each);
}

/** Between half and all of a wait that doubles, so that callers which failed together do not come back together. */
function backoff(first: number, attempt: number): number {
  const longest = Math.min(first * 2 ** Math.min(attempt - 1, 30), Math.max(first, LONGEST_BACKOFF));
  return longest * (0.5 + Math.random() / 2);
}
