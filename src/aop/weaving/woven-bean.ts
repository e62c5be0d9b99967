// The advice on one bean's instances of one class. It sits on a "woven prototype", which goes between each instance and
// the class. Functions that an instance has of its own are wrapped in place.
import { about } from '../../errors/subjects.js';
import { hasAnnotatedFields } from '../../meta/metadata/annotations.js';
import { getPrototype, isClass, type Class, type MemberName } from '../../meta/reflect/classes.js';
import type { Method } from '../../meta/reflect/functions.js';
import { setPrototype } from '../../meta/reflect/hidden-prototypes.js';
import { shared } from '../../meta/reflect/shared-state.js';
import {
  dynamicOwners,
  hasGate,
  noteUnadvised,
  readvise,
  registerWoven,
  unadvisedOwn,
  weavePointOf,
  type WeavingHooks,
} from '../../meta/weaving-support.js';
import { EMPTY_CHAIN, chainFor, type AdviceChain } from '../advice/chain.js';
import { cannotWeave, notConfigurable } from '../advice/errors.js';
import { mayCarryEnforced, serving } from '../advice/guards.js';
import type { Advisor } from '../advice/registry.js';
import { withOwn, type BeanMethods, type UnreachableMember, type WeaveTarget } from '../analysis/bean-methods.js';
import { valueFields } from '../../meta/members/class-members.js';
import { advisedAccessor, ownWrapper, stepThrough, type AdvisedMethod } from '../invocation/advised-method.js';
import { OwnWrappers } from '../invocation/own-wrappers.js';
import type { Shadow } from '../pointcut/facts.js';
import type { WeavingContext } from './context.js';
import { gateMixedIn, placeGates } from './gates.js';
import { adviceBeansOf, MemberTable } from './member-table.js';
import type { PlainInstances } from './plain-instances.js';
import { WovenPrototype } from './woven-prototype.js';

const NONE: readonly never[] = [];
const NO_GATES: ReadonlySet<MemberName> = new Set();
const byPrototype = shared('wovenBeans', () => new WeakMap<object, WovenBean>());

export class WovenBean implements WeavingHooks {
  readonly table: MemberTable;
  /** The beans that hold advice which these instances meet. */
  adviceBeans: readonly string[] = NONE;
  /** Its prototype and request instances, for `InstanceTracker`. `hasUnwoven`: an untracked one lacks the woven prototype. */
  readonly shortLived = { tracked: [] as WeakRef<object>[], hasUntracked: false, hasUnwoven: false };
  /** Set by `WovenBeans` from the first prototype or request instance. */
  hasPlainFields: boolean | undefined;
  /** Whether neither advice nor an enforced annotation concerns it. */
  isIdle = true;
  /** The fields of the first instance that advice cannot be put on: functions with members, and plain values. */
  #skipped: { readonly functions: readonly UnreachableMember[]; readonly values: readonly string[] } | undefined;
  #hasSeenInstance = false;
  gatedAtBuild: ReadonlySet<MemberName> | undefined;
  /** Whether every instance needs the woven prototype, whatever functions it has of its own. */
  #needsPrototype = false;
  /** Worked out when first asked after a change. */
  #mayAdviseFields: boolean | undefined;
  #prototype: WovenPrototype | undefined;
  #wrappers: OwnWrappers | undefined;
  /** The advice on whatever the class's missing hooks answer. */
  #hookChains: readonly AdviceChain[] = NONE;

  /** @param shortLivedType The declared class of a prototype or request bean. Its constructor may return an object of another. */
  constructor(
    readonly context: WeavingContext,
    readonly target: WeaveTarget,
    readonly shortLivedType: Class | undefined,
  ) {
    this.table = new MemberTable(context, target);
  }

  /** The woven bean, of any app, that an instance has been given to. */
  static of(instance: object): WovenBean | undefined {
    return byPrototype.get(getPrototype(weavePointOf(instance))!);
  }

  /** The class's methods, and the own ones that instances have shown so far. */
  get methods(): readonly Shadow[] {
    return withOwn(this.context.finder.onPrototypes(this.target), this.table.own);
  }

