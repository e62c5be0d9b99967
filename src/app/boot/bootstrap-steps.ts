import { Bean } from '../../container/definition/bean.js';
import { constructorOwner, parameterCount } from '../../container/definition/constructors.js';
import type { Container } from '../../container/container.js';
import { closeFailed, Lifetime, TimedOut, withTimeout, type Timeouts } from '../../container/scope/lifetime.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid } from '../../errors/options.js';
import { findDescriptor, isClass, isClassSyntax, isThenable, nameOf } from '../../meta/reflect/classes.js';
import type { Entry } from '../config/read.js';
import type { App, BootstrapFunction } from '../types.js';

interface Bootstrap {
  init?: (app: App) => unknown;
  destroy?: () => unknown;
}

interface Parts {
  readonly app: App;
  readonly container: Container;
  readonly timeouts: Timeouts;
  /** Gets what each step leaves to be cleaned up. */
  readonly cleanUps: Lifetime;
  readonly warn: (warning: HeddleError) => void;
}

export function checkStep(entry: Entry): HeddleError[] {
  const { value, origin } = entry;
  if (typeof value !== 'function') return [invalid(origin.where, 'a function or a class', value)];
  const type = bootstrapBean(entry)?.type;
  if (!type || parameterCount(constructorOwner(type)) === 0) return [];
  return [
    new HeddleError('MISSING_ARGUMENTS', `The constructor of ${stepName(entry)} takes arguments, and gets none.`, {
      hint: 'A bootstrap class is injected through its fields.',
    }),
  ];
}

/** Like `bootstrap[0] (seedData)`. */
export function stepName({ value, origin }: Entry): string {
  const name = nameOf(value as never);
  return name === '' ? origin.where : `${origin.where} (${name})`;
}

/** A definition to wire the step by, if it is a class. */
export function bootstrapBean({ value: type, origin }: Entry): Bean | undefined {
  if (!isClass(type)) return undefined;
  const hasHook = ['init', 'destroy'].some((name) => findDescriptor(type.prototype, name));
  if (!hasHook && !isClassSyntax(type)) return undefined;
  const bean = new Bean(nameOf(type) || origin.where, 'adopted', type, { ...origin, layer: -1 });
  bean.options = { autowire: true };
  return bean;
}

/** Either method may be a field, so only an instance tells. */
export function hooklessFault({ value, origin }: Entry, instance: Bootstrap): HeddleError | undefined {
  if (typeof instance.init === 'function' || typeof instance.destroy === 'function') return undefined;
  return invalid(origin.where, 'a class with init(app) or destroy()', value);
}

export async function runStep(entry: Entry, { app, container, timeouts, cleanUps, warn }: Parts): Promise<void> {
  const step = stepName(entry);
  const finish = async (work: unknown, cleanUpOf: (result: unknown) => unknown): Promise<void> => {
    const leaveTo = (lifetime: Lifetime, result: unknown): void => {
      const run = cleanUpOf(result);
      if (typeof run === 'function') lifetime.add({ step: `The clean-up of ${step}`, path: [], run: () => run() });
    };
    if (!isThenable(work)) return leaveTo(cleanUps, work);
    const promise = Promise.resolve(work);
    // Should a step that was given up on finish after all, what it started is closed at once.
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
  const build = container.builder.adopt(bean, instance, undefined);
  container.builder.resume(build);
  await build.whenSettled();
  if (build.error) throw build.error;
  await finish(instance.init?.(app), () => instance.destroy?.bind(instance));
}
