// Keeps track of one app's beans and their woven classes, and updates them when advice or a metaclass changes.
import type { Change } from '../../meta/patching/change.js';
import type { Class, MemberName } from '../../meta/reflect/classes.js';
import { changedNames, hasChanges, parentOf, weavePointOf, watch } from '../../meta/weaving-support.js';
import { bringsEnforcedAnnotation, hasEnforcedAnnotations } from '../analysis/checks.js';
import type { BeanMethods, WeaveTarget } from '../analysis/join-points.js';
import type { BeanCatalog } from '../analysis/validator.js';
import { withOwn, WovenClass, type WeavingContext } from './woven-class.js';

/** A bean as far as advice is concerned. The app makes one such object for each bean, and passes it every time. */
export interface Advisable {
  readonly name: string;
  readonly aliases: readonly string[];
  /** The declared class; a factory may have none. */
  readonly type: Class | undefined;
  /** Whether there is one instance, which may be held until `close`. */
  readonly singleton: boolean;
}

interface BeanRecord {
  readonly bean: Advisable;
  readonly overridden: boolean;
  /** That of the bean's first instance. Most beans have no other. */
  first: WovenClass | undefined;
  /** By prototype, then by the woven class that the object already had under another bean's name, if any. */
  others: WeakMap<object, Map<WovenClass | undefined, WovenClass>> | undefined;
  deferred: boolean;
}

interface Singleton {
  readonly bean: Advisable;
  woven: WovenClass;
  /** The own functions that it was built with. What is assigned later is no join point. */
  readonly fields: readonly MemberName[];
}

const NO_PROTOTYPE = {};

export class WovenBeans implements BeanCatalog {
  readonly #records = new Map<Advisable, BeanRecord>();
  readonly #singletons = new Map<object, Singleton>();
  /** Singletons that were built while the app had no advice. Most such apps never get any, and so never pay for weaving. */
  readonly #deferred: { bean: Advisable; instance: object; fields: readonly MemberName[] }[] = [];
  /** Every `BeanRecord.others`, held weakly, since a factory may make a new class each time. */
  readonly #others = new Set<WeakRef<WovenClass>>();
  readonly #collected = new FinalizationRegistry<WeakRef<WovenClass>>((ref) => this.#others.delete(ref));
  /** Every prototype that a bean inherits from. */
  readonly #ancestors = new WeakSet<object>();
  readonly #watches: Change[] = [];

  /** @param invalidate Called when an earlier answer of `canSkip` may no longer hold. */
  constructor(
    readonly context: WeavingContext,
    readonly invalidate: () => void,
  ) {
    this.#noteAncestors(Object.prototype);
  }

  declare(bean: Advisable, overridden: boolean): BeanRecord {
    const record = { bean, overridden, first: undefined, others: undefined, deferred: false };
    this.#records.set(bean, record);
    return record;
  }

