import type { App } from '../index.js';
import { invalid } from '../internal.js';
import { idle as backgroundIdle } from '../plugins/shared/background.js';
import { checkApp } from './checks.js';

/**
 * Resolves once no listener, job or other background work of `app` is running or queued in this process.
 *
 * @throws {HeddleError} `TIMEOUT`, which names what is left, after `timeout` milliseconds.
 */
export async function idle(app: App, timeout = Infinity): Promise<void> {
  checkApp(app, 'idle()');
  if (typeof timeout !== 'number' || !(timeout >= 0)) {
    throw invalid('The second argument of idle()', 'a number of milliseconds', timeout);
  }
  await backgroundIdle(app, timeout);
}
