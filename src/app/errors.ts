import type { Definition } from '../container/definition/definition.js';
import type { ErrorCode } from '../errors/codes.js';
import { describeThrown } from '../errors/describe.js';
import { HeddleError } from '../errors/heddle-error.js';
import { minifiedNamesAmong } from '../meta/reflect/minified.js';
import { distinct } from '../support/faults.js';

/**
 * For a fault about a setting: what the schema said, if the fault leaves that out since it may quote a secret. It is kept
 * apart from the fault, which a logger would print whole. Only `heddle settings --values` reads it.
 */
export const WITHHELD_MESSAGES = new WeakMap<HeddleError, { readonly key: string; readonly messages: string[] }>();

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

/** The faults that a class's name can cause. */
const ABOUT_NAMES = /^(BEAN_NOT_FOUND|DUPLICATE_BEAN|RULE_BROKEN|ANNOTATION_UNADVISED|\w+_UNMATCHED)$/;

export function bootFailed(faults: readonly HeddleError[], beans: readonly Definition[]): HeddleError {
  const errors = distinct(faults);
  const summary = `The app could not start: ${errors.length === 1 ? '1 fault' : `${errors.length} faults`}.`;
  const cause = errors.find((error) => error.cause !== undefined)?.cause;
  const details = errors.some(({ code }) => ABOUT_NAMES.test(code)) ? minifiedNamesAmong(beans) : [];
  return new HeddleError('BOOT_FAILED', summary, { details, errors, ...(cause !== undefined && { cause }) });
}
