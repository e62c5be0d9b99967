// The status's share of the boot.
import type { App } from '../../index.js';
import { StartTimes } from '../../internal.js';
import { healthMethods } from '../shared/health.js';
import { publishMetrics } from './metrics.js';
import type { Status } from './status.js';

const startTimes = new WeakMap<App, StartTimes>();

/** Runs before any bean exists. */
export function timeBoot(app: App): void {
  startTimes.set(app, new StartTimes(app));
}

export function verifyHealthChecks(app: App): void {
  healthMethods(app);
}

/** Gives the function that stops the metrics. */
export function startStatus(app: App): () => void {
  startTimes.get(app)!.stop();
  return publishMetrics(app);
}

export function bootOf(app: App): Status['boot'] {
  return startTimes.get(app)!.slowestChain();
}
