// Puts one app's advice on classes themselves: all members of those in `weaveClasses`, and the statics of beans' classes.
// The wrappers go through the metaclass machinery, so they stay outside every change, and `close` restores the class.
import type { HeddleError } from '../../errors/heddle-error.js';
import { noteClass, onAnnotatedClass } from '../../meta/metadata/annotated-classes.js';
import { hasEnforcedAnnotations } from '../../meta/metadata/annotations.js';
import { kindOf } from '../../meta/metadata/stereotypes.js';
import type { Change } from '../../meta/patching/change.js';
import { classOf, isClass, lineage, nameOf, type Class, type MemberName } from '../../meta/reflect/classes.js';
import type { Method } from '../../meta/reflect/functions.js';
import {
  classHooks,
  classWithPrototype,
  descendantsOf,
  parentOf,
  prototypesOf,
  readvise,
  watchWeakly,
  weavingHooksOf,
  type ClassHooks,
} from '../../meta/weaving-support.js';
import { attempt } from '../../support/faults.js';
import { cannotWeaveClass, notConfigurable, subclassFoundLate, throwFaults } from '../advice/errors.js';
import { methodRows } from '../analysis/rows.js';
import { hasAnnotatedStatics, hasEnforcedStatics, isNativeClass } from '../../meta/members/class-members.js';
import type { BeanMethods } from '../analysis/bean-methods.js';
import { ownWrapper } from '../invocation/advised-method.js';
import { ClassDispatcher, type ClassLookup } from './class-dispatcher.js';
import type { Advisable } from './instance-tracker.js';
import { placeGates } from './gates.js';
import { adviceBeansOf, type MemberId, type MemberTable } from './member-table.js';
import { sharedClasses, type ClassHost, type Sharer } from './shared-classes.js';
import { WovenClass } from './woven-class.js';
import { WovenBean } from './woven-bean.js';
import type { WeavingContext } from './context.js';

type BeanClasses = ReadonlyMap<Class, { readonly beans: readonly Advisable[]; readonly overridden: boolean }>;

export class ClassWeaver implements ClassHooks, ClassLookup, Sharer {
  /** Whether it takes on each class with an enforced annotation that turns up after the boot. */
  adopts = false;
  /** Set if another container makes the instances. The classes are then shared with other such apps. */
  host: ClassHost | undefined;
  /** The beans that hold advice which the classes meet. */
  adviceBeans: readonly string[] = [];
  /** The classes in `weaveClasses` and the domain classes that inherit from them, each with its name as a bean. */
  readonly #listed = new Map<Class, string>();
  /** The other domain classes. */
  readonly #unwoven = new Map<Class, string>();
  readonly #classes = new Map<Class, WovenClass>();
  /** The classes of overridden beans. A pointcut may match them, but they are not changed. */
  readonly #replaced = new WeakSet<Class>();
  /** Which classes of beans are in `#classes` so far: those with annotated statics, or all, once a pointcut says `static`. */
  #searched: 'annotated' | 'all' | undefined;
  #started = false;
  #watch: Change | undefined;
  #stopListening: (() => void) | undefined;
  readonly #calls = new ClassDispatcher(this);

  constructor(
    readonly context: WeavingContext,
    readonly beanClasses: () => BeanClasses,
  ) {}

  get closed(): boolean {
    return this.context.advice.closed;
  }

