// The front door of this room: one app's advice, and its application to that app's beans.
import { HeddleError } from '../errors/heddle-error.js';
import { invalid } from '../errors/options.js';
import { changeOf, type Change } from '../meta/patching/change.js';
import { nameOf, prototypeOf, type Class, type MemberName } from '../meta/reflect/classes.js';
import { hasChanges, readvise, unadvisedOwn } from '../meta/weaving-support.js';
import { outOfReach, throwFaults } from './advice/errors.js';
import { guardsOn } from './advice/guards.js';
import { AdviceRegistry, type Advisor, type AdviceHost } from './advice/registry.js';
import { bypassesOf, mayBypass } from './analysis/bypasses.js';
import { wrappedCopyWarnings } from './analysis/wrapped-copies.js';
import { inheritanceWarnings, neverAdvisedFaults } from './analysis/checks.js';
import {
  explainMethods,
  describeMatches,
  describeUnreachable,
  worthListing,
  type UnreachableDescription,
  type MethodExplanation,
  type MethodMatch,
} from './analysis/describe.js';
import { JoinPointFinder } from './analysis/join-points.js';
import type { BeanMethods } from './analysis/bean-methods.js';
import { Validator, type BeanCatalog } from './analysis/validator.js';
import { ControlFlows } from './invocation/interpret.js';
import { signatureOf, Types } from './pointcut/facts.js';
import { conditionOf } from './pointcut/match.js';
import { parsePointcut } from './pointcut/parse.js';
import type { Pointcut } from './pointcut/tree.js';
import { ClassWeaver } from './weaving/class-weaver.js';
import type { Advisable } from './weaving/instance-tracker.js';
import { UnadvisedObjects } from './weaving/unadvised-objects.js';
import { WovenBeans } from './weaving/woven-beans.js';
import type { FastWeaver } from './weaving/plain-instances.js';
import { WovenBean } from './weaving/woven-bean.js';
import { DeclarationSet } from './declaration-set.js';
import { adviceForUse } from './declarations/use.js';
import { RuleSet } from './rules/rule-set.js';

export type { AdviceConfig } from './advice/registry.js';
export type { Advisable } from './weaving/instance-tracker.js';
export { isNativeClass } from './analysis/class-members.js';
export { strayAdvice } from './advice/decorators.js';
export type {
  AdviceDescription,
  MethodDescription,
  MethodExplanation,
  MethodMatch,
  UnreachableDescription,
} from './analysis/describe.js';

export interface WeaverHost extends AdviceHost {
  /** Called when an earlier answer of `canSkip` may no longer hold. */
  invalidate(): void;
  warn(warning: HeddleError): void;
  /** The name that a class would have as a bean. */
  nameAsBean(type: Class): string;
}

export class Weaver {
  readonly declarations: DeclarationSet;
  readonly types: Types;
  readonly #advice: AdviceRegistry;
  readonly #finder: JoinPointFinder;
  readonly #validator: Validator;
  readonly #flows = new ControlFlows();
  readonly #beans: WovenBeans;
  readonly #classes: ClassWeaver;
  /** The beans and the woven classes together. */
  readonly #catalog: BeanCatalog;
  readonly #aspectPrototypes = new Set<unknown>();
  readonly #unadvised: UnadvisedObjects;
  /** `checkGiven` is asked at each read. These are the prototypes that it has passed, and after how many enforced changes. */
  readonly #cleared = new WeakMap<object, number>();
  /** `match` is asked about one pointcut for every bean in turn. */
  #lastQuery: { readonly text: string; readonly selects: Pointcut } | undefined;

