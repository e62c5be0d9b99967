// The prototype that goes between a bean and its class, with a wrapper for each advised member.
import { isClassSyntax, prototypeOf, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { isHandedOn } from '../../meta/reflect/constructor-uses.js';
import { methodIn } from '../../meta/reflect/functions.js';
import { classWithPrototype, declaredMember, methodBehindAccessor, prototypesOf, unadvisedOwn } from '../../meta/weaving-support.js';
import { AccessorMethod } from '../invocation/accessor-method.js';
import { advisedAccessor, stepThrough } from '../invocation/advised-method.js';
import { PrototypeMethod } from '../invocation/prototype-method.js';
import { isInstanceMethod } from '../pointcut/facts.js';
import type { MemberTable } from './member-table.js';

export class WovenPrototype {
  readonly object: object;
  /** An empty subclass whose prototype this is, with which short-lived instances may be built. */
  readonly subclass: Class | undefined;
  /** A method that loses its advice keeps its wrapper, since a caller may hold that when advice returns. */
  readonly #methods = new Map<MemberName, PrototypeMethod | AccessorMethod>();
  #wrapped = new Set<MemberName>();
  #members = new Map<MemberName, PropertyDescriptor>();

  constructor(
    readonly base: object | null,
    shortLivedType: Class | undefined,
  ) {
    if (shortLivedType && prototypeOf(shortLivedType) === base && isClassSyntax(shortLivedType))
      this.subclass = class extends (shortLivedType as new () => object) {};
    this.object = this.subclass?.prototype ?? Object.create(base);
    Reflect.deleteProperty(this.object, 'constructor');
  }

  /** Whether a read of that member gives a wrapper, which meets later advice too. */
  wraps(key: MemberName): boolean {
    return this.#wrapped.has(key);
  }

  /** The methods that are reached through a getter, such as `@autobind` leaves. */
  behindGetters(): MemberName[] {
    return [...this.#wrapped].filter((key) => this.#methods.get(key) instanceof AccessorMethod);
  }

  update(table: MemberTable): void {
    const base = this.base!;
    const advised = table.advised().map(({ method }) => method);
    const keys = new Set(advised.filter(isInstanceMethod).map(({ key }) => key));
    const methods = table.declared.filter(isInstanceMethod);
    // A framework finds a bean's methods here first, and may register routes in that order. So the methods before an
    // advised one get a wrapper too, which only hands the call on.
    const last = methods.findLastIndex(({ key }) => keys.has(key) && typeof key === 'string');
    const members = new Map<MemberName, PropertyDescriptor>();
    this.#wrapped = new Set();
    for (const [index, method] of methods.entries()) {
      const { key } = method;
      if (!keys.has(key) && (index > last || typeof key !== 'string')) continue;
      const owner = ownerOf(base, key, unadvisedOwn);
      const isAccessor = declaredMember(ownerOf(base, key, declaredMember), key)?.get !== undefined;
      // An accessor that a metaclass has put in a method's place asks `adviseOwn` at each read.
      if (keys.has(key) ? methodBehindAccessor(owner, key) : isAccessor || !methodIn(unadvisedOwn(owner, key)))
        continue;
      // Node's classes are functions. Nothing needs their order, and they compare their methods by identity.
      if (!keys.has(key) && !isClassSyntax(classWithPrototype(owner))) continue;
      // Code that hands a method on, as to `on` and then `off`, needs the very function.
      if (!keys.has(key) && isHandedOn(table.target.type.type, key)) {
        members.set(key, { ...Object.getOwnPropertyDescriptor(owner, key), configurable: true });
        continue;
      }
      const wrapper =
        this.#methods.get(key) ??
        (isAccessor
          ? new AccessorMethod(table.find(method)!, this.object, base, base)
          : new PrototypeMethod(table.find(method)!, this.object, base, () => this.#swap(key)));
      wrapper.use(table.find(method));
      this.#methods.set(key, wrapper);
      members.set(key, wrapper.descriptor);
      this.#wrapped.add(key);
    }
    for (const [key, wrapper] of this.#methods) if (!this.#wrapped.has(key)) wrapper.use(undefined);
    for (const { key } of advised.filter(({ access }) => access))
      members.set(
        key,
        advisedAccessor(base, key, (access, invoke) => stepThrough(table.find({ key, access }), invoke))!,
      );
    this.#define(members);
  }

  /** For a method that has become hot. A stub that someone has put here stays. */
  #swap(key: MemberName): void {
    const installed = this.#members.get(key);
    if (!installed || Object.getOwnPropertyDescriptor(this.object, key)?.value !== installed.value) return;
    this.#define(new Map(this.#members).set(key, this.#methods.get(key)!.descriptor));
  }

  /** Deletes and adds, since the optimiser takes a property for constant only if it was never overwritten. */
  #define(members: Map<MemberName, PropertyDescriptor>): void {
    const [old, next] = [[...this.#members], [...members]];
    let from = 0;
    while (from < next.length && old[from]?.[0] === next[from]![0] && old[from]![1] === next[from]![1]) from++;
    const present = new Map(old.slice(from).map(([key]) => [key, Object.getOwnPropertyDescriptor(this.object, key)]));
    for (const key of present.keys()) Reflect.deleteProperty(this.object, key);
    for (const [key, member] of next.slice(from))
      Reflect.defineProperty(this.object, key, (this.#members.get(key) === member && present.get(key)) || member);
    this.#members = members;
  }
}

/** The nearest of the class's prototypes that has the member. */
function ownerOf(base: object, key: MemberName, has: typeof unadvisedOwn): object {
  const chain = prototypesOf(base);
  return (chain.length > 1 && chain.find((owner) => has(owner, key))) || base;
}
