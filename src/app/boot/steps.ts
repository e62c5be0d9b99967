// Runs the functions and classes that a config lists for a phase.
import { Definition } from '../../container/definition/definition.js';
import { UNREGISTERED_SOURCE } from '../../container/definition/sources.js';
import { constructorOwner, parameterCount } from '../../container/definition/constructors.js';
import { closeFailed, Lifetime, TimedOut, withTimeout } from '../../container/scope/lifetime.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid } from '../../errors/options.js';
import { about } from '../../errors/subjects.js';
import { findDescriptor, isClass, isClassSyntax, nameOf, type Class } from '../../meta/reflect/classes.js';
import { isThenable } from '../../support/promises.js';
import type { Entry } from '../config/read.js';
import { closedBefore, stepFailed } from '../errors.js';
import type { App, BootstrapFunction } from '../types.js';
import type { AppContext } from './context.js';

interface Bootstrap {
  init?: (app: App) => unknown;
  destroy?: () => unknown;
}

/** Runs every function that is listed under `option`, going on past those that fail. */
export function runSyncSteps(
  context: AppContext,
  option: 'define' | 'enhance' | 'verify',
  argumentsFor: (entry: Entry) => readonly unknown[],
): void {
  for (const entry of context.entries(option)) {
    context.activeSource.turn = entry.origin.bootOrder;
    try {
      const [fault] = checkFunction(entry);
      if (fault) throw fault;
      callSync(entry, option, argumentsFor(entry));
    } catch (cause) {
      context.addFaults([stepFailed(`${option.toUpperCase()}_FAILED`, stepName(entry), cause)]);
    }
  }
}

export function callSync(entry: Entry, option: string, args: readonly unknown[]): unknown {
  const result: unknown = Reflect.apply(entry.value as () => unknown, undefined, args);
  // An `onInstance` function may give back its instance, which may have a `then`.
  if (result === args[0] || !isThenable(result)) return result;
  // This is a fault anyway, and a rejection must not end the process first.
  Promise.resolve(result).catch(() => {});
  throw new HeddleError('INVALID_CONFIG', `${stepName(entry)} returned a promise.`, {
    hint: `A function in "${option}" is synchronous and does no I/O; move such work to "bootstrap".`,
  });
}

/** Runs the steps one after another, up to the first that fails. What they leave to be cleaned up goes to `lifetime`. */
export async function runAsyncSteps(
  context: AppContext,
  option: 'bootstrap' | 'ready',
  lifetime: Lifetime,
): Promise<void> {
  for (const entry of context.entries(option)) {
    context.activeSource.turn = entry.origin.bootOrder;
    try {
      if (context.closing) throw closedBefore(stepName(entry));
      await runStep(entry, context, lifetime);
    } catch (cause) {
      context.addFaults([stepFailed(`${option.toUpperCase()}_FAILED`, stepName(entry), cause)]);
    }
    if (context.faults.length > 0) break;
  }
  // If the app was closed during a step, that step's clean-up was added too late for close().
  if (context.closing) context.addFaults(await lifetime.close());
}

export function checkFunction({ value, origin }: Entry): HeddleError[] {
  return typeof value === 'function' && !isClassSyntax(value) ? [] : [invalid(origin.where, 'a function', value)];
}

export function checkBootstrapStep(entry: Entry): HeddleError[] {
  const { value, origin } = entry;
  if (typeof value !== 'function') return [invalid(origin.where, 'a function or a class', value)];
  const type = bootstrapBean(entry)?.type;
  if (!type || parameterCount(constructorOwner(type)) === 0) return [];
  const summary = `The constructor of ${stepName(entry)} takes arguments, and gets none.`;
  return [
    about(
      new HeddleError('MISSING_ARGUMENTS', summary, { hint: 'A bootstrap class is injected through its fields.' }),
      { type, parameter: 0 },
    ),
  ];
}

/** Like `bootstrap[0] (seedData)`. */
export function stepName({ value, origin }: Entry): string {
  const name = nameOf(value as never);
  return name === '' ? origin.where : `${origin.where} (${name})`;
}

/** If the step is a class: a definition by which its fields are injected, as a bean's are. */
export function bootstrapBean({ value: type, origin }: Entry): Definition | undefined {
  if (!isClass(type)) return undefined;
  const hasHook = ['init', 'destroy'].some((name) => findDescriptor(type.prototype, name));
  return hasHook || isClassSyntax(type) ? nonBean(type, origin.where) : undefined;
}

/** A definition by which the fields of an object that is no bean are injected or checked. */
export function nonBean(type: Class | undefined, where = 'an object'): Definition {
  const name = (type && nameOf(type)) || where;
  const origin = { where, bootOrder: 0, plugin: undefined };
  return new Definition({ name, role: 'unregistered', source: UNREGISTERED_SOURCE, type, origin });
}

/** A bootstrap class needs `init` or `destroy`. Either may be a field, so this takes an instance. */
export function hooklessFault({ value, origin }: Entry, instance: Bootstrap): HeddleError | undefined {
  if (typeof instance.init === 'function' || typeof instance.destroy === 'function') return undefined;
  return invalid(origin.where, 'a class with init(app) or destroy()', value);
}

async function runStep(entry: Entry, { app, container, config, warn }: AppContext, cleanUps: Lifetime): Promise<void> {
  const { timeouts } = config;
  const step = stepName(entry);
  const finish = async (work: unknown, cleanUpOf: (result: unknown) => unknown): Promise<void> => {
    const leaveTo = (lifetime: Lifetime, result: unknown): void => {
      const run = cleanUpOf(result);
      if (typeof run === 'function') lifetime.add({ step: `The clean-up of ${step}`, path: [], run: () => run() });
    };
    if (!isThenable(work)) return leaveTo(cleanUps, work);
    const promise = Promise.resolve(work);
    // A step that timed out may still finish. Its clean-up then runs at once.
    const cleanUpLate = async (result: unknown): Promise<void> => {
      const lifetime = new Lifetime(timeouts);
      leaveTo(lifetime, result);
      const faults = await lifetime.close();
      if (faults.length > 0) warn(closeFailed(`${step}, which finished too late,`, faults));
    };
    try {
      leaveTo(cleanUps, await withTimeout(promise, timeouts, 'start', () => ({ step, path: [] })));
    } catch (error) {
      if (error instanceof TimedOut) promise.then(cleanUpLate).catch(() => {});
      throw error;
    }
  };

  const bean = bootstrapBean(entry);
  if (!bean) return finish((entry.value as BootstrapFunction)(app), (result) => result);

  const instance: Bootstrap = Reflect.construct(bean.type!, []);
  const fault = hooklessFault(entry, instance);
  if (fault) throw fault;
  const task = container.scheduler.adopt(container.stateOf(bean), instance, undefined);
  container.scheduler.resume(task);
  await task.whenSettled();
  if (task.error) throw task.error;
  await finish(instance.init?.(app), () => instance.destroy?.bind(instance));
}
