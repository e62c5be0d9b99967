// How long a timer may be, and the rules for options that set one.
import { clearTimeout, setTimeout } from 'node:timers';
import { HeddleError } from '../errors/heddle-error.js';
import { either } from '../errors/option-rules.js';
import type { OptionRule } from '../errors/options.js';

/** Node fires a longer timer at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

/** Taken now, so that a test's fake timers leave it alone. */
export const nextTick = process.nextTick.bind(process);

/** The default of every plugin's `closeTimeout`. */
export const CLOSE_TIMEOUT = 10_000;

/** How long something may be waited for. */
export const TIMEOUT: OptionRule = either(milliseconds(0), ['Infinity', (value) => value === Infinity]);

export function milliseconds(least: number, most = LONGEST_TIMER): OptionRule {
  return [
    `a number of milliseconds from ${least} to ${most}`,
    (value) => typeof value === 'number' && value >= least && value <= most,
  ];
}

/** Gives what `work` does, or throws `TIMEOUT` after `limit` milliseconds. The work itself goes on. */
export function withinTime<T>(work: Promise<T>, limit: number, what: string): Promise<T> {
  return new Promise((resolve, reject) => {
    const giveUp = () => reject(new HeddleError('TIMEOUT', `${what} took more than ${limit} ms.`));
    const timer = setTimeout(giveUp, limit);
    void work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
