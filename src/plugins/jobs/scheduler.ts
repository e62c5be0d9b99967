// Starts and stops the schedules of one app.
import { Aspect, Before, HeddleError, suggest, type App, type MethodCandidate } from '../../index.js';
import { detached } from '../../support/async-context.js';
import { CLOSE_TIMEOUT } from '../../support/timers.js';
import { Background } from '../shared/background.js';
import { QUEUE_BEAN } from '../shared/durable-queue.js';
import { partsOf } from '../shared/parts.js';
import type { ExclusiveQueue } from './exclusive-queue.js';
import { jobsOf, skipped, type Job, type JobInfo } from './job.js';
import type { JobsOptions } from './options.js';
import type { PostgresQueue } from './postgres-queue.js';

/** Each app's jobs, once it is ready. */
const finalJobs = new WeakMap<App, ReadonlyMap<string, Job>>();

/** A job that turns up after the boot would never run. It gets no advice, so its annotation is refused. */
export function heddleKnownJob({ beanName, methodName }: MethodCandidate, app: App): boolean {
  return finalJobs.get(app)?.has(`${beanName}.${methodName}`) ?? true;
}

@Aspect({ init: 'prepare', destroy: 'abort' })
export class Scheduler {
  heddleApp!: App;
  options: JobsOptions = {};
  readonly #jobs = new Map<string, Job>();
  readonly #exclusiveQueues = new Map<Job, ExclusiveQueue>();
  #background!: Background;
  #isClosing = false;
  #queue: PostgresQueue | undefined;

  /** It only has to exist, for the annotation to count as met. */
  @Before('@annotation(heddle.Scheduled) && heddleKnownJob()', { optional: true })
  jobBegins(): void {}

  prepare(): void {
    this.#background = new Background(this.heddleApp, this.options.onError);
    partsOf(this.heddleApp).jobs = this;
  }

  /** Gives the function that stops it. */
  async start(): Promise<() => Promise<void>> {
    const { heddleApp: app, options } = this;
    const queue = (this.#queue = app.has(QUEUE_BEAN) ? app.get<PostgresQueue>(QUEUE_BEAN) : undefined);
    const jobs = [...this.#findJobs().values()];
    const firing = (options.enabled ?? app.env !== 'test') ? jobs : [];
    for (const job of queue ? firing.filter(({ isExclusive }) => isExclusive) : []) {
      await detached(() => this.#exclusiveQueue(job, queue!).create());
    }
    if (options.enabled !== false) queue?.startWorkers();
    for (const job of firing) {
      const exclusive = this.#exclusiveQueues.get(job);
      exclusive?.worker.start();
      job.triggers.forEach((trigger, index) => {
        const { supply } = job.written[index]!;
        const fireHere = (plannedAt: Date) => job.fire(app, this.#background, { plannedAt, supply });
        detached(() =>
          trigger.start(trigger.schedule.exclusive && exclusive ? this.#exclusiveFiring(job, exclusive) : fireHere),
        );
      });
    }
    finalJobs.set(app, this.#jobs);
    this.#background.beforeFinish(() => {
      this.#isClosing = true;
      for (const { triggers } of jobs) for (const trigger of triggers) trigger.stop();
      queue?.stopWorkers();
    });
    return () => this.#finish();
  }

  abort(): void {
    for (const job of this.#jobs.values())
      job.abort(new HeddleError('APP_CLOSED', `The app has closed during the job ${job.name}.`));
  }

  list(): JobInfo[] {
    return [...this.#findJobs().values()].map(({ info }) => info);
  }

  async run(name: string): Promise<unknown> {
    const job = this.#findJobs().get(name);
    if (job) return await this.#background.run(`The job ${name}`, () => this.#runByHand(job));
    throw new HeddleError('JOB_NOT_FOUND', `There is no job named "${name}".`, {
      suggestions: suggest(String(name), [...this.#jobs.keys()]),
      hint: 'A job is named "bean.method".',
    });
  }

  /** Until the app is ready, factories and bootstrap steps may bring more. */
  #findJobs(): Map<string, Job> {
    for (const [name, job] of finalJobs.has(this.heddleApp) ? [] : jobsOf(this.heddleApp)) {
      if (!this.#jobs.has(name)) this.#jobs.set(name, job);
    }
    return this.#jobs;
  }

  async #runByHand(job: Job): Promise<unknown> {
    const app = this.heddleApp;
    const supply = job.written.find((schedule) => schedule.supply)?.supply;
    if (!job.isExclusive || !app.has(QUEUE_BEAN))
      return await job.run(app, this.#background, { plannedAt: new Date(), supply });
    return await this.#exclusiveQueue(job, await app.getAsync<PostgresQueue>(QUEUE_BEAN)).runHere(
      (plannedAt, leaseLost) => job.run(app, this.#background, { plannedAt, supply, leaseLost }),
      () => this.#isClosing,
    );
  }

  #exclusiveQueue(job: Job, queue: PostgresQueue): ExclusiveQueue {
    const { supply } = job.written.find(({ exclusive }) => exclusive)!;
    const exclusive =
      this.#exclusiveQueues.get(job) ??
      queue.addExclusive(job.name, (plannedAt, leaseLost) =>
        job.fire(this.heddleApp, this.#background, { plannedAt, supply, leaseLost }),
      );
    this.#exclusiveQueues.set(job, exclusive);
    return exclusive;
  }

  #exclusiveFiring({ name }: Job, queue: ExclusiveQueue): (plannedAt: Date) => Promise<void> {
    const label = `Planning the job ${name}`;
    let wasPlanned = true;
    return (plannedAt) =>
      this.#background.start(label, async () => {
        try {
          const isPlanned = await queue.plan(plannedAt);
          if (wasPlanned && !isPlanned) this.#background.report(skipped(name, plannedAt));
          wasPlanned = isPlanned;
        } catch (cause) {
          this.#background.report('QUEUE_FAILED', label, cause);
        }
      });
  }

  async #finish(): Promise<void> {
    try {
      await Promise.all([this.#background.finish(this.options.closeTimeout ?? CLOSE_TIMEOUT), this.#queue?.finish()]);
      await this.#queue?.awaitRecords();
    } catch (error) {
      this.abort();
      throw error;
    }
  }
}