  /** Returns the domain classes that are not woven: they are not listed, and inherit from none that is. */
  declare(listed: readonly Class[], domainClasses: readonly Class[]): Class[] {
    for (const type of listed) this.#listed.set(type, this.context.nameAsBean(type));
    for (const type of domainClasses) {
      (this.isAbove(type.prototype) ? this.#listed : this.#unwoven).set(type, this.context.nameAsBean(type));
    }
    return [...this.#unwoven.keys()];
  }

  /** Whether the prototype, or one above it, belongs to a listed class. */
  isAbove(prototype: object | null): boolean {
    return (
      this.#listed.size > 0 && prototypesOf(prototype).some((owner) => this.#listed.has(classWithPrototype(owner)!))
    );
  }

  /** Whether it is a domain class that is not woven. */
  isUnwoven(type: Class): boolean {
    return this.#unwoven.has(type);
  }

  get listed(): Class[] {
    return [...this.#listed.keys()];
  }

  list(withReplaced: boolean): BeanMethods[] {
    return this.#all(withReplaced).map(({ joinPoints }) => joinPoints);
  }

  listUnwoven(): BeanMethods[] {
    return Array.from(this.#unwoven, ([type, name]) => this.#create(type, [name], true, true).joinPoints);
  }

  /** @param whole If false, only the statics. */
  joinPointsOf(type: Class, whole: boolean): BeanMethods[] {
    this.#discover();
    const found = this.#classes.get(type)?.joinPoints;
    if (!found) return [];
    return [
      whole ? found : { bean: found.bean, methods: found.methods.filter(({ isStatic }) => isStatic), isPartial: true },
    ];
  }

  /** The class of a factory's result is known only once it has been built. Throws what is wrong with its statics. */
  noteBuilt(bean: Advisable, instance: object): void {
    const type = classOf(instance);
    if (!type || !this.#wantsStaticsOf(type) || this.#classes.has(type)) return;
    const added = this.#addBeanClass(type, [bean]);
    try {
      this.context.changed(() => added.map(({ joinPoints }) => joinPoints));
    } catch (error) {
      for (const woven of added) this.#classes.delete(woven.type);
      throw error;
    }
    if (this.#started) throwFaults(this.#install(added));
  }

  start(): HeddleError[] {
    this.#started = true;
    if (this.host) sharedClasses.join(this);
    else if (this.adopts) this.#stopListening = onAnnotatedClass((type, isInUse) => this.#onLoaded(type, isInUse));
    return this.refresh();
  }

  #onLoaded(type: Class, isInUse: boolean): void {
    // A bean has its own advice. Its gates adopt the class if another instance turns up.
    if (!isInUse && this.mayAdopt(type) && this.beanClasses().has(type)) return;
    const faults: HeddleError[] = [];
    attempt(faults, () => this.adopt(type));
    if (isInUse) throwFaults(faults);
    // Nobody is there to catch it. The class's gates try again, and throw.
    for (const fault of faults) this.context.warn(fault);
  }

  mayAdopt(type: Class): boolean {
    if (!this.adopts || !this.#started || this.closed || this.weaves(type)) return false;
    return isAnnotatedClass(type);
  }

  weaves(type: Class): boolean {
    return this.#classes.get(type)?.withInstances ?? false;
  }

  /** Weaves a class with an enforced annotation that the boot did not know. Returns whether it was new. */
  adopt(type: Class): boolean {
    if (!this.mayAdopt(type)) return false;
    this.add([type]);
    noteClass(type);
    return true;
  }

  /** Lists classes after the boot. If one has a fault, it throws and lists none. */
  add(types: readonly Class[]): void {
    const before = new Map(types.filter((type) => !this.weaves(type)).map((type) => [type, this.#classes.get(type)]));
    if (before.size === 0) return;
    const added = Array.from(before.keys(), (type) => this.#createListed(type));
    for (const woven of added) this.#classes.set(woven.type, woven);
    try {
      this.context.changed(() => added.map(({ joinPoints }) => joinPoints));
      // A wrapper below must know that there is now one above it.
      throwFaults(this.#install(this.#all(false).filter(({ type }) => lineage(type).some((up) => before.has(up)))));
    } catch (error) {
      for (const [type, earlier] of before) {
        if (earlier) this.#classes.set(type, earlier);
        else this.#classes.delete(type);
      }
      throw error;
    }
    for (const type of before.keys()) this.#listed.set(type, this.context.nameAsBean(type));
  }

  /** Brings every class into line with the app's advice. */
  refresh(): HeddleError[] {
    return this.#started ? this.#install(this.#all(false)) : [];
  }

  /** Called once the registry is closed. A class keeps only the wrappers of its guarded members, which now refuse. */
  close(): void {
    this.#watch?.undo();
    this.#stopListening?.();
    // A class without advice may still have wrappers in callers' hands.
    const classes = this.#started ? [...this.#classes.values()] : [];
    for (const woven of classes) woven.refresh();
    if (this.host)
      sharedClasses.leave(
        this,
        classes.flatMap(({ holders }) => holders),
      );
    else this.#install(classes.filter((each) => this.#owns(each)));
  }

  patched(): Class[] {
    return [...this.#classes.values()].filter((each) => this.#owns(each)).map(({ type }) => type);
  }

  adviseMember(
    holder: object,
    key: MemberName,
    member: PropertyDescriptor | undefined,
  ): PropertyDescriptor | undefined {
    const isStatic = isClass(holder);
    const type = isStatic ? holder : classWithPrototype(holder);
    if (type) {
      const woven = this.#classes.get(type) ?? this.#addSubclass(type, false);
      if (!woven?.holders.includes(holder)) return undefined;
      return this.#calls.wrap(holder, { key, isStatic }, member, (id) => woven.table.find(id));
    }
    // One object has a member of its own: a metaclass has changed it, or a getter has cached a method there.
    const woven = member && this.classOf(holder, false);
    if (!woven) return undefined;
    const members = this.context.finder.ownMember(
      woven.target,
      holder,
      key,
      typeof member.value === 'function' ? member.value : undefined,
    );
    const find = ({ access }: MemberId) =>
      members.filter((each) => each.access === access).map((each) => woven.adviseOwn(each))[0];
    return this.#calls.wrap(holder, { key }, member, find);
  }

  adviseDynamic(receiver: object, key: MemberName, fn: Method, owner: object): Method | undefined {
    const isStatic = isClass(receiver);
    const woven = this.classOf(receiver, isStatic);
    if (!woven) return undefined;
    const method = isStatic ? woven.dynamicStatic(key, fn) : this.context.finder.dynamic(woven.target, key, fn, owner);
    const advised = woven.table.undeclared(method, 'dynamic');
    return advised.isAdvised ? ownWrapper(advised, receiver, fn) : undefined;
  }

  keeperOf(receiver: object, isStatic: boolean): MemberTable | undefined {
    // Its gate has it adopted, and then starts the call over.
    const type = this.adopts && !isStatic ? classOf(receiver) : undefined;
    return type && this.mayAdopt(type) ? undefined : this.classOf(receiver, isStatic)?.table;
  }

  tables(): MemberTable[] {
    return Array.from(this.#classes.values(), ({ table }) => table);
  }

  classOf(receiver: object, isStatic: boolean): WovenClass | undefined {
    const type = isStatic ? receiver : classOf(receiver);
    const woven = isClass(type) ? (this.#classes.get(type) ?? this.#addSubclass(type, true)) : undefined;
    return isStatic || woven?.withInstances ? woven : undefined;
  }

  isBean(receiver: object): boolean {
    return this.closed ? weavingHooksOf(receiver) !== undefined : WovenBean.of(receiver)?.context === this.context;
  }

  hasWovenAncestor(holder: object): boolean {
    const classAt = (owner: object) => (isClass(owner) ? owner : classWithPrototype(owner)!);
    return prototypesOf(parentOf(holder)).some((owner) => this.#classes.has(classAt(owner)));
  }

  #all(withReplaced: boolean): WovenClass[] {
    this.#discover();
    return [...this.#classes.values()].filter(({ type }) => withReplaced || !this.#replaced.has(type));
  }

  /** Fills `#classes` on first need. Most apps advise no statics, and their beans' classes are never looked at. */
  #discover(): void {
    const depth = this.context.finder.mentions.statics ? 'all' : 'annotated';
    if (this.#searched === depth) return;
    const mayHaveWork = depth === 'all' || this.#listed.size > 0 || hasAnnotatedStatics();
    const beanClasses: BeanClasses = mayHaveWork ? this.beanClasses() : new Map();
    this.#searched = depth;
    for (const type of this.#listed.keys()) {
      if (!this.#classes.has(type)) this.#classes.set(type, this.#createListed(type));
    }
    for (const [type, { beans, overridden }] of beanClasses) {
      if (this.#classes.has(type) || !this.#wantsStaticsOf(type)) continue;
      if (overridden) this.#replaced.add(type);
      this.#addBeanClass(type, beans, overridden);
    }
    for (const type of this.#listed.keys()) this.#addSuperclasses(type, this.#classes.get(type)!);
  }

  #wantsStaticsOf(type: Class): boolean {
    return (this.context.finder.mentions.statics || hasAnnotatedStatics(type)) && !isNativeClass(type);
  }

  #addBeanClass(type: Class, beans: readonly Advisable[], overridden = false): WovenClass[] {
    const names = beans.flatMap(({ name, aliases }) => [name, ...aliases]);
    const woven = this.#create(type, names, false, false);
    this.#classes.set(type, woven);
    return [woven, ...(overridden ? [] : this.#addSuperclasses(type, woven))];
  }

  /** A guarded static can also be called on the superclass that declares it. */
  #addSuperclasses(type: Class, { target }: WovenClass): WovenClass[] {
    const added = lineage(type)
      .filter((owner) => !this.#classes.has(owner) && this.#wantsStaticsOf(owner))
      .filter((owner) => hasEnforcedStatics(owner) || this.#hasGuardedStatics(owner))
      .map((owner) => this.#create(owner, target.names, false, target.isNoBean ?? false));
    for (const woven of added) this.#classes.set(woven.type, woven);
    return added;
  }

  /** As a class of its own: a guard that selects the bean beneath it by name is not meant for it. */
  #hasGuardedStatics(type: Class): boolean {
    const { joinPoints } = this.#create(type, [this.context.nameAsBean(type)], false, true);
    return methodRows(this.context.advice, joinPoints).some(({ guards }) =>
      guards.some(({ kind, isMet }) => isMet || kind === 'rule'),
    );
  }

  #createListed(type: Class): WovenClass {
    const names = this.host?.namesOf(type) ?? [];
    return this.#create(type, names.length > 0 ? names : [this.context.nameAsBean(type)], true, names.length === 0);
  }

  #create(type: Class, names: readonly string[], withInstances: boolean, isNoBean: boolean): WovenClass {
    const target = { ...this.context.finder.target(names, type, type.prototype), isNoBean };
    return new WovenClass(this.context, target, withInstances, this.host?.lifecycleHooks);
  }

  /**
   * Takes on a subclass that nobody listed. JavaScript cannot list subclasses, so one shows only when a call or a
   * metaclass change reaches a class above it.
   */
  #addSubclass(type: Class, install: boolean): WovenClass | undefined {
    const above = lineage(type).flatMap((owner) => this.#classes.get(owner) ?? []);
    const model = above.find(({ withInstances }) => withInstances) ?? above[0];
    if (!model) return undefined;
    const { names, isNoBean = false } = model.target;
    const woven = this.#create(type, isNoBean ? [this.context.nameAsBean(type)] : names, model.withInstances, isNoBean);
    this.#classes.set(type, woven);
    woven.refresh();
    // If it cannot be changed, the wrappers above it still advise what it inherits.
    if (install) this.#install([woven]);
    const own = woven.table.advised().filter((each) => !each.isOnlyObserved && each.method.declarers[0]!.type === type);
    const signatures = own.map(({ staticPart }) => staticPart.signature);
    // The gates of an annotated class would have shown it at any earlier call.
    const wasHidden = !this.adopts || own.some(({ method }) => method.annotations.length === 0);
    if (own.length > 0 && wasHidden && !this.closed) this.context.warn(subclassFoundLate(nameOf(type), signatures));
    return woven;
  }

  #owns({ holders }: WovenClass): boolean {
    return holders.some((holder) => classHooks.get(holder) === this.#hooks);
  }

  /** What stands on the classes for this app. */
  get #hooks(): ClassHooks {
    return this.host ? sharedClasses : this;
  }

  #install(classes: readonly WovenClass[]): HeddleError[] {
    const faults: HeddleError[] = [];
    for (const woven of classes) {
      const guarded = woven.refresh();
      if (!this.closed) placeGates(this.context.advice, woven.target, guarded);
      for (const holder of woven.holders) attempt(faults, () => this.#installOn(holder, woven), { type: woven.type });
    }
    this.adviceBeans = adviceBeansOf(this.tables().flatMap((table) => table.advised().map(({ chain }) => chain)));
    if (this.#classes.size > 0 && !this.closed) this.#watch ??= watchWeakly(Object.prototype, this);
    return faults;
  }

  #installOn(holder: object, woven: WovenClass): void {
    const name = nameOf(woven.type);
    const isNeeded = woven.needs(holder);
    const owner = classHooks.get(holder);
    const isTaken = owner !== undefined && owner !== this.#hooks && (!owner.closed || this.closed);
    if (isTaken && isNeeded) throw cannotWeaveClass(name, 'another open app advises it', 'Close that app first.');
    // A metaclass change below calls the member itself, past this holder's wrapper, and so needs a wrapper of its own.
    const changed = descendantsOf(holder).filter((below) => !weavingHooksOf(below) && !classHooks.has(below));
    const hasWork = isNeeded || changed.length > 0;
    if (isTaken || (!hasWork && !owner && !this.hasWovenAncestor(holder))) return;

    const keys = woven.table
      .advised()
      .flatMap(({ method: { key, isStatic = false } }) => (isStatic === isClass(holder) ? key : []));
    const isLocked = (key: MemberName) =>
      !(Object.getOwnPropertyDescriptor(holder, key)?.configurable ?? Object.isExtensible(holder));
    const locked = keys.find(isLocked);
    if (locked !== undefined) {
      const reason = Object.isExtensible(holder) ? notConfigurable(locked) : 'it is frozen or sealed';
      throw cannotWeaveClass(name, reason, 'Leave it out of the pointcut.');
    }
    if (hasWork) classHooks.set(holder, this.#hooks);
    else if (owner !== sharedClasses) classHooks.delete(holder);
    readvise(holder, keys);
    // A closed app leaves refusing wrappers on guarded members. Taking a class over from it must replace those on the
    // subclasses too.
    const leftBelow =
      owner && owner !== this.#hooks ? owner.patched().filter((type) => lineage(type).includes(woven.type)) : [];
    for (const type of leftBelow) if (!this.#classes.has(type)) this.#addSubclass(type, true);
    for (const below of changed) readvise(below);
  }

  /** A throw from here refuses the change. */
  onMetaclassChange(holder: object): void {
    const inherits = (below: object, above: object) =>
      below === above || Object.prototype.isPrototypeOf.call(above, below);
    const isBelow = (woven: WovenClass) => woven.holders.some((own) => inherits(holder, own));
    const type = isClass(holder) ? holder : classWithPrototype(holder);
    if (type && !this.#classes.has(type) && this.#all(false).some(isBelow)) this.#addSubclass(type, false);
    const affected = this.#all(false).filter(({ holders }) => holders.some((own) => inherits(own, holder)));
    if (affected.length === 0) {
      // The change is to a single object. `adviseMember` has advised it already, unless its class had no advice so far:
      // then this weaver was not installed there, and was not asked.
      const woven = type || weavingHooksOf(holder) ? undefined : this.classOf(holder, false);
      if (!woven) return;
      if (classHooks.get(woven.type.prototype) !== this.#hooks) throwFaults(this.#install([woven]));
      return this.context.changed(() => [
        { bean: woven.target, methods: woven.joinPointsWith(holder), isPartial: true },
      ]);
    }
    this.context.finder.forget(holder);
    throwFaults(this.#install(affected));
    this.context.changed(() =>
      affected.map(({ joinPoints: { bean, methods } }) => ({ bean, methods, isPartial: true })),
    );
  }
}

/** Whether `weaveClasses: ['annotated']` means it. */
export function isAnnotatedClass(type: Class): boolean {
  return (
    (hasEnforcedAnnotations(type) || hasEnforcedStatics(type)) && kindOf(type) !== 'aspect' && !isNativeClass(type)
  );
}
