// One app's beans and their weavings, kept in line with its advice and with metaclass changes.
import { seatOf, watch } from '../../meta/weaving-support.js';
import type { Change } from '../../meta/patching/change.js';
import { parentOf, states } from '../../meta/patching/state.js';
import type { Class, MemberName } from '../../meta/reflect/classes.js';
import { bringsEnforcedAnnotation, type Survey } from '../analysis/checks.js';
import type { MethodFacts } from '../pointcut/facts.js';
import type { Subject } from '../analysis/join-points.js';
import { Weaving, withOwn, type Loom } from './woven-class.js';

/** A bean as far as advice is concerned. The app makes one such object for each bean, and passes it every time. */
export interface Advisable {
  readonly name: string;
  readonly aliases: readonly string[];
  /** The declared class; a factory may have none. */
  readonly type: Class | undefined;
  /** Whether there is one instance, which may be held until `close`. */
  readonly singleton: boolean;
}

export interface BeansHost {
  /** Throws what is wrong with a weaving that is about to be used for the first time. */
  admit(weaving: Weaving): void;
  /** The same, once it has seen the fields of an instance. */
  admitFields(weaving: Weaving): void;
  /** Called when an earlier answer of `leavesAlone` may no longer hold. */
  invalidate(): void;
}

interface Entry {
  readonly bean: Advisable;
  readonly overridden: boolean;
  first: Weaving | undefined;
  /** By prototype, then by the weaving that the object came with under another name, if it did. */
  others: WeakMap<object, Map<Weaving | undefined, Weaving>> | undefined;
  waiting: boolean;
}

interface Singleton {
  readonly bean: Advisable;
  weaving: Weaving;
  /** The own functions that it was built with. What is assigned later is no join point. */
  readonly fields: readonly MemberName[];
}

const NO_PROTOTYPE = {};

export class Beans {
  readonly #entries = new Map<Advisable, Entry>();
  readonly #singletons = new Map<object, Singleton>();
  /** Singletons that were built while the app had no advice. Most such apps never get any. */
  readonly #waiting: { bean: Advisable; instance: object; fields: readonly MemberName[] }[] = [];
  /** Held weakly, since a factory may make a new class each time. */
  readonly #others = new Set<WeakRef<Weaving>>();
  readonly #collected = new FinalizationRegistry<WeakRef<Weaving>>((ref) => this.#others.delete(ref));
  /** Every prototype that a bean inherits from. */
  readonly #ancestors = new WeakSet<object>();
  readonly #watches: Change[] = [];

  constructor(
    readonly loom: Loom,
    readonly host: BeansHost,
  ) {
    this.#noteAncestors(Object.prototype);
  }

  declare(bean: Advisable, overridden: boolean): Entry {
    const entry = { bean, overridden, first: undefined, others: undefined, waiting: false };
    this.#entries.set(bean, entry);
    return entry;
  }

  /** Puts off `weave` until `catchUp`. Only for a singleton that has nothing to be checked. */
  putOff(bean: Advisable, instance: object): void {
    this.#entryOf(bean).waiting = true;
    this.#waiting.push({ bean, instance, fields: this.loom.surveyor.ownFunctions(instance) });
  }

  /** Must come before the first advice does. */
  catchUp(): void {
    let done = 0;
    try {
      for (const { bean, instance, fields } of this.#waiting) {
        this.weave(bean, instance, fields);
        this.#entryOf(bean).waiting = false;
        done++;
      }
    } finally {
      // A bean that was refused, and those after it, must not be forgotten.
      this.#waiting.splice(0, done);
    }
  }

