import { noteFailedBoot } from '../meta/metadata/annotated-classes.js';
import { AppContext } from './boot/context.js';
import { constructUnstarted, runPhases } from './boot/phases.js';
import { bootFailed } from './errors.js';
import type { App, AppConfig } from './types.js';

/**
 * Boots an app: reads the config, runs `enhance`, starts the singletons, dependencies first, and runs `bootstrap`.
 *
 * @throws {HeddleError} `BOOT_FAILED`, whose `errors` lists every fault found. What had started is closed first.
 */
export async function createApp(config: AppConfig = {}): Promise<App> {
  return (await boot(new AppContext(config))).app;
}

export async function boot(context: AppContext): Promise<AppContext> {
  try {
    await runPhases(context, { starts: true, construct: () => constructUnstarted(context), mayBeFault() {} });
  } catch (error) {
    await context.close();
    throw error;
  }
  if (context.faults.length === 0) return context;
  if (context.entries('weaveClasses').some(({ value }) => value === 'annotated')) noteFailedBoot();
  throw bootFailed([...context.faults, ...(await context.close())], context.registry.all);
}
