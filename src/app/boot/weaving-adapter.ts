// Joins the container to the weaver. The container knows nothing of advice, and the weaver nothing of definitions.
import { strayAdvice } from '../../aop/advice/decorators.js';
import type { Guard } from '../../aop/advice/guards.js';
import { isNativeClass } from '../../meta/members/class-members.js';
import { describeUnreachable, explainMethods } from '../explanations.js';
import type { Subject } from '../../aop/join-point-table.js';
import { Weaver, type Advisable, type WeaverHost } from '../../aop/weaver.js';
import { isAnnotatedClass } from '../../aop/weaving/class-weaver.js';
import { WovenBean } from '../../aop/weaving/woven-bean.js';
import { NONE, type Definition } from '../../container/definition/definition.js';
import type { Container } from '../../container/container.js';
import type { InstanceHost } from '../../container/creation/instantiator.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid } from '../../errors/options.js';
import { about } from '../../errors/subjects.js';
import { hasGate, hasGateNamed } from '../../meta/weaving-support.js';
import { annotatedClasses } from '../../meta/metadata/annotated-classes.js';
import { hasEnforcedAnnotations } from '../../meta/metadata/annotations.js';
import { kindOf } from '../../meta/metadata/stereotypes.js';
import { Packages } from '../../meta/metadata/packages.js';
import {
  classOf,
  findDescriptor,
  isClass,
  isClassSyntax,
  isObject,
  lineage,
  nameOf,
  nameOfMember,
  prototypeOf,
  type Class,
  type MemberName,
} from '../../meta/reflect/classes.js';
import { isAsync } from '../../meta/reflect/functions.js';
import { beanNameOf } from '../../container/definition/read.js';
import type { ConfigSource, Entry } from '../config/read.js';
import type { BeanExplanation } from '../types.js';
import type { Host } from './host.js';
import type { Constructions } from './constructions.js';

export class WeavingAdapter implements InstanceHost, WeaverHost {
  readonly packages = new Packages();
  readonly weaver = new Weaver(this);
  /** Set once, straight after construction: each of the two needs the other. */
  container!: Container;
  /** What an inspection has constructed without starting it. */
  readonly inspected = new Map<Definition, object>();
  /** Set at the end of the boot if there are rules on dependencies. It throws to refuse an instance. */
  checkInstance: ((bean: Definition, instance: object) => void) | undefined;
  readonly #propertiesChecked = new WeakSet<Definition>();

  constructor(
    readonly warn: (warning: HeddleError) => void,
    private readonly constructions: Constructions,
    readonly host: Host | undefined,
  ) {}

  /** Reads all aspects and advice, then tells the weaver of every bean that they could reach. */
  link(
    sources: readonly ConfigSource[],
    domainClasses: readonly Class[],
    scanned: readonly Class[],
    faults: HeddleError[],
  ): void {
    const { weaver } = this;
    const { definitions, absent } = this.container.registry;
    const beans = definitions.map((bean) => bean.undecorated);
    const aspects = beans.filter((bean) => bean.kind === 'aspect');
    for (const source of sources) {
      for (const { name, type, options, origin } of aspects) {
        if (origin.bootOrder === source.index)
          faults.push(...weaver.addAspect(name, type!, options.order, source.index));
      }
      for (const { value, origin } of source.list('advice'))
        faults.push(...weaver.advice.addEntry(value, origin.where, source.index));
    }
    faults.push(...weaver.link());
    beans.forEach((bean) => {
      if (bean.source.constant && bean.role === 'bean' && bean.kind !== 'aspect')
        weaver.declareValue(bean.name, bean.options.value);
      // As for an override: a test's stand-in must not leave a pointcut with nothing to match.
      if (bean.source.hosted?.replaces) weaver.declare(bean.with({ type: bean.source.hosted.replaces }), true);
      const stray = this.subjectOf(bean) && bean.type !== undefined && strayAdvice(bean.type);
      if (stray) faults.push(stray);
      if (isAdvisable(bean)) weaver.declare(bean, false);
    });
    for (const bean of absent) if (isAdvisable(bean) || bean.source.delegate) weaver.declare(bean, true);
    const bootstrapClasses = sources
      .flatMap((source) => source.list('bootstrap').map(({ value }) => value))
      .filter(isClassSyntax);
    const entries = sources.flatMap((source) => source.list('weaveClasses'));
    const listed = entries.flatMap((entry) => classesToWeave(entry, domainClasses, faults));
    if (entries.some(({ value }) => value === 'annotated')) {
      weaver.adoptClasses();
      listed.push(...annotatedAmong([...annotatedClasses(), ...scanned, ...domainClasses], [...beans, ...absent]));
    }
    if (this.host) {
      weaver.adoptClasses(this.host);
      listed.push(...this.host.classes());
    }
    const subclasses = listed.length > 0 ? subclassesAmong(scanned, listed, [...beans, ...absent]) : NONE;
    weaver.declareClasses([...listed, ...subclasses], domainClasses, bootstrapClasses as Class[]);
  }

