// The advice on one bean's instances of one class. It sits on a "woven prototype", which goes between each instance and
// the class, so the class itself is not touched. Functions that an instance has of its own are wrapped in place.
import {
  declaredMember,
  dynamicOwners,
  methodBehindAccessor,
  prototypesOf,
  readvise,
  registerWoven,
  weavePointOf,
  unadvisedOwn,
  type WeavingHooks,
} from '../../meta/weaving-support.js';
import { hasAnnotatedFields, type AnnotationUse } from '../../meta/metadata/annotations.js';
import { methodIn, type Method } from '../../meta/reflect/functions.js';
import { isClass, isClassSyntax, prototypeOf, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { shared } from '../../meta/reflect/shared-state.js';
import type { Advisor } from '../advice/registry.js';
import { cannotWeave, throwFaults } from '../advice/errors.js';
import { JoinPointStaticPart } from '../advice/join-point.js';
import { EMPTY_CHAIN, candidatesFor, chainFor, type AdviceChain } from '../advice/chain.js';
import { sameMethod, MemberTable } from './member-table.js';
import { isInstanceMethod, type Shadow } from '../pointcut/facts.js';
import {
  advisedAccessor,
  stepThrough,
  ownWrapper,
  AdvisedMethod,
  PrototypeMethod,
} from '../invocation/advised-method.js';
import { guardedChain, serves, unservedOnClass } from '../advice/guards.js';
import { AccessorMethod } from '../invocation/accessor-method.js';
import { OwnWrappers } from '../invocation/own-wrappers.js';
import { valueFields } from '../analysis/class-members.js';
import { mayBypass } from '../analysis/bypasses.js';
import { mayCarryEnforced } from '../analysis/checks.js';
import { withOwn, type UnreachableMember, type WeaveTarget } from '../analysis/bean-methods.js';
import type { WeavingContext } from './context.js';
import type { PlainInstances } from './plain-instances.js';

/** A missing hook can answer any number of names, so only this many are remembered. */
const MOST_DYNAMIC_METHODS = 1000;

const NONE: readonly never[] = [];
const NONE_UNSERVED: ReadonlySet<AnnotationUse> = new Set();
const byPrototype = shared('wovenBeans', () => new WeakMap<object, WovenBean>());

export class WovenBean implements WeavingHooks {
  /** The beans that hold advice which these instances meet. */
  adviceBeans: readonly string[] = NONE;
  /** Its prototype and request instances, for `InstanceTracker`. `hasUnwoven`: an untracked one lacks the woven prototype. */
  readonly shortLived = { tracked: [] as WeakRef<object>[], hasUntracked: false, hasUnwoven: false };
  /** Fields are known only once an instance has shown them. */
  hasSeenInstance = false;
  /** The fields of that instance that advice cannot be put on: functions with members, and plain values. */
  #skipped: { readonly functions: readonly UnreachableMember[]; readonly values: readonly string[] } | undefined;
  /** Set by `WovenBeans` from the first prototype or request instance. */
  hasPlainFields: boolean | undefined;
  #accessors: MemberTable | undefined;
  /** The enforced annotations on the class that no advice serves. While there is one, no method runs. */
  #unserved = NONE_UNSERVED;
  /** Whether every instance needs the woven prototype, whatever functions it has of its own. */
  #needsPrototype = false;
  /** Worked out when first asked after a change. */
  #mayAdviseFields: boolean | undefined;
  #prototype: object | undefined;
  /** An empty subclass whose prototype is the woven one, with which short-lived instances may be built. */
  #subclass: Class | undefined;
  #inherited: Map<MemberName, PrototypeMethod | AccessorMethod> | undefined;
  /** Instances may differ in what they keep under one name. */
  #own: Map<MemberName, AdvisedMethod[]> | undefined;
  #dynamic: Map<MemberName, AdvisedMethod> | undefined;
  #wrappers: OwnWrappers | undefined;
  /** The advice on whatever the class's missing hooks answer. */
  #hookChains: readonly AdviceChain[] = NONE;

  /** @param shortLivedType The declared class of a prototype or request bean. Its constructor may return an object of another. */
  constructor(
    readonly context: WeavingContext,
    readonly target: WeaveTarget,
    readonly shortLivedType: Class | undefined,
  ) {}

  /** The woven bean, of any app, that an instance has been given to. */
  static of(instance: object): WovenBean | undefined {
    return byPrototype.get(Object.getPrototypeOf(weavePointOf(instance)));
  }

  /** The class's methods, and the own ones that instances have shown so far. */
  get methods(): readonly Shadow[] {
    return withOwn(this.context.finder.onPrototypes(this.target), this.ownMethods);
  }

  get unreachable(): readonly UnreachableMember[] {
    if (!this.#skipped) return NONE;
    const { functions, values } = this.#skipped;
    return values.length === 0 ? functions : functions.concat(this.context.finder.plainFields(this.target, values));
  }

  get ownMethods(): readonly Shadow[] {
    return this.#own ? this.#allOwn().map(({ staticPart }) => staticPart.method) : NONE;
  }

  /** Whether later instances need not even be looked at, since no advice could apply to them. */
  get canSkip(): boolean {
    if (!this.hasSeenInstance || this.#needsPrototype) return false;
    const { advice, finder } = this.context;
    this.#mayAdviseFields ??=
      (this.target.declaredType !== undefined && !advice.isIdle) ||
      this.target.annotator?.enforces ||
      hasAnnotatedFields(this.target.type.type) ||
      this.#chainsFor([...this.ownMethods, ...finder.anyUndeclared(this.target)]).length > 0;
    return !this.#mayAdviseFields;
  }

  /** Set if instances can have only ordinary fields. One without a function among them needs just this prototype, if any. */
  get plainInstances(): PlainInstances | undefined {
    if (!this.hasPlainFields) return undefined;
    const prototype = this.#needsPrototype ? this.#wovenPrototype() : undefined;
    return { type: this.target.type.type, base: this.target.base, prototype, subclass: this.#subclass };
  }

  /** Whether an annotation on the method itself is enforced, or asked for by advice. */
  isAdvisedForAnnotation(key: MemberName): boolean {
    const method = this.methods.find((each) => each.key === key);
    const isServed = (use: AnnotationUse) =>
      serves(chainFor(this.context.advice.all, this.target, method!), use, false);
    return method?.annotations.some((use) => use.annotation.enforced || isServed(use)) ?? false;
  }

  /** Whether calls of the class's method of that name meet advice at present. */
  advises(key: MemberName): boolean {
    return this.#inherited?.get(key)?.advised.isAdvised ?? false;
  }

  /** Whether adding or removing this advice can change anything here. */
  isAffectedBy(advice: Advisor): boolean {
    const { context, target } = this;
    if (advice.body.bean !== undefined && target.names.includes(advice.body.bean)) return true;
    const methods = [...this.methods, ...context.finder.anyUndeclared(target)];
    return methods.some((method) => chainFor([advice], target, method) !== EMPTY_CHAIN);
  }

  /** Works out every method's chain again, from the app's advice and the class's methods. Never throws. */
  refresh(): void {
    const { context, target } = this;
    const carriesEnforced = mayCarryEnforced(target, this.ownMethods);
    // The woven prototype tells a woven class that this instance is a bean, and gets its advice as one.
    const inheritsAdvice = context.isWovenClass(target.base) && !context.advice.closed;
    const idle = context.advice.isIdle && !carriesEnforced && !inheritsAdvice;
    this.#mayAdviseFields = undefined;
    if (idle && !this.#prototype && !this.#own) return;
    this.#unserved = carriesEnforced ? unservedOnClass(context.advice.lastOpen, target, this.methods) : NONE_UNSERVED;
    const chains = new Map<MemberName, { method: Shadow; chain: AdviceChain }>();
    let isAdvised = inheritsAdvice;
    const methods = idle ? NONE : context.finder.inherited(target);
    const candidates = candidatesFor(context.advice.lastOpen, target, methods);
    for (const method of methods) {
      const chain = this.#chainFor(method, candidates);
      if (chain === EMPTY_CHAIN) continue;
      isAdvised = true;
      // An accessor that a metaclass has put in a method's place asks `adviseOwn` at each read.
      if (!methodBehindAccessor(this.#ownerOf(method.key), method.key)) chains.set(method.key, { method, chain });
    }
    // A method that loses its advice is kept, since a caller may hold its wrapper when advice returns.
    this.#inherited?.forEach((woven, key) => {
      if (!chains.has(key)) woven.setChain(EMPTY_CHAIN);
    });
    if (this.#refreshAccessors()) isAdvised = true;
    chains.forEach(({ method, chain }) => this.#prototypeMethod(method).setChain(chain));
    const update = (advised: AdvisedMethod) => advised.setChain(this.#chainFor(advised.staticPart.method));
    this.#allOwn().forEach(update);
    this.#dynamic?.forEach(update);
    this.#hookChains = this.#chainsForHooksOf(target.base);
    this.#needsPrototype = isAdvised || this.#hookChains.length > 0;
    this.#listAdviceBeans();
  }

  /** Returns whether any accessor has advice. */
  #refreshAccessors(): boolean {
    const { context, target } = this;
    const accessors =
      context.advice.isIdle && !mayCarryEnforced(target)
        ? []
        : context.finder.onPrototypes(target).filter(({ access }) => access);
    if (accessors.length === 0 && !this.#accessors) return false;
    const table = (this.#accessors ??= new MemberTable(context, target));
    const before = table.advised();
    table.update(accessors, this.#unserved);
    for (const { key } of before) Reflect.deleteProperty(this.#wovenPrototype(), key);
    for (const { key } of table.advised()) {
      const accessor = advisedAccessor(target.base!, key, (access, invoke) =>
        stepThrough(table.find({ key, access }), invoke),
      );
      Reflect.defineProperty(this.#wovenPrototype(), key, accessor!);
    }
    return table.advised().length > 0;
  }

  /**
   * Puts the advice on an instance, or takes the woven prototype off one that no longer needs it.
   *
   * @param keys Those of its own functions that may be join points.
   * @param isChanged Whether a metaclass may have changed the instance itself.
   * @returns Whether it has the woven prototype now.
   */
  attach(instance: object, keys: readonly MemberName[], isChanged: boolean): boolean {
    const own =
      keys.length === 0
        ? keys
        : keys.filter((key) => this.#ownMember(instance, key).some(({ isAdvised }) => isAdvised));
    const isNeeded =
      this.#needsPrototype || own.length > 0 || (isChanged && this.#chainsForHooksOf(instance).length > 0);
    if (isNeeded) {
      this.#insertPrototype(instance, own);
      if ((keys.length > 0 || isChanged) && !Object.isSealed(instance)) readvise(instance, own);
    } else this.#detach(instance);
    if (!this.hasSeenInstance) this.#checkFirst(instance, keys);
    return isNeeded;
  }

  #checkFirst(instance: object, keys: readonly MemberName[]): void {
    const { context, target } = this;
    const { validator } = context;
    // A getter that caches its method in a permanent property cannot be advised. One read finds that out.
    this.#inherited?.forEach((woven, key) => {
      if (woven instanceof AccessorMethod && woven.advised.isAdvised) Reflect.get(instance, key);
    });
    validator.checkFields(target, () => this.methods);
    this.#skipped = { functions: context.finder.unreachable(target, instance, keys), values: valueFields(instance) };
    if (validator.booted)
      validator.unreachable(context.advice.all, [{ bean: target, methods: [], unreachable: this.unreachable }]);
    if (validator.booted && !context.advice.isIdle && mayBypass(target, this.ownMethods))
      throwFaults(validator.bypasses([{ bean: target, methods: this.methods, hasFields: true }]));
    validator.checkRules(() => [{ bean: target, methods: [], unreachable: this.unreachable }]);
    this.hasSeenInstance = true;
  }

  /** @param own The instance's own methods that have advice. */
  #insertPrototype(instance: object, own: readonly MemberName[]): void {
    const present = WovenBean.of(instance);
    if (present && present.context !== this.context && !present.context.advice.closed) {
      throw this.#refusal(own, 'another open app has woven it', 'Close that app, give each an object of its own');
    }
    if (isClass(instance) && isClass(this.target.base)) {
      // `super()` calls whatever the prototype of a class is.
      throw this.#refusal(own, 'it is a subclass, which weaving would break', 'Register it as a { value } bean');
    }
    const unwrapped = own.filter((key) => !this.#isWrapped(instance, key));
    const locked = unwrapped.some((key) => !Object.getOwnPropertyDescriptor(instance, key)!.configurable);
    if (locked || (present !== this && !Reflect.setPrototypeOf(weavePointOf(instance), this.#wovenPrototype()))) {
      throw this.#refusal(own, 'it is frozen, sealed or not extensible', 'Freeze it later, in its init hook');
    }
  }

  /** Gives an instance its class back. One that has been frozen since keeps wrappers that do nothing. */
  #detach(instance: object): void {
    const owner = WovenBean.of(instance)?.context;
    if (owner !== this.context && !owner?.advice.closed) return;
    const point = weavePointOf(instance);
    const isFree = Reflect.setPrototypeOf(point, Object.getPrototypeOf(Object.getPrototypeOf(point)));
    if (isFree && Object.isExtensible(instance)) readvise(instance);
  }

  adviseOwn(instance: object, key: MemberName, fn: Method): Method | undefined {
    const [advised] = this.#ownMember(instance, key, fn);
    if (!advised?.isAdvised) return undefined;
    return (this.#wrappers ??= new OwnWrappers()).of(advised, instance, fn);
  }

  adviseOwnAccessor(instance: object, key: MemberName, member: PropertyDescriptor): PropertyDescriptor | undefined {
    const members = this.#ownMember(instance, key);
    const source: object = Object.create(null, { [key]: member });
    const find = (access?: string) => members.find(({ staticPart }) => staticPart.method.access === access);
    const method = find();
    if (!method) return advisedAccessor(source, key, (access, invoke) => stepThrough(find(access), invoke));
    // Other code has put this accessor in a method's place.
    const get = () => {
      const value: unknown = Reflect.get(source, key, instance);
      const fn = methodIn({ value });
      return fn ? (this.#wrappers ??= new OwnWrappers()).of(method, instance, fn) : value;
    };
    return method.isAdvised ? { ...member, get } : undefined;
  }

  adviseDynamic(instance: object, key: MemberName, fn: Method, owner: object): Method | undefined {
    const known = (this.#dynamic ??= new Map<MemberName, AdvisedMethod>());
    const method = this.context.finder.dynamic(this.target, key, fn, owner);
    let advised = known.get(key);
    if (!advised || !sameMethod(method, advised.staticPart.method)) {
      advised = this.#advised(method);
      if (known.size < MOST_DYNAMIC_METHODS) known.set(key, advised);
    }
    return advised.isAdvised ? ownWrapper(advised, instance, fn) : undefined;
  }

  #ownMember(instance: object, key: MemberName, fn?: Method): AdvisedMethod[] {
    return this.context.finder.ownMember(this.target, instance, key, fn).map((method) => this.#ownMethod(method));
  }

  #ownMethod(method: Shadow): AdvisedMethod {
    const { key } = method;
    const known = this.#own?.get(key) ?? [];
    const same = known.find(({ staticPart }) => sameMethod(staticPart.method, method));
    if (same) return same;
    this.context.validator.checkMethods(this.target, [method]);
    const advised = this.#advised(method);
    (this.#own ??= new Map()).set(key, [...known, advised]);
    this.#mayAdviseFields = undefined;
    // It may be the one method that serves an annotation on the class, or bring a mixin's annotation.
    if (this.#unserved.size > 0 || method.classAnnotations.length > 0) this.refresh();
    else this.#listAdviceBeans();
    return advised;
  }

  #allOwn(): AdvisedMethod[] {
    return this.#own ? [...this.#own.values()].flat() : [];
  }

  #isWrapped(instance: object, key: MemberName): boolean {
    const [actual, bare] = [Object.getOwnPropertyDescriptor(instance, key), unadvisedOwn(instance, key)];
    return actual?.value !== bare?.value || actual?.get !== bare?.get || actual?.set !== bare?.set;
  }

  /** The nearest of the class's prototypes that has the member. */
  #ownerOf(key: MemberName, has = unadvisedOwn): object {
    const base = this.target.base!;
    const chain = prototypesOf(base);
    return (chain.length > 1 && chain.find((owner) => has(owner, key))) || base;
  }

  #prototypeMethod(method: Shadow): PrototypeMethod | AccessorMethod {
    const { key } = method;
    let woven = this.#inherited?.get(key);
    if (!woven) {
      const declarer = this.#ownerOf(key, declaredMember);
      const Kind = declaredMember(declarer, key)?.get ? AccessorMethod : PrototypeMethod;
      woven = new Kind(this.#advised(method, EMPTY_CHAIN), this.#wovenPrototype(), this.target.base!);
      (this.#inherited ??= new Map()).set(key, woven);
    } else if (!sameMethod(method, woven.advised.staticPart.method)) {
      woven.setChain(EMPTY_CHAIN);
      woven.advised.staticPart = new JoinPointStaticPart(this.target, method);
    }
    return woven;
  }

  #wovenPrototype(): object {
    if (this.#prototype) return this.#prototype;
    const [{ base }, type] = [this.target, this.shortLivedType];
    if (type && prototypeOf(type) === base && isClassSyntax(type))
      this.#subclass = class extends (type as new () => object) {};
    const prototype: object = this.#subclass?.prototype ?? Object.create(base);
    if (this.#subclass) Reflect.deleteProperty(prototype, 'constructor');
    byPrototype.set(prototype, this);
    registerWoven(prototype, this);
    return (this.#prototype = prototype);
  }

  #advised(method: Shadow, chain = this.#chainFor(method)): AdvisedMethod {
    return new AdvisedMethod(new JoinPointStaticPart(this.target, method), chain, this.context.flows);
  }

  #chainFor(method: Shadow, candidates?: readonly Advisor[]): AdviceChain {
    return guardedChain(
      this.context.advice,
      this.target,
      method,
      isInstanceMethod(method) ? this.#unserved : NONE_UNSERVED,
      candidates,
    );
  }

  #chainsForHooksOf(holder: object | null): readonly AdviceChain[] {
    const owners = holder === null || this.context.advice.isIdle ? NONE : dynamicOwners(holder);
    if (owners.length === 0) return NONE;
    return this.#chainsFor(owners.map((owner) => this.context.finder.anyDynamic(this.target, owner)));
  }

  /** Those that are not empty. */
  #chainsFor(methods: readonly Shadow[]): AdviceChain[] {
    return methods.map((method) => this.#chainFor(method)).filter((chain) => chain !== EMPTY_CHAIN);
  }

  #allMethods(): AdvisedMethod[] {
    const inherited = [...(this.#inherited?.values() ?? NONE)].map(({ advised }) => advised);
    return this.#accessors || this.#own
      ? [...inherited, ...(this.#accessors?.all() ?? NONE), ...this.#allOwn()]
      : inherited;
  }

  #listAdviceBeans(): void {
    let names: Set<string> | undefined;
    const note = ({ entries }: AdviceChain): void => {
      for (const { advice } of entries) if (advice.body.bean !== undefined) (names ??= new Set()).add(advice.body.bean);
    };
    this.#allMethods().forEach(({ chain }) => note(chain));
    this.#hookChains.forEach(note);
    this.adviceBeans = names ? [...names] : NONE;
  }

  #refusal(own: readonly MemberName[], reason: string, hint: string) {
    const isMet = (key: MemberName) => !this.#own?.has(key) || this.#inherited?.has(key) || own.includes(key);
    const matched = this.#allMethods().filter((each) => each.isAdvised && isMet(each.staticPart.method.key));
    const signatures = matched.map(({ staticPart }) => staticPart.signature);
    return cannotWeave(this.target.names[0]!, reason, hint, signatures);
  }
}
