// The request of a job, and the beans that its schedule supplies.
import { isDeepStrictEqual } from 'node:util';
import { HeddleError, type App } from '../../index.js';
import type { InternalRequestOptions } from '../../internal.js';
import { isPlainObject } from '../../support/values.js';
import type { Schedule, Supply } from './scheduled.js';

const OPTIONS: InternalRequestOptions = {
  background: { howToSupply: (bean) => `A job has a request of its own. Write @Scheduled({ supply: { ${bean} } }).` },
};

export async function inJobRequest<T>(app: App, supply: Supply | undefined, run: () => Promise<T>): Promise<T> {
  if (typeof supply !== 'function') return await app.inRequest(run, supply, OPTIONS);
  const supplied = await supply(app);
  if (isPlainObject(supplied)) return await app.inRequest(run, supplied, OPTIONS);
  throw new HeddleError('INVALID_SCHEDULE', 'The function "supply" must give an object of supplied beans.', {
    hint: 'An arrow function needs parentheses around the object: () => ({ user }).',
  });
}

/** @param earlier The method's other schedules. */
export function checkSupply(
  app: App,
  { supply, exclusive }: Schedule,
  earlier: readonly Schedule[],
  where: string,
): void {
  if (exclusive && earlier.some((other) => other.exclusive && !isDeepStrictEqual(other.supply, supply))) {
    throw new HeddleError('INVALID_SCHEDULE', `${where} has exclusive schedules that differ in "supply".`, {
      hint: 'They share one queue of runs. Give each a method of its own.',
    });
  }
  if (supply === undefined || typeof supply === 'function') return;
  if (!isPlainObject(supply)) {
    throw new HeddleError(
      'INVALID_SCHEDULE',
      `"supply" in ${where} must be an object of supplied beans, or a function.`,
    );
  }
  try {
    app.inRequest(() => {}, supply);
  } catch (cause) {
    const details = [(cause as Error).message];
    throw new HeddleError('INVALID_SCHEDULE', `"supply" in ${where} cannot be given to a request.`, { details, cause });
  }
}
