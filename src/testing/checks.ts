import { inspect } from 'node:util';
import { HeddleError, type App } from '../index.js';

/** Advice of this order lies inside all of an app's own; its negative, outside. */
export const INNERMOST = Number.MAX_SAFE_INTEGER;

export function invalid(what: string, expected: string, value: unknown, hint?: string): HeddleError {
  const shown = inspect(value, { depth: -1, customInspect: false, maxStringLength: 80 });
  return new HeddleError('INVALID_CONFIG', `${what} must be ${expected}, but is ${shown}.`, { hint });
}

export function checkApp(app: App, where: string): void {
  if (typeof (app as Partial<App> | undefined)?.weave === 'function') return;
  throw invalid(`The first argument of ${where}`, 'an app', app, 'Await createApp() first.');
}
