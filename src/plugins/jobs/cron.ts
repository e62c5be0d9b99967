// When a cron comes due, also on the days that daylight saving changes the clocks.
import type { Cron } from 'croner';
import { HeddleError } from '../../index.js';

export type NextRun = (after: Date) => Date | undefined;

/** What a zone's clocks show at an instant, as the milliseconds of that date and time in UTC. */
type WallClock = (instant: number) => number;

const DAY = 86_400_000;

export function parseCron(text: string, zone: string | undefined, where: string): NextRun {
  const fault = (why: string, hint: string, cause?: unknown) =>
    new HeddleError('INVALID_SCHEDULE', `${where}: ${why}.`, {
      hint,
      details: cause ? [(cause as Error).message] : [],
    });
  const FORM = 'Its fields are: second (optional), minute, hour, day of month, month, day of week.';
  let clock: WallClock;
  try {
    clock = wallClockOf(zone);
  } catch {
    throw fault(`there is no time zone "${zone}"`, 'Name one such as "Europe/Berlin" or "UTC".');
  }
  const isFixed = hasFixedTimes(text);
  let cron: Cron;
  try {
    // croner would take text with a colon for a single date.
    if (text.includes(':')) throw new Error('It has a colon.');
    const croner = require('croner') as typeof import('croner');
    const place = isFixed ? { utcOffset: 0 } : zone && { timezone: zone };
    cron = new croner.Cron(text, { domAndDow: true, sloppyRanges: true, ...place });
  } catch (cause) {
    throw fault(`"${text}" is not a cron`, FORM, cause);
  }
  const nextRun: NextRun = (after) => (isFixed ? nextFixedRun(cron, clock, after) : (cron.nextRun(after) ?? undefined));
  if (!nextRun(new Date())) throw fault(`the cron "${text}" never comes due`, FORM);
  return nextRun;
}

/** Whether neither the minute nor the hour begins with a wildcard. croner gets its nicknames right. */
function hasFixedTimes(text: string): boolean {
  const fields = text.trim().split(/\s+/);
  return fields.length >= 5 && (fields.length === 5 ? [0, 1] : [1, 2]).every((index) => !/^[*?]/.test(fields[index]!));
}

/**
 * Each time is due when the clock first reaches it. croner's own rule leaves out steps, several seconds, and a gap that
 * ends at midnight, so here it only lists the clock's times.
 */
function nextFixedRun(cron: Cron, clock: WallClock, after: Date): Date | undefined {
  for (let time = cron.nextRun(new Date(clock(after.getTime()))); time; time = cron.nextRun(time)) {
    const instant = firstReaching(clock, time.getTime());
    if (instant > after.getTime()) return new Date(instant);
  }
  return undefined;
}

function firstReaching(clock: WallClock, time: number): number {
  const byOffsetAt = (instant: number) => time - (clock(instant) - instant);
  let [early, late] = [byOffsetAt(time + DAY), byOffsetAt(time - DAY)];
  const exact = [late, early].find((instant) => clock(instant) === time);
  if (exact !== undefined) return exact;
  // The clock skips that time, somewhere between the two.
  while (late - early > 1) {
    const middle = Math.floor((early + late) / 2);
    if (clock(middle) < time) early = middle;
    else late = middle;
  }
  return late;
}

function wallClockOf(timeZone: string | undefined): WallClock {
  // A formatter would keep the process's zone as it is now.
  if (timeZone === undefined) return (instant) => instant - new Date(instant).getTimezoneOffset() * 60_000;
  const formatter = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  return (instant) => {
    const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d+):(\d+)/.exec(formatter.format(instant)) ?? [];
    return instant + (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
  };
}