  /** The woven classes, without those that stand for the host's beans. */
  get wovenClasses(): readonly Class[] {
    const { host, weaver } = this;
    const beans = host ? this.container.registry.definitions : NONE;
    const hosted = new Set(beans.map((bean) => bean.source.hosted && bean.type));
    return weaver.wovenClasses.filter((type) => !hosted.has(type));
  }

  /** What holds the bean's advice, if it can have any. */
  subjectOf(bean: Definition): Subject | undefined {
    return isAdvisable(bean) ? bean : bean.source.hosted && bean.type;
  }

  nameAsBean(type: Class): string {
    return beanNameOf(type);
  }

  /** What `explain` says of a woven class. Like a prototype bean, it has any number of instances. */
  explainClass(type: Class): BeanExplanation {
    const info = { name: beanNameOf(type), type, kind: 'component', scope: 'prototype' } as const;
    return { ...info, dependencies: NONE, dependents: NONE, methods: this.explain(type), ...this.unreachableIn(type) };
  }

  /** Each join point with its advice, judged on `instance` if there is one, else on the declared class. */
  explain(subject: Subject, instance?: object): BeanExplanation['methods'] {
    return explainMethods(this.weaver.table.of(subject, instance));
  }

  /** For `explain`: the property is there only if a pointcut selects something in the bean that advice cannot reach. */
  unreachableIn(subject: Definition | Class, instance?: object): Pick<BeanExplanation, 'unreachable'> {
    const { advice, table } = this.weaver;
    if (typeof subject !== 'function' && subject.source.hosted)
      return subject.type ? this.unreachableIn(subject.type) : {};
    const isValue = typeof subject !== 'function' && !isAdvisable(subject);
    const unreachable = describeUnreachable(advice.all, table.missedIn(subject, instance, isValue));
    return unreachable.length > 0 ? { unreachable } : {};
  }

  /** The guards of each guarded method of the instance, to be compared by identity, and those that all its methods share. */
  guardsOf(bean: Advisable, instance: object): { byMethod: Map<MemberName, unknown[]>; ofAll: unknown[] } {
    const identify = (guard: Guard): unknown =>
      guard.kind !== 'annotation' ? guard.source : guard.isMet || !guard.onClass ? guard.source.annotation : [];
    const rows = this.weaver.table.of(bean, instance).filter(({ method }) => !method.isStatic);
    const all = rows.map(({ method, guards }) => ({ method, guards: guards.flatMap(identify) }));
    const guarded = all.filter(({ guards }) => guards.length > 0);
    const ofMethods = all.filter(({ method }) => !method.access).map(({ guards }) => guards);
    return {
      byMethod: new Map(guarded.map(({ method, guards }) => [method.key, guards])),
      ofAll: ofMethods[0]?.filter((guard) => ofMethods.every((each) => each.includes(guard))) ?? [],
    };
  }

  construct<T>(bean: Definition, create: () => T): T {
    if (!bean.type || bean.kind === 'aspect' || bean.role === 'unregistered') return create();
    const { factory } = bean.options;
    const mayAwait = factory !== undefined && (bean.singleton || isAsync(factory));
    return this.constructions.run(bean, create, mayAwait && hasGuardedMethods(bean.type));
  }

  /** Guards cannot wait for an activation handler, which may call the instance. */
  preparesEarly(instance: object): boolean {
    const type = classOf(instance);
    return type !== undefined && hasGuardedMethods(type);
  }

  checkEarlyHooks(type: Class, hooks: readonly MemberName[]): HeddleError | undefined {
    return this.constructions.checkEarlyHooks(type, hooks);
  }

  prepare(bean: Definition, instance: object): readonly Definition[] {
    this.noteValue(instance);
    // A bootstrap class is wired like a bean, but is none.
    if (bean.kind === 'aspect' || bean.role === 'unregistered') return NONE;
    this.checkInstance?.(bean, instance);
    const type = bean.source.sameClassEachTime ? undefined : classOf(instance);
    if (type && type !== Object && kindOf(type) === 'aspect') return this.#checkKnownAspect(bean, type);
    const names = this.weaver.weave(bean, instance);
    if (bean.options.properties) this.#checkProperties(bean, instance, bean.options.properties);
    return names.length === 0 ? NONE : names.map((name) => this.container.registry.named(name)!);
  }

  /** `properties` are assigned after the weaving, so one that replaces a method also replaces its advice. */
  #checkProperties(bean: Definition, instance: object, properties: object): void {
    if (this.#propertiesChecked.has(bean)) return;
    this.#propertiesChecked.add(bean);
    const replaced = Reflect.ownKeys(properties).filter(
      (key) => typeof findDescriptor(instance, key)?.value === 'function',
    );
    if (replaced.length === 0) return;
    const guarded = this.guardsOf(bean, instance).byMethod;
    for (const key of replaced.filter((each) => guarded.has(each))) {
      const summary = `${nameOfMember(key)}() of "${bean.name}" is guarded, but "properties" replaces it, and the replacement meets no advice.`;
      const hint = 'Override it in a subclass, or replace it with metaClass(bean).method(…).';
      this.warn(about(new HeddleError('METHOD_UNADVISED', summary, { hint }), { type: bean.type, member: key }));
    }
  }

