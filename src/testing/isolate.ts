import { HeddleError, type App } from '../index.js';
import { idle } from '../plugins/shared/background.js';
import { transactionManager } from '../plugins/transactions/index.js';
import { checkApp } from './checks.js';

/** The transaction that `isolate()` has put beneath an app. */
export interface Isolation extends AsyncDisposable {
  /** Rolls it back. A second call does nothing more. */
  undo(): Promise<void>;
}

/** How long `undo()` waits for listeners and jobs, in milliseconds. */
const LONGEST_WAIT = 10_000;

/** Runs all of the app's queries in one transaction, whatever their async context, until `undo()` rolls it back. */
export async function isolate(app: App): Promise<Isolation> {
  checkApp(app, 'isolate()');
  const manager = transactionManager(app);
  if (!manager) {
    throw new HeddleError('NOTHING_TO_ISOLATE', 'The app has no database whose changes could be rolled back.', {
      hint: 'Give it the plugin persistence(), or transactions() for another ORM.',
    });
  }
  const isolation = await manager.isolate();
  let ended: Promise<void> | undefined;
  // A listener that outlived the rollback would write for good.
  const undo = () => (ended ??= idle(app, LONGEST_WAIT).finally(() => isolation.undo()));
  return { undo, [Symbol.asyncDispose]: undo };
}
