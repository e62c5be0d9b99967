import type { HeddleError } from '../errors/heddle-error.js';
import { Assembly } from './boot/context.js';
import { bootFailed } from './errors.js';
import type { App, AppConfig } from './types.js';

/**
 * Boots an app: reads the config, runs `enhance`, starts the singletons, dependencies first, and runs `bootstrap`.
 *
 * @throws {HeddleError} `BOOT_FAILED`, whose `errors` lists every fault found. What had started is closed first.
 */
export async function createApp(config: AppConfig = {}): Promise<App> {
  const assembly = new Assembly(config, warnOnce());
  const { faults } = assembly;
  try {
    await assembly.define();
    if (faults.length === 0) await assembly.startSingletons();
    if (faults.length > 0) findFurtherFaults(assembly);
    else await assembly.bootstrap();
    if (faults.length === 0) assembly.checkAdvice();
  } catch (error) {
    await assembly.close();
    throw error;
  }
  if (faults.length === 0) return assembly.app;
  throw bootFailed([...faults, ...(await assembly.close())]);
}

/** So that mending one fault does not just reveal the next. Nothing more is started. */
function findFurtherFaults(assembly: Assembly): void {
  if (!assembly.linked) return;
  const unbuilt = assembly.eagerSingletons();
  const { builder } = assembly.container;
  assembly.dryRun(
    unbuilt.filter((bean) => bean.form === 'class' && !bean.factory && bean.args.length === 0 && !builder.tried(bean)),
  );
  // What a factory returns, or a bootstrap step adds, might have been what a pointcut matches.
  if (assembly.entries('bootstrap').length === 0 && unbuilt.every((bean) => bean.type)) assembly.checkAdvice();
}

function warnOnce(): (warning: HeddleError) => void {
  const nearMisses = new Set<string>();
  return (warning) => {
    // A factory's results are looked at one by one, and each would bring the same news.
    if (warning.code === 'NEAR_MISS' && nearMisses.size === nearMisses.add(warning.message).size) return;
    process.emitWarning(warning);
  };
}
