// Each clock gives milliseconds.
import { existsSync, readFileSync } from 'node:fs';

const SCHEDULER_FIGURES = '/proc/thread-self/schedstat';
const hasSchedulerFigures = existsSync(SCHEDULER_FIGURES);

export const wallTime = () => performance.now();

/** The processor time of this thread on Linux, and elsewhere that of the process. */
export function threadTime() {
  // Asking also makes Linux bring the thread's figure up to date.
  const { user, system } = process.cpuUsage();
  return hasSchedulerFigures ? parseInt(readFileSync(SCHEDULER_FIGURES, 'latin1'), 10) / 1e6 : (user + system) / 1000;
}

/** On Linux the processor time of the child processes that have ended, in steps of 10 ms. Elsewhere the clock's. */
export function childrenTime() {
  if (!existsSync('/proc/self/stat')) return wallTime();
  const fields = readFileSync('/proc/self/stat', 'latin1').split(') ').at(-1).split(' ');
  return (Number(fields[13]) + Number(fields[14])) * 10;
}
