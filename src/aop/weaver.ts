import { HeddleError } from '../errors/heddle-error.js';
import { invalid } from '../errors/options.js';
import { unadvisedOwn } from '../meta/weaving-support.js';
import { changeOf, type Change } from '../meta/patching/change.js';
import { classOf, type Class, type MemberName } from '../meta/reflect/classes.js';
import { AdviceList, attempt, type Advice, type AdviceHost } from './advice/registry.js';
import {
  asyncFaults,
  enforced,
  enforcementFaults,
  hasEnforcedAnnotations,
  inheritanceWarnings,
  strandedFaults,
  unmatchedFault,
  type Survey,
} from './analysis/checks.js';
import { Beans, surveyOf, type Advisable } from './weaving/woven-beans.js';
import { describeAdvice, describeMatches, type MethodDescription, type MethodMatch } from './analysis/describe.js';
import { throwFaults } from './advice/errors.js';
import { NO_PLAN, planFor } from './advice/chain.js';
import { Types, type MethodFacts } from './pointcut/facts.js';
import { parsePointcut } from './pointcut/parse.js';
import type { Pointcut } from './pointcut/tree.js';
import { Flows } from './invocation/interpret.js';
import { Surveyor, type Subject } from './analysis/join-points.js';
import { Weaving, type Loom } from './weaving/woven-class.js';

export type { AdviceConfig } from './advice/registry.js';
export type { Advisable } from './weaving/woven-beans.js';
export { strayAdvice } from './advice/decorators.js';
export type { AdviceDescription, MethodDescription, MethodMatch } from './analysis/describe.js';

export interface WeaverHost extends AdviceHost {
  /** Called when an earlier answer of `leavesAlone` may no longer hold. */
  invalidate(): void;
}

/** One app's advice, and its application to that app's beans. */
export class Weaver {
  readonly #advice: AdviceList;
  readonly #surveyor: Surveyor;
  readonly #loom: Loom & { closed: boolean };
  readonly #beans: Beans;
  /** Their prototypes. */
  readonly #aspects = new Set<unknown>();
  /** Aspects and values that carry enforced annotations, which no advice can honour. */
  readonly #unadvisable: Advisable[] = [];
  /** What could not be woven during the boot. The pointcuts that it matched are not unmatched as well. */
  readonly #refused: Survey[] = [];
  #booted = false;
  #lastQuery: { readonly text: string; readonly selects: Pointcut } | undefined;