  weave(bean: Advisable, instance: object, builtWith?: readonly MemberName[]): Weaving {
    const held = this.#singletons.get(instance);
    const present = held?.weaving ?? Weaving.of(instance);
    const earlier = present?.loom === this.loom ? present : undefined;
    const isAgain = earlier?.subject.names.includes(bean.name);
    const weaving = isAgain ? earlier! : this.#weavingFor(bean, baseOf(instance), earlier);
    if (bean.singleton ? isAgain && held : isAgain || (weaving.isIdle && !earlier && !states.has(instance)))
      return weaving;

    const fields = held?.fields ?? builtWith ?? this.loom.surveyor.ownFunctions(instance);
    const isChanged = states.has(instance);
    weaving.attach(instance, isChanged ? ownKeys(instance, fields) : fields, isChanged);
    if (!weaving.areFieldsAdmitted) this.host.admitFields(weaving);
    weaving.areFieldsAdmitted = true;
    if (held) held.weaving = weaving;
    else if (bean.singleton) this.#singletons.set(instance, { bean, weaving, fields });
    if (bean.singleton && weaving.subject.base === null) this.#watch(instance);
    return weaving;
  }

  leavesAlone(bean: Advisable): boolean {
    const { first, others } = this.#entries.get(bean) ?? {};
    return first !== undefined && !others && !first.isNeeded && !first.mayAdviseOwnMethods;
  }

  /** Weaves again wherever `concerns` says that it may matter, and says where. Throws the first fault at the end. */
  refresh(concerns: (weaving: Weaving) => boolean): Set<Weaving> {
    const weavings = new Set(this.weavings().filter(concerns));
    for (const weaving of weavings) weaving.refresh();
    this.host.invalidate();
    const faults: unknown[] = [];
    for (const [instance, held] of this.#singletons) {
      try {
        if (weavings.has(held.weaving)) this.#reattach(instance, held);
      } catch (error) {
        faults.push(error);
      }
    }
    if (faults.length > 0) throw faults[0];
    return weavings;
  }

