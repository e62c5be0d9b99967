import { checkOptions } from '../errors/options.js';
import type { Inspection, InspectOptions } from './inspect/types.js';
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
