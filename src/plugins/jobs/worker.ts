// Takes the jobs of one pg-boss queue, and records how they end. The worker of pg-boss 10 would pause after each batch,
// and would not wait for its result to be stored.
import { performance } from 'node:perf_hooks';
import { detached } from '../../support/async-context.js';
import { messageOf } from '../shared/background.js';
import type { BossJob } from './boss.js';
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

/** One loop sends the SQL. So all jobs that end during one round trip are recorded, and replaced, in one batch. */
export class Worker<Data> {
  readonly #context: QueueContext;
  readonly #queue: string;
  readonly #label: string;
  readonly #concurrency: number;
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

  constructor(context: QueueContext, queue: string, concurrency: number, handle: Handler<Data>) {
    this.#context = context;
    this.#queue = queue;
    this.#label = `The queue ${queue}`;
    this.#concurrency = concurrency;
    this.#handle = handle;
  }

  /** Whether the database has yet to learn that a job has ended. */
  get isBehind(): boolean {
    return this.#loop !== undefined || this.#unrecorded.length > 0;
  }

  start(): void {
    this.#isStarted = true;
    this.#pollTimer = detached(() => setInterval(() => this.wake(), this.#context.pollInterval));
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

  /** Looks for jobs now, or as soon as there is room for one. */
  wake(): void {
    this.#mayHaveJobs = true;
    if (this.#isClosed || (this.#ended.length === 0 && !this.#mayTake())) return;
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

  #mayTake(): boolean {
    return this.#isStarted && this.#mayHaveJobs && this.#running < this.#concurrency;
  }

  async #work(): Promise<void> {
    // The rest of a batch may be ending in this very turn.
    await Promise.resolve();
    while (this.#ended.length > 0 || this.#mayTake()) {
      try {
        await (this.#ended.length > 0 ? this.#record() : this.#take());
        this.#isFailing &&= this.#unrecorded.length > 0;
      } catch (cause) {
        // While the database is away, every poll fails.
        if (!this.#isFailing) this.#context.background.report('QUEUE_FAILED', this.#label, cause);
        this.#isFailing = true;
      }
    }
    this.#loop = undefined;
  }

  async #take(): Promise<void> {
    const { boss, background } = this.#context;
    this.#mayHaveJobs = false;
    const batchSize = this.#concurrency - this.#running;
    for (const job of await boss.fetch<Data>(this.#queue, { batchSize, includeMetadata: true })) {
      // The handler has reported its own failure.
      void background.start(this.#label, () =>
        this.#run(job, (lease) => this.#handle(job.data, lease)).catch(() => {}),
      );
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

  async #record(): Promise<void> {
    const ended = this.#ended.splice(0);
    const done = ended.filter(({ failure }) => failure === undefined);
    const attempts = done.map(({ lease }) => lease.attempt);
    const writes = ended.flatMap((ending) =>
      ending.failure === undefined ? [] : [this.#orRetry([ending], ending.lease.fail(ending.failure))],
    );
    if (done.length > 0)
      writes.push(this.#orRetry(done, this.#context.boss.complete(this.#queue, attempts, undefined, {})));
    for (const write of await Promise.allSettled(writes)) if (write.status === 'rejected') throw write.reason;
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
