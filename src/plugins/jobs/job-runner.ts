import type { JobInfo } from './job.js';
import type { Scheduler } from './scheduler.js';

/** The bean `jobRunner`. */
export class JobRunner {
  readonly #scheduler: Scheduler;

  /** The plugin calls it. */
  constructor(scheduler: never) {
    this.#scheduler = scheduler;
  }

  list(): JobInfo[] {
    return this.#scheduler.list();
  }

  /** Runs the job `bean.method` in this process, as soon as it is not running here. Gives its result, or its error. */
  async run(name: string): Promise<unknown> {
    return await this.#scheduler.run(name);
  }
}
