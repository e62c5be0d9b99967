// Gathering faults, so that one does not hide the next.
import { HeddleError } from '../errors/heddle-error.js';
import { about, type Subject } from '../errors/subjects.js';

/** Stops a step that fails only because of a fault that has been reported already. */
export class AlreadyReported extends Error {}

/** Runs `step`. If it throws a fault, adds that to `faults` and gives nothing. */
export function attempt<T>(faults: HeddleError[], step: () => T, subject?: Subject): T | undefined {
  try {
    return step();
  } catch (error) {
    if (error instanceof HeddleError) faults.push(about(error, subject));
    else if (!(error instanceof AlreadyReported)) throw error;
    return undefined;
  }
}

/** What `check` throws for each item. */
export function faultsOf<T>(
  items: Iterable<T>,
  check: (item: T) => unknown,
  subjectOf?: (item: T) => Subject | undefined,
): HeddleError[] {
  const faults: HeddleError[] = [];
  for (const item of items) attempt(faults, () => check(item), subjectOf?.(item));
  return faults;
}

/** Each fault once, however many beans or subclasses led to it. */
export function distinct(faults: readonly HeddleError[]): HeddleError[] {
  const byCause = new Map<string, HeddleError>();
  for (const fault of faults) {
    const key = [fault.code, fault.summary, ...fault.details, ...fault.errors.map(({ message }) => message)].join('\n');
    if (!byCause.has(key)) byCause.set(key, fault);
  }
  return [...byCause.values()];
}
