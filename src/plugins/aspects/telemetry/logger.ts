import type { App } from '../../../index.js';
import { loggerOf } from '../../../support/reports.js';
import type { AspectsOptions, Logger, LogLevel } from '../types.js';

export type Log = (level: LogLevel, fields: object, message: string) => void;

/** Writes to the plugin's logger. It never throws, so that a call's outcome does not depend on its log. */
export function logOf(app: App, options: AspectsOptions): Log {
  const logger = options.logger ?? loggerOf(app) ?? console;
  let isWriting = false;
  return (level, fields, message) => {
    // The logger may be a bean whose own methods are logged.
    if (isWriting) return;
    isWriting = true;
    try {
      // Looked up each time, since it may be a request's own.
      const target = typeof logger === 'string' ? app.get<Logger>(logger) : logger;
      // The console prints its arguments in order, and its `trace` prints a stack.
      if (target === console) console[level === 'trace' ? 'debug' : level]('%s', message, fields);
      else target[level]?.(fields, message);
    } catch (error) {
      console.error('The logger failed to write "%s"', message, error);
    } finally {
      isWriting = false;
    }
  };
}
