// What is done to a single instance. The builder decides when.
import { describeThrown } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { isObject, nameOfMember, type MemberName } from '../../meta/reflect/classes.js';
import { NONE, type Bean, type FieldLink, type Holder, type Hooks, type Link } from '../definition/bean.js';
import { exists, type Build } from './task.js';
import { gather } from '../errors.js';
import { findHooks, NO_HOOKS } from '../definition/lifecycle-methods.js';
import { closeFailed, Lifetime, type Timeouts } from '../scope/lifetime.js';
import type { Linker } from '../definition/dependencies.js';
import type { Requests } from '../scope/request-scope.js';

/** The app's part in making an instance. */
export interface InstanceHost {
  /** Sees each new instance before it is wired; gives the singletons that should be ready before it starts. */
  prepare(bean: Bean, instance: object): readonly Bean[];
  /** Sees each object that is injected as it is. */
  noteValue(value: object): void;
  /** Whether `prepare` has nothing to do for further instances of this class bean. */
  leavesAlone(bean: Bean): boolean;
  /** The method to call as a lifecycle hook. */
  hook(instance: object, name: MemberName): unknown;
  warn(warning: HeddleError): void;
}

interface Findings {
  readonly fields: readonly FieldLink[];
  readonly aspects: readonly Bean[];
  /** The build that does the real work for a borrowed instance. */
  readonly awaited?: Build | undefined;
}

const NO_FINDINGS: Findings = { fields: NONE, aspects: NONE };
/** Stands for inversify's deactivation among an object's destroy hooks. */
const RELEASE = Symbol('release');

export class Instances {
  /** The build to wait for before a borrowed instance counts as ready. */
  lender: () => Build | undefined = () => undefined;
  readonly #values = new WeakSet<object>();
  readonly #liveFields = new Map<Bean, PropertyDescriptor>();

  constructor(
    private readonly host: InstanceHost,
    private readonly linker: Linker,
    private readonly requests: Requests,
    private readonly timeouts: Timeouts,
    private readonly get: (bean: Bean) => unknown,
  ) {}

  /** A value stays untouched even when a factory returns it. */
  protect(value: unknown): void {
    if (!isObject(value)) return;
    this.#values.add(value);
    this.host.noteValue(value);
  }

  create(bean: Bean, args: readonly Holder[]): unknown {
    const values = args.map((arg) => arg.instance);
    const { factory, type } = bean;
    return factory ? factory(...values) : Reflect.construct(type!, values);
  }

