import { HeddleError, type App } from '../index.js';
import { idle } from '../plugins/shared/background.js';
import { partsOf } from '../plugins/shared/parts.js';
import { transactionManager } from '../plugins/transactions/index.js';
import { checkApp } from './checks.js';

/** The transaction that `isolate()` has put beneath an app. */
export interface Isolation extends AsyncDisposable {
  /** Rolls it back, and closes the circuits that have opened meanwhile. A second call does nothing more. */
  undo(): Promise<void>;
}

/** How long `undo()` waits for listeners and jobs, in milliseconds. */
const LONGEST_WAIT = 10_000;

/** Runs all of the app's queries in one transaction, whatever their async context, until `undo()` rolls it back. */
export function isolate(app: App): Promise<Isolation>;
export async function isolate(app: App, block?: unknown): Promise<Isolation> {
  checkApp(app, 'isolate()');
  // A test that is written as for `withStubs` would pass without having run.
  if (typeof block === 'function') {
    throw new HeddleError('INVALID_CONFIG', 'isolate() takes no function to run.', {
      hint: 'Write "await using isolation = await isolate(app)" before the test\'s code, or call undo() after it.',
    });
  }
  // Throws APP_CLOSED, where the database's library would only say that it has no connection.
  app.get('heddleApp');
  const manager = transactionManager(app);
  if (!manager) {
    throw new HeddleError('NOTHING_TO_ISOLATE', 'The app has no database whose changes could be rolled back.', {
      hint: 'Give it the plugin persistence(), or transactions() for another ORM.',
    });
  }
  const isolation = await manager.isolate();
  const resetCircuits = partsOf(app).circuits?.mark();
  let ended: Promise<void> | undefined;
  // A listener that outlived the rollback would write for good.
  const undo = () => (ended ??= idle(app, LONGEST_WAIT).finally(() => isolation.undo().finally(resetCircuits)));
  return { undo, [Symbol.asyncDispose]: undo };
}
