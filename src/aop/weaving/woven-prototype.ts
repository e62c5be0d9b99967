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
import type { Step } from '../advice/join-point.js';
import { AccessorMethod } from '../invocation/accessor-method.js';
import { advisedAccessor, stepThrough } from '../invocation/advised-method.js';
import { PrototypeMethod } from '../invocation/prototype-method.js';
import { isInstanceMethod, type Access, type Shadow } from '../pointcut/facts.js';
import type { MemberTable } from './member-table.js';

type Member = readonly [key: MemberName, descriptor: PropertyDescriptor];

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
    return this.#members.filter(([key, member]) => 'get' in member && this.wraps(key)).map(([key]) => key);
  }

  update(table: MemberTable): void {
    const advised = table.advised();
    const methods = table.declared.filter(isInstanceMethod);
    // A framework finds a bean's methods here first, and may register routes in that order. So the methods before an
    // advised one must be here too.
    const last = methods.findLastIndex((method) => typeof method.key === 'string' && table.advises(method));
    const members: Member[] = [];
    this.#wrappers.forEach((wrapper) => (wrapper.isInUse = false));
    methods.forEach((method, index) => {
      const isWanted = table.advises(method) || (index < last && typeof method.key === 'string');
      const descriptor = isWanted && this.#describe(table, method);
      if (descriptor) members.push([method.key, descriptor]);
    });
    this.#wrappers.forEach((wrapper) => wrapper.isInUse || wrapper.use(undefined));
    for (const {
      method: { key, access },
    } of advised) {
      if (!access || (access === 'set' && table.find({ key, access: 'get' })?.isAdvised)) continue;
      const stepFor = (half: Access, invoke: Step) => stepThrough(table.find({ key, access: half }), invoke);
      members.push([key, advisedAccessor(this.base!, key, stepFor)!]);
    }
    this.#define(members.slice());
  }

  #describe(table: MemberTable, method: Shadow): PropertyDescriptor | undefined {
    const [base, { key }] = [this.base!, method];
    const owner = ownerOf(base, key, unadvisedOwn);
    const isAccessor = declaredMember(ownerOf(base, key, declaredMember), key)?.get !== undefined;
    // An accessor that a metaclass has put in a method's place asks `adviseOwn` at each read.
    if (methodBehindAccessor(owner, key)) return undefined;
    if (!table.advises(method)) {
      // Node's classes are functions. Nothing needs their order, and they compare their methods by identity.
      if (isAccessor || !isClassSyntax(classWithPrototype(owner))) return undefined;
      // Code that hands a method on, as to `on` and then `off`, needs the very function. Any other gets a wrapper
      // without advice, through which a later stub on the class still shows.
      if (isHandedOn(table.target.type.type, key))
        return { ...Object.getOwnPropertyDescriptor(owner, key), configurable: true };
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
    const at = this.#members.findIndex((member) => member[1] === old);
    const members = this.#members.with(at, [key, next]);
    if (members.length - at <= MOST_ADDED_AGAIN) return this.#define(members);
    Reflect.defineProperty(this.object, key, next);
    this.#members = members;
  }

  /** Deletes and adds, since the optimiser takes a property for constant only if it was never overwritten. */
  #define(next: readonly Member[]): void {
    const { object } = this;
    const old = this.#members;
    let from = 0;
    while (from < old.length && old[from]![1] === next[from]?.[1]) from++;
    const present = from < old.length ? new Map<PropertyDescriptor, PropertyDescriptor | undefined>() : undefined;
    for (const [key, member] of old.slice(from)) {
      present!.set(member, Object.getOwnPropertyDescriptor(object, key));
      Reflect.deleteProperty(object, key);
    }
    for (const [key, member] of next.slice(from)) Reflect.defineProperty(object, key, present?.get(member) ?? member);
    this.#members = next;
  }
}

/** The nearest of the class's prototypes that has the member. */
function ownerOf(base: object, key: MemberName, has: typeof unadvisedOwn): object {
  const chain = prototypesOf(base);
  return (chain.length > 1 && chain.find((owner) => has(owner, key))) || base;
}
