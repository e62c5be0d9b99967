// The front door of this room: one app's advice, and its application to that app's beans. Weaving says which join points
// have changed, and this file alone has them verified, and knows whether the boot is over.
import { HeddleError } from '../errors/heddle-error.js';
import { Types } from '../meta/members/types.js';
import { changeOf, type Change } from '../meta/patching/change.js';
import { classOf, isClass, lineage, nameOf, prototypeOf, type Class } from '../meta/reflect/classes.js';
import { revealPrototype } from '../meta/reflect/hidden-prototypes.js';
import { hasChanges, type Gate } from '../meta/weaving-support.js';
import { attempt } from '../support/faults.js';
import { listed, outOfReach, throwFaults } from './advice/errors.js';
import type { Guard, Row } from './advice/guards.js';
import { Observers, type Observer } from './advice/observers.js';
import { AdviceRegistry, type AdviceHost, type Advisor } from './advice/registry.js';
import type { BeanMethods } from './analysis/bean-methods.js';
import { JoinPointFinder } from './analysis/join-points.js';
import { keepRows } from './analysis/rows.js';
import { asyncFaults, reachHint, unmatchedFault, whyUnmatched } from './analysis/unmatched.js';
import { verify, type Reports } from './analysis/verify.js';
import { DeclarationSet, type DeclarationReports } from './declaration-set.js';
import { adviceForUse } from './declarations/use.js';
import { declares } from './invocation/advised-method.js';
import { ControlFlows } from './invocation/interpret.js';
import { JoinPointTable } from './join-point-table.js';
import { signatureOf } from './pointcut/facts.js';
import { conditionOf } from './pointcut/match.js';
import { parsePointcut } from './pointcut/parse.js';
import type { Pointcut } from './pointcut/tree.js';
import { ClassWeaver } from './weaving/class-weaver.js';
import type { Answers, WeavingContext } from './weaving/context.js';
import type { Advisable } from './weaving/instance-tracker.js';
import type { Preparer } from './weaving/plain-instances.js';
import { sharedClasses, type ClassHost } from './weaving/shared-classes.js';
import { unadvisedClass, UnadvisedObjects, unadvisedValue } from './weaving/unadvised-objects.js';
import type { WovenBean } from './weaving/woven-bean.js';
import { WovenBeans } from './weaving/woven-beans.js';

export type { AdviceConfig } from './advice/registry.js';
export type { Advisable } from './weaving/instance-tracker.js';

export interface WeaverHost extends AdviceHost {
  /** Called when an earlier answer of `preparerFor` may no longer hold. */
  invalidate(): void;
  /** The name that a class would have as a bean. */
  nameAsBean(type: Class): string;
}

export class Weaver {
  readonly advice: AdviceRegistry;
  readonly declarations: DeclarationSet;
  readonly finder: JoinPointFinder;
  readonly table: JoinPointTable;
  readonly #host: WeaverHost;
  readonly #flows = new ControlFlows();
  readonly #observers: Observers;
  readonly #beans: WovenBeans;
  readonly #classes: ClassWeaver;
  readonly #unadvised: UnadvisedObjects;
  readonly #aspectPrototypes = new Set<unknown>();
  /** Guards are verified from the end of the boot, since `bootstrap` may still add their advice. */
  #booted = false;
  /** What could not be woven during the boot. A pointcut that matched it must not be reported as unmatched too. */
  readonly #refused: BeanMethods[] = [];
  /** A class is looked at as declared, again when it is built, and whenever advice is added. */
  readonly #reported = new Set<string>();
  /** `checkGiven` is asked at each read. These are the prototypes that it has passed, and after how many enforced changes. */
  readonly #cleared = new WeakMap<object, number>();

