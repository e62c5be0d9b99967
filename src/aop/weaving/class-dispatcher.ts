// The wrappers on a woven class. Unlike a bean's woven prototype, they are shared by subclasses and beans, and a call
// may pass several of them on its way up. Each call must still meet its advice once.
import { isObject, type MemberName } from '../../meta/reflect/classes.js';
import { wrapperFor } from '../../meta/reflect/function-traits.js';
import { methodIn } from '../../meta/reflect/functions.js';
import { classWithPrototype, gateOf, parentOf, prototypesOf, unadvisedOwn } from '../../meta/weaving-support.js';
import { isNativePromise } from '../../support/promises.js';
import { methodGone } from '../advice/errors.js';
import type { Step } from '../advice/join-point.js';
import { AccessorMethod } from '../invocation/accessor-method.js';
import { advisedAccessor, Invoker, type AdvisedMethod } from '../invocation/advised-method.js';
import { OwnWrappers } from '../invocation/own-wrappers.js';
import type { MemberId } from './member-table.js';
import type { WovenClass } from './woven-class.js';

export interface ClassLookup {
  /** The woven class of an instance, or of a class itself for its statics. A subclass is taken on when first seen. */
  classOf(receiver: object, isStatic: boolean): WovenClass | undefined;
  /** Whether the object gets its advice as a bean, from a woven prototype. */
  isBean(receiver: object): boolean;
  /** Whether a class above the holder is woven too. */
  hasWovenAncestor(holder: object): boolean;
}

/** A call that has met its advice at `holder`, and has not ended. */
interface Running extends MemberId {
  readonly holder: object;
}

export class ClassDispatcher {
  readonly #running = new WeakMap<object, Set<Running>>();

  constructor(readonly lookup: ClassLookup) {}

  /**
   * What to put on the holder, if the member has advice.
   *
   * @param own The holder's own member. Without one, the advice goes around what it inherits at the time of each call.
   */
  wrap(
    holder: object,
    { key, isStatic }: MemberId,
    own: PropertyDescriptor | undefined,
    find: (id: MemberId) => AdvisedMethod | undefined,
  ): PropertyDescriptor | undefined {
    const stepFor = (id: MemberId, invoke: Step, isDirect = true) => {
      const advised = find(id);
      return advised?.isAdvised
        ? this.#entry({ ...id, holder }, advised, invoke, own !== undefined, isDirect)
        : undefined;
    };
    const source: object = Object.create(parentOf(holder), own ? { [key]: own } : {});
    const advised = find({ key, isStatic });
    if (!advised?.isAdvised) {
      return advisedAccessor(source, key, (access, invoke) => stepFor({ key, isStatic, access }, invoke));
    }
    const member = own ?? inheritedMember(holder, key);
    const model = methodIn(member);
    if (!model) return member?.get && this.#overGetter(holder, key, member, advised);
    const enter = stepFor(
      { key, isStatic },
      (target, args) => {
        const method: unknown = own ? model : Reflect.get(source, key);
        if (typeof method !== 'function') throw methodGone(advised.staticPart.signature);
        return Reflect.apply(method, target, args);
      },
      gateOf(model) !== undefined,
    )!;
    // A static method that is called detached still has its class for a target.
    const value = wrapperFor(model, isStatic ? (target, args) => enter(target ?? holder, args) : enter);
    return { value, writable: own?.writable ?? true, enumerable: member!.enumerable ?? false, configurable: true };
  }

  /** For a method that a decorator or a metaclass has turned into an accessor. */
  #overGetter(holder: object, key: MemberName, member: PropertyDescriptor, advised: AdvisedMethod): PropertyDescriptor {
    // If the holder is the receiver itself, nothing that the getter caches can hide the wrapper.
    if (!classWithPrototype(holder)) return new OwnWrappers().overGetter(advised, holder, member);
    const bare: object = Object.create(parentOf(holder), { [key]: member });
    const { descriptor } = new AccessorMethod(advised, holder, bare, holder);
    const { lookup } = this;
    return {
      ...descriptor,
      get(this: object): unknown {
        return lookup.isBean(this) ? Reflect.get(bare, key, this) : descriptor.get!.call(this);
      },
    };
  }

  /** Chooses the advice for each receiver. See `withPass` for `isDirect`. */
  #entry(call: Running, advised: AdvisedMethod, bare: Step, isOwn: boolean, isDirect: boolean): Step {
    const { lookup } = this;
    const { holder, isStatic = false } = call;
    const invoke = lookup.hasWovenAncestor(holder) ? this.#noting(call, bare, isOwn) : bare;
    const invokerOf = (each: AdvisedMethod) =>
      new Invoker(each, (target, args) => each.passing(target, () => invoke(target, args), isDirect));
    const [usual, passless] = [invokerOf(advised), new Invoker(advised, invoke)];
    const invokers = new WeakMap([[advised, usual]]);
    return (target, args) => {
      if (target === holder || !isObject(target) || (!isStatic && Object.getPrototypeOf(target) === holder)) {
        return usual.step(target, args);
      }
      if (lookup.isBean(target) || this.#hasMetAdvice(target, call)) return invoke(target, args);
      // A subclass that inherits the member may have other advice on it. One that overrides it has called `super`.
      const inherited = lookup.classOf(target, isStatic)?.table.find(call);
      const isSame = inherited?.method.declarers[0] === advised.method.declarers[0];
      // Unless the call meets all of the receiver's guards here, it gets no pass, and the gate runs them.
      if (!isSame && inherited && !advised.hasGuardsOf(inherited)) return passless.step(target, args);
      const chosen = isSame ? inherited! : advised;
      if (!invokers.has(chosen)) invokers.set(chosen, invokerOf(chosen));
      return invokers.get(chosen)!.step(target, args);
    };
  }

  /** Lets the wrappers above know of the call. An override may call `super` after an await, so its promise counts too. */
  #noting(call: Running, bare: Step, mayCallLater: boolean): Step {
    return (target, args) => {
      if (!isObject(target)) return bare(target, args);
      const calls = this.#running.get(target) ?? new Set();
      const running = { ...call };
      this.#running.set(target, calls.add(running));
      let isPending = false;
      try {
        const result = bare(target, args);
        isPending = mayCallLater && isNativePromise(result);
        return isPending ? (result as Promise<unknown>).finally(() => calls.delete(running)) : result;
      } finally {
        if (!isPending) calls.delete(running);
      }
    };
  }

  #hasMetAdvice(target: object, { holder, key, access }: Running): boolean {
    for (const below of this.#running.get(target) ?? []) {
      if (below.key === key && below.access === access && Object.prototype.isPrototypeOf.call(holder, below.holder))
        return true;
    }
    return false;
  }
}

function inheritedMember(holder: object, key: MemberName): PropertyDescriptor | undefined {
  return prototypesOf(parentOf(holder))
    .map((owner) => unadvisedOwn(owner, key))
    .find(Boolean);
}
