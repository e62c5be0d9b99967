// Keeps track of one app's woven beans, and updates them when advice or a metaclass changes.
import { ANNOTATION } from '../../meta/metadata/annotations.js';
import { isInUse } from '../../meta/metadata/recording.js';
import type { Change } from '../../meta/patching/change.js';
import { prototypeOf, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { signatureOf } from '../pointcut/facts.js';
import {
  changedNames,
  classWithPrototype,
  declaredMember,
  hasChanges,
  parentOf,
  noteUnadvised,
  weavePointOf,
  watchWeakly,
} from '../../meta/weaving-support.js';
import { guardTooLate } from '../advice/errors.js';
import { hasOnlyPlainFields } from '../../meta/members/plain-fields.js';
import { ownFunctions } from '../../meta/members/class-members.js';
import { mayCarryEnforced } from '../advice/guards.js';
import type { Advisor } from '../advice/registry.js';
import { changeBringsEnforced, classCarriesEnforced, isEnforcedFunction } from '../../meta/members/enforced.js';
import { withOwn, type BeanMethods, type WeaveTarget } from '../analysis/bean-methods.js';
import { methodRows } from '../analysis/rows.js';
import { placeGates } from './gates.js';
import { InstanceTracker, type Advisable, type TrackedInstance } from './instance-tracker.js';
import type { UnadvisedObjects } from './unadvised-objects.js';
import { functionOf } from '../../meta/metadata/copied-methods.js';
import { plainWeaver, type Preparer } from './plain-instances.js';
import { WovenBean } from './woven-bean.js';
import type { WeavingContext } from './context.js';

interface BeanRecord {
  readonly bean: Advisable;
  readonly overridden: boolean;
  /** The woven bean of the bean's first instance. Most beans need no other. */
  first: WovenBean | undefined;
  /**
   * The woven beans of later instances, since a factory may return objects of several classes. The first key is the
   * prototype. The second is the woven bean that the object already had under another bean's name, if any.
   */
  others: WeakMap<object, Map<WovenBean | undefined, WovenBean>> | undefined;
  deferred: boolean;
  /** The bean as its declared class shows it. It is kept, since what is known of a target goes by its identity. */
  declared: WeaveTarget | undefined;
}

const NO_PROTOTYPE = {};

export class WovenBeans {
  readonly #records = new Map<Advisable, BeanRecord>();
  readonly instances = new InstanceTracker();
  /** Singletons that were built while the app had no advice. Most such apps never get any, and so never pay for weaving. */
  readonly #deferred: { bean: Advisable; instance: object; fields: readonly MemberName[] }[] = [];
  /** Every `BeanRecord.others`, held weakly, since a factory may make a new class each time. */
  readonly #others = new Set<WeakRef<WovenBean>>();
  readonly #collected = new FinalizationRegistry<WeakRef<WovenBean>>((ref) => this.#others.delete(ref));
  /** Every prototype that a bean inherits from. */
  readonly #ancestors = new WeakSet<object>();
  readonly #watches: Change[] = [];
  /** How many changes have brought an enforced annotation. Their undoing matters even in an app without advice. */
  enforcedChanges = 0;

  /** @param invalidate Called when an earlier answer of `preparerFor` may no longer hold. */
  constructor(
    readonly context: WeavingContext,
    readonly unadvised: UnadvisedObjects,
    readonly invalidate: () => void,
  ) {
    this.#noteAncestors(Object.prototype);
  }

  declare(bean: Advisable, overridden: boolean): BeanRecord {
    const record = { bean, overridden, first: undefined, others: undefined, deferred: false, declared: undefined };
    this.#records.set(bean, record);
    return record;
  }

  /** Returns the names of the beans whose advice the instance meets. */
  weave(bean: Advisable, instance: object): readonly string[] {
    const { advice } = this.context;
    const isPlain =
      advice.isIdle && bean.singleton && bean.type && prototypeOf(bean.type) === Object.getPrototypeOf(instance);
    const fields = isPlain && !advice.closed && !classCarriesEnforced(bean.type!) ? ownFunctions(instance) : undefined;
    const isEnforced = (key: MemberName) => isEnforcedFunction(Object.getOwnPropertyDescriptor(instance, key)?.value);
    if (!fields || hasChanges(instance) || fields.some(isEnforced)) return this.#weave(bean, instance).adviceBeans;
    this.#recordOf(bean).deferred = true;
    this.#deferred.push({ bean, instance, fields });
    noteUnadvised(instance);
    return [];
  }

  /** Must be called before the app gets its first advice. */
  weaveDeferred(): void {
    let done = 0;
    try {
      for (const { bean, instance, fields } of this.#deferred) {
        this.#weave(bean, instance, fields);
        this.#recordOf(bean).deferred = false;
        done++;
      }
    } finally {
      // A bean that was refused, and those after it, must not be forgotten.
      this.#deferred.splice(0, done);
    }
  }

  /** See `Weaver.preparerFor`. */
  preparerFor(bean: Advisable, general: Preparer, isNeeded: boolean): Preparer | undefined {
    const { first, others } = this.#records.get(bean) ?? {};
    if (!first || others) return general;
    const plain = first.canSkip || isNeeded ? undefined : first.plainInstances;
    if (!first.canSkip && !plain) return general;
    this.instances.noteUntracked(first, plain?.prototype !== undefined);
    if (!plain?.prototype) noteUnadvised(first.target.base);
    return plain && plainWeaver(plain, general);
  }

  /** Gates the classes of the beans that are not built yet, so that their constructors never get a bare method. */
  gateUnbuilt(added?: readonly Advisor[]): void {
    const { advice, finder } = this.context;
    const marked = (added ?? advice.all).filter(({ guard }) => guard);
    if (marked.length === 0 && !advice.hasDeclarations && !isInUse(ANNOTATION)) return;
    for (const bean of this.#declaredTargets(({ overridden, first }) => !overridden && !first)) {
      const tried = advice.rules || mayCarryEnforced(bean) ? advice.all : marked;
      if (tried === marked && marked.length === 0) continue;
      placeGates(advice, bean, methodRows(advice, { bean, methods: finder.onPrototypes(bean) }, tried));
    }
  }

  /** Updates those that `affected` picks, and their singletons, and returns them. Throws the first fault at the end. */
  refresh(affected: (woven: WovenBean) => boolean): Set<WovenBean> {
    const picked = new Set(this.all().filter(affected));
    const instances = this.instances.of(picked);
    for (const [instance, held] of instances) this.#noteAssigned(instance, held);
    for (const woven of picked) woven.refresh();
    this.invalidate();
    const faults: unknown[] = [];
    for (const [instance, held] of instances) {
      try {
        this.#reattach(instance, held);
      } catch (error) {
        // A short-lived instance may have been frozen in its init hook, and is then one that advice cannot reach.
        if (held.bean.singleton) faults.push(error);
        else this.instances.noteUntracked(held.woven, false);
      }
    }
    if (faults.length > 0) throw faults[0];
    return picked;
  }

  all(): WovenBean[] {
    const firsts = Array.from(this.#records.values(), ({ first }) => first).filter((first) => first !== undefined);
    return [...firsts, ...[...this.#others].flatMap((ref) => ref.deref() ?? [])];
  }

  /** The beans that exist or can be built, narrowed by `wanted` before their methods are looked up. */
  list(wanted: (target: WeaveTarget, woven?: WovenBean) => boolean = () => true): BeanMethods[] {
    const built = this.all().filter((woven) => wanted(woven.target, woven));
    const unbuilt = this.#declaredTargets(({ overridden, first }) => !overridden && !first);
    return this.#withMethods(
      built,
      unbuilt.filter((target) => wanted(target)),
    );
  }

  listWithReplaced(): BeanMethods[] {
    const declared = this.#declaredTargets(({ bean, first }) => first?.target.base !== prototypeOf(bean.type!));
    return this.#withMethods(this.all(), declared);
  }

  /** Each declared class with the beans that it is declared for. */
  declaredClasses(): Map<Class, { readonly beans: Advisable[]; overridden: boolean }> {
    const classes: ReturnType<WovenBeans['declaredClasses']> = new Map();
    for (const { bean, overridden } of this.#records.values()) {
      if (!bean.type) continue;
      const known = classes.get(bean.type) ?? { beans: [], overridden };
      known.beans.push(bean);
      known.overridden &&= overridden;
      classes.set(bean.type, known);
    }
    return classes;
  }

  /** The methods of `instance` if there is one, else of the instances so far, else of the declared class. */
  methodsOf(bean: Advisable, instance: object | undefined): BeanMethods {
    const { finder } = this.context;
    this.weaveDeferred();
    if (!instance) {
      const built = this.#records.get(bean)?.first;
      return built?.joinPoints ?? this.#withMethods([], [this.#target(bean, bean.type?.prototype ?? null)])[0]!;
    }
    const held = this.instances.get(instance);
    const target = held?.woven.target ?? this.#target(bean, baseOf(instance));
    const keys = held ? ownKeys(instance, held.fields) : ownFunctions(instance);
    const own = keys.length > 0 ? keys.flatMap((key) => finder.ownMember(target, instance, key)) : [];
    return {
      bean: target,
      methods: withOwn(finder.onPrototypes(target), own),
      gatedAtBuild: held?.woven.gatedAtBuild,
      unreachable: [
        ...finder.unreachable(target, instance, keys),
        ...(held?.woven.unreachable ?? []).filter(({ method }) => method.access),
      ],
    };
  }

  /** Called once the registry is closed. A singleton keeps its woven prototype only for its guarded methods. */
  close(): void {
    for (const watching of this.#watches.splice(0)) watching.undo();
    for (const woven of this.all()) woven.refresh();
    for (const [instance, { woven, fields }] of this.instances.singletons()) {
      if (WovenBean.of(instance) === woven) woven.attach(instance, ownKeys(instance, fields), true);
    }
    if (!this.context.advice.isInLateRequest) this.instances.releaseSingletons();
  }

  #weave(bean: Advisable, instance: object, builtWith?: readonly MemberName[]): WovenBean {
    const held = this.instances.singleton(instance);
    const present = held?.woven ?? WovenBean.of(instance);
    // A factory may hand out an object that this app has woven already, under this name or another.
    const earlier = present?.context === this.context ? present : undefined;
    const isAgain = earlier?.target.names.includes(bean.name);
    const woven = isAgain ? earlier! : this.#wovenFor(bean, baseOf(instance), earlier);
    if (isAgain && (held || !bean.singleton)) return woven;
    const isChanged = hasChanges(instance);
    const isTracked = bean.singleton || held !== undefined || this.instances.hasRoom(woven);
    if (!isTracked && woven.canSkip && !present && !isChanged) {
      this.instances.noteUntracked(woven, false);
      noteUnadvised(instance);
      return woven;
    }

    const fields = held?.fields ?? builtWith ?? ownFunctions(instance);
    if (!bean.singleton) woven.hasPlainFields ??= hasOnlyPlainFields(woven.target.type.type, instance);
    const isWoven = woven.attach(instance, isChanged ? ownKeys(instance, fields) : fields, isChanged);
    if (held) held.woven = woven;
    else if (isTracked) this.instances.add(instance, { bean, woven, fields });
    else this.instances.noteUntracked(woven, isWoven);
    if (bean.singleton && woven.target.base === null) this.#watch(instance);
    return woven;
  }

  #recordOf(bean: Advisable): BeanRecord {
    return this.#records.get(bean) ?? this.declare(bean, false);
  }

  #declaredTargets(wanted: (record: BeanRecord) => boolean): WeaveTarget[] {
    const records = [...this.#records.values()].filter((each) => each.bean.type && !each.deferred && wanted(each));
    return records.map((record) => {
      const base = prototypeOf(record.bean.type!);
      return record.declared?.base === base ? record.declared : (record.declared = this.#target(record.bean, base));
    });
  }

  #withMethods(built: readonly WovenBean[], declared: readonly WeaveTarget[]): BeanMethods[] {
    return [
      ...built.map(({ joinPoints }) => joinPoints),
      ...declared.map((target) => ({ bean: target, methods: this.context.finder.onPrototypes(target) })),
    ];
  }

  /** A spy, or a method that a hook or a getter has bound, calls the method as it was then, and would hide later advice. */
  #noteAssigned(instance: object, held: TrackedInstance): void {
    const { finder } = this.context;
    const { woven } = held;
    for (const key of ownFunctions(instance)) {
      const fn = functionOf(declaredMember(instance, key));
      if (!fn || held.fields.includes(key) || held.overAdvised?.has(fn)) continue;
      if (woven.wraps(key)) (held.overAdvised ??= new WeakSet()).add(fn);
      else if (finder.inherited(woven.target).some((method) => method.key === key)) held.fields = [...held.fields, key];
    }
  }

  #reattach(instance: object, held: TrackedInstance): void {
    const base = baseOf(instance);
    // Its owner may have given it another prototype since.
    if (!WovenBean.of(instance) && base !== held.woven.target.base) {
      held.woven = this.#wovenFor(held.bean, base, held.woven);
    }
    held.woven.attach(instance, ownKeys(instance, held.fields), true);
  }

  #target(bean: Advisable, base: object | null, earlier?: WeaveTarget): WeaveTarget {
    const own = bean.aliases.length === 0 ? [bean.name] : [bean.name, ...bean.aliases];
    const names = earlier ? [...new Set([...earlier.names, ...own])] : own;
    return this.context.finder.target(names, earlier?.declaredType?.type ?? bean.type, base);
  }

  /** An object that comes under a second name gets one woven bean for both names, so that its advice runs once. */
  #wovenFor(bean: Advisable, base: object | null, earlier: WovenBean | undefined): WovenBean {
    const record = this.#recordOf(bean);
    const { first } = record;
    if (first && !earlier && first.target.base === base) return first;
    const others = record.others?.get(base ?? NO_PROTOTYPE);
    const known = others?.get(earlier);
    if (known) return known;

    const woven = new WovenBean(
      this.context,
      !earlier && record.declared?.base === base ? record.declared : this.#target(bean, base, earlier?.target),
      bean.singleton ? undefined : bean.type,
    );
    this.#noteAncestors(base);
    woven.refresh();
    if (!woven.isIdle) this.context.changed(() => [{ ...woven.joinPoints, isPartial: true }]);
    if (!first && !earlier) return (record.first = woven);
    (record.others ??= new WeakMap()).set(base ?? NO_PROTOTYPE, (others ?? new Map()).set(earlier, woven));
    const ref = new WeakRef(woven);
    this.#others.add(ref);
    this.#collected.register(woven, ref);
    return woven;
  }

  #noteAncestors(base: object | null): void {
    for (let next = base; next !== null && !this.#ancestors.has(next); next = parentOf(next)) {
      this.#ancestors.add(next);
      // A watch on the root of a prototype chain hears of changes to every object beneath it.
      if (parentOf(next) === null) this.#watch(next);
    }
  }

  #watch(root: object): void {
    this.#watches.push(watchWeakly(root, this));
  }

  /** A throw from here refuses the change. */
  onMetaclassChange(holder: object, name: MemberName | undefined): void {
    const { context, unadvised } = this;
    const { advice, finder } = context;
    const changedIn = (each: BeanMethods) => {
      return { bean: each.bean, methods: each.methods.filter(({ key }) => key === (name ?? '')), isPartial: true };
    };
    finder.forget(holder);
    const enforces = name !== undefined && changeBringsEnforced(holder, name);
    if (enforces) {
      this.enforcedChanges++;
      this.weaveDeferred();
      context.changed(() => unadvised.list(unadvised.touchedBy(holder)));
    }
    const ruled = () => unadvised.list(unadvised.touchedBy(holder), () => true);
    if (advice.rules) context.changed(() => ruled().map((each) => ({ ...each, ...changedIn(each) })), 'none');
    const held = this.instances.get(holder) ?? this.#trackAsBean(holder, enforces);
    if (held) {
      this.#reattach(holder, held);
      if (enforces) context.changed(() => [{ ...this.methodsOf(held.bean, holder), isPartial: true }]);
    }
    if (!this.#ancestors.has(holder) || (advice.isIdle && this.enforcedChanges === 0)) return;
    const inheriting = this.refresh(
      ({ target: { base } }) => base === holder || Object.prototype.isPrototypeOf.call(holder, base!),
    );
    for (const woven of inheriting) {
      const { target } = woven;
      const changed = changedIn({ bean: target, methods: finder.onPrototypes(target) });
      if (enforces) context.changed(() => [{ ...woven.joinPoints, isPartial: true }]);
      else context.changed(() => [changed], target.annotator?.enforces ? 'on methods' : 'none');
      const guarded =
        woven.shortLived.hasUnwoven && methodRows(advice, changed).find(({ guards }) => guards.length > 0);
      if (guarded) throw guardTooLate(signatureOf(target, guarded.method), target.names[0]!);
    }
  }

  /**
   * An untracked instance of a bean cannot be told from one that `new` made. Where a guard is at stake, an object of
   * such a bean's class is taken for the bean's.
   */
  #trackAsBean(object: object, enforces: boolean): TrackedInstance | undefined {
    const { all, hasDeclarations } = this.context.advice;
    if (!enforces && !hasDeclarations && !all.some(({ guard }) => guard)) return undefined;
    if (WovenBean.of(object) || classWithPrototype(object)) return undefined;
    const base = baseOf(object);
    const woven = this.all().find((each) => each.target.base === base && each.shortLived.hasUnwoven);
    if (!woven) return undefined;
    const bean = { name: woven.target.names[0]!, aliases: [], type: undefined, singleton: false };
    return this.instances.add(object, { bean, woven, fields: [] });
  }
}

/** What an instance inherits from, apart from its advice and its own missing hooks. */
function baseOf(instance: object): object | null {
  return parentOf(weavePointOf(instance));
}

/** An instance's fields, and what metaclasses have put on it. */
function ownKeys(instance: object, fields: readonly MemberName[]): readonly MemberName[] {
  const changed = changedNames(instance);
  return changed.length > 0 ? [...new Set([...fields, ...changed])] : fields;
}
