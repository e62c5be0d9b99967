// The `define` phase, in which plugins and the app add and remove definitions.
import { Definition } from '../../container/definition/definition.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid } from '../../errors/options.js';
import type { Entry } from '../config/read.js';
import type { Definitions } from '../types.js';
import type { AppContext } from './context.js';
import { runSyncSteps, stepName } from './steps.js';

/** Gives the names that were removed. */
export function runDefine(context: AppContext): ReadonlySet<string> {
  const { registry, conditions, reader } = context;
  const { env, settings } = context.config;
  const removed = new Set<string>();
  const deferred = new Set<string>();
  let isOver = false;

  const check = (name: unknown, method: string): void => {
    if (typeof name !== 'string' || name === '') throw invalid(`The first argument of ${method}()`, 'a name', name);
    if (!isOver) return;
    throw new HeddleError('INVALID_CONFIG', `${method}("${name}") was called after "define" had ended.`, {
      hint: 'Call it before the function returns.',
    });
  };
  const definitionsFor = (step: Entry): Definitions => ({
    get list() {
      const beans = [...registry.entries()].filter((entry) => entry instanceof Definition);
      return beans.map(({ name, type, kind, scope, origin: { plugin } }) => ({ name, type, kind, scope, plugin }));
    },
    add(name, definition) {
      check(name, 'add');
      const origin = { ...step.origin, where: `"${name}" from ${stepName(step)}` };
      const entry = reader.defineEntry(name, definition, origin);
      if (!conditions.holds(entry)) return registry.exclude(entry);
      removed.delete(name);
      registry.add(entry);
    },
    defer(name) {
      check(name, 'defer');
      if (!registry.named(name)) throw registry.missing(name, { path: [], wantedBy: stepName(step) });
      deferred.add(name);
    },
    remove(name) {
      check(name, 'remove');
      if (registry.isExcluded(name)) return;
      for (const each of registry.drop(name, stepName(step))) removed.add(each);
    },
  });
  runSyncSteps(context, 'define', (step) => [definitionsFor(step), { env, settings }]);
  isOver = true;
  if (deferred.size > 0) registry.revise((bean) => (deferred.has(bean.name) ? bean.with({ lazy: true }) : bean));
  return removed;
}
