// Reads a schedule, and keeps its timer. Timers and the clock are the globals, so a test's fake ones drive them.
import { checkOptions, HeddleError, type App, type OptionRule } from '../../index.js';
import { BOOLEAN, readSetting } from '../../internal.js';
import { parseCron, type NextRun } from './cron.js';
import type { Schedule } from './scheduled.js';

/** A Node timer of over 24.8 days fires at once. Shorter steps also notice a clock that was set meanwhile. */
const LONGEST_STEP = 3_600_000;

const TEXT: OptionRule = ['a string that is not empty', (value) => typeof value === 'string' && value.trim() !== ''];
const milliseconds = (least: number): OptionRule => [
  `a number of milliseconds from ${least}`,
  (value) => typeof value === 'number' && value >= least && value <= 1e14,
];
const CRON_RULES = {
  cron: TEXT,
  zone: TEXT,
  exclusive: BOOLEAN,
};

/** Calls `fire` at the times of one schedule. */
export class Trigger {
  /** With `cron` as the setting gave it. */
  readonly schedule: Schedule;
  /** When it fires next, while it is waiting. */
  next: Date | undefined;
  readonly #nextRun: NextRun | undefined;
  #timer: NodeJS.Timeout | undefined;
  #fire: ((plannedAt: Date) => Promise<void>) | undefined;

  /** @throws {HeddleError} If the schedule is faulty, or can never fire. */
  constructor(schedule: Schedule, app: App, where: string) {
    const kinds = (['cron', 'every', 'pause'] as const).filter((kind) => schedule?.[kind] !== undefined);
    const [kind] = kinds;
    if (!kind || kinds.length > 1) {
      throw new HeddleError('INVALID_SCHEDULE', `${where} needs exactly one of "cron", "every" and "pause".`);
    }
    checkOptions(
      schedule,
      kind === 'cron' ? CRON_RULES : { [kind]: milliseconds(1), initialDelay: milliseconds(0) },
      where,
      {
        code: 'INVALID_SCHEDULE',
        hints: { exclusive: 'Only a "cron" can be exclusive, since all replicas must plan the same times.' },
      },
    );
    this.schedule = schedule.cron === undefined ? schedule : { ...schedule, cron: cronText(schedule.cron, app, where) };
    const { cron, zone } = this.schedule;
    if (cron !== undefined && cron !== '-') this.#nextRun = parseCron(cron, zone, where);
  }

  /** @param fire Must not reject. It resolves when the run has ended. */
  start(fire: (plannedAt: Date) => Promise<void>): void {
    this.#fire = fire;
    const { every, pause, initialDelay = every ?? pause } = this.schedule;
    if (initialDelay !== undefined) this.#waitFor(initialDelay);
    else this.#waitForCron(new Date());
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.next = this.#fire = undefined;
  }

  #waitFor(delay: number): void {
    if (!this.#fire) return;
    const plannedAt = (this.next = new Date(Date.now() + delay));
    const step = (left: number) => {
      const wait = Math.min(left, LONGEST_STEP);
      this.#timer = setTimeout(() => (left > wait ? step(left - wait) : due()), wait);
    };
    const due = () => {
      const { every, pause } = this.schedule;
      this.next = undefined;
      if (every !== undefined) this.#waitFor(every);
      const run = this.#fire!(plannedAt);
      if (pause !== undefined) void run.then(() => this.#waitFor(pause));
    };
    step(delay);
  }

  /** Times that were missed, as while the machine slept, are not made up for. */
  #waitForCron(after: Date): void {
    const plannedAt = (this.next = this.#nextRun?.(after));
    if (!plannedAt) return;
    const left = () => plannedAt.getTime() - Date.now();
    const step = () =>
      (this.#timer = setTimeout(() => (left() > 0 ? step() : due()), Math.max(0, Math.min(left(), LONGEST_STEP))));
    const due = () => {
      this.#waitForCron(new Date());
      void this.#fire!(plannedAt);
    };
    step();
  }
}

/** A cron has spaces, or is a nickname such as `@daily`. Anything else names a setting. */
function cronText(written: string, app: App, where: string): string {
  if (/\s|^[@*]|^-$/.test(written)) return written;
  const value = readSetting(app.settings, written);
  if (typeof value === 'string') return value;
  throw new HeddleError('INVALID_SCHEDULE', `${where}: "${written}" is neither a cron nor a setting that holds one.`, {
    hint: "Write a cron such as '0 3 * * *', or add that setting.",
  });
}