  constructor(readonly host: WeaverHost) {
    this.#advice = new AdviceList(host);
    this.#surveyor = new Surveyor(new Types(host.packages));
    this.#loom = {
      advice: this.#advice,
      surveyor: this.#surveyor,
      flows: new Flows(),
      closed: false,
      checkAsync: (subject, methods) => this.#check(subject, () => methods, 'async'),
      check: (subject, methods) => this.#check(subject, () => methods, 'methods'),
    };
    this.#beans = new Beans(this.#loom, {
      admit: (weaving) => this.#check(weaving.subject, () => weaving.methods, 'class'),
      admitFields: (weaving) => {
        if (this.#booted && mayBeEnforcing(weaving.subject)) throwFaults(strandedFaults([surveyOf(weaving)]));
      },
      invalidate: () => host.invalidate(),
    });
  }

  /**
   * Reads an `@Aspect` bean's advice; returns its faults. Aspects and `advice` entries arrive in registration order.
   *
   * @param layer Higher is nearer the app, and so outside on a tie of `order`.
   */
  addAspect(beanName: string, type: Class, order: number | undefined, layer: number): HeddleError[] {
    this.#aspects.add(type.prototype);
    this.#neverAdvise(beanName, type);
    return this.#advice.addAspect(beanName, type, order ?? 0, layer);
  }

  /** Checks and reads one entry of the `advice` option; returns its faults. `where` is like `advice[2]`. */
  addAdvice(entry: unknown, where: string, layer: number): HeddleError[] {
    return this.#advice.addEntry(entry, where, layer);
  }

  /** Called once, after all aspects and advice and before any `declare`: resolves named pointcuts. */
  link(): HeddleError[] {
    return this.#advice.link();
  }

  /**
   * Makes known a bean that can be advised: never an aspect or a value. Called before `enhance` runs.
   *
   * @param overridden It will never be built, but a pointcut that matches it is not unmatched.
   */
  declare(bean: Advisable, overridden: boolean): void {
    this.#beans.declare(bean, overridden);
  }

  /** Makes known a `{ value }` bean, so that an enforced annotation on it does not go unheeded in silence. */
  declareValue(name: string, value: unknown): void {
    this.#neverAdvise(name, classOf(value));
  }

  /** Says that a function is a bean, so that a field which holds it is no join point. */
  markInjected(fn: object): void {
    this.#surveyor.markInjected(fn);
  }

  /** After `enhance`, before anything is built: what is wrong on the declared types, such as async advice on sync methods. */
  checkDeclared(): HeddleError[] {
    const { all } = this.#advice;
    return asyncFaults(all, all, () => this.#beans.surveys(false));
  }

  /**
   * Weaves a new instance, before its fields are wired. Throws what cannot be applied. The same object may come again.
   *
   * @returns The names of the beans whose advice it meets, so that they are started first.
   */
  weave(bean: Advisable, instance: object): readonly string[] {
    // A factory may hand an aspect out under another name.
    const prototype: unknown = Object.getPrototypeOf(instance);
    if (this.#loom.closed || this.#aspects.has(prototype)) return [];
    const { type, singleton } = bean;
    const isIdle = this.#advice.all.length === 0 && singleton && type?.prototype === prototype;
    if (!isIdle || hasEnforcedAnnotations(type!)) return this.#beans.weave(bean, instance).adviceBeans;
    this.#beans.putOff(bean, instance);
    return [];
  }

  /** Whether later instances of this bean, all of its declared class, may skip `weave`. Asked after the first was woven. */
  leavesAlone(bean: Advisable): boolean {
    return this.#beans.leavesAlone(bean);
  }

  /** The method beneath all advice, for the container's own calls to lifecycle hooks. */
  unadvised(instance: object, name: MemberName): unknown {
    const weaving = Weaving.of(instance);
    if (!weaving) return Reflect.get(instance, name);
    const own = unadvisedOwn(instance, name);
    if (own) return own.get ? own.get.call(instance) : own.value;
    return weaving.subject.base && Reflect.get(weaving.subject.base, name, instance);
  }

  /** The last step of the boot: unmatched pointcuts, enforced annotations that meet no advice. */
  finishBoot(): HeddleError[] {
    this.#booted = true;
    const { all } = this.#advice;
    const enforcing = this.#beans.surveys(false, mayBeEnforcing);
    const unadvisable = this.#unadvisable.map((bean) => this.#beans.survey(bean, undefined));
    return [
      ...this.#lateFaults(all),
      ...this.#unmatched(all),
      ...enforcementFaults(all, enforcing, true),
      ...enforcementFaults([], unadvisable, true),
      ...strandedFaults([...enforcing, ...unadvisable.map((survey) => ({ ...survey, hasFields: true }))]),
    ];
  }

  /** `app.weave`. Before `finishBoot` a miss is reported there; after it, it throws and changes nothing. */
  addLive(entry: unknown, layer: number): Change {
    if (this.#loom.closed) throw new HeddleError('APP_CLOSED', 'The app is closed, and takes no more advice.');
    const advice = this.#advice.prepare(entry, 'app.weave()', layer);
    const concerns = (weaving: Weaving) => this.#concerns(advice, weaving);
    const change = changeOf(() => {
      this.#advice.remove(advice);
      if (!this.#loom.closed) this.#beans.refresh(concerns);
    });
    this.#beans.catchUp();
    this.#advice.insert([advice]);
    try {
      const { all } = this.#advice;
      // During `enhance` the classes are still changing, and `checkDeclared` is yet to come.
      const started = this.#booted || this.#beans.weavings().length > 0;
      if (started) throwFaults(asyncFaults([advice], all, () => this.#beans.surveys(false)));
      if (this.#booted) throwFaults([...this.#lateFaults([advice]), ...this.#unmatched([advice])]);
      this.#beans.refresh(concerns);
    } catch (error) {
      change.undo();
      throw error;
    }
    return change;
  }

  /** Each join point of the bean with its advice, judged on `instance` if there is one, else on the declared class. */
  explain(bean: Advisable, instance: object | undefined): MethodDescription[] {
    return describeAdvice(this.#advice.all, this.#beans.survey(bean, instance));
  }

  /** Whether a pointcut selects each of those join points, and why not. Throws `POINTCUT_SYNTAX`. */
  match(pointcut: string, bean: Advisable, instance: object | undefined): MethodMatch[] {
    if (typeof pointcut !== 'string') throw invalid('A pointcut', 'a string', pointcut);
    if (this.#lastQuery?.text !== pointcut) {
      const { selects } = this.#advice.linkPointcut(parsePointcut(pointcut, 'the query'), 'the query');
      this.#lastQuery = { text: pointcut, selects };
    }
    return describeMatches(this.#lastQuery.selects, this.#beans.survey(bean, instance));
  }

  /** The pointcuts that match nothing among the declared classes and what has been built so far. */
  unmatched(): HeddleError[] {
    return this.#unmatched(this.#advice.all);
  }

  /** What is allowed, but may not be meant. */
  warnings(): HeddleError[] {
    return inheritanceWarnings(this.#advice.all, this.#beans.surveys(false));
  }

  /** Takes all advice off every instance. */
  close(): void {
    this.#loom.closed = true;
    this.#advice.all = [];
    this.#beans.close();
    this.#loom.flows.close();
  }

  #neverAdvise(name: string, type: Class | undefined): void {
    if (type && hasEnforcedAnnotations(type)) this.#unadvisable.push({ name, aliases: [], type, singleton: true });
  }

  /** Enforced annotations wait for the end of the boot, since `bootstrap` may still add their advice. */
  #check(bean: Subject, methods: () => readonly MethodFacts[], depth: 'async' | 'methods' | 'class'): void {
    const { all } = this.#advice;
    const surveys = () => [{ bean, methods: methods() }];
    const faults = asyncFaults(all, all, surveys);
    if (this.#booted && !this.#loom.closed && (depth === 'methods' || (depth === 'class' && mayBeEnforcing(bean)))) {
      faults.push(...enforcementFaults(all, surveys(), depth === 'class'));
    }
    if (faults.length > 0 && !this.#booted) this.#refused.push(...surveys());
    throwFaults(faults);
  }

  /** What shows only once the bean that holds the advice has been built. */
  #lateFaults(advice: readonly Advice[]): HeddleError[] {
    const faults: HeddleError[] = [];
    const unknown = advice.filter(({ body }) => body.async === undefined);
    for (const each of unknown) {
      // A bean that cannot be had has its own fault, or is only being inspected.
      if (attempt([], () => each.body.holder())) attempt(faults, () => this.#advice.examine(each));
    }
    return [...faults, ...asyncFaults(unknown, this.#advice.all, () => this.#beans.surveys(false))];
  }

  #unmatched(advice: readonly Advice[]): HeddleError[] {
    const required = advice.filter(({ optional }) => !optional);
    const surveys = required.length > 0 ? [...this.#beans.surveys(true), ...this.#refused] : [];
    return required.flatMap((each) => unmatchedFault(each, this.#advice.all, surveys));
  }

  #concerns(advice: Advice, { subject, methods }: Weaving): boolean {
    if (advice.body.bean !== undefined && subject.names.includes(advice.body.bean)) return true;
    return [...methods, ...this.#surveyor.anyUnseen(subject)].some(
      (each) => planFor([advice], subject, each) !== NO_PLAN,
    );
  }
}

function mayBeEnforcing({ type, standsFor }: Subject, own: readonly MethodFacts[] = []): boolean {
  if (own.some((method) => enforced(method).length > 0)) return true;
  return hasEnforcedAnnotations(type.type) || (standsFor !== undefined && hasEnforcedAnnotations(standsFor.type));
}