  /** Returns the names of the beans whose advice the instance meets. */
  weave(bean: Advisable, instance: object): readonly string[] {
    const { advice, finder } = this.context;
    const isPlain =
      advice.all.length === 0 && bean.singleton && bean.type?.prototype === Object.getPrototypeOf(instance);
    if (!isPlain || hasEnforcedAnnotations(bean.type!)) return this.#weave(bean, instance).adviceBeans;
    this.#recordOf(bean).deferred = true;
    this.#deferred.push({ bean, instance, fields: finder.ownFunctions(instance) });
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

  canSkip(bean: Advisable): boolean {
    const { first, others } = this.#records.get(bean) ?? {};
    return first !== undefined && !others && first.canSkip;
  }

  /** Updates the classes that `affected` picks, and their singletons, and returns them. Throws the first fault at the end. */
  refresh(affected: (woven: WovenClass) => boolean): Set<WovenClass> {
    const classes = new Set(this.classes().filter(affected));
    for (const woven of classes) woven.refresh();
    this.invalidate();
    const faults: unknown[] = [];
    for (const [instance, held] of this.#singletons) {
      try {
        if (classes.has(held.woven)) this.#reattach(instance, held);
      } catch (error) {
        faults.push(error);
      }
    }
    if (faults.length > 0) throw faults[0];
    return classes;
  }

  classes(): WovenClass[] {
    const firsts = [...this.#records.values()].flatMap(({ first }) => first ?? []);
    return [...firsts, ...[...this.#others].flatMap((ref) => ref.deref() ?? [])];
  }

  list(wanted: Parameters<BeanCatalog['list']>[0] = () => true): BeanMethods[] {
    const built = this.classes().filter(({ target, ownMethods }) => wanted(target, ownMethods));
    const unbuilt = this.#declaredTargets(({ overridden, first }) => !overridden && !first).filter((each) =>
      wanted(each),
    );
    return this.#withMethods(built, unbuilt);
  }

  listWithReplaced(): BeanMethods[] {
    const declared = this.#declaredTargets(({ bean, first }) => first?.target.base !== bean.type!.prototype);
    return this.#withMethods(this.classes(), declared);
  }

  /** The methods of `instance` if there is one, else of the instances so far, else of the declared class. */
  methodsOf(bean: Advisable, instance: object | undefined): BeanMethods {
    const { finder } = this.context;
    this.weaveDeferred();
    if (!instance) {
      const built = this.#records.get(bean)?.first;
      const target = built?.target ?? this.#target(bean, bean.type?.prototype ?? null);
      return { bean: target, methods: built?.methods ?? finder.inherited(target) };
    }
    const held = this.#singletons.get(instance);
    const target = held?.woven.target ?? this.#target(bean, baseOf(instance));
    const keys = held ? ownKeys(instance, held.fields) : finder.ownFunctions(instance);
    const own = keys.flatMap((key) => finder.own(target, instance, key) ?? []);
    return { bean: target, methods: withOwn(finder.inherited(target), own) };
  }

  /** Called once the registry is closed, and so has no advice left. */
  close(): void {
    for (const watching of this.#watches.splice(0)) watching.undo();
    for (const woven of this.classes()) woven.refresh();
    for (const [instance, { woven }] of this.#singletons) woven.detach(instance);
    this.#singletons.clear();
  }

  #weave(bean: Advisable, instance: object, builtWith?: readonly MemberName[]): WovenClass {
    const held = this.#singletons.get(instance);
    const present = held?.woven ?? WovenClass.of(instance);
    // A factory may hand out an object that this app has woven already, under this name or another.
    const earlier = present?.context === this.context ? present : undefined;
    const isAgain = earlier?.target.names.includes(bean.name);
    const woven = isAgain ? earlier! : this.#classFor(bean, baseOf(instance), earlier);
    const isChanged = hasChanges(instance);
    if (bean.singleton ? isAgain && held : isAgain || (woven.canSkip && !earlier && !isChanged)) return woven;

    const fields = held?.fields ?? builtWith ?? this.context.finder.ownFunctions(instance);
    woven.attach(instance, isChanged ? ownKeys(instance, fields) : fields, isChanged);
    if (held) held.woven = woven;
    else if (bean.singleton) this.#singletons.set(instance, { bean, woven, fields });
    if (bean.singleton && woven.target.base === null) this.#watch(instance);
    return woven;
  }

  #recordOf(bean: Advisable): BeanRecord {
    return this.#records.get(bean) ?? this.declare(bean, false);
  }

  #declaredTargets(wanted: (record: BeanRecord) => boolean): WeaveTarget[] {
    const records = [...this.#records.values()].filter((each) => each.bean.type && !each.deferred && wanted(each));
    return records.map(({ bean }) => this.#target(bean, bean.type!.prototype));
  }

  #withMethods(built: readonly WovenClass[], declared: readonly WeaveTarget[]): BeanMethods[] {
    return [
      ...built.map(({ target, methods, hasSeenInstance }) => ({ bean: target, methods, hasFields: hasSeenInstance })),
      ...declared.map((target) => ({ bean: target, methods: this.context.finder.inherited(target) })),
    ];
  }

  #reattach(instance: object, held: Singleton): void {
    const base = baseOf(instance);
    // Its owner may have given it another prototype since.
    if (!WovenClass.of(instance) && base !== held.woven.target.base) {
      held.woven = this.#classFor(held.bean, base, held.woven);
    }
    held.woven.attach(instance, ownKeys(instance, held.fields), true);
  }

  #target(bean: Advisable, base: object | null, earlier?: WeaveTarget): WeaveTarget {
    const own = [bean.name, ...bean.aliases];
    const names = earlier ? [...new Set([...earlier.names, ...own])] : own;
    return this.context.finder.target(names, earlier?.declaredType?.type ?? bean.type, base);
  }

  /** An object that comes under a second name gets one woven class for both names, so that its advice runs once. */
  #classFor(bean: Advisable, base: object | null, earlier: WovenClass | undefined): WovenClass {
    const record = this.#recordOf(bean);
    const { first } = record;
    if (first && !earlier && first.target.base === base) return first;
    const others = record.others?.get(base ?? NO_PROTOTYPE) ?? new Map<WovenClass | undefined, WovenClass>();
    const known = others.get(earlier);
    if (known) return known;

    const woven = new WovenClass(this.context, this.#target(bean, base, earlier?.target));
    this.#noteAncestors(base);
    woven.refresh();
    this.context.validator.checkClass(woven.target, () => woven.methods);
    if (!first && !earlier) return (record.first = woven);
    (record.others ??= new WeakMap()).set(base ?? NO_PROTOTYPE, others.set(earlier, woven));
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
    this.#watches.push(WovenBeans.#watchWeakly(new WeakRef(this), root));
  }

  /** Static, so that the watcher cannot capture `this` and keep alive an app that was dropped without being closed. */
  static #watchWeakly(ref: WeakRef<WovenBeans>, root: object): Change {
    const watching = watch(root, (holder, name) => {
      const beans = ref.deref();
      if (beans) beans.#onMetaclassChange(holder, name);
      else watching.undo();
    });
    return watching;
  }

  /** A throw from here refuses the change. */
  #onMetaclassChange(holder: object, name: MemberName | undefined): void {
    const { advice, finder, validator } = this.context;
    finder.forget(holder);
    const enforces = name !== undefined && bringsEnforcedAnnotation(holder, name);
    if (enforces) this.weaveDeferred();
    const held = this.#singletons.get(holder);
    if (held) this.#reattach(holder, held);
    if (!this.#ancestors.has(holder) || (advice.all.length === 0 && !enforces)) return;
    const heirs = this.refresh(
      ({ target: { base } }) => base === holder || Object.prototype.isPrototypeOf.call(holder, base!),
    );
    for (const { target } of heirs) {
      const changed = finder.inherited(target).filter(({ key }) => key === name);
      validator.checkMethods(target, changed, enforces);
    }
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
