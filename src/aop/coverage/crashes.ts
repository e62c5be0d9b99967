// A guard refuses by throwing, and so does one that is broken. Only the error can tell them apart.
import { HeddleError } from '../../errors/heddle-error.js';
import { isObject } from '../../meta/reflect/classes.js';

/** What JavaScript itself throws. By name, since a test runner may have several realms. A subclass is the user's own. */
const OF_THE_ENGINE = ['TypeError', 'ReferenceError', 'RangeError', 'SyntaxError', 'URIError', 'EvalError'];
/** What a failed database or an aborted wait throws. */
const OF_LIBRARIES = ['SqliteError', 'DatabaseError', 'KnexTimeoutError', 'DOMException', 'AbortError'];
/** The codes with which our own advice turns a call away. Any other says that something is amiss. */
const REFUSALS = [
  'ACCESS_DENIED',
  'ACTION_STOPPED',
  'ARGUMENTS_REJECTED',
  'CIRCUIT_OPEN',
  'QUEUE_FULL',
  'TRANSACTION_REQUIRED',
  'TRANSACTION_FORBIDDEN',
];

export function isCrash(error: unknown, seen = new Set<unknown>()): boolean {
  if (!isObject(error) || seen.has(error)) return false;
  seen.add(error);
  if (error instanceof HeddleError && REFUSALS.includes(error.code)) return false;
  const { statusCode, status, constructor, errors, cause } = error as Record<string, unknown>;
  const answer = [statusCode, status].find((each) => typeof each === 'number' && each >= 400) as number | undefined;
  if (answer !== undefined) return answer >= 500;
  const name = typeof constructor === 'function' ? constructor.name : '';
  if (OF_THE_ENGINE.includes(name) || OF_LIBRARIES.includes(name)) return true;
  // Node's system errors and MySQL's have an `errno`. A connection that was tried at several addresses has one for each.
  if (name === 'AggregateError' && Array.isArray(errors)) return errors.some((each) => isCrash(each, seen));
  return error instanceof HeddleError || 'errno' in error || (name === 'Error' && isCrash(cause, seen));
}