  get unreachable(): readonly UnreachableMember[] {
    if (!this.#skipped) return NONE;
    const { functions, values } = this.#skipped;
    const fields = this.context.finder.plainFields(this.target, values);
    return fields.length === 0 ? functions : functions.concat(fields);
  }

  get joinPoints(): BeanMethods {
    const { target: bean, methods, unreachable } = this;
    return { bean, methods, unreachable, hasFields: this.#skipped !== undefined, gatedAtBuild: this.gatedAtBuild };
  }

  /** Whether later instances need not even be looked at, since no advice could apply to them. */
  get canSkip(): boolean {
    if (!this.#hasSeenInstance || this.#needsPrototype) return false;
    const { advice, finder } = this.context;
    this.#mayAdviseFields ??=
      (this.target.declaredType !== undefined && !advice.isIdle) ||
      this.target.annotator?.enforces ||
      hasAnnotatedFields(this.target.type.type) ||
      this.table.chainsFor([...this.table.own, ...finder.anyUndeclared(this.target)]).length > 0;
    return !this.#mayAdviseFields;
  }

  /** Set if instances can have only ordinary fields. One without a function among them needs just this prototype, if any. */
  get plainInstances(): PlainInstances | undefined {
    if (!this.hasPlainFields) return undefined;
    const woven = this.#needsPrototype ? this.#wovenPrototype() : undefined;
    return { type: this.target.type.type, base: this.target.base, prototype: woven?.object, subclass: woven?.subclass };
  }

  /** The container's call of a lifecycle hook. It meets advice only for an annotation that is written on the hook. */
  hook(instance: object, key: MemberName): unknown {
    const method = this.methods.find((each) => each.key === key);
    const chain = method ? chainFor(this.context.advice.all, this.target, method) : EMPTY_CHAIN;
    if (method?.annotations.some((use) => use.annotation.enforced || serving(chain, use, false).length > 0))
      return Reflect.get(instance, key);
    const shown = unadvisedOwn(instance, key);
    // Prisma's Proxy reports its class's methods as its own, with no value.
    const own = (shown?.value ?? shown?.get) && shown;
    const hook: unknown = Reflect.get(
      own ? Object.create(null, { [key]: own }) : (this.target.base ?? {}),
      key,
      instance,
    );
    // A binding getter may just have cached the bare method on the instance.
    if (!shown && Object.hasOwn(instance, key)) readvise(instance, [key]);
    const advised = typeof hook === 'function' && this.table.find({ key });
    return advised ? () => advised.call(hook as Method, instance, NONE) : hook;
  }

  /** Whether a read of the class's method of that name gives a wrapper. */
  wraps(key: MemberName): boolean {
    return this.#prototype?.wraps(key) ?? false;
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
    const { context, target, table } = this;
    const { advice, finder } = context;
    // The woven prototype tells a woven class that this instance is a bean, and gets its advice as one.
    const inheritsAdvice = context.isWovenClass(target.base) && !advice.closed;
    this.isIdle = advice.isIdle && !mayCarryEnforced(target, table.own) && !inheritsAdvice;
    this.#mayAdviseFields = undefined;
    if (this.isIdle && !this.#prototype && table.own.length === 0) return;
    const guarded = table.update(this.isIdle ? NONE : finder.onPrototypes(target));
    if (!this.gatedAtBuild) {
      const gated = table.declared.filter(({ key }) => hasGate(target.base, key));
      this.gatedAtBuild = gated.length > 0 ? new Set(gated.map(({ key }) => key)) : NO_GATES;
    }
    if (guarded.length > 0 && !advice.closed) placeGates(advice, target, guarded);
    const advised = table.advised();
    const isAdvised = advised.length > 0;
    if (isAdvised || this.#prototype) this.#wovenPrototype().update(table);
    this.#hookChains = this.#chainsForHooksOf(target.base);
    this.#needsPrototype = inheritsAdvice || isAdvised || this.#hookChains.length > 0;
    this.#listAdviceBeans(advised);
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
      (this.#needsPrototype || own.length > 0 || (isChanged && this.#chainsForHooksOf(instance).length > 0)) &&
      this.#tryPrototype(instance, own);
    if (isNeeded) {
      if ((keys.length > 0 || isChanged) && !Object.isSealed(instance)) readvise(instance, own);
    } else this.#detach(instance);
    if (!isNeeded) noteUnadvised(instance);
    if (!this.#hasSeenInstance) this.#checkFirst(instance, keys);
    return isNeeded;
  }

  #checkFirst(instance: object, keys: readonly MemberName[]): void {
    const { context, target } = this;
    // A getter that caches its method in a permanent property cannot be advised. One read finds that out.
    for (const key of this.#prototype?.behindGetters() ?? NONE) Reflect.get(instance, key);
    this.#skipped = { functions: context.finder.unreachable(target, instance, keys), values: valueFields(instance) };
    if (!this.isIdle) context.changed(() => [this.joinPoints]);
    this.#hasSeenInstance = true;
  }

  /** False for an instance that cannot be woven, and that only observers want. */
  #tryPrototype(instance: object, own: readonly MemberName[]): boolean {
    try {
      this.#insertPrototype(instance, own);
      return true;
    } catch (error) {
      const { context, table, target } = this;
      const methods = [...table.advised(), ...table.advised('own').filter(({ method }) => own.includes(method.key))];
      const hasAdvice =
        methods.some(({ isOnlyObserved }) => !isOnlyObserved) ||
        this.#chainsForHooksOf(instance).some((chain) => chain !== EMPTY_CHAIN);
      if (hasAdvice || context.isWovenClass(target.base)) throw error;
      context.observers.missed(error);
      return false;
    }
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
    const unwrapped = own.filter((key) => !isWrapped(instance, key));
    const locked = unwrapped.find((key) => !Object.getOwnPropertyDescriptor(instance, key)!.configurable);
    if (
      locked === undefined &&
      (present === this || setPrototype(weavePointOf(instance), this.#wovenPrototype().object))
    )
      return;
    if (!Object.isExtensible(instance))
      throw this.#refusal(own, 'it is frozen, sealed or not extensible', 'Freeze it later, in its init hook');
    if (locked !== undefined)
      throw this.#refusal(own, notConfigurable(locked), 'Define it with "configurable: true", or in the init hook');
    throw this.#refusal(own, 'it is a Proxy that takes no other prototype', 'Keep the Proxy in a field of the bean');
  }

  /** Gives an instance its class back. One that has been frozen since keeps wrappers that do nothing. */
  #detach(instance: object): void {
    const owner = WovenBean.of(instance)?.context;
    if (owner !== this.context && !owner?.advice.closed) return;
    const point = weavePointOf(instance);
    if (setPrototype(point, getPrototype(getPrototype(point)!)) && Object.isExtensible(instance)) readvise(instance);
  }

  keeperOf(): MemberTable {
    return this.table;
  }

  adviseOwn(instance: object, key: MemberName, fn: Method): Method | undefined {
    const [advised] = this.#ownMember(instance, key, fn);
    if (!advised?.isAdvised) return undefined;
    return (this.#wrappers ??= new OwnWrappers()).of(advised, instance, fn);
  }

  adviseOwnAccessor(instance: object, key: MemberName, member: PropertyDescriptor): PropertyDescriptor | undefined {
    const members = this.#ownMember(instance, key);
    const source: object = Object.create(null, { [key]: member });
    const find = (access?: string) => members.find(({ method }) => method.access === access);
    const method = find();
    if (!method) return advisedAccessor(source, key, (access, invoke) => stepThrough(find(access), invoke));
    return method.isAdvised ? (this.#wrappers ??= new OwnWrappers()).overGetter(method, instance, member) : undefined;
  }

  adviseDynamic(instance: object, key: MemberName, fn: Method, owner: object): Method | undefined {
    const advised = this.table.undeclared(this.context.finder.dynamic(this.target, key, fn, owner), 'dynamic');
    return advised.isAdvised ? ownWrapper(advised, instance, fn) : undefined;
  }

  #ownMember(instance: object, key: MemberName, fn?: Method): AdvisedMethod[] {
    const { context, target, table } = this;
    const members = context.finder.ownMember(target, instance, key, fn).map((method) => {
      if (table.hasOwn(method)) return table.undeclared(method, 'own');
      context.changed(() => [{ bean: target, methods: [method], isPartial: true }], 'on methods');
      const advised = table.undeclared(method, 'own');
      this.#mayAdviseFields = undefined;
      // It may be the one method that serves an annotation on the class, or bring a mixin's annotation.
      if (table.unserved.size > 0 || method.classAnnotations.length > 0) this.refresh();
      else if (advised.isAdvised) this.#listAdviceBeans();
      return advised;
    });
    for (const { method, gateChain } of members) if (gateChain !== EMPTY_CHAIN) gateMixedIn(instance, method);
    return members;
  }

  #wovenPrototype(): WovenPrototype {
    if (this.#prototype) return this.#prototype;
    const woven = new WovenPrototype(this.target.base, this.shortLivedType);
    byPrototype.set(woven.object, this);
    registerWoven(woven.object, this);
    return (this.#prototype = woven);
  }

  #chainsForHooksOf(holder: object | null): readonly AdviceChain[] {
    const owners = holder === null || this.context.advice.isIdle ? NONE : dynamicOwners(holder);
    if (owners.length === 0) return NONE;
    return this.table.chainsFor(owners.map((owner) => this.context.finder.anyDynamic(this.target, owner)));
  }

  #listAdviceBeans(declared = this.table.advised()): void {
    const methods = this.table.own.length > 0 ? declared.concat(this.table.advised('own')) : declared;
    this.adviceBeans = adviceBeansOf(methods.map(({ chain }) => chain).concat(this.#hookChains));
  }

  #refusal(own: readonly MemberName[], reason: string, hint: string) {
    const matched = [
      ...this.table.advised(),
      ...this.table.advised('own').filter(({ method }) => own.includes(method.key)),
    ];
    const signatures = matched.map(({ staticPart }) => staticPart.signature);
    return about(cannotWeave(this.target.names[0]!, reason, hint, signatures), { type: this.target.type.type });
  }
}

function isWrapped(instance: object, key: MemberName): boolean {
  const [actual, bare] = [Object.getOwnPropertyDescriptor(instance, key), unadvisedOwn(instance, key)];
  return actual?.value !== bare?.value || actual?.get !== bare?.get || actual?.set !== bare?.set;
}