  weavings(): Weaving[] {
    const firsts = [...this.#entries.values()].flatMap(({ first }) => first ?? []);
    return [...firsts, ...[...this.#others].flatMap((ref) => ref.deref() ?? [])];
  }

  /**
   * What has been built, and the declared classes of the beans that have not.
   *
   * @param all Whether to add the declared classes that were overridden, or built as another.
   */
  surveys(all: boolean, wanted: (subject: Subject, own?: readonly MethodFacts[]) => boolean = () => true): Survey[] {
    const built = this.weavings().filter(({ subject, ownMethods }) => wanted(subject, ownMethods));
    const surveys = built.map(surveyOf);
    for (const { bean, overridden, first, waiting } of this.#entries.values()) {
      if (!bean.type || waiting || (all ? first?.subject.base === bean.type.prototype : overridden || first)) continue;
      const subject = this.#subject(bean, bean.type.prototype);
      if (wanted(subject)) surveys.push({ bean: subject, methods: this.loom.surveyor.inherited(subject) });
    }
    return surveys;
  }

  /** Of `instance` if there is one, else of the instances so far, else of the declared class. */
  survey(bean: Advisable, instance: object | undefined): Survey {
    const { surveyor } = this.loom;
    this.catchUp();
    if (!instance) {
      const built = this.#entries.get(bean)?.first;
      const subject = built?.subject ?? this.#subject(bean, bean.type?.prototype ?? null);
      return { bean: subject, methods: built?.methods ?? surveyor.inherited(subject) };
    }
    const held = this.#singletons.get(instance);
    const subject = held?.weaving.subject ?? this.#subject(bean, baseOf(instance));
    const keys = held ? ownKeys(instance, held.fields) : surveyor.ownFunctions(instance);
    const own = keys.flatMap((key) => surveyor.own(subject, instance, key) ?? []);
    return { bean: subject, methods: withOwn(surveyor.inherited(subject), own) };
  }

  /** The app has no advice left by now. */
  close(): void {
    for (const watching of this.#watches.splice(0)) watching.undo();
    for (const weaving of this.weavings()) weaving.refresh();
    for (const [instance, { weaving }] of this.#singletons) weaving.detach(instance);
    this.#singletons.clear();
  }

  #entryOf(bean: Advisable): Entry {
    return this.#entries.get(bean) ?? this.declare(bean, false);
  }

  #reattach(instance: object, held: Singleton): void {
    const base = baseOf(instance);
    // Its owner may have given it another prototype since.
    if (!Weaving.of(instance) && base !== held.weaving.subject.base) {
      held.weaving = this.#weavingFor(held.bean, base, held.weaving);
    }
    held.weaving.attach(instance, ownKeys(instance, held.fields), true);
  }

  #subject(bean: Advisable, base: object | null, earlier?: Subject): Subject {
    const own = [bean.name, ...bean.aliases];
    const names = earlier ? [...new Set([...earlier.names, ...own])] : own;
    return this.loom.surveyor.subject(names, earlier?.standsFor?.type ?? bean.type, base);
  }

  /** An object that comes under a second name keeps one weaving, for both names, so that its advice runs once. */
  #weavingFor(bean: Advisable, base: object | null, earlier: Weaving | undefined): Weaving {
    const entry = this.#entryOf(bean);
    const { first } = entry;
    if (first && !earlier && first.subject.base === base) return first;
    const others = entry.others?.get(base ?? NO_PROTOTYPE) ?? new Map<Weaving | undefined, Weaving>();
    const known = others.get(earlier);
    if (known) return known;

    const weaving = new Weaving(this.loom, this.#subject(bean, base, earlier?.subject));
    this.#noteAncestors(base);
    weaving.refresh();
    this.host.admit(weaving);
    if (!first && !earlier) return (entry.first = weaving);
    (entry.others ??= new WeakMap()).set(base ?? NO_PROTOTYPE, others.set(earlier, weaving));
    const ref = new WeakRef(weaving);
    this.#others.add(ref);
    this.#collected.register(weaving, ref);
    return weaving;
  }

  #noteAncestors(base: object | null): void {
    for (let next = base; next !== null && !this.#ancestors.has(next); next = parentOf(next)) {
      this.#ancestors.add(next);
      // A watch on the root of a chain hears of every object beneath it.
      if (parentOf(next) === null) this.#watch(next);
    }
  }

  /** The watch must not keep an app alive that was dropped without being closed. */
  #watch(root: object): void {
    this.#watches.push(Beans.#watchFor(new WeakRef(this), root));
  }

  static #watchFor(ref: WeakRef<Beans>, root: object): Change {
    const watching = watch(root, (holder, name) => {
      const beans = ref.deref();
      if (beans) beans.#changed(holder, name);
      else watching.undo();
    });
    return watching;
  }

  #changed(holder: object, name: MemberName | undefined): void {
    const { loom } = this;
    loom.surveyor.forget(holder);
    const enforces = name !== undefined && bringsEnforcedAnnotation(holder, name);
    if (enforces) this.catchUp();
    const held = this.#singletons.get(holder);
    if (held) this.#reattach(holder, held);
    if (!this.#ancestors.has(holder) || (loom.advice.all.length === 0 && !enforces)) return;
    const heirs = this.refresh(
      ({ subject: { base } }) => base === holder || Object.prototype.isPrototypeOf.call(holder, base!),
    );
    for (const { subject } of heirs) {
      const changed = loom.surveyor.inherited(subject).filter(({ key }) => key === name);
      if (enforces) loom.check(subject, changed);
      else loom.checkAsync(subject, changed);
    }
  }
}

export function surveyOf({ subject, methods, hasServed }: Weaving): Survey {
  return { bean: subject, methods, hasFields: hasServed };
}

/** What an instance inherits from, apart from its advice and its own missing hooks. */
function baseOf(instance: object): object | null {
  return parentOf(seatOf(instance));
}

/** An instance's fields, and what metaclasses have put on it. */
function ownKeys(instance: object, fields: readonly MemberName[]): readonly MemberName[] {
  const changed = states.get(instance)?.slots;
  return changed?.size ? [...new Set([...fields, ...changed.keys()])] : fields;
}
