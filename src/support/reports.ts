// Errors that have no caller to be thrown to.
import { inspect } from 'node:util';
import { HeddleError } from '../errors/heddle-error.js';

/** Takes an error that has no caller to be thrown to. */
export type ErrorHandler = (error: HeddleError) => unknown;

/** Gives `error` to `onError`. Without one, or if that fails too, it becomes a process warning. */
export function reportError(error: HeddleError, onError: ErrorHandler | undefined): void {
  // Node prints a warning's `detail`, but not its `cause`.
  const warn = () =>
    process.emitWarning('cause' in error ? Object.assign(error, { detail: inspect(error.cause) }) : error);
  if (onError) (async () => onError(error))().catch(warn);
  else warn();
}

/** An error that says `what` failed, and carries what it threw. */
export function failure(code: string, what: string, cause: unknown): HeddleError {
  const message = (cause as Error | null | undefined)?.message;
  return new HeddleError(code, `${what} failed: ${typeof message === 'string' ? message : inspect(cause)}`, { cause });
}
