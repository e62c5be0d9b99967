// The classes of a host, such as Nest. Several of its apps may be open at once, as when each test makes one and none is
// closed. So such a class gets one wrapper for them all, which hands each call to the app that its receiver belongs to.
import { classOf, isClass, isObject, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { wrapperFor } from '../../meta/reflect/function-traits.js';
import { methodIn, type Method } from '../../meta/reflect/functions.js';
import { shared } from '../../meta/reflect/shared-state.js';
import {
  classHooks,
  classWithPrototype,
  parentOf,
  prototypesOf,
  readvise,
  unadvisedOwn,
  type ClassHooks,
  type WovenKeeper,
} from '../../meta/weaving-support.js';

/** What weaving asks of the container that makes the instances. */
export interface ClassHost {
  /** The methods that it calls itself, outside any request. */
  readonly lifecycleHooks: readonly MemberName[];
  /** The names of its beans of that class. */
  namesOf(type: Class): readonly string[];
  /** The name of the singleton that the object is. */
  singletonName(instance: object): string | undefined;
  /** The objects that it has made and keeps. */
  made(): readonly object[];
}

/** One app's advice for the shared classes. */
export interface Sharer extends ClassHooks {
  readonly host: ClassHost | undefined;
  weaves(type: Class): boolean;
  mayAdopt(type: Class): boolean;
  adopt(type: Class): boolean;
}

/** Hears of each call that no app has advice for yet. */
interface Watch {
  readonly holders: ReadonlySet<object>;
  readonly called: (type: Class, key: MemberName) => void;
}

const NOBODY = {};

class SharedClasses implements ClassHooks {
  /** Newest first. Held strongly: an instance may outlive all else of its app, and must keep its guards. */
  #open: Sharer[] = [];
  readonly #owners = new WeakMap<object, Sharer>();
  readonly #watches = new Set<Watch>();
  readonly #ordered = new WeakSet<object>();
  /** Counts the changes of advice, for the wrappers that the host took before them. */
  #changes = 0;

  get closed(): boolean {
    return this.#open.length === 0;
  }

  patched(): Class[] {
    return [];
  }

  join(app: Sharer): void {
    this.#open = [app, ...this.#open];
  }

  /** The gates stay, and still lead the app's own instances to its refusals. */
  leave(app: Sharer, holders: readonly object[]): void {
    this.#open = this.#open.filter((each) => each !== app);
    for (const instance of app.host!.made()) this.claim(instance, app);
    for (const holder of holders) if (classHooks.get(holder) === this) readvise(holder);
  }

  claim(instance: object, app: Sharer): void {
    this.#owners.set(instance, app);
  }

  /**
   * Wraps every method of these classes, until the function that it returns is called. A reference that is taken
   * meanwhile meets the advice that comes later.
   *
   * @param ordered The classes whose methods the host finds in their order. If one inherited method got a wrapper, it
   *   would move ahead of the others, so all keep one.
   */
  watch(types: readonly Class[], ordered: readonly Class[], called: Watch['called']): () => void {
    const isFree = (holder: object) => (classHooks.get(holder) ?? this) === this && Object.isExtensible(holder);
    const holders = new Set<object>(types.flatMap((type) => [type, type.prototype]).filter(isFree));
    const watch = { holders, called };
    this.#watches.add(watch);
    for (const type of ordered) this.#ordered.add(type.prototype);
    for (const holder of holders) {
      classHooks.set(holder, this);
      const isMethod = (key: MemberName) =>
        key !== 'constructor' &&
        methodIn(memberAt(holder, key)) &&
        Object.getOwnPropertyDescriptor(holder, key)?.configurable !== false;
      // A function in a static field is data, and keeps its identity.
      const keys = isClass(holder)
        ? Reflect.ownKeys(holder).filter((key) => !Object.prototype.propertyIsEnumerable.call(holder, key))
        : prototypesOf(holder).flatMap(Reflect.ownKeys);
      readvise(holder, keys.filter(isMethod));
    }
    return () => {
      if (this.#watches.delete(watch)) for (const holder of holders) readvise(holder);
    };
  }

  /** The app that made the receiver. For any other object it is the newest that has a say in its class. */
  choose(receiver: object, type: Class): Sharer | undefined {
    const owner = this.#owners.get(receiver);
    const open = this.#open;
    if (owner ? !owner.closed : open.length <= 1) return owner ?? open[0];
    // A closed app's object may have been given to another.
    const maker = open.find(({ host }) => host!.singletonName(receiver) !== undefined);
    if (maker) this.#owners.set(receiver, maker);
    return (
      maker ??
      owner ??
      open.find(({ host }) => host!.namesOf(type).length > 0) ??
      open.find((app) => app.weaves(type) || app.mayAdopt(type)) ??
      open[0]
    );
  }

  keeperOf(receiver: object, isStatic: boolean): WovenKeeper | undefined {
    return this.#appOf(receiver)?.keeperOf!(receiver, isStatic);
  }

  adviseDynamic(receiver: object, key: MemberName, fn: Method, owner: object): Method | undefined {
    return this.#appOf(receiver)?.adviseDynamic(receiver, key, fn, owner);
  }

  adviseMember(holder: object, key: MemberName, own: PropertyDescriptor | undefined): PropertyDescriptor | undefined {
    const type = isClass(holder) ? holder : classWithPrototype(holder);
    if (!type) return this.#appOf(holder)?.adviseMember(holder, key, own);
    let model: PropertyDescriptor | undefined;
    for (const app of this.#open) model ??= app.adviseMember(holder, key, own);
    const member = own ?? memberAt(parentOf(holder), key);
    const method = methodIn(member);
    if (!model && method) {
      const isKept = !this.closed && ((!own && this.#ordered.has(holder)) || isHandler(method));
      if (isKept || this.#watchesOf(holder).length > 0) model = { ...member, configurable: true };
    }
    this.#changes++;
    return model && this.#selector(holder, type, key, own, model);
  }

  #selector(
    holder: object,
    type: Class,
    key: MemberName,
    own: PropertyDescriptor | undefined,
    model: PropertyDescriptor,
  ) {
    let [sources, changes] = [new WeakMap<object, object>(), this.#changes];
    /** An object whose member has the advice of the receiver's app. */
    const sourceFor = (receiver: unknown): object => {
      const app = this.choose(isObject(receiver) ? receiver : holder, type);
      if (this.#watches.size > 0 && !app?.weaves(type))
        for (const { called } of this.#watchesOf(holder)) called(type, key);
      if (this.#open.length > 1) app?.adopt(type);
      if (changes !== this.#changes) [sources, changes] = [new WeakMap(), this.#changes];
      let source = sources.get(app ?? NOBODY);
      if (!source) {
        const advised = app?.adviseMember(holder, key, own);
        const member = advised ?? own;
        source = Object.create(parentOf(holder), member ? { [key]: member } : {}) as object;
        // Its advice may be yet to come.
        if (advised || !app || app.weaves(type)) sources.set(app ?? NOBODY, source);
      }
      return source;
    };
    const method = methodIn(model);
    if (method) {
      const enter = (receiver: object, args: unknown[]) =>
        Reflect.apply(Reflect.get(sourceFor(receiver), key, receiver), receiver, args);
      return { ...model, value: wrapperFor(method, enter) };
    }
    const accessor = { ...model };
    if (model.get) {
      accessor.get = function (this: object): unknown {
        return Reflect.get(sourceFor(this), key, this);
      };
    }
    if (model.set) {
      accessor.set = function (this: object, value: unknown) {
        Reflect.set(sourceFor(this), key, value, this);
      };
    }
    return accessor;
  }

  #appOf(receiver: object): Sharer | undefined {
    const type = isClass(receiver) ? receiver : classOf(receiver);
    return type && this.choose(receiver, type);
  }

  #watchesOf(holder: object): Watch[] {
    return [...this.#watches].filter(({ holders }) => holders.has(holder));
  }
}

/**
 * A host finds its routes, jobs and listeners by their metadata, and holds on to the function. So that must be a wrapper,
 * or advice that comes later would miss it.
 */
function isHandler(method: Method): boolean {
  return Reflect.getOwnMetadataKeys(method).length > 0;
}

function memberAt(holder: object | null, key: MemberName): PropertyDescriptor | undefined {
  return prototypesOf(holder)
    .map((owner) => unadvisedOwn(owner, key))
    .find(Boolean);
}

export const sharedClasses = shared('sharedClasses', () => new SharedClasses());
