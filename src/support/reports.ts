// What has no caller to be thrown or returned to. Every report of an app passes here, on its way to the app's logger.
import { inspect } from 'node:util';
import { HeddleError } from '../errors/heddle-error.js';
import { isThenable } from './promises.js';

/** Takes an error that has no caller to be thrown to. */
export type ErrorHandler = (error: HeddleError) => unknown;

type Write = (fields: object, message: string) => unknown;

/** The part of pino's shape that an app uses. */
export interface AppLogger {
  readonly trace?: Write;
  readonly debug?: Write;
  readonly info: Write;
  readonly warn: Write;
  readonly error: Write;
}

/** Where an app has its logger. A shared symbol, since a plugin may come from another copy of Heddle than the app. */
export const LOGGER = Symbol.for('heddle.logger');

/** An app, or nothing where none is known. */
type Reporter = object | undefined;

export function loggerOf(app: Reporter): AppLogger | undefined {
  return app && (Reflect.get(app, LOGGER) as AppLogger | undefined);
}

let isWriting = false;

/** Writes to the app's logger, and never throws. Without a logger, or if that fails, `otherwise` is called. */
export function log(
  app: Reporter,
  level: keyof AppLogger,
  fields: object,
  message: string,
  otherwise: () => void = () => {},
): void {
  const logger = loggerOf(app);
  // The logger's own work may lead to a report.
  if (!logger || isWriting) return otherwise();
  isWriting = true;
  try {
    const result = logger[level]?.(fields, message);
    if (isThenable(result)) result.then(undefined, otherwise);
  } catch {
    otherwise();
  } finally {
    isWriting = false;
  }
}

/** Gives `warning` to the app's logger, or else makes it a process warning. */
export function warn(app: Reporter, warning: HeddleError): void {
  toLogger(app, warning, () => process.emitWarning(warning));
}

/** Gives `error` to `onError`. Without one, or if that fails too, it goes where a warning does. */
export function reportError(app: Reporter, error: HeddleError, onError?: ErrorHandler): void {
  // Node prints a warning's `detail`, but not its `cause`.
  const emit = () =>
    process.emitWarning('cause' in error ? Object.assign(error, { detail: inspect(error.cause) }) : error);
  const unhandled = () => toLogger(app, error, emit);
  if (onError) (async () => onError(error))().catch(unhandled);
  else unhandled();
}

function toLogger(app: Reporter, err: HeddleError, otherwise: () => void): void {
  log(app, err.code.endsWith('_FAILED') ? 'error' : 'warn', { code: err.code, err }, err.summary, otherwise);
}

/** An error that says `what` failed, and carries what it threw. */
export function failure(code: string, what: string, cause: unknown): HeddleError {
  const message = (cause as Error | null | undefined)?.message;
  return new HeddleError(code, `${what} failed: ${typeof message === 'string' ? message : inspect(cause)}`, { cause });
}
