import type { App } from '../../index.js';
import { log } from '../../support/reports.js';

/** For an error that reaches nobody else. Without a logger it goes to the console. */
export function logAppError(app: App | undefined, error: unknown, message: string): void {
  log(app, 'error', { err: error }, message, () => console.error('%s', message, error));
}
