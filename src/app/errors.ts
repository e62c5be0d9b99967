import type { ErrorCode } from '../errors/codes.js';
import { describeThrown } from '../errors/describe.js';
import { HeddleError } from '../errors/heddle-error.js';
import { distinct } from '../support/faults.js';

/** For what a step of the config threw. A HeddleError already says what it must. */
export function stepFailed(code: ErrorCode, step: string, cause: unknown): HeddleError {
  return cause instanceof HeddleError
    ? cause
    : new HeddleError(code, `${step} failed: ${describeThrown(cause)}`, { cause });
}

export function closedBefore(step: string): HeddleError {
  return new HeddleError('APP_CLOSED', `The app was closed before ${step} could run.`, {
    hint: 'Call close() once createApp has resolved.',
  });
}

export function bootFailed(faults: readonly HeddleError[]): HeddleError {
  const errors = distinct(faults);
  const summary = `The app could not start: ${errors.length === 1 ? '1 fault' : `${errors.length} faults`}.`;
  const cause = errors.find((error) => error.cause !== undefined)?.cause;
  return new HeddleError('BOOT_FAILED', summary, cause === undefined ? { errors } : { errors, cause });
}
