// Which errors say that a dependency has failed, as opposed to its caller.
import type { Class } from '../../../index.js';
import type { ErrorFilter } from '../types.js';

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

export function isFailure(error: unknown, on: ErrorFilter | undefined): boolean {
  const chain = causesOf(error);
  if (chain.some(isCallersError)) return false;
  if (on === undefined) return true;
  if (typeof on === 'function' && !isErrorClass(on)) return Boolean(on(error));
  return [on].flat().some((type) => chain.some((each) => each instanceof type));
}

/** The error and its causes, as far as they are objects. */
export function causesOf(error: unknown): object[] {
  const chain = new Set<object>();
  for (let each = error; typeof each === 'object' && each !== null && !chain.has(each); each = (each as Error).cause) {
    chain.add(each);
  }
  return [...chain];
}

function isCallersError(error: { code?: unknown; name?: unknown; statusCode?: number; cause?: unknown }): boolean {
  // Node's own functions wrap the reason of the signal that they were given, and a timeout is a failure.
  if (error.name === 'AbortError') return !causesOf(error.cause).some(isTimeout);
  return NO_FAILURES.has(error.code) || (error.name === 'PublicError' && error.statusCode! < 500);
}

function isTimeout({ code, name }: { code?: unknown; name?: unknown }): boolean {
  return code === 'CALL_TIMEOUT' || name === 'TimeoutError';
}

function isErrorClass(value: Class | ((error: unknown) => boolean)): value is Class {
  const { prototype } = value as { prototype?: object };
  return (
    prototype !== undefined && ('message' in prototype || /^class\b/.test(Function.prototype.toString.call(value)))
  );
}
