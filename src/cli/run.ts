import { HeddleError, inspectApp, type AppConfig, type Inspection } from '../index.js';
import { readArguments, type Call } from './arguments.js';
import { explain } from './explain.js';
import { HELP } from './help.js';
import { match } from './match.js';
import { WrongCall } from './mistakes.js';
import { ownManifest } from './own-package.js';
import { placesOf } from './places/places.js';
import { findProject, loadConfig } from './project.js';
import { FAULTY, SOUND, type Stream } from './terminal.js';

/** Gives the exit code. A command's libraries are imported only when it runs. */
export async function run(args: string[], out: Stream, err: Stream): Promise<number> {
  const call = readArguments(args);
  if (typeof call === 'string') {
    out.line(call === 'help' ? HELP : ownManifest().version);
    return SOUND;
  }
  const { command, options } = call;
  if (command === 'init') return (await import('./init/init.js')).init(call.operand || '.', out, err);
  if (command === 'coverage') return (await import('./coverage/coverage.js')).coverage(call, out, err);
  if (command === 'status') return (await import('./ops/status.js')).status(call, out);
  if (command === 'top') return (await import('./ops/top.js')).top(call, out, err);
  if (command === 'trace') return (await import('./ops/trace.js')).trace(call, out, err);
  const project = findProject(options);
  if (command === 'check') return (await import('./check.js')).check(project, options, out, err);
  if (command === 'schema' || command === 'migrate')
    return (await import('./schema.js'))[command](project, options, out);
  if (command === 'types' && options.watch) return (await import('./types/watch.js')).watchTypes(project, args, out);
  if (command === 'types') return (await import('./types/types.js')).types(project, options, out, err);
  if (command === 'lock') return (await import('./lock/lock.js')).lock(project, options, out, err);

  const inspection = await inspect(await loadConfig(project, options.env), call);
  const { faults, beans } = inspection;
  for (const [fault, places] of await placesOf(faults, beans)) err.problem('fault', fault, places);
  if (command === 'settings') for (const warning of inspection.warnings) err.problem('warning', warning);
  // Half a picture helps to find a fault.
  if (faults.length > 0 && command !== 'settings' && beans.length === 0) return FAULTY;

  if (command === 'routes') (await import('./routes.js')).routes(inspection, options, out);
  else if (command === 'settings') (await import('./settings.js')).settings(inspection, options, out);
  else if (command === 'graph') await (await import('./graph/graph.js')).graph(inspection, options, out, err);
  else if (command === 'explain') await explain(inspection, call, out, err);
  else match(inspection, call, out);
  return faults.length > 0 ? FAULTY : SOUND;
}

async function inspect(config: AppConfig, { command, operand }: Call): Promise<Inspection> {
  try {
    return await inspectApp(config, command === 'match' ? { pointcut: operand } : {});
  } catch (error) {
    throw error instanceof HeddleError && command === 'match' ? new WrongCall(error.code, error.summary, error) : error;
  }
}
