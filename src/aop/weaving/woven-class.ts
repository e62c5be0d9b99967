// The advice on one bean's instances of one class, and the prototype that carries it.
import {
  declaredMember,
  dynamicOwners,
  readvise,
  registerWoven,
  seatOf,
  unadvisedOwn,
  type Advisor,
  type Method,
} from '../../meta/weaving-support.js';
import { hasAnnotatedFields } from '../../meta/metadata/annotations.js';
import { methodIn } from '../../meta/reflect/functions.js';
import { findDescriptor, isClass, type MemberName } from '../../meta/reflect/classes.js';
import type { AdviceList } from '../advice/registry.js';
import { cannotWeave } from '../advice/errors.js';
import { Place } from '../advice/join-point.js';
import { NO_PLAN, planFor, type Plan } from '../advice/chain.js';
import type { MethodFacts } from '../pointcut/facts.js';
import { ownWrapper, Site, WovenMethod } from '../invocation/advised-method.js';
import type { Flows } from '../invocation/interpret.js';
import { prototypesOf, type Subject, type Surveyor } from '../analysis/join-points.js';

/** What all of one app's weavings share. */
export interface Loom {
  readonly advice: AdviceList;
  readonly surveyor: Surveyor;
  readonly flows: Flows;
  readonly closed: boolean;
  /** Throws what is wrong with the advice on these methods. */
  check(subject: Subject, methods: readonly MethodFacts[]): void;
  /** The same, for async advice alone. */
  checkAsync(subject: Subject, methods: readonly MethodFacts[]): void;
}

interface Wrapped {
  readonly fn: Method;
  readonly site: Site;
  readonly wrapper: Method;
}

/** A hook can answer any number of names. */
const MOST_DYNAMIC_SITES = 1000;

const weavings = new WeakMap<object, Weaving>();

export class Weaving implements Advisor {
  /** The beans that hold advice which these instances meet. */
  adviceBeans: readonly string[] = [];
  /** Whether every instance needs the woven prototype, whatever functions it has of its own. */
  isNeeded = false;
  /** Whether it has seen an instance, and so its fields. */
  hasServed = false;
  /** Whether those fields have passed the checks. */
  areFieldsAdmitted = false;
  #prototype: object | undefined;
  #methods: Map<MemberName, WovenMethod> | undefined;
  /** Instances may differ in what they keep under one name. */
  #ownSites: Map<MemberName, Site[]> | undefined;
  #dynamicSites: Map<MemberName, Site> | undefined;
  #wrappers: WeakMap<object, Map<MemberName, Wrapped>> | undefined;
  #advisesHooks = false;
  /** Whether no advice could match an own function, whatever it is called. */
  #ignoresFields = false;

  constructor(
    readonly loom: Loom,
    readonly subject: Subject,
  ) {}

  /** The weaving, of any app, that an instance has been given to. */
  static of(instance: object): Weaving | undefined {
    return weavings.get(Object.getPrototypeOf(seatOf(instance)));
  }

  /** The class's methods, and the own ones that instances have shown so far. */
  get methods(): readonly MethodFacts[] {
    return withOwn(this.loom.surveyor.inherited(this.subject), this.ownMethods);
  }

  get ownMethods(): readonly MethodFacts[] {
    return this.#allOwnSites().map(({ place }) => place.method);
  }

  /** Whether another instance need not even be looked at. The first must be, for its fields to be known. */
  get isIdle(): boolean {
    return this.hasServed && this.#ignoresFields && !this.isNeeded;
  }

