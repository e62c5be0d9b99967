// Work that no caller awaits: how it is begun, reported and waited for.
import { clearTimeout, setTimeout } from 'node:timers';
import { inspect } from 'node:util';
import { HeddleError, type App } from '../../index.js';
import { ContextKey, detached } from '../../support/async-context.js';
import { failure, reportError, type ErrorHandler } from '../../support/reports.js';
import { Roster, type Place } from '../../support/roster.js';
import { LONGEST_TIMER } from '../../support/timers.js';

interface Task {
  readonly label: string;
  readonly group: Background;
  /** The task that began it and awaits it. */
  parent: Task | undefined;
  /** Made for the first who waits. */
  done: Promise<void> | undefined;
  finish: (() => void) | undefined;
}

const currentTask = new ContextKey<Task>();
const tasksByApp = new WeakMap<App, Roster<Task>>();
const stopsByApp = new WeakMap<App, (() => void)[]>();

/** One plugin's share of an app's background work. `idle(app)` waits for that of all. */
export class Background {
  readonly #app: App;
  readonly #tasks: Roster<Task>;
  readonly #onError: ErrorHandler | undefined;

  /** @param onError Gets what is reported. By default the app's logger does. */
  constructor(app: App, onError?: ErrorHandler) {
    this.#app = app;
    this.#onError = onError;
    tasksByApp.set(app, (this.#tasks = tasksByApp.get(app) ?? new Roster()));
  }

  /** Runs `work` outside the caller's async context, for a caller that awaits it. */
  run<T>(label: string, work: () => T): Promise<Awaited<T>> {
    const parent = currentTask.getStore();
    return detached(() => this.#track(label, parent, work));
  }

  /** The same, for work that goes on without its caller. It must not reject. */
  start(label: string, work: () => Promise<void>): Promise<void> {
    return detached(() => this.#track(label, undefined, work));
  }

  /** Runs `work` where the caller is, and has it waited for even if the caller does not. */
  track<T>(label: string, work: () => T): Promise<Awaited<T>> {
    return this.#track(label, currentTask.getStore(), work);
  }

  /** The same, but gives a promise only if `work` does, and may throw at once. */
  trackIfAsync(label: string, work: () => Promise<unknown> | undefined): Promise<unknown> | undefined {
    const place = this.#begin(label, currentTask.getStore());
    let pending: Promise<unknown> | undefined;
    try {
      pending = currentTask.run(place.member, work);
    } finally {
      if (!pending) this.#end(place);
    }
    return pending && this.#endAfter(place, () => pending);
  }

  /**
   * Reports an error that has no caller to be thrown to: `error` itself, or that `what` failed with `cause`. The
   * handler gets no async context, since that of a timer or a socket is anyone's.
   */
  report(error: HeddleError): void;
  report(code: string, what: string, cause: unknown): void;
  report(first: HeddleError | string, what?: string, cause?: unknown): void {
    detached(() =>
      reportError(this.#app, typeof first === 'string' ? failure(first, what!, cause) : first, this.#onError),
    );
  }

  /** Has `stop` called before any plugin waits in `finish`, so that their order does not matter. */
  beforeFinish(stop: () => void): void {
    stopsByApp.set(this.#app, [...(stopsByApp.get(this.#app) ?? []), stop]);
  }

  /**
   * Waits for this share of the work, for `close()`.
   *
   * @throws {HeddleError} `TIMEOUT`, which names what is left, after `timeout` milliseconds.
   */
  finish(timeout: number): Promise<void> {
    for (const stop of stopsByApp.get(this.#app)?.splice(0) ?? []) stop();
    // close() has a timer of its own, and may give up sooner.
    return waitFor(this.#tasks, this, timeout, false);
  }

  #track<T>(label: string, parent: Task | undefined, work: () => T): Promise<Awaited<T>> {
    const place = this.#begin(label, parent);
    return this.#endAfter(place, () => currentTask.run(place.member, work));
  }

  #begin(label: string, parent: Task | undefined): Place<Task> {
    return this.#tasks.add({ label, group: this, parent, done: undefined, finish: undefined });
  }

  async #endAfter<T>(place: Place<Task>, work: () => T): Promise<Awaited<T>> {
    try {
      return await work();
    } finally {
      this.#end(place);
    }
  }

  #end(place: Place<Task>): void {
    const task = place.member;
    this.#tasks.remove(place);
    // A chain of tasks that each begin the next must not keep all the earlier ones alive.
    task.parent = undefined;
    task.finish?.();
  }
}

/**
 * Resolves once no listener, job or other background work of `app` is running or queued in this process.
 *
 * @throws {HeddleError} `TIMEOUT`, which names what is left, after `timeout` milliseconds.
 */
export function idle(app: App, timeout = Infinity): Promise<void> {
  return waitFor(tasksByApp.get(app) ?? new Roster(), undefined, timeout, true);
}

function whenDone(task: Task): Promise<void> {
  return (task.done ??= new Promise((resolve) => (task.finish = resolve)));
}

async function waitFor(tasks: Roster<Task>, group: Background | undefined, timeout: number, holdsProcess: boolean) {
  // A task that asks to wait, as by closing the app, cannot wait for itself.
  const own = new Set<Task>();
  for (let task = currentTask.getStore(); task; task = task.parent) own.add(task);
  const left = () => tasks.list().filter((task) => !own.has(task) && (!group || task.group === group));
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise<never>((_, reject) => {
    if (timeout > LONGEST_TIMER) return;
    timer = setTimeout(() => {
      const details = [...new Set(left().map(({ label }) => label))];
      reject(new HeddleError('TIMEOUT', `Background work did not finish within ${timeout} ms.`, { details }));
    }, timeout);
    if (!holdsProcess) timer.unref();
  });
  try {
    for (let waiting = left(); waiting.length > 0; waiting = left()) {
      await Promise.race([Promise.all(waiting.map(whenDone)), deadline]);
    }
  } finally {
    clearTimeout(timer);
  }
}

/** What a queue keeps of an error. It never throws, whatever was thrown. */
export function messageOf(error: unknown): string {
  try {
    return String((error as Error | undefined)?.message ?? error);
  } catch {
    return inspect(error);
  }
}
