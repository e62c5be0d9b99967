// Takes the jobs of one pg-boss queue, and records how they end. The worker of pg-boss 10 would pause after each batch,
// and would not wait for its result to be stored.
import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers/promises';
import { detached } from '../../support/async-context.js';
import { messageOf } from '../shared/background.js';
import type { BossJob } from './boss.js';
import { Fetcher } from './fetcher.js';
import { Lease, type QueueContext } from './lease.js';

export type Handler<Data> = (data: Data, lease: Lease) => Promise<void>;

interface Ending {
  readonly lease: Lease;
  /** The message of its error, if it failed. */
  readonly failure: string | undefined;
  /** By then, pg-boss ends the attempt itself. */
  readonly giveUpAt: number;
}

/** How soon an ending that could not be recorded is tried again, in milliseconds. */
const RETRY_DELAY = 250;
/** Taken now, so that a test's fake timers leave it alone. */
const nextTurn = setImmediate;

/** One loop sends the SQL. So all jobs that end during one round trip are recorded, and replaced, in the next. */
export class Worker<Data> {
  readonly #context: QueueContext;
  readonly #queue: string;
  readonly #label: string;
  readonly #concurrency: number;
  readonly #isExclusive: boolean;
  readonly #fetcher: Fetcher;
  readonly #handle: Handler<Data>;
  #ended: Ending[] = [];
  readonly #unrecorded: Ending[] = [];
  #running = 0;
  #loop: Promise<void> | undefined;
  #pollTimer: NodeJS.Timeout | undefined;
  #retryTimer: NodeJS.Timeout | undefined;
  #isStarted = false;
  #isClosed = false;
  #mayHaveJobs = false;
  #isFailing = false;

  /** @param concurrency With `exclusive`, one job is active among all processes. */
  constructor(context: QueueContext, queue: string, concurrency: number | 'exclusive', handle: Handler<Data>) {
    this.#context = context;
    this.#queue = queue;
    this.#label = `The queue ${queue}`;
    this.#isExclusive = concurrency === 'exclusive';
    this.#concurrency = concurrency === 'exclusive' ? 1 : concurrency;
    this.#fetcher = new Fetcher(context, queue, this.#isExclusive);
    this.#handle = handle;
  }

  /** Whether the database has yet to learn that a job has ended. */
  get isBehind(): boolean {
    return this.#loop !== undefined || this.#unrecorded.length > 0;
  }

  start(): void {
    this.#isStarted = true;
    this.#pollTimer = detached(() => setInterval(() => this.poll(), this.#context.pollInterval));
    this.wake();
  }

  /** It takes no more jobs, but still records those that end. */
  stop(): void {
    this.#isStarted = false;
    clearInterval(this.#pollTimer);
  }

  close(): void {
    this.stop();
    this.#isClosed = true;
    clearTimeout(this.#retryTimer);
  }

  /** Looks for retries too. */
  poll(): void {
    this.#fetcher.expectRetries();
    this.wake();
  }

  /** Looks for jobs now, or as soon as there is room for one. */
  wake(): void {
    this.#mayHaveJobs = true;
    if (this.#isClosed || !this.#hasWork()) return;
    this.#loop ??= this.#context.background.start(this.#label, () => this.#work());
  }

  /** Runs a job that the caller has made active, and has its end recorded as any other's. */
  async runClaimed<T>(job: BossJob<Data>, work: (lease: Lease) => Promise<T>): Promise<T> {
    try {
      return await this.#run(job, work);
    } finally {
      await this.#loop;
    }
  }

  #hasWork(): boolean {
    return this.#ended.length > 0 || this.#mayTake();
  }

  #mayTake(): boolean {
    return this.#isStarted && this.#mayHaveJobs && this.#running < this.#concurrency;
  }

  async #work(): Promise<void> {
    do {
      // Other jobs may be ending in this very turn.
      await (this.#running > 0 ? nextTurn() : undefined);
      try {
        for (const sent of await Promise.allSettled(this.#send())) if (sent.status === 'rejected') throw sent.reason;
        this.#isFailing &&= this.#unrecorded.length > 0;
      } catch (cause) {
        // While the database is away, every poll fails.
        if (!this.#isFailing) this.#context.background.report('QUEUE_FAILED', this.#label, cause);
        this.#isFailing = true;
      }
    } while (this.#hasWork());
    this.#loop = undefined;
  }

  /** Gives the statements of one round trip. */
  #send(): Promise<void>[] {
    const ended = this.#ended.splice(0);
    const writes = this.#record(ended);
    // A fetch must see a failure, which may be retried at once, and the end of an exclusive run.
    const mustWait = ended.some(({ failure }) => failure !== undefined || this.#isExclusive);
    return mustWait || !this.#mayTake() ? writes : [...writes, this.#take(Promise.allSettled(writes))];
  }

  /** The jobs begin after `recorded`, so that a crash repeats no more of them than may run at once. */
  async #take(recorded: Promise<unknown>): Promise<void> {
    this.#mayHaveJobs = false;
    for (const job of await this.#fetcher.fetch<Data>(this.#concurrency - this.#running)) {
      const begin = (lease: Lease) => recorded.then(() => (lease.checkHeld(), this.#handle(job.data, lease)));
      // The handler has reported its own failure.
      void this.#context.background.start(this.#label, () => this.#run(job, begin).catch(() => {}));
    }
  }

  async #run<T>(job: BossJob<Data>, work: (lease: Lease) => Promise<T>): Promise<T> {
    const lease = new Lease(this.#context, this.#queue, job);
    let failure: string | undefined;
    this.#running++;
    try {
      return await work(lease);
    } catch (error) {
      failure = messageOf(error);
      throw error;
    } finally {
      lease.stop();
      this.#running--;
      if (!lease.isRecorded) this.#ended.push({ lease, failure, giveUpAt: performance.now() + this.#context.lease });
      this.wake();
    }
  }

  #record(ended: readonly Ending[]): Promise<void>[] {
    const done = ended.filter(({ failure }) => failure === undefined);
    const attempts = done.map(({ lease }) => lease.attempt);
    const writes = ended.flatMap((ending) =>
      ending.failure === undefined ? [] : [this.#orRetry([ending], ending.lease.fail(ending.failure))],
    );
    if (writes.length > 0) this.#fetcher.expectRetries();
    if (done.length > 0)
      writes.push(this.#orRetry(done, this.#context.boss.complete(this.#queue, attempts, undefined, {})));
    return writes;
  }

  async #orRetry(endings: readonly Ending[], write: Promise<unknown>): Promise<void> {
    try {
      await write;
    } catch (error) {
      for (const ending of endings) if (performance.now() < ending.giveUpAt) this.#unrecorded.push(ending);
      if (!this.#isClosed) this.#retryTimer ??= setTimeout(() => this.#retry(), RETRY_DELAY);
      throw error;
    }
  }

  #retry(): void {
    this.#retryTimer = undefined;
    this.#ended = this.#ended.concat(this.#unrecorded.splice(0));
    this.wake();
  }
}
