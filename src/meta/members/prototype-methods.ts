// The methods on a chain of prototypes. Each is described as it was declared, so that no metaclass change hides it.
import { shapeOf, writtenMethod } from '../metadata/written-methods.js';
import { prototypeOf, type Class, type MemberName } from '../reflect/classes.js';
import { methodIn, type Method } from '../reflect/functions.js';
import {
  classWithPrototype,
  declaredMember,
  methodBehindAccessor,
  ownCore,
  parentOf,
  prototypesOf,
  unadvisedOwn,
} from '../weaving-support.js';
import { shadowOf, withBrought, type Shadow } from './shadows.js';
import type { TypeFacts, Types } from './types.js';

const NONE: readonly never[] = [];

export class PrototypeMethods {
  /** The prototypes that were read to fill the cache, beside its keys. A change to any empties it. */
  readonly #read = new WeakSet<object>();
  #inherited = new WeakMap<object, readonly Shadow[]>();

  constructor(readonly types: Types) {}

  /** After a metaclass change to `holder`. Returns whether that outdated anything. */
  forget(holder: object): boolean {
    const isOutdated = this.#inherited.has(holder) || this.#read.has(holder);
    if (isOutdated) this.#inherited = new WeakMap();
    return isOutdated;
  }

  /** Nearest first. */
  of(base: object | null): readonly Shadow[] {
    if (base === null) return NONE;
    const known = this.#inherited.get(base);
    if (known) return known;
    const chain = prototypesOf(base);
    const type = this.types.of(classAbove(base));
    const seen = chain.length > 1 ? new Set<MemberName>() : undefined;
    const methods: Shadow[] = [];
    for (const owner of chain) {
      if (owner !== base) this.#read.add(owner);
      for (const key of Reflect.ownKeys(owner)) {
        // A woven class has members that only advise what it inherits.
        const member = key === 'constructor' || seen?.has(key) ? undefined : unadvisedOwn(owner, key);
        if (!member) continue;
        seen?.add(key);
        const fn = ownMethod(owner, key, member);
        // A getter may stand where a method was written, in this class or above it.
        const method = (fn || declaredMember(owner, key)?.get) && this.declared(key, chain, type);
        if (method || fn) methods.push(method || shadowOf(key, shapeOf(fn!), [type], fn));
      }
    }
    // A copy has no spare capacity.
    const kept = methods.slice();
    this.#inherited.set(base, kept);
    return kept;
  }

  /** Describes a method by the prototypes that declare it or, if none does, by those that a metaclass added it to. */
  declared(key: MemberName, chain: readonly object[], type: TypeFacts): Shadow | undefined {
    let written = chain.map((owner) => writtenMethod(owner, key));
    // The usual case: a class without a superclass, which has the method in its source.
    if (chain.length === 1 && written[0] && chain[0] === prototypeOf(type.type))
      return withBrought(shadowOf(key, written[0], [type]), chain);
    const isAdded = !written.some(Boolean);
    const added = isAdded
      ? chain.map((owner) => methodIn(ownCore(owner, key)) ?? methodBehindAccessor(owner, key))
      : [];
    if (isAdded) written = added.map((fn) => fn && shapeOf(fn));
    const signature = written.find(Boolean);
    if (!signature) return undefined;
    const nearest = chain.findIndex(
      (owner, at) => written[at] ?? (!isAdded && declaredMember(owner, key)?.get !== undefined),
    );
    const declarers = chain.slice(nearest, written.findLastIndex(Boolean) + 1).map((owner) => {
      const declarer = classWithPrototype(owner);
      return declarer ? this.types.of(declarer) : type;
    });
    // An override without `async` still owes its callers a promise.
    const async = written.some((each) => each?.async);
    const method = shadowOf(key, { length: signature.length, async }, declarers, added[nearest]);
    return withBrought(method, chain.slice(0, nearest + 1));
  }
}

export function classAbove(base: object | null): Class {
  for (let owner = base; owner !== null; owner = parentOf(owner)) {
    const type = classWithPrototype(owner);
    if (type) return type;
  }
  return Object;
}

export function ownMethod(owner: object, key: MemberName, member = unadvisedOwn(owner, key)): Method | undefined {
  return methodIn(member) ?? methodBehindAccessor(owner, key);
}
