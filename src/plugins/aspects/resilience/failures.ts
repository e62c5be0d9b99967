// Which errors say that a dependency has failed, as opposed to its caller.
import type { Class } from '../../../index.js';
import { isInstance } from '../../../support/values.js';
import { currentSignal } from '../context.js';
import type { ErrorFilter } from '../types.js';
import { abortedSignals } from './arguments.js';
import { causesOf, isTimeout } from './causes.js';

/** Another attempt would get these again, and they tell nothing of the dependency's health. */
const NO_FAILURES: ReadonlySet<unknown> = new Set([
  'ACCESS_DENIED',
  'ACTION_STOPPED',
  'APP_CLOSED',
  'ARGUMENTS_REJECTED',
  'CIRCUIT_OPEN',
  'INVALID_CACHE_KEY',
  'INVALID_QUERY',
  'NO_ACTIVE_REQUEST',
  'TRANSACTION_ENDED',
  'TRANSACTION_FORBIDDEN',
  'TRANSACTION_REQUIRED',
  'VALIDATION_FAILED',
]);

export function isFailure(error: unknown, on: ErrorFilter | undefined, args: readonly unknown[]): boolean {
  const chain = causesOf(error);
  if (chain.some(isCallersError)) return false;
  const aborted = abortedSignals(args);
  if (aborted.some((signal) => isCausedBy(signal, error)) && !chain.some(isTimeout)) return false;
  const isPredicate = typeof on === 'function' && !isErrorClass(on);
  // Only the user can tell the method's own timer from a cancellation that no argument shows.
  if (isAbort(error) && (!isPredicate || aborted.length > 0 || currentSignal()?.aborted)) return false;
  if (isPredicate) return Boolean(on(error));
  return on === undefined || [on].flat().some((type) => chain.some((each) => isInstance(each, type)));
}

/** Node's own functions wrap the reason of the signal that they were given, and a timeout is no abort. */
export function isAbort(error: unknown): boolean {
  return causesOf(error).some((each) => (each as Error).name === 'AbortError' && !causesOf(each).some(isTimeout));
}

export function isCausedBy({ reason }: AbortSignal, error: unknown): boolean {
  return error === reason || causesOf(error).some((each) => (each as Error).cause === reason);
}

function isCallersError(error: { code?: unknown; name?: unknown; statusCode?: number }): boolean {
  return NO_FAILURES.has(error.code) || (error.name === 'PublicError' && error.statusCode! < 500);
}

function isErrorClass(value: Class | ((error: unknown) => boolean)): value is Class {
  const { prototype } = value as { prototype?: object };
  return (
    prototype !== undefined && ('message' in prototype || /^class\b/.test(Function.prototype.toString.call(value)))
  );
}
