// The runs of one exclusive job, among all replicas. The policy of its queue lets one be active, and one wait.
import { createHash, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { HeddleError } from '../../index.js';
import { despiteReplicas, queueName } from './boss.js';
import { leaseOptions, type QueueContext } from './lease.js';
import { Worker } from './worker.js';

export type ExclusiveRun<T> = (plannedAt: Date, leaseLost: AbortSignal) => Promise<T>;

const UNIQUE_VIOLATION = '23505';
/** The longest pause of a run by hand that waits for its turn, in milliseconds. */
const LONGEST_PAUSE = 250;

export class ExclusiveQueue {
  readonly worker: Worker<{ plannedAt: string }>;
  readonly #context: QueueContext;
  readonly #name: string;
  readonly #queue: string;
  #isCreated = false;

  /** @param runPlanned Gets the planned runs, once the worker has been started. */
  constructor(context: QueueContext, name: string, runPlanned: ExclusiveRun<void>) {
    this.#context = context;
    this.#name = name;
    this.#queue = queueName('job', name);
    this.worker = new Worker(context, this.#queue, 'exclusive', ({ plannedAt }, { lost }) =>
      runPlanned(new Date(plannedAt), lost),
    );
  }

  async create(): Promise<void> {
    if (!this.#isCreated)
      await despiteReplicas(() => this.#context.boss.createQueue(this.#queue, { policy: 'stately' }));
    this.#isCreated = true;
  }

  /** Every replica calls it, and the id makes all their calls one run. False if an earlier run is still going. */
  async plan(plannedAt: Date): Promise<boolean> {
    const { sql, schema } = this.#context;
    const hash = createHash('sha256').update(`${this.#name} ${plannedAt.getTime()}`).digest('hex');
    const id = hash.replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, '$1-$2-$3-$4-$5');
    const isRunning = `select 1 from ${schema}.job where name = $1 and state = 'active' and data->>'plannedAt' < $2`;
    if ((await sql(isRunning, this.#queue, plannedAt.toISOString())).length > 0) return false;
    await this.#send({ plannedAt }, { id });
    this.worker.wake();
    return true;
  }

  /** Runs it in this process, as soon as it runs in none. */
  async runHere<T>(run: ExclusiveRun<T>, isClosing: () => boolean): Promise<T> {
    const { boss, pollInterval } = this.#context;
    await this.create();
    // No worker takes it, since it is never due. With a key of its own, it leaves the waiting place to a planned run.
    const id = randomUUID();
    await this.#send({}, { id, singletonKey: id, startAfter: '9999-01-01T00:00:00.000Z' });
    let plannedAt: Date;
    try {
      while (!(await this.#activate(id, (plannedAt = new Date())))) {
        await sleep(Math.min(pollInterval, LONGEST_PAUSE));
        if (isClosing())
          throw new HeddleError('APP_CLOSED', `The app has closed before the job ${this.#name} had its turn.`);
      }
    } catch (error) {
      await boss.deleteJob(this.#queue, id).catch(() => {});
      throw error;
    }
    const job = { id, retryCount: 0, data: { plannedAt: plannedAt.toISOString() } };
    return await this.worker.runClaimed(job, ({ lost }) => run(plannedAt, lost));
  }

  #send(data: object, options: object): Promise<unknown> {
    return this.#context.boss.send(this.#queue, data, { retryLimit: 0, ...leaseOptions(this.#context), ...options });
  }

  /** What `fetch` does, for one job. The unique index of the policy refuses it while another is active. */
  async #activate(id: string, plannedAt: Date): Promise<boolean> {
    const { boss, sql, schema } = this.#context;
    const update = `update ${schema}.job set state = 'active', singleton_key = null, data = $3::text::jsonb,
      start_after = now(), started_on = now() ${boss.touch ? ', heartbeat_on = now()' : ''}
      where name = $1 and id = $2 and not exists (select from ${schema}.job where name = $1 and state = 'active')
      returning id`;
    try {
      return (await sql(update, this.#queue, id, JSON.stringify({ plannedAt }))).length > 0;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === UNIQUE_VIOLATION) return false;
      throw error;
    }
  }
}