  /** Prepares a new instance, and learns its fields and hooks. */
  examine(build: Build): Findings {
    const { bean, instance } = build;
    build.hooks = NO_HOOKS;
    if (bean.form === 'borrowed') return { ...NO_FINDINGS, awaited: this.lender() };
    if (bean.form !== 'class' && this.#isGiven(build, instance)) return NO_FINDINGS;
    const aspects = this.admit(bean, instance, () => build.path());
    build.hooks = bean.hooks;
    const unset = (link: FieldLink): boolean =>
      !link.byName || Reflect.get(instance as object, link.field) === undefined;
    return { fields: bean.fields!.every(unset) ? bean.fields! : bean.fields!.filter(unset), aspects };
  }

  /** Has the instance advised, and gives the aspects that it meets. Throws what is wrong with its fields or hooks. */
  admit(bean: Bean, instance: unknown, path = (): readonly string[] => [bean.name]): readonly Bean[] {
    const aspects = isObject(instance) && !this.#values.has(instance) ? this.host.prepare(bean, instance) : NONE;
    // The first instance of a class speaks for all; a factory may return anything each time.
    if (bean.hooks && bean.form === 'class') return aspects;
    const report = { faults: [], path };
    bean.fields = isObject(instance) ? this.linker.linkFields(bean, instance, report) : NONE;
    const hooks = findHooks(bean, instance, report);
    if (report.faults.length > 0) throw gather(report.faults);
    bean.hooks = hooks;
    return aspects;
  }

  /** Sets each field whose value exists by now. */
  wire(build: Build): void {
    const wires = build.wires ?? NONE;
    if (build.wires) build.wires = wires.filter(([, source]) => source && !exists(source));
    for (const [link, source] of wires) {
      if (!source || exists(source)) this.setField(build.instance as object, link, source, () => build.path());
    }
  }

  /** Without a source, the field reads its request bean anew each time. */
  setField(target: object, link: FieldLink, source: Holder | undefined, path: () => readonly string[]): void {
    try {
      if (!source) Object.defineProperty(target, link.field, this.liveField(link.bean!));
      // An assignment to this name would change the prototype.
      else if (link.field === '__proto__') Object.defineProperty(target, link.field, { value: source.instance });
      else (target as Record<MemberName, unknown>)[link.field] = source.instance;
    } catch (cause) {
      throw cannotSet(link.field, path(), cause);
    }
  }

  liveField(bean: Bean): PropertyDescriptor {
    let descriptor = this.#liveFields.get(bean);
    if (!descriptor) {
      const set = (): never => {
        throw new HeddleError(
          'SCOPE_MISMATCH',
          `A field that reads the request bean "${bean.name}" cannot be assigned.`,
          {
            hint: 'Every request would see that value. Supply it through app.inRequest(), or replace the bean in "overrides".',
          },
        );
      };
      // Not enumerable, so that logging or copying the holder outside a request does not throw.
      descriptor = { get: () => this.get(bean), set, enumerable: false, configurable: true };
      this.#liveFields.set(bean, descriptor);
    }
    return descriptor;
  }

  callInit({ instance, setting }: Build, name: MemberName): Promise<unknown> | undefined {
    return setting.lifetime.startOnce(instance as object, name, () => this.#call(instance as object, name));
  }

  closeLater({ bean, instance, hooks }: Pick<Build, 'bean' | 'instance' | 'hooks'>, lifetime: Lifetime): void {
    const { release } = bean;
    if (release) {
      lifetime.add({ step: `The deactivation of "${bean.name}"`, path: [bean.name], run: release });
      if (isObject(instance)) lifetime.claim(instance, RELEASE);
    }
    if (hooks!.destroy.length === 0) return;
    // A factory that hands on another bean leaves it to that bean's way of closing.
    if (hooks!.implied && lifetime.closes(instance as object)) return;
    for (const name of hooks!.destroy.toReversed()) {
      if (!lifetime.claim(instance as object, name)) continue;
      const run = (): unknown => {
        const result = this.#call(instance as object, name);
        return result === instance ? undefined : result;
      };
      lifetime.add({ step: `The destroy hook ${nameOfMember(name)}() of "${bean.name}"`, path: [bean.name], run });
    }
  }

  /** A factory's result with no init hook has started already, so it is closed even though its build failed. */
  abandon(build: Build): void {
    const { bean, instance } = build;
    if (bean.form !== 'factory' || this.#isGiven(build, instance)) return;
    const hooks = usableHooks(bean, instance);
    if (hooks.init.length === 0) this.closeLater({ bean, instance, hooks }, build.setting.lifetime);
  }

  /** For a factory or init hook that was given up on: should it finish after all, what it started is closed at once. */
  closeWhenDone(build: Build, work: Promise<unknown>): void {
    const close = async (result: unknown): Promise<void> => {
      const { bean } = build;
      const instance = build.constructed ? build.instance : result;
      if (!build.constructed && (bean.form === 'borrowed' || this.#isGiven(build, instance))) return;
      const lifetime = new Lifetime(this.timeouts, build.setting.lifetime);
      this.closeLater({ bean, instance, hooks: usableHooks(bean, instance) }, lifetime);
      const faults = await lifetime.close();
      if (faults.length > 0) this.host.warn(closeFailed(`"${bean.name}", which started too late,`, faults));
    };
    work.then(close).catch(() => {});
  }

  /** Whether a factory's result is a value bean or a supplied one, which are not ours to change or close. */
  #isGiven({ bean, args, setting }: Build, result: unknown): boolean {
    const isSupplied = (link: Link, index: number): boolean =>
      link.bean?.form === 'supplied' && args?.[index]?.instance === result;
    if (!isObject(result)) return false;
    return this.#values.has(result) || bean.args.some(isSupplied) || this.requests.supplies(setting.request, result);
  }

  #call(instance: object, name: MemberName): unknown {
    return Reflect.apply(this.host.hook(instance, name) as () => unknown, instance, NONE);
  }
}

function usableHooks(bean: Bean, instance: unknown): Hooks {
  const report = { faults: [], path: () => NONE };
  const hooks = findHooks(bean, instance, report);
  return report.faults.length > 0 ? NO_HOOKS : hooks;
}

export function cannotSet(field: MemberName, path: readonly string[], cause: unknown): HeddleError {
  const owner = path.length > 0 ? ` of "${path.at(-1)}"` : '';
  return new HeddleError(
    'BEAN_FAILED',
    `The field "${String(field)}"${owner} cannot be set: ${describeThrown(cause)}`,
    {
      path,
      hint: 'If the object is frozen, pass the bean to its constructor instead.',
      cause,
    },
  );
}
