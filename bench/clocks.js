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