  /** Also those that only some later instance will have. */
  get mayAdviseOwnMethods(): boolean {
    const { subject } = this;
    const plans = this.loom.surveyor.anyUnseen(subject).map((method) => this.#planFor(method));
    plans.push(...this.#allOwnSites().map(({ plan }) => plan));
    return plans.some((plan) => plan !== NO_PLAN) || hasAnnotatedFields(subject.type.type);
  }

  /** Brings every site into line with the app's advice and the class's methods. Never throws. */
  refresh(): void {
    const { loom, subject } = this;
    const idle = loom.advice.all.length === 0;
    const isPlain = subject.type.type === Object && subject.base === Object.prototype;
    this.#ignoresFields = idle || (isPlain && this.#planFor(loom.surveyor.anyDynamic(subject)) === NO_PLAN);
    if (idle && !this.#prototype && !this.#ownSites) return;
    const plans = new Map<MemberName, [MethodFacts, Plan]>();
    let isAdvised = false;
    for (const method of idle ? [] : loom.surveyor.inherited(subject)) {
      const plan = this.#planFor(method);
      if (plan === NO_PLAN) continue;
      isAdvised = true;
      // An accessor in a method's place asks `adviseOwn` at each read.
      if (!findDescriptor(subject.base!, method.key)?.get) plans.set(method.key, [method, plan]);
    }
    // A method that loses its advice is kept, since a caller may hold its wrapper when advice returns.
    for (const [key, woven] of this.#methods ?? []) if (!plans.has(key)) woven.follow(NO_PLAN);
    for (const [method, plan] of plans.values()) this.#wovenMethod(method).follow(plan);
    for (const site of [...this.#allOwnSites(), ...(this.#dynamicSites?.values() ?? [])]) {
      site.follow(this.#planFor(site.place.method));
    }
    this.#advisesHooks = !idle && subject.base !== null && this.#mayAdviseHooksOf(subject.base);
    this.isNeeded = isAdvised || this.#advisesHooks;
    this.#listAdviceBeans();
  }

  /**
   * Puts the advice on an instance, if it has any coming.
   *
   * @param keys Those of its own functions that may be join points.
   * @param thorough Whether to look for missing hooks on the instance itself.
   */
  attach(instance: object, keys: readonly MemberName[], thorough: boolean): void {
    const own =
      keys.length === 0 ? keys : keys.filter((key) => (this.#ownSite(instance, key)?.plan ?? NO_PLAN) !== NO_PLAN);
    this.hasServed = true;
    const present = Weaving.of(instance);
    const needed = this.isNeeded || own.length > 0 || (thorough && this.#mayAdviseHooksOf(instance));
    if (!needed) {
      if (present?.loom === this.loom) this.detach(instance);
      return;
    }
    if (present && present.loom !== this.loom && !present.loom.closed) {
      throw this.#refusal(own, 'another open app has woven it', 'Close that app, give each an object of its own');
    }
    if (isClass(instance) && isClass(this.subject.base)) {
      // `super()` calls whatever the prototype of a class is.
      throw this.#refusal(own, 'it is a subclass, which weaving would break', 'Register it as a { value } bean');
    }
    const unwrapped = own.filter((key) => !this.#isWrapped(instance, key));
    const locked = unwrapped.some((key) => !Object.getOwnPropertyDescriptor(instance, key)!.configurable);
    if (locked || (present !== this && !Reflect.setPrototypeOf(seatOf(instance), this.#wovenPrototype()))) {
      throw this.#refusal(own, 'it is frozen, sealed or not extensible', 'Freeze it later, in its init hook');
    }
    if ((keys.length > 0 || thorough) && !Object.isSealed(instance)) readvise(instance, own);
  }

  /** Gives an instance its class back. One that has been frozen since keeps wrappers that do nothing. */
  detach(instance: object): void {
    if (Weaving.of(instance)?.loom !== this.loom) return;
    const seat = seatOf(instance);
    const isFree = Reflect.setPrototypeOf(seat, Object.getPrototypeOf(Object.getPrototypeOf(seat)));
    if (isFree && Object.isExtensible(instance)) readvise(instance);
  }

  adviseOwn(instance: object, key: MemberName, fn: Method): Method | undefined {
    const site = this.#ownSite(instance, key, fn);
    if (!site || site.plan === NO_PLAN) return undefined;
    // The same function keeps the same wrapper, or a listener could not be removed again.
    this.#wrappers ??= new WeakMap();
    const wrappers = this.#wrappers.get(instance) ?? new Map<MemberName, Wrapped>();
    const known = wrappers.get(key);
    if (known?.fn === fn && known.site === site) return known.wrapper;
    const wrapper = ownWrapper(site, instance, fn);
    this.#wrappers.set(instance, wrappers.set(key, { fn, site, wrapper }));
    return wrapper;
  }

  adviseDynamic(instance: object, key: MemberName, fn: Method, owner: object): Method | undefined {
    const sites = (this.#dynamicSites ??= new Map<MemberName, Site>());
    const method = this.loom.surveyor.dynamic(this.subject, key, fn, owner);
    let site = sites.get(key);
    if (!site || !sameMethod(method, site.place.method)) {
      site = this.#site(method);
      site.follow(this.#planFor(method));
      if (sites.size < MOST_DYNAMIC_SITES) sites.set(key, site);
    }
    return site.plan === NO_PLAN ? undefined : ownWrapper(site, instance, fn);
  }

  #ownSite(instance: object, key: MemberName, fn?: Method): Site | undefined {
    const method = this.loom.surveyor.own(this.subject, instance, key, fn);
    if (!method) return undefined;
    const sites = this.#ownSites?.get(key) ?? [];
    const known = sites.find(({ place }) => sameMethod(place.method, method));
    if (known) return known;
    this.loom.check(this.subject, [method]);
    const site = this.#site(method);
    site.follow(this.#planFor(method));
    (this.#ownSites ??= new Map()).set(key, [...sites, site]);
    this.#listAdviceBeans();
    return site;
  }

  #allOwnSites(): Site[] {
    return this.#ownSites ? [...this.#ownSites.values()].flat() : [];
  }

  #isWrapped(instance: object, key: MemberName): boolean {
    return Object.getOwnPropertyDescriptor(instance, key)?.value !== unadvisedOwn(instance, key)?.value;
  }

  #wovenMethod(method: MethodFacts): WovenMethod {
    const { key } = method;
    let woven = this.#methods?.get(key);
    if (!woven) {
      const base = this.subject.base!;
      // Frameworks keep their metadata on the function that the class declared.
      const declared = prototypesOf(base).map((owner) => methodIn(declaredMember(owner, key)));
      woven = new WovenMethod(this.#site(method), this.#wovenPrototype(), base, declared.find(Boolean));
      (this.#methods ??= new Map()).set(key, woven);
    } else if (!sameMethod(method, woven.site.place.method)) {
      woven.follow(NO_PLAN);
      woven.site.place = new Place(this.subject, method);
    }
    return woven;
  }

  #wovenPrototype(): object {
    if (this.#prototype) return this.#prototype;
    const prototype: object = Object.create(this.subject.base);
    weavings.set(prototype, this);
    registerWoven(prototype, this);
    return (this.#prototype = prototype);
  }

  #site(method: MethodFacts): Site {
    return new Site(new Place(this.subject, method), this.loom.flows);
  }

  #planFor(method: MethodFacts): Plan {
    return planFor(this.loom.advice.all, this.subject, method);
  }

  #mayAdviseHooksOf(holder: object): boolean {
    return this.loom.advice.all.length > 0 && this.#plansForHooksOf(holder).some((plan) => plan !== NO_PLAN);
  }

  #plansForHooksOf(holder: object): Plan[] {
    return dynamicOwners(holder).map((owner) => this.#planFor(this.loom.surveyor.anyDynamic(this.subject, owner)));
  }

  #sites(): Site[] {
    return [...[...(this.#methods?.values() ?? [])].map(({ site }) => site), ...this.#allOwnSites()];
  }

  #listAdviceBeans(): void {
    const plans = this.#sites().map(({ plan }) => plan);
    if (this.#advisesHooks) plans.push(...this.#plansForHooksOf(this.subject.base!));
    const names = plans.flatMap(({ links }) => links.flatMap(({ advice }) => advice.body.bean ?? []));
    this.adviceBeans = [...new Set(names)];
  }

  #refusal(own: readonly MemberName[], reason: string, hint: string) {
    const matched = this.#sites().filter(({ place: { method }, plan }) => {
      return plan !== NO_PLAN && (this.#methods?.has(method.key) || own.includes(method.key));
    });
    const signatures = matched.map(({ place }) => place.signature);
    return cannotWeave(this.subject.names[0]!, reason, hint, signatures);
  }
}

/** An own method hides an inherited one of its name. */
export function withOwn(inherited: readonly MethodFacts[], own: readonly MethodFacts[]): readonly MethodFacts[] {
  if (own.length === 0) return inherited;
  return [...inherited.filter(({ key }) => !own.some((method) => method.key === key)), ...own];
}

function sameMethod(a: MethodFacts, b: MethodFacts): boolean {
  if (a === b) return true;
  const same = <T>(x: readonly T[], y: readonly T[]) => x.length === y.length && x.every((item, i) => item === y[i]);
  return (
    a.async === b.async &&
    a.length === b.length &&
    same(a.names, b.names) &&
    same(a.declarers, b.declarers) &&
    same(a.annotations, b.annotations)
  );
}
