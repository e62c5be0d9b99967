// The steps that are taken for a single instance. The scheduler decides when.
import { HeddleError } from '../../errors/heddle-error.js';
import { isObject, nameOfMember, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { isThenable } from '../../support/promises.js';
import { NONE, type Definition, type Hooks, type InstanceHandle } from '../definition/definition.js';
import { findHooks, NO_HOOKS } from '../definition/lifecycle-methods.js';
import { beanFailed, cannotSet, gather } from '../errors.js';
import { closeFailed, Lifetime, TimedOut, type Timeouts } from '../scope/lifetime.js';
import type { RequestScopes } from '../scope/request-scope.js';
import type { DependencyResolver } from '../wiring/resolver.js';
import { stateOf, type BeanState, type Dependency, type FieldDependency } from '../wiring/state.js';
import { exists, type CreationTask, type UnsetField } from './task.js';

/** The app's part in making an instance, which is where advice is applied. */
export interface InstanceHost {
  /** Calls `create`, which runs the constructor or factory of an instance that `prepare` will see. Not on the fast path. */
  construct<T>(bean: Definition, create: () => T): T;
  /** Sees each new instance before it is wired; gives the singletons that should be ready before it starts. */
  prepare(bean: Definition, instance: object): readonly Definition[];
  /** Whether `prepare` must see the instance before another container's activation handlers do, as well as after. */
  preparesEarly(instance: object): boolean;
  /** Sees the hooks that another container will call on instances of `type`, before `prepare`. A fault stops the boot. */
  checkEarlyHooks(type: Class, hooks: readonly MemberName[]): HeddleError | undefined;
  /** Sees each object that is injected as it is. */
  noteValue(value: object): void;
  /**
   * What the fast path calls in place of `prepare` for this class bean; nothing if there is no work. If it has a `type`,
   * the fast path constructs that in place of the bean's class.
   */
  preparerFor(bean: Definition): (((instance: object) => unknown) & { readonly type?: unknown }) | undefined;
  /** Sees each value of a live or supplied bean. A throw refuses it. */
  checkGiven(name: string, value: unknown): void;
  /** The method to call as a lifecycle hook. */
  hook(instance: object, name: MemberName): unknown;
  warn(warning: HeddleError): void;
}

/** Sees each instance once it is wired, before its init hooks. */
export interface InstanceObserver {
  readonly step: string;
  /** A function that it returns is called after the instance's destroy hooks. */
  run(instance: object, bean: BeanState): unknown;
}

/** What a new instance needs before it can start. */
interface Needs {
  readonly fields: readonly FieldDependency[];
  readonly aspects: readonly BeanState[];
}

/** Stands for the source's `release` among an object's destroy hooks. */
const RELEASE = Symbol('release');

export class Instantiator {
  observers: readonly InstanceObserver[] = NONE;
  /** Grows whenever a bean's plan changes. */
  planChanges = 0;
  readonly #values = new WeakSet<object>();
  readonly #warned = new Set<BeanState>();
  readonly #liveFields = new Map<BeanState, PropertyDescriptor>();

  constructor(
    readonly host: InstanceHost,
    private readonly resolver: DependencyResolver,
    readonly requests: RequestScopes,
    private readonly timeouts: Timeouts,
    private readonly beans: { instanceOf(bean: BeanState): unknown },
  ) {}

  /** Marks a value bean's object, so that it stays untouched even when a factory returns it. */
  protect(value: unknown): void {
    if (!isObject(value)) return;
    this.#values.add(value);
    this.host.noteValue(value);
  }

  create(bean: Definition, args: unknown[]): unknown {
    const { source } = bean;
    return source.managed ? this.host.construct(bean, () => source.create!(bean, args)) : source.create!(bean, args);
  }

  /** Prepares the task's new instance, and finds its hooks and the fields that it needs. */
  examine(task: CreationTask): Needs {
    const { bean, instance } = task;
    const { source, type } = bean.definition;
    task.hooks = NO_HOOKS;
    if (source.givenAtRunTime) this.host.checkGiven(bean.name, instance);
    if (!source.managed || (!source.sameClassEachTime && this.#isGiven(task, instance)))
      return { fields: NONE, aspects: NONE };
    const aspects = this.prepareInstance(bean, instance, () => task.path());
    if (source.ownsInstance && !type) this.#warnIfUnlisted(task);
    const { fields, hooks } = bean.plan;
    task.hooks = hooks;
    const isWanted = ({ byName, field }: FieldDependency): boolean =>
      !byName || Reflect.get(instance as object, field) === undefined;
    return {
      fields: fields.every(isWanted) ? fields : fields.filter(isWanted),
      aspects: aspects.length > 0 ? aspects.map(stateOf) : NONE,
    };
  }

  #warnIfUnlisted({ bean, instance, args }: CreationTask): void {
    const warning = !this.#warned.has(bean) && this.resolver.lists.missedBy(bean.definition, instance);
    // A factory may hand on a bean that is listed under its own name.
    if (!warning || args!.some((arg) => arg.instance === instance)) return;
    this.#warned.add(bean);
    this.host.warn(warning);
  }

  /** Has the instance advised, and completes the bean's plan from it. Gives its aspects, or throws what is wrong. */
  prepareInstance(bean: BeanState, instance: unknown, path = () => [bean.name]): readonly Definition[] {
    const { definition, plan } = bean;
    const aspects = isObject(instance) && !this.#values.has(instance) ? this.host.prepare(definition, instance) : NONE;
    // All instances of a class share the plan of the first. A factory may return something else each time.
    if (plan.hooks && definition.source.sameClassEachTime) return aspects;
    const report = { faults: [], path };
    const fields = isObject(instance) ? this.resolver.resolveFields(definition, instance, report) : NONE;
    const hooks = findHooks(definition, instance, report);
    this.planChanges++;
    bean.plan = { args: plan.args, fields, hooks: report.faults.length > 0 ? undefined : hooks };
    if (report.faults.length > 0) throw gather(report.faults);
    return aspects;
  }

  /** Sets each field whose value exists by now. */
  wire(task: CreationTask): void {
    if (!task.unsetFields) return;
    const fields = task.unsetFields;
    task.unsetFields = fields.every(isDue) ? NONE : fields.filter((each) => !isDue(each));
    const path = (): string[] => task.path();
    let hasLive = false;
    for (let index = 0; index < fields.length; index++) {
      const each = fields[index]!;
      if (isDue(each)) this.setField(task.instance as object, each.field, each.handle, path);
      hasLive ||= each.field.live;
    }
    if (hasLive && task.bean.scope === 'singleton') restoreFastProperties(task.instance as object);
  }

  setField(target: object, of: FieldDependency, handle: InstanceHandle | undefined, path: () => readonly string[]) {
    const { field, live, bean } = of;
    try {
      if (live) Object.defineProperty(target, field, this.#liveField(bean!));
      // An assignment to this name would change the prototype.
      else if (field === '__proto__') Object.defineProperty(target, field, { value: handle!.instance });
      else (target as Record<MemberName, unknown>)[field] = handle!.instance;
    } catch (cause) {
      throw cannotSet(field, path(), cause);
    }
  }

  #liveField(bean: BeanState): PropertyDescriptor {
    let descriptor = this.#liveFields.get(bean);
    if (!descriptor) {
      const set = (): never => {
        const summary = `A field that reads the ${bean.isLive ? 'live' : 'request'} bean "${bean.name}" cannot be assigned.`;
        const hint = bean.isLive
          ? 'Replace the bean in "overrides".'
          : 'Every request would see that value. Supply it through app.inRequest(), or replace the bean in "overrides".';
        throw new HeddleError('SCOPE_MISMATCH', summary, { hint });
      };
      // Not enumerable, so that logging or copying the object outside a request does not throw.
      descriptor = { get: () => this.beans.instanceOf(bean), set, enumerable: false, configurable: true };
      this.#liveFields.set(bean, descriptor);
    }
    return descriptor;
  }

  observe(task: CreationTask): void {
    const { bean, instance, context } = task;
    const { source, role } = bean.definition;
    if (!source.managed || role === 'unregistered' || !isObject(instance) || this.#isGiven(task, instance)) return;
    this.callObservers(bean, instance, context.lifetime, () => task.path());
  }

  callObservers(bean: BeanState, instance: object, lifetime: Lifetime, path: () => readonly string[]): void {
    if (!lifetime.observeOnce(instance)) return;
    for (const observer of this.observers) {
      let cleanUp: unknown;
      try {
        cleanUp = observer.run(instance, bean);
      } catch (cause) {
        throw beanFailed(`${observer.step}, given an instance`, path(), cause);
      }
      if (typeof cleanUp !== 'function' || cleanUp === instance) continue;
      const step = `The clean-up of ${observer.step} for "${bean.name}"`;
      lifetime.add({ step, path: [bean.name], run: () => cleanUp() });
    }
  }

  callInit({ instance, context }: CreationTask, name: MemberName): Promise<unknown> | undefined {
    return context.lifetime.startOnce(instance as object, name, () => this.#call(instance as object, name));
  }

  /** Adds the instance's destroy hooks to `lifetime`. */
  closeLater(
    { bean, instance, hooks }: Pick<CreationTask, 'bean' | 'instance' | 'hooks'>,
    lifetime: Lifetime,
    quiet = false,
  ): void {
    const { release } = bean.definition.source;
    if (release && !quiet) {
      lifetime.add({ step: `The deactivation of "${bean.name}"`, path: [bean.name], run: release });
      if (isObject(instance)) lifetime.claim(instance, RELEASE);
    }
    if (hooks!.destroy.length === 0) return;
    // A factory may return what is another bean already. That bean closes it, so it is not disposed as well.
    if (hooks!.implied && lifetime.closes(instance as object)) return;
    for (const name of hooks!.destroy.toReversed()) {
      if (!lifetime.claim(instance as object, name)) continue;
      const call = (): unknown => this.#call(instance as object, name);
      const run = quiet ? () => ignoringFailure(call) : call;
      lifetime.add({ step: `The destroy hook ${nameOfMember(name)}() of "${bean.name}"`, path: [bean.name], run });
    }
  }

  /** Closes the instance of a task that has failed, as far as constructing it has started anything. */
  abandon(task: CreationTask): void {
    const { bean, instance, context } = task;
    const { ownsInstance, sameClassEachTime } = bean.definition.source;
    if (ownsInstance && (sameClassEachTime || !this.#isGiven(task, instance)))
      this.closeUnstarted(bean, instance, context.lifetime);
  }

  /**
   * For an instance that will never be ready. A dispose method undoes the constructor, and so does a destroy hook
   * where there is no init hook. Any other destroy hook undoes an init hook, which has not succeeded.
   */
  closeUnstarted(bean: BeanState, instance: unknown, lifetime: Lifetime, onlyDispose = false): void {
    const hooks = usableHooks(bean, instance);
    if (!hooks.implied && (onlyDispose || hooks.init.length > 0)) return;
    // A class's hook may well fail for lack of its fields. That would only distract from the first fault.
    this.closeLater({ bean, instance, hooks }, lifetime, bean.definition.source.fromConstructor);
  }

  /** For a factory or init hook that has timed out, or whose task has failed: if it does finish, closes the instance. */
  closeWhenDone(task: CreationTask, work: Promise<unknown>): void {
    const close = async (result: unknown): Promise<void> => {
      const { bean } = task;
      const instance = task.constructed ? task.instance : result;
      if (!task.constructed && (!bean.definition.source.managed || this.#isGiven(task, instance))) return;
      const lifetime = new Lifetime(this.timeouts, task.context.lifetime);
      if (task.constructed || task.error instanceof TimedOut)
        this.closeLater({ bean, instance, hooks: usableHooks(bean, instance) }, lifetime);
      else this.closeUnstarted(bean, instance, lifetime);
      const faults = await lifetime.close();
      if (faults.length > 0) this.host.warn(closeFailed(`"${bean.name}", which started too late,`, faults));
    };
    work.then(close).catch(() => {});
  }

  /** Whether a factory's result is a value bean or a supplied one, which are not ours to change or close. */
  #isGiven({ bean, args, context }: CreationTask, result: unknown): boolean {
    const isSupplied = (arg: Dependency, index: number): boolean =>
      arg.bean?.definition.source.supplied === true && args?.[index]?.instance === result;
    if (!isObject(result)) return false;
    return (
      this.#values.has(result) || bean.plan.args.some(isSupplied) || this.requests.supplies(context.request, result)
    );
  }

  #call(instance: object, name: MemberName): unknown {
    const result: unknown = Reflect.apply(this.host.hook(instance, name) as () => unknown, instance, NONE);
    // A hook that returns `this` is not awaited, even if the instance has a `then`.
    return result === instance ? undefined : result;
  }
}

function isDue({ handle }: UnsetField): boolean {
  return handle === undefined || exists(handle);
}

/**
 * V8 turns an object into a slow hash table when a field becomes a getter. It turns one back when it is walked as a
 * prototype, which this does.
 */
function restoreFastProperties(instance: object): void {
  for (const _ in Object.create(instance)) break;
}

function ignoringFailure(run: () => unknown): unknown {
  try {
    const result = run();
    return isThenable(result) ? result.then(undefined, () => {}) : undefined;
  } catch {
    return undefined;
  }
}

/** The instance's hooks, or none if one of them is no method. */
function usableHooks(bean: BeanState, instance: unknown): Hooks {
  const report = { faults: [], path: () => NONE };
  const hooks = findHooks(bean.definition, instance, report);
  return report.faults.length > 0 ? NO_HOOKS : hooks;
}
