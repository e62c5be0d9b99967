// The prototype that goes between a bean and its class, with a wrapper for each advised member.
import { isClassSyntax, prototypeOf, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { isHandedOn } from '../../meta/reflect/constructor-uses.js';
import {
  classWithPrototype,
  declaredMember,
  methodBehindAccessor,
  prototypesOf,
  unadvisedOwn,
} from '../../meta/weaving-support.js';
import { AccessorMethod } from '../invocation/accessor-method.js';
import { advisedAccessor, stepThrough } from '../invocation/advised-method.js';
import { PrototypeMethod } from '../invocation/prototype-method.js';
import type { Shadow } from '../pointcut/facts.js';
import type { MemberTable } from './member-table.js';

interface Member {
  readonly key: MemberName;
  readonly descriptor: PropertyDescriptor;
}

/** To keep the order, all members after a hot one are added again. Past this many it is overwritten, and a little slower. */
const MOST_ADDED_AGAIN = 32;

export class WovenPrototype {
  readonly object: object;
  /** An empty subclass whose prototype this is, with which short-lived instances may be built. */
  readonly subclass: Class | undefined;
  /** A method that loses its advice keeps its wrapper, since a caller may hold that when advice returns. */
  readonly #wrappers = new Map<MemberName, PrototypeMethod | AccessorMethod>();
  /** What is on `object`, in order. */
  #members: readonly Member[] = [];

  constructor(
    readonly base: object | null,
    shortLivedType: Class | undefined,
  ) {
    if (shortLivedType && prototypeOf(shortLivedType) === base && isClassSyntax(shortLivedType))
      this.subclass = class extends (shortLivedType as new () => object) {};
    this.object = this.subclass?.prototype ?? Object.create(base);
    if (this.subclass) Reflect.deleteProperty(this.object, 'constructor');
  }

  /** Whether a read of that member gives a wrapper, which meets later advice too. */
  wraps(key: MemberName): boolean {
    return this.#wrappers.get(key)?.isInUse ?? false;
  }

  /** The methods that are reached through a getter, such as `@autobind` leaves. */
  behindGetters(): MemberName[] {
    return this.#members.filter(({ key, descriptor }) => 'get' in descriptor && this.wraps(key)).map(({ key }) => key);
  }

  update(table: MemberTable): void {
    const { declared } = table;
    // A framework finds a bean's methods here first, and may register routes in that order. So the methods before an
    // advised one must be here too.
    const last = declared.findLastIndex((each) => typeof each.key === 'string' && !each.access && table.advises(each));
    const members: Member[] = [];
    this.#wrappers.forEach((wrapper) => (wrapper.isInUse = false));
    declared.forEach((method, index) => {
      const { key, access } = method;
      const isAdvised = table.advises(method);
      if (!isAdvised && (index > last || access || typeof key !== 'string')) return;
      if (access && members.at(-1)?.key === key) return;
      const descriptor = access ? this.#describeAccessor(table, key) : this.#describe(table, method, isAdvised);
      if (descriptor) members.push({ key, descriptor });
    });
    this.#wrappers.forEach((wrapper) => wrapper.isInUse || wrapper.use(undefined));
    this.#define(members.slice());
  }

  #describeAccessor(table: MemberTable, key: MemberName): PropertyDescriptor | undefined {
    return advisedAccessor(this.base!, key, (access, invoke) => stepThrough(table.find({ key, access }), invoke));
  }

  #describe(table: MemberTable, method: Shadow, isAdvised: boolean): PropertyDescriptor | undefined {
    const { key } = method;
    const base = this.base!;
    const owner = ownerOf(base, key, unadvisedOwn);
    const isAccessor = declaredMember(ownerOf(base, key, declaredMember), key)?.get !== undefined;
    // An accessor that a metaclass has put in a method's place asks `adviseOwn` at each read.
    if (methodBehindAccessor(owner, key)) return undefined;
    if (!isAdvised) {
      // Node's classes are functions. Nothing needs their order, and they compare their methods by identity.
      if (isAccessor || !isClassSyntax(classWithPrototype(owner))) return undefined;
      // Code that hands a method on, as to `on` and then `off`, needs the very function, and a listener is no route.
      // Any other gets a wrapper without advice, through which a later stub on the class still shows.
      if (isHandedOn(table.target.type.type, key)) return undefined;
    }
    const advised = table.of(method);
    const wrapper =
      this.#wrappers.get(key) ??
      (isAccessor ? new AccessorMethod(advised, this.object, base, base) : new PrototypeMethod(advised, this));
    this.#wrappers.set(key, wrapper);
    wrapper.use(advised);
    return wrapper.descriptor;
  }

  /** For a method that has become hot. A stub that someone has put here stays. */
  replace(key: MemberName, old: PropertyDescriptor, next: PropertyDescriptor): void {
    if (Object.getOwnPropertyDescriptor(this.object, key)?.value !== old.value) return;
    const at = this.#members.findIndex(({ descriptor }) => descriptor === old);
    const members = this.#members.with(at, { key, descriptor: next });
    if (members.length - at <= MOST_ADDED_AGAIN) return this.#define(members);
    Reflect.defineProperty(this.object, key, next);
    this.#members = members;
  }

  /** Deletes and adds, since the optimiser takes a property for constant only if it was never overwritten. */
  #define(next: readonly Member[]): void {
    const { object } = this;
    const old = this.#members;
    let from = 0;
    while (from < old.length && old[from]!.descriptor === next[from]?.descriptor) from++;
    let present: Map<PropertyDescriptor, PropertyDescriptor | undefined> | undefined;
    for (let at = from; at < old.length; at++) {
      const { key, descriptor } = old[at]!;
      (present ??= new Map()).set(descriptor, Object.getOwnPropertyDescriptor(object, key));
      Reflect.deleteProperty(object, key);
    }
    for (let at = from; at < next.length; at++) {
      const { key, descriptor } = next[at]!;
      Reflect.defineProperty(object, key, present?.get(descriptor) ?? descriptor);
    }
    this.#members = next;
  }
}

/** The nearest of the class's prototypes that has the member. */
function ownerOf(base: object, key: MemberName, has: typeof unadvisedOwn): object {
  const chain = prototypesOf(base);
  return (chain.length > 1 && chain.find((owner) => has(owner, key))) || base;
}