  constructor(host: WeaverHost) {
    this.#advice = new AdviceRegistry(host);
    this.#finder = new JoinPointFinder((this.types = new Types(host.packages)), this.#advice.references.mentions);
    const rules = new RuleSet(this.#advice);
    this.#validator = new Validator(this.#advice, rules, (warning) => host.warn(warning));
    this.#unadvised = new UnadvisedObjects(this.#finder, (type) => this.#classes.listed.includes(type));
    const context = {
      advice: this.#advice,
      finder: this.#finder,
      validator: this.#validator,
      flows: this.#flows,
      nameAsBean: (type: Class) => host.nameAsBean(type),
      isWovenClass: (prototype: object | null) => this.#classes.isAbove(prototype),
    };
    this.#beans = new WovenBeans(context, this.#unadvised, () => host.invalidate());
    this.#classes = new ClassWeaver(context, () => this.#beans.declaredClasses());
    this.#catalog = {
      list: (wanted) => [...this.#beans.list(wanted), ...this.#classes.list(false)],
      listWithReplaced: () => [...this.#beans.listWithReplaced(), ...this.#classes.list(true)],
      listUnwoven: () => this.#classes.listUnwoven(),
    };
    this.declarations = new DeclarationSet(this.#advice, this.#finder, this.#catalog, this.#unadvised, rules);
  }

  /**
   * Reads an `@Aspect` bean's advice; returns its faults. Aspects and `advice` entries arrive in registration order.
   *
   * @param bootOrder Plugins come before the app. On a tie of `order`, the advice of the later one is outside.
   */
  addAspect(beanName: string, type: Class, order: number | undefined, bootOrder: number): HeddleError[] {
    this.#aspectPrototypes.add(type.prototype);
    this.#unadvised.addClass(beanName, type);
    return this.#advice.addAspect(beanName, type, order ?? 0, bootOrder);
  }

  /** Checks and reads one entry of the `advice` option; returns its faults. `where` is like `advice[2]`. */
  addAdvice(entry: unknown, where: string, bootOrder: number): HeddleError[] {
    return this.#advice.addEntry(entry, where, bootOrder);
  }

  /** Called once, after all aspects and advice and before any `declare`: resolves named pointcuts. */
  link(): HeddleError[] {
    const forUse = adviceForUse();
    return [...(forUse ? this.#advice.addEntry(forUse, '@Use', 0) : []), ...this.#advice.link()];
  }

  /**
   * Makes known a bean that can be advised: never an aspect or a value. Called before `enhance` runs.
   *
   * @param overridden It will never be built, but a pointcut that matches it is not unmatched.
   */
  declare(bean: Advisable, overridden: boolean): void {
    this.#beans.declare(bean, overridden);
    this.declarations.declare(bean);
  }

  /** Makes known a `{ value }` bean or an inversify constant. After the boot, throws if it carries an enforced annotation. */
  declareValue(name: string, value: unknown): void {
    if (this.#validator.booted) this.#validator.checkNeverAdvised(this.#unadvised.carrier(name, value));
    this.#unadvised.addValue(name, value);
    this.#validator.checkRules(() => this.#unadvised.values(name));
  }

  /** Throws if what a live bean gives, or a request is supplied with, carries an enforced annotation. */
  checkGiven(name: string, value: object): void {
    const prototype: object | null = Object.getPrototypeOf(value);
    const { enforcedChanges } = this.#beans;
    if (prototype === null || (this.#cleared.get(prototype) === enforcedChanges && !hasChanges(value))) return;
    throwFaults(neverAdvisedFaults(this.#unadvised.carrier(name, value)));
    this.#cleared.set(prototype, enforcedChanges);
  }

  /** Makes known a class that the app uses but does not advise, so that an enforced annotation on it is reported. */
  declareUnadvised(name: string, type: Class): void {
    this.#unadvised.addClass(name, type);
  }

  /** Makes known the classes in `weaveClasses`, and the domain classes. One that inherits from a listed class is woven too. */
  declareClasses(listed: readonly Class[], domainClasses: readonly Class[]): void {
    for (const type of this.#classes.declare(listed, domainClasses)) this.#unadvised.addClass(nameOf(type), type);
  }

  /** Says that a function is a bean, so that a field which holds it is no join point. */
  markInjected(fn: object): void {
    this.#finder.markInjected(fn);
  }

  /** After `enhance`, before anything is built: what is wrong on the declared types, such as async advice on sync methods. */
  checkDeclared(): HeddleError[] {
    return this.#validator.asyncOnSync(this.#advice.all, this.#catalog);
  }

  /** Before any bean is built: puts the advice on the classes themselves. An inspection leaves this out. */
  weaveClasses(): HeddleError[] {
    return this.#classes.start();
  }

  /**
   * Weaves a new instance, before its fields are wired. Throws what cannot be applied. The same object may come again.
   *
   * @returns The names of the beans whose advice it meets, so that they are started first.
   */
  weave(bean: Advisable, instance: object): readonly string[] {
    // A factory may hand an aspect out under another name.
    const prototype: unknown = Object.getPrototypeOf(instance);
    if (this.#aspectPrototypes.has(prototype)) return [];
    if (!bean.type || prototypeOf(bean.type) !== prototype) this.#classes.noteBuilt(bean, instance);
    const names = this.#beans.weave(bean, instance);
    // Any bean may call a woven class in its init hook.
    const { adviceBeans } = this.#classes;
    return adviceBeans.length === 0 || adviceBeans.includes(bean.name)
      ? names
      : [...new Set([...names, ...adviceBeans])];
  }

  /** Whether later instances of this bean, all of its declared class, may skip `weave`. Asked after the first was woven. */
  canSkip(bean: Advisable): boolean {
    return this.#beans.canSkip(bean);
  }

  /** A quicker `weave` for such instances, if there is one. It hands those that it cannot judge to `otherwise`. */
  fastWeaver(bean: Advisable, otherwise: (instance: object) => unknown): FastWeaver | undefined {
    return this.#beans.fastWeaver(bean, otherwise);
  }

  /** The method that the container calls as a lifecycle hook. It meets advice only for an annotation that is written on it. */
  lifecycleHook(instance: object, name: MemberName): unknown {
    const woven = WovenBean.of(instance);
    if (!woven || woven.isAdvisedForAnnotation(name)) return Reflect.get(instance, name);
    const own = unadvisedOwn(instance, name);
    if (own) return own.get ? own.get.call(instance) : own.value;
    const hook: unknown = woven.target.base && Reflect.get(woven.target.base, name, instance);
    // A binding getter may just have cached the bare method on the instance.
    if (Object.hasOwn(instance, name)) readvise(instance, [name]);
    return hook;
  }

  /**
   * The last step of the boot: unmatched pointcuts, enforced annotations that meet no advice.
   *
   * @param hasFailed If so, a plugin may have refused its annotation on a domain class already, and in better words.
   */
  finishBoot(hasFailed: boolean): HeddleError[] {
    const carriers = this.#unadvised
      .carriers()
      .filter(({ bean }) => !hasFailed || !this.#classes.isUnwoven(bean.type.type));
    const faults = this.#validator.finishBoot(this.#catalog, carriers);
    faults.push(...this.declarations.unmatched());
    this.#beans.invalidate();
    return faults.length > 0 ? faults : this.#unreachableFaults(this.#advice.all);
  }

  /** `app.weave`. Before `finishBoot` a miss is reported there; after it, it throws and changes nothing. */
  addLive(entry: unknown, bootOrder: number): Change {
    if (this.#advice.closed) throw new HeddleError('APP_CLOSED', 'The app is closed, and takes no more advice.');
    const advice = this.#advice.prepare(entry, 'app.weave()', bootOrder);
    const concerns = (woven: WovenBean) => woven.isAffectedBy(advice);
    const change = changeOf(() => {
      this.#advice.remove(advice);
      if (this.#advice.closed) return;
      this.#classes.refresh();
      this.#beans.refresh(concerns);
    });
    this.#beans.weaveDeferred();
    this.#advice.insert([advice]);
    try {
      const { booted } = this.#validator;
      // During `enhance` the classes are still changing, and `checkDeclared` is yet to come.
      if (booted || this.#beans.all().length > 0) throwFaults(this.#validator.asyncOnSync([advice], this.#catalog));
      if (booted) throwFaults(this.#validator.adviceFaults([advice], this.#catalog));
      this.#validator.checkRules(() => this.#catalog.list(), this.declarations.rules.threatenedBy(advice));
      throwFaults(this.#classes.refresh());
      const affected = this.#beans.refresh(concerns);
      throwFaults(this.#tooLateFaults(advice, affected));
      if (booted) throwFaults(this.#unreachableFaults([advice]));
    } catch (error) {
      change.undo();
      throw error;
    }
    return change;
  }

  /**
   * Each join point of the bean with its advice, judged on `instance` if there is one, else on the declared class.
   *
   * @param subject A bean, or a woven class.
   * @param all Whether to list the statics and accessors that have no advice, as `match` does.
   */
  explain(subject: Advisable | Class, instance: object | undefined, all = false): MethodExplanation[] {
    const parts = this.#joinPointsOf(subject, instance);
    return parts.flatMap((part) => explainMethods(this.#advice, all ? part : worthListing(this.#advice.all, part)));
  }

  /** The classes in `weaveClasses`, and the domain classes that inherit from them. */
  get wovenClasses(): readonly Class[] {
    return this.#classes.listed;
  }

  /** The guards of each guarded method of the instance, to be compared by identity, and those that all its methods share. */
  guardsOf(bean: Advisable, instance: object): { byMethod: Map<MemberName, unknown[]>; ofAll: unknown[] } {
    const { bean: target, methods } = this.#beans.methodsOf(bean, instance);
    const guards = methods.map((each) => guardsOn(this.#advice, target, each));
    const byMethod = new Map(
      methods.flatMap(({ key }, index) => (guards[index]!.length > 0 ? [[key, guards[index]!]] : [])),
    );
    const ofMethods = guards.filter((_, index) => methods[index]!.access === undefined);
    return { byMethod, ofAll: ofMethods[0]?.filter((guard) => ofMethods.every((each) => each.includes(guard))) ?? [] };
  }

  /** What the app's pointcuts select in the bean, which may be a value, and advice cannot reach. */
  unreachable(subject: Advisable | Class, instance: object | undefined, isValue: boolean): UnreachableDescription[] {
    const found = isValue ? this.#unadvised.values(subject.name) : this.#joinPointsOf(subject, instance);
    return found.flatMap((each) => {
      const unreachable = [...(each.unreachable ?? []), ...bypassesOf(this.#advice, each)];
      return describeUnreachable(this.#advice.all, { ...each, unreachable });
    });
  }

  /** Whether a pointcut selects each of those join points, and why not. Throws `POINTCUT_SYNTAX`. */
  match(pointcut: string, subject: Advisable | Class, instance: object | undefined): MethodMatch[] {
    if (typeof pointcut !== 'string') throw invalid('A pointcut', 'a string', pointcut);
    if (this.#lastQuery?.text !== pointcut) {
      const { selects } = this.#advice.linkPointcut(parsePointcut(pointcut, 'the query'), 'the query');
      this.#lastQuery = { text: pointcut, selects };
    }
    const { selects } = this.#lastQuery;
    return this.#joinPointsOf(subject, instance).flatMap((part) => describeMatches(selects, part));
  }

  /** The pointcuts that match nothing among the declared classes and what has been built so far. */
  unmatched(): HeddleError[] {
    return [...this.#validator.unmatched(this.#advice.all, this.#catalog), ...this.declarations.unmatched()];
  }

  /** What is allowed, but may not be meant. */
  warnings(): HeddleError[] {
    const beans = this.#catalog.list();
    return [
      ...inheritanceWarnings(this.#advice.all, beans),
      ...this.declarations.rules.inheritanceWarnings(beans),
      ...wrappedCopyWarnings(beans),
    ];
  }

  /**
   * Takes all advice off every instance. Guarded methods refuse to run from now on.
   *
   * @param late The requests that are still running. For them, so does every method that had advice.
   */
  close(late?: { readonly includesCaller: () => boolean; readonly ended: Promise<void> }): void {
    this.#advice.close();
    this.#advice.isInLateRequest = late?.includesCaller;
    this.#beans.close();
    this.#classes.close();
    this.#flows.close();
    if (late) late.ended.then(() => this.close()).catch((error: HeddleError) => this.#validator.warn(error));
  }

  #joinPointsOf(subject: Advisable | Class, instance: object | undefined): BeanMethods[] {
    if (typeof subject === 'function') return this.#classes.joinPointsOf(subject, true);
    const found = this.#beans.methodsOf(subject, instance);
    return [found, ...this.#classes.joinPointsOf(found.bean.type.type, false)];
  }

  #unreachableFaults(advice: readonly Advisor[]): HeddleError[] {
    if (advice.length === 0) return [];
    const woven = this.#beans.all().filter(({ unreachable }) => unreachable.length > 0);
    const beans = woven.map(({ target, unreachable }) => ({ bean: target, methods: [], unreachable }));
    return [
      ...this.#validator.unreachable(advice, [...beans, ...this.#classes.list(false), ...this.#unadvised.values()]),
      ...this.#validator.bypasses(this.#beans.list(mayBypass)),
    ];
  }

  /** Advice that comes late may miss short-lived instances. For a guard that is a fault, and otherwise a warning. */
  #tooLateFaults(advice: Advisor, affected: Iterable<WovenBean>): HeddleError[] {
    const missed = [...affected].flatMap((woven) => {
      const methods = this.#beans.instances
        .mayBeMissed(woven)
        .filter((each) => conditionOf(advice.selects, woven.target, each));
      return methods.map((method) => signatureOf(woven.target, method));
    });
    if (missed.length === 0) return [];
    const report = outOfReach(advice, missed, 'instances that were made before it may go without it', advice.guard);
    if (!advice.guard) this.#validator.warn(report);
    return advice.guard ? [report] : [];
  }
}