  constructor(host: WeaverHost) {
    this.#host = host;
    const advice = (this.advice = new AdviceRegistry(host));
    const finder = (this.finder = new JoinPointFinder(new Types(host.packages), advice.references.mentions));
    const context: WeavingContext = {
      advice,
      finder,
      flows: this.#flows,
      observers: (this.#observers = new Observers(advice)),
      changed: (list, answers = 'all') => this.#verifyChange(list, answers),
      warn: (warning) => host.warn(warning),
      nameAsBean: (type) => host.nameAsBean(type),
      isWovenClass: (prototype) => this.#classes.isAbove(prototype),
    };
    this.#unadvised = new UnadvisedObjects(finder, (type) => this.#classes.listed.includes(type));
    this.#beans = new WovenBeans(context, this.#unadvised, () => host.invalidate());
    this.#classes = new ClassWeaver(context, () => this.#beans.declaredClasses());
    this.table = new JoinPointTable(context, this.#beans, this.#classes, this.#unadvised);
    this.declarations = new DeclarationSet(advice, finder, this.table, this.#unadvised);
  }

  /**
   * Reads an `@Aspect` bean's advice; returns its faults. Aspects and `advice` entries arrive in registration order.
   *
   * @param bootOrder Plugins come before the app. On a tie of `order`, the advice of the later one is outside.
   */
  addAspect(beanName: string, type: Class, order: number | undefined, bootOrder: number): HeddleError[] {
    this.#aspectPrototypes.add(type.prototype);
    this.#unadvised.add(unadvisedClass(beanName, type));
    return this.advice.addAspect(beanName, type, order ?? 0, bootOrder);
  }

  /** Called once, after all aspects and advice and before any `declare`: resolves named pointcuts. */
  link(): HeddleError[] {
    const forUse = adviceForUse();
    return [...(forUse ? this.advice.addEntry(forUse, '@Use', 0) : []), ...this.advice.link()];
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

  /** Makes known a `{ value }` bean or an inversify constant. After the boot, throws if it needs a guard. */
  declareValue(name: string, value: unknown): void {
    const added = unadvisedValue(name, value);
    this.#verifyChange(() => this.#unadvised.list(added, () => this.advice.rules !== undefined), 'all');
    for (const each of added) this.#unadvised.add(each);
  }

  /** Throws if what a live bean gives, or a request is supplied with, carries an enforced annotation. */
  checkGiven(name: string, value: object): void {
    const prototype: object | null = Object.getPrototypeOf(value);
    const { enforcedChanges } = this.#beans;
    if (prototype === null || (this.#cleared.get(prototype) === enforcedChanges && !hasChanges(value))) return;
    const rows = this.table.rowsOf(this.#unadvised.list(unadvisedValue(name, value)));
    throwFaults(verify(rows, [], () => true).annotations);
    this.#cleared.set(prototype, enforcedChanges);
  }

  /**
   * Makes known the classes in `weaveClasses`, and the domain classes: one that inherits from a listed class is woven too.
   *
   * @param others Those that the app uses but does not advise.
   */
  declareClasses(listed: readonly Class[], domainClasses: readonly Class[], others: readonly Class[]): void {
    for (const type of [...others, ...this.#classes.declare(listed, domainClasses)])
      this.#unadvised.add(unadvisedClass(nameOf(type), type));
  }

  /** Before `declareClasses`: has it take on each class with an enforced annotation, whenever that turns up. */
  adoptClasses(host?: ClassHost): void {
    this.#classes.adopts = true;
    this.#classes.host ??= host;
  }

  /** For an object at a gate that no app has woven. Returns whether its class is woven now, and throws if it cannot be. */
  adopt(gate: Gate, receiver: object): boolean {
    const classes = this.#classes;
    if (!classes.adopts) return false;
    const shown = gate.isStatic ? receiver : classOf(receiver);
    revealPrototype(receiver, undefined);
    const type = gate.isStatic ? receiver : classOf(receiver);
    if (!isClass(type) || !lineage(type).some((owner) => declares(owner, gate))) return false;
    if (classes.host && sharedClasses.choose(receiver, type) !== classes) return false;
    return classes.adopt(type) || type !== shown;
  }

  /** Weaves classes that the host has loaded after the boot. */
  addClasses(types: readonly Class[]): void {
    this.#classes.add(types);
  }

  /** Notes that the host made the object, so that it keeps this app's advice beside other apps, and refuses after `close`. */
  claim(instance: object): void {
    sharedClasses.claim(instance, this.#classes);
  }

  /** The classes in `weaveClasses`, and the domain classes that inherit from them. */
  get wovenClasses(): readonly Class[] {
    return this.#classes.listed;
  }

  /** After `enhance`, before anything is built: gates the declared classes. Gives their async advice on sync methods. */
  gateDeclared(): HeddleError[] {
    keepRows(this.advice, true);
    this.#beans.gateUnbuilt();
    return this.#asyncFaults(this.advice.all);
  }

  /** Before any bean is built: puts the advice on the classes themselves. An inspection leaves this out. */
  start(): HeddleError[] {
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
    if (!bean.type || prototypeOf(bean.type) !== prototype) {
      revealPrototype(instance, bean.type);
      this.#classes.noteBuilt(bean, instance);
    }
    const names = this.#beans.weave(bean, instance);
    // Any bean may call a woven class in its init hook.
    const { adviceBeans } = this.#classes;
    return adviceBeans.length === 0 || adviceBeans.includes(bean.name)
      ? names
      : [...new Set([...names, ...adviceBeans])];
  }

  /**
   * What later instances of this bean, all of its declared class, need in place of `weave`: nothing, something quicker,
   * or `general`. Asked after the first was woven.
   *
   * @param isNeeded Whether `general` has work of its own to do for an instance that needs any.
   */
  preparerFor(bean: Advisable, general: Preparer, isNeeded: boolean): Preparer | undefined {
    // During the boot every instance is tracked, since `bootstrap` may still weave.
    return this.#booted ? this.#beans.preparerFor(bean, general, isNeeded) : general;
  }

  /**
   * The last step of the boot: pointcuts that match nothing, and guards that are not met.
   *
   * @param hasFailed If so, a plugin may have refused its annotation on a domain class already, and in better words.
   */
  finishBoot(hasFailed: boolean): DeclarationReports & { readonly ofAdvice: HeddleError[] } {
    const { all } = this.advice;
    this.#booted = true;
    this.#beans.instances.trackFewer();
    const counts = ({ kind }: Guard, { owner, unreachableBecause }: Row) =>
      !(hasFailed && kind === 'annotation' && unreachableBecause && this.#classes.isUnwoven(owner.type.type));
    const { annotations, rules, missed } = verify(this.table.toVerify(), all, counts);
    keepRows(this.advice, false);
    const faults = [...this.#adviceFaults(all), ...annotations, ...this.declarations.unmatched()];
    this.#host.invalidate();
    const ofAdvice = faults.length > 0 ? faults : this.#report(missed);
    return { ofAdvice, ...this.declarations.verify(rules) };
  }

  /** `app.weave`. Before `finishBoot` a miss is reported there; after it, it throws and changes nothing. */
  addLive(entry: unknown, bootOrder: number): Change {
    if (this.advice.closed) throw new HeddleError('APP_CLOSED', 'The app is closed, and takes no more advice.');
    const advice = this.advice.prepare(entry, 'app.weave()', bootOrder);
    const concerns = (woven: WovenBean) => woven.isAffectedBy(advice);
    const change = changeOf(() => {
      this.advice.remove(advice);
      if (this.advice.closed) return;
      this.#classes.refresh();
      this.#beans.refresh(concerns);
    });
    this.#beans.weaveDeferred();
    this.advice.insert([advice]);
    try {
      // During `enhance` the classes are still changing, and `gateDeclared` is yet to come.
      if (this.#booted || this.#beans.all().length > 0) throwFaults(this.#asyncFaults([advice]));
      if (this.#booted) throwFaults(this.#adviceFaults([advice]));
      throwFaults(this.#classes.refresh());
      this.#beans.gateUnbuilt([advice]);
      throwFaults(this.#tooLateFaults(advice, this.#beans.refresh(concerns)));
      if (!this.#booted) return change;
      const threatened = new Set<unknown>(this.declarations.rules.threatenedBy(advice));
      const counts = ({ source }: Guard) => threatened.has(source);
      const { rules, missed } = verify(this.table.toVerify(), this.advice.all, counts, [advice]);
      throwFaults(rules.size > 0 ? [...rules.values()] : this.#report(missed));
    } catch (error) {
      change.undo();
      throw error;
    }
    return change;
  }

  /** Attaches an observer, until the change is undone or the app closes. Throws only for a bad pointcut or a closed app. */
  observe(observer: Observer): Change {
    const { advice } = this;
    if (advice.closed) throw new HeddleError('APP_CLOSED', 'The app is closed, and cannot be observed.');
    const { pointcut } = observer;
    const where = 'the methods to observe';
    const linked = pointcut === undefined ? undefined : advice.linkPointcut(parsePointcut(pointcut, where), where);
    if (linked?.flows.length)
      throw new HeddleError('POINTCUT_SYNTAX', `Bad pointcut in ${where}: it cannot use cflow.`);
    const concerns = ({ target, methods }: WovenBean) =>
      !linked ||
      [...methods, ...this.finder.anyUndeclared(target)].some((each) => conditionOf(linked.selects, target, each));
    const refresh = () => {
      const faults = this.#classes.refresh();
      attempt(faults, () => this.#beans.refresh(concerns));
      for (const fault of faults) observer.onError(fault);
    };
    if (linked) this.#beans.weaveDeferred();
    if (linked && observer.isRequired) this.#checkMatches(linked.selects);
    const remove = this.#observers.add(observer, linked?.selects);
    refresh();
    const missed = linked && observer.isRequired ? this.#missedBy(linked.selects, this.#beans.all()) : [];
    if (missed.length > 0) {
      const summary = 'Instances that were made before now may not be observed.';
      observer.onError(new HeddleError('METHOD_UNADVISED', summary, { details: listed(missed) }));
    }
    return changeOf(() => {
      remove();
      if (!advice.closed) refresh();
    });
  }

  #checkMatches(selects: Pointcut): void {
    const beans = this.table.withReplaced();
    if (!beans.some(({ bean, methods }) => methods.some((method) => conditionOf(selects, bean, method)))) {
      const hint =
        reachHint({ selects, pointcut: selects.span.source }, this.table.unwoven()) ??
        'Aspects and { value } beans cannot be observed.';
      const more = { ...whyUnmatched(selects, beans), hint };
      throw new HeddleError('POINTCUT_UNMATCHED', 'The pointcut matches no method of any bean.', more);
    }
  }

  /** The pointcuts that match nothing among the declared classes and what has been built so far. */
  unmatched(): HeddleError[] {
    return [...this.#unmatched(this.advice.all), ...this.declarations.unmatched()];
  }

  /**
   * Takes all advice off every instance. Guarded methods refuse to run from now on.
   *
   * @param late The requests that are still running. For them, so does every method that had advice.
   */
  close(late?: { readonly includesCaller: () => boolean; readonly ended: Promise<void> }): void {
    this.advice.close();
    this.#observers.clear();
    this.advice.isInLateRequest = late?.includesCaller;
    this.#beans.close();
    this.#classes.close();
    this.#flows.close();
    if (late) late.ended.then(() => this.close()).catch((error: HeddleError) => this.#host.warn(error));
  }

  /** A boot gathers its faults at its end. After it, they are thrown at once. */
  #verifyChange(list: () => readonly BeanMethods[], answers: Answers): void {
    const { all, closed } = this.advice;
    const faults = asyncFaults(all, this.advice, list);
    if (!this.#booted || closed) {
      if (faults.length > 0) this.#refused.push(...list());
      return throwFaults(faults);
    }
    const counts = (guard: Guard) =>
      guard.kind !== 'annotation' || answers === 'all' || (answers === 'on methods' && !guard.onClass);
    const { annotations, rules, missed } = verify(this.table.rowsOf(list()), all, counts);
    throwFaults([...faults, ...annotations]);
    throwFaults(rules.size > 0 ? [...rules.values()] : this.#report(missed));
  }

  /** Gives the faults. If there are none, warns of the rest, once of each. */
  #report({ faults, warnings }: Reports): HeddleError[] {
    for (const warning of faults.length > 0 ? [] : warnings)
      if (this.#reported.size < this.#reported.add(warning.message).size) this.#host.warn(warning);
    return [...new Map(faults.map((fault) => [fault.message, fault])).values()];
  }

  #asyncFaults(suspects: readonly Advisor[]): HeddleError[] {
    return asyncFaults(suspects, this.advice, () => this.table.advisable());
  }

  #unmatched(advice: readonly Advisor[]): HeddleError[] {
    const required = advice.filter(({ optional }) => !optional);
    const beans = required.length > 0 ? [...this.table.withReplaced(), ...this.#refused] : [];
    return required.flatMap((each) => unmatchedFault(each, this.advice.all, beans, () => this.table.unwoven()));
  }

  /** What can be said of advice only once the singletons have been built, the one that holds it among them. */
  #adviceFaults(advice: readonly Advisor[]): HeddleError[] {
    const faults: HeddleError[] = [];
    const unexamined = advice.filter(({ body }) => body.async === undefined);
    for (const each of unexamined) {
      // A bean that cannot be had has its own fault, or is only being inspected.
      if (attempt([], () => each.body.owner())) attempt(faults, () => this.advice.examine(each));
    }
    return [...faults, ...this.#asyncFaults(unexamined), ...this.#unmatched(advice)];
  }

  /** Advice that comes late may miss short-lived instances. For a guard that is a fault, and otherwise a warning. */
  #tooLateFaults(advice: Advisor, affected: Iterable<WovenBean>): HeddleError[] {
    const missed = this.#missedBy(advice.selects, affected);
    if (missed.length === 0) return [];
    const report = outOfReach(advice, missed, 'instances that were made before it may go without it', advice.guard);
    if (!advice.guard) this.#host.warn(report);
    return advice.guard ? [report] : [];
  }

  #missedBy(selects: Pointcut, affected: Iterable<WovenBean>): string[] {
    return [...affected].flatMap((woven) => {
      const methods = this.#beans.instances
        .mayBeMissed(woven)
        .filter((each) => conditionOf(selects, woven.target, each));
      return methods.map((method) => signatureOf(woven.target, method));
    });
  }
}
