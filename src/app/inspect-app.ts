import { checkOptions } from '../errors/options.js';
import type { Inspection, InspectOptions } from './inspect/types.js';
import type { Wiring } from './inspect/wiring.js';
import type { AppConfig } from './types.js';

/**
 * Describes an app without starting it. It runs `enhance` and `verify`, and constructs one of each class, with stand-ins for its
 * arguments, but calls no factory, hook or bootstrap step. What was changed through `app.metaClass` is undone again.
 *
 * @throws {HeddleError} `POINTCUT_SYNTAX` for a bad `options.pointcut`. What is wrong with the config is in `faults`.
 */
export async function inspectApp(config: AppConfig = {}, options: InspectOptions = {}): Promise<Inspection> {
  checkOptions(options, ['pointcut'], 'inspectApp()');

  // An app that only runs need not load it.
  const { takeSnapshot } = await import('./inspect/snapshot.js');
  return takeSnapshot(config, options);
}

/** An inspection, with what `heddle types --strict` needs beyond it. A boot that failed early has no wiring. */
export async function inspectWiring(config: AppConfig): Promise<{ inspection: Inspection; wiring?: Wiring }> {
  const { takeSnapshot } = await import('./inspect/snapshot.js');
  const { describeWiring } = await import('./inspect/wiring.js');
  let wiring: Wiring | undefined;
  const inspection = await takeSnapshot(config, {}, (context) => (wiring = describeWiring(context)));
  return { inspection, wiring };
}
