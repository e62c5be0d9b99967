// Takes the jobs of one pg-boss queue, one at a time. The worker of pg-boss 10 would pause after each job, and would
// not wait for its result to be stored.
import { HeddleError } from '../../index.js';
import type { Background } from '../shared/background.js';
import { attemptOf, type Boss, type BossJob } from './boss.js';

export interface WorkerContext {
  readonly boss: Boss;
  readonly background: Background;
  readonly pollInterval: number;
  readonly lease: number;
  /** How long pg-boss waits for a sign of life, where it can. */
  readonly heartbeatSeconds: number;
}

/** @param leaseLost Aborts when another worker may have been given the job. */
export type Handler<Data> = (job: BossJob<Data>, leaseLost: AbortSignal) => Promise<void>;

export class Worker<Data> {
  readonly #context: WorkerContext;
  readonly #queue: string;
  readonly #handle: Handler<Data>;
  #timer: NodeJS.Timeout | undefined;
  #isStarted = false;
  #isWorking = false;
  #mayHaveJobs = false;
  #isFailing = false;

  constructor(context: WorkerContext, queue: string, handle: Handler<Data>) {
    this.#context = context;
    this.#queue = queue;
    this.#handle = handle;
  }

  start(): void {
    this.#isStarted = true;
    this.#timer = setInterval(() => this.wake(), this.#context.pollInterval);
    this.wake();
  }

  stop(): void {
    this.#isStarted = false;
    clearInterval(this.#timer);
  }

  /** Looks for jobs now, or again as soon as the running one has ended. */
  wake(): void {
    this.#mayHaveJobs = true;
    if (this.#isWorking || !this.#isStarted) return;
    this.#isWorking = true;
    const { background } = this.#context;
    const label = `The queue ${this.#queue}`;
    void background.track(label, async () => {
      try {
        while (this.#mayHaveJobs && this.#isStarted) await this.#takeOne();
        this.#isFailing = false;
      } catch (cause) {
        // While the database is away, every poll fails.
        if (!this.#isFailing) background.report('QUEUE_FAILED', label, cause);
        this.#isFailing = true;
      }
      this.#isWorking = false;
    });
  }

  async #takeOne(): Promise<void> {
    const { boss } = this.#context;
    this.#mayHaveJobs = false;
    const [job] = await boss.fetch<Data>(this.#queue, { includeMetadata: true });
    if (!job) return;
    this.#mayHaveJobs = true;
    const attempt = attemptOf(boss, job);
    const lease = this.#watchLease(attempt);
    try {
      await this.#handle(job, lease.lost).finally(lease.stop);
    } catch (error) {
      // PostgreSQL's JSON holds neither a NUL nor half of a surrogate pair.
      const message = Buffer.from(String((error as Error | undefined)?.message ?? error))
        .toString()
        .replaceAll('\0', '');
      await boss.fail(this.#queue, attempt, { message });
      return;
    }
    await boss.complete(this.#queue, attempt, undefined, {});
  }

  #watchLease(attempt: unknown): { lost: AbortSignal; stop: () => void } {
    const { boss, lease, heartbeatSeconds } = this.#context;
    const controller = new AbortController();
    const lose = () => controller.abort(leaseLost(this.#queue));
    const expiry = setTimeout(lose, lease).unref();
    const renew = async () => (await boss.touch!(this.#queue, attempt)).affected > 0 || lose();
    // A renewal that fails is tried again at the next beat.
    const heartbeat =
      boss.touch && setInterval(() => void renew().catch(() => {}), (heartbeatSeconds * 1000) / 3).unref();
    return { lost: controller.signal, stop: () => (clearTimeout(expiry), clearInterval(heartbeat)) };
  }
}

export function leaseLost(queue: string): HeddleError {
  return new HeddleError('LEASE_LOST', `A job of ${queue} has outlasted its lease, so another replica may take over.`, {
    hint: 'If it needs longer, raise "lease" in jobs().',
  });
}
