// One scheduled method: its triggers, and its runs, which never overlap.
import { annotatedBeanMethods, HeddleError, type App } from '../../index.js';
import { ContextKey } from '../../support/async-context.js';
import { attempt } from '../../support/faults.js';
import type { Background } from '../shared/background.js';
import { ScheduledAnnotation, type Schedule, type Supply } from './scheduled.js';
import { checkSupply, inJobRequest } from './supply.js';
import { Trigger } from './triggers.js';

export interface JobInfo {
  /** `bean.method`. */
  readonly name: string;
  readonly schedules: readonly Schedule[];
  /** Nothing while schedules are off, and during a run that the next one waits for. */
  readonly nextRun: Date | undefined;
  /** In this process, as `lastRun` is. */
  readonly running: boolean;
  /** The last that has ended. It has an `error` if it failed. */
  readonly lastRun: { readonly startedAt: Date; readonly endedAt: Date; readonly error?: unknown } | undefined;
}

export interface JobRun {
  readonly name: string;
  /** The same on every replica, so it can serve as the run's key. */
  readonly plannedAt: Date;
  /** Aborts when `close()` has waited in vain, or an exclusive run has outlasted its lease. */
  readonly signal: AbortSignal;
}

/** What one run is given. */
export interface Plan {
  readonly plannedAt: Date;
  readonly supply: Supply | undefined;
  /** For an exclusive run. */
  readonly leaseLost?: AbortSignal;
}

const runs = new ContextKey<JobRun>();

/** The run of a job that the caller is part of, if any. */
export function currentJob(): JobRun | undefined {
  return runs.getStore();
}

export class Job {
  readonly name: string;
  readonly triggers: Trigger[] = [];
  /** Each trigger's schedule as it was written. Only this has its `supply`, which may hold secrets. */
  readonly written: Schedule[] = [];
  readonly bean: string;
  readonly member: string | symbol;
  #current: { readonly ended: Promise<void>; readonly controller: AbortController; hasSkipped: boolean } | undefined;
  #lastRun: JobInfo['lastRun'];

  constructor(name: string, bean: string, member: string | symbol) {
    this.name = name;
    this.bean = bean;
    this.member = member;
  }

  get isExclusive(): boolean {
    return this.triggers.some(({ schedule }) => schedule.exclusive);
  }

  get info(): JobInfo {
    const times = this.triggers.flatMap(({ next }) => next?.getTime() ?? []);
    return {
      name: this.name,
      schedules: this.triggers.map(({ schedule }) => schedule),
      nextRun: times.length > 0 ? new Date(Math.min(...times)) : undefined,
      running: this.#current !== undefined,
      lastRun: this.#lastRun,
    };
  }

  add(app: App, written: Schedule): void {
    const where = `@Scheduled on ${this.name}`;
    const { supply: _, ...schedule } = { ...written };
    const trigger = new Trigger(schedule, app, where);
    checkSupply(app, written, this.written, where);
    this.triggers.push(trigger);
    this.written.push(written);
  }

  /** Runs it once the run before has ended, and gives what the method gives. */
  async run(app: App, background: Background, { plannedAt, supply, leaseLost }: Plan): Promise<unknown> {
    while (this.#current) await this.#current.ended;
    leaseLost?.throwIfAborted();
    const controller = new AbortController();
    leaseLost?.addEventListener('abort', () => controller.abort(leaseLost.reason));
    const startedAt = new Date();
    let end!: () => void;
    this.#current = { ended: new Promise<void>((resolve) => (end = resolve)), controller, hasSkipped: false };
    const call = async () => (await app.getAsync<Record<string | symbol, () => unknown>>(this.bean))[this.member]!();
    try {
      const run = { name: this.name, plannedAt, signal: controller.signal };
      const result = await background.run(`The job ${this.name}`, () =>
        runs.run(run, () => inJobRequest(app, supply, call)),
      );
      this.#lastRun = { startedAt, endedAt: new Date() };
      return result;
    } catch (error) {
      this.#lastRun = { startedAt, endedAt: new Date(), error };
      throw error;
    } finally {
      this.#current = undefined;
      end();
    }
  }

  /** A planned run. It is skipped if the last is still going, and its failure is reported. */
  async fire(app: App, background: Background, plan: Plan): Promise<void> {
    const current = this.#current;
    if (current) {
      if (!current.hasSkipped) background.report(skipped(this.name, plan.plannedAt));
      current.hasSkipped = true;
      return current.ended;
    }
    const label = `The job ${this.name}`;
    await background.track(label, () =>
      this.run(app, background, plan).catch((cause: unknown) => background.report('JOB_FAILED', label, cause)),
    );
  }

  abort(reason: unknown): void {
    this.#current?.controller.abort(reason);
  }
}

export function skipped(name: string, plannedAt: Date): HeddleError {
  return new HeddleError(
    'JOB_SKIPPED',
    `The job ${name} was skipped at ${plannedAt.toISOString()}: it is still running.`,
    {
      hint: 'Give it more time between runs, or schedule it with "pause".',
    },
  );
}

/** @throws {HeddleError} With the faults of all schedules. */
export function jobsOf(app: App): Map<string, Job> {
  const jobs = new Map<string, Job>();
  const faults: HeddleError[] = [];
  for (const { name, bean, member, value } of annotatedBeanMethods(app, ScheduledAnnotation)) {
    const job = jobs.get(name) ?? new Job(name, bean.name, member);
    jobs.set(name, job);
    attempt(faults, () => job.add(app, value), { type: bean.type, member });
  }
  if (faults.length > 0) throw HeddleError.gather(faults);
  return jobs;
}
