// Work that no caller awaits, and how to wait for all of it.
import { AsyncResource } from 'node:async_hooks';
import { clearTimeout, setTimeout } from 'node:timers';
import { HeddleError, type App } from '../../index.js';

/** Made as the module loads, so that it carries no request, transaction or other async context. */
const emptyContext = new AsyncResource('HeddleBackground');
/** For each app, the work under way and its labels. */
const running = new WeakMap<App, Map<Promise<unknown>, string>>();

/** Makes `idle(app)` wait for `work`, and gives it back. */
export function trackWork<T>(app: App, label: string, work: Promise<T>): Promise<T> {
  const pending = running.get(app) ?? new Map<Promise<unknown>, string>();
  const forget = () => pending.delete(settled);
  const settled: Promise<unknown> = work.then(forget, forget);
  running.set(app, pending.set(settled, label));
  // A promise of its own, so that a rejection which the caller ignores is still an unhandled one.
  return work.then();
}

/** Runs `work` in a fresh request scope, outside the caller's transaction and async context. `idle(app)` waits for it. */
export function inBackground<T>(app: App, label: string, work: () => T): Promise<Awaited<T>> {
  const start = async (): Promise<Awaited<T>> => await app.inRequest(async () => work());
  return trackWork(app, label, emptyContext.runInAsyncScope(start));
}

/**
 * Resolves once no listener, job or other background work of `app` is running or queued in this process.
 *
 * @throws {HeddleError} `TIMEOUT`, which names what is left, after `timeout` milliseconds.
 */
export async function idle(app: App, timeout = Infinity): Promise<void> {
  const pending = running.get(app);
  if (!pending?.size) return;
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise<never>((_, reject) => {
    if (timeout === Infinity) return;
    timer = setTimeout(() => {
      const details = [...new Set(pending.values())];
      reject(new HeddleError('TIMEOUT', `Background work did not finish within ${timeout} ms.`, { details }));
    }, timeout);
  });
  try {
    while (pending.size > 0) await Promise.race([Promise.all(pending.keys()), deadline]);
  } finally {
    clearTimeout(timer);
  }
}