  noteValue(value: object): void {
    if (typeof value === 'function') this.weaver.finder.markInjected(value);
  }

  preparerFor(bean: Definition): ReturnType<InstanceHost['preparerFor']> {
    const general = (instance: object) => this.prepare(bean, instance);
    const preparer = this.weaver.preparerFor(bean, general, this.checkInstance !== undefined);
    // One with a `type` of its own has a constructor that calls nothing.
    if (!preparer || preparer.type || !someMethod(bean.type!, hasGateNamed)) return preparer;
    const construct = (args: unknown[]) => this.construct(bean, () => Reflect.construct(bean.type!, args));
    return Object.assign(preparer, {
      type: function (...args: unknown[]) {
        return construct(args);
      },
    });
  }

  checkGiven(name: string, value: unknown): void {
    if (isObject(value)) this.weaver.checkGiven(name, value);
  }

  hook(instance: object, name: MemberName): unknown {
    const woven = WovenBean.of(instance);
    return woven ? woven.hook(instance, name) : Reflect.get(instance, name);
  }

  adviceBean(name: string): object {
    const { registry, tasks, stateOf } = this.container;
    const bean = stateOf(registry.named(name)!);
    if (bean.ready) return bean.instance as object;
    // In a cycle with what it advises, an aspect is wired but not yet started.
    const unstarted = this.inspected.get(bean.definition) ?? tasks.earlyInstance(bean);
    return (unstarted ?? this.container.instanceOf(bean)) as object;
  }

  checkAdviceBean(name: string): { readonly name: string; readonly type: Class | undefined } {
    const { registry } = this.container;
    const bean = registry.named(name);
    if (!bean) throw registry.missing(name, { path: NONE, wantedBy: 'advice' });
    if (!bean.singleton) throw invalid(`The scope of "${name}", which holds advice,`, '"singleton"', bean.scope);
    return bean;
  }

  invalidate(): void {
    this.container.dropFastPaths();
  }

  /** An aspect that turns up only as an instance comes too late for its advice to be read. */
  #checkKnownAspect(bean: Definition, type: Class): readonly Definition[] {
    if (this.container.registry.declaredAs(type).some((other) => other.kind === 'aspect')) return NONE;
    const summary = `"${bean.name}" is the aspect ${nameOf(type)}, but was not declared as one.`;
    const hint = `Its advice would never run. List it in "classes", or give its factory { type: ${nameOf(type)} }.`;
    throw new HeddleError('INVALID_CONFIG', summary, { path: [bean.name], hint });
  }
}

function someMethod(type: Class, test: (key: MemberName) => boolean): boolean {
  return lineage(type).some((owner) => Reflect.ownKeys(prototypeOf(owner)).some(test));
}

function classesToWeave(
  { value, origin }: Entry,
  domainClasses: readonly Class[],
  faults: HeddleError[],
): readonly Class[] {
  if (value === 'domain') return domainClasses;
  if (value === 'annotated') return NONE;
  if (!isClass(value))
    faults.push(
      invalid(origin.where, "a class, 'domain' or 'annotated'", value, 'A circular import can leave one undefined.'),
    );
  else if (kindOf(value) === 'aspect') faults.push(invalid(origin.where, 'a class that is no aspect', value));
  else if (isNativeClass(value)) {
    faults.push(
      invalid(origin.where, 'a class that is not built in', value, 'Advice itself runs on those. Weave a subclass.'),
    );
  } else return [value];
  return NONE;
}

/** JavaScript cannot list a class's subclasses, but a scan has seen those that are exported. A bean is advised as a bean. */
function subclassesAmong(scanned: Iterable<Class>, listed: readonly Class[], beans: readonly Definition[]): Class[] {
  const woven = new Set(listed);
  const ofBeans = new Set(beans.filter(isAdvisable).map(({ type }) => type));
  return [...scanned].filter(
    (type) => !ofBeans.has(type) && kindOf(type) !== 'aspect' && lineage(type).some((above) => woven.has(above)),
  );
}

/** A bean is advised as a bean. Its class is woven only if an instance turns up that is none. */
function annotatedAmong(types: readonly Class[], beans: readonly Definition[]): Class[] {
  const ofBeans = new Set(beans.filter(isAdvisable).flatMap(({ type }) => (type ? lineage(type) : [])));
  return types.filter((type) => !ofBeans.has(type) && isAnnotatedClass(type));
}

export function isAdvisable({ kind, source }: Definition): boolean {
  return kind !== 'aspect' && source.managed;
}

const isAnnotated = new WeakMap<Class, boolean>();

/** Asked for each instance, so the slow search for annotations is made once. A guard that comes later brings a gate. */
function hasGuardedMethods(type: Class): boolean {
  if (!isAnnotated.has(type)) isAnnotated.set(type, hasEnforcedAnnotations(type));
  return isAnnotated.get(type)! || someMethod(type, (key) => hasGate(type.prototype, key));
}
