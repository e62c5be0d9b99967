// The functions that stand in for advised methods. Each looks up its advice chain at every call, so a reference that a
// caller took earlier still meets the advice of the moment.
import { declaredMember, prototypesOf } from '../../meta/weaving-support.js';
import { methodIn, type Method } from '../../meta/reflect/functions.js';
import { findDescriptor, isClass, type MemberName } from '../../meta/reflect/classes.js';
import { CALLS_BEFORE_COMPILING } from '../../support/codegen.js';
import { copyFunctionTraits, isGenerator } from '../../meta/reflect/function-traits.js';
import { methodGone } from '../advice/errors.js';
import { compile } from './compile.js';
import type { JoinPointStaticPart, Step } from '../advice/join-point.js';
import { asyncOnSync, EMPTY_CHAIN, sameChain, usesFlows, type AdviceChain } from '../advice/chain.js';
import type { Access } from '../pointcut/facts.js';
import { interpret, type ControlFlows } from './interpret.js';

/** A method of a bean, and its advice at present. */
export class AdvisedMethod {
  constructor(
    public staticPart: JoinPointStaticPart,
    public chain: AdviceChain,
    readonly flows: ControlFlows,
  ) {}

  get isAdvised(): boolean {
    return this.chain !== EMPTY_CHAIN;
  }

  /** Returns whether the chain differs from the last. */
  setChain(chain: AdviceChain): boolean {
    if (sameChain(chain, this.chain)) return false;
    this.chain = chain;
    return true;
  }
}

/** Calls one function through a method's advice, and rebuilds its steps when the chain has changed. */
export class Invoker {
  #chain: AdviceChain | undefined;
  #step: Step | undefined;

  constructor(
    readonly advised: AdvisedMethod,
    readonly invoke: Step,
  ) {}

  get step(): Step {
    const { staticPart, chain, flows } = this.advised;
    if (chain !== this.#chain) this.use(interpret(staticPart, chain, this.invoke, flows));
    return this.#step!;
  }

  use(step: Step): void {
    this.#chain = this.advised.chain;
    this.#step = step;
  }
}

/** Advice around a function that belongs to one instance. It works detached, as an arrow function does. */
export function ownWrapper(advised: AdvisedMethod, instance: object, fn: Method, invoke?: Step): Method {
  const invoker = new Invoker(advised, invoke ?? ((target, args) => Reflect.apply(fn, target, args)));
  return wrapperFor(fn, (receiver, args) => {
    // An object made by `Object.create(instance)` stays the receiver.
    const inherits = receiver !== instance && Object.prototype.isPrototypeOf.call(instance, receiver);
    return invoker.step(inherits ? receiver : instance, args);
  });
}

/** A function that looks like `model`, and hands each call to `enter`. */
export function wrapperFor(model: Method, enter: Step): Method {
  const name = String(model.name);
  if (isClass(model) && /^\p{Lu}/u.test(name) && !isGenerator(model)) {
    // It may be a constructor after all, and `new` is no call of a method.
    const wrapper = function (this: object, ...args: unknown[]): unknown {
      const type = new.target as unknown as Method | undefined;
      return type ? Reflect.construct(model, args, type === wrapper ? model : type) : enter(this, args);
    } as Method;
    wrapper.prototype = model.prototype;
    return copyFunctionTraits(wrapper, model);
  }
  // Written as a method, so that it is no constructor.
  const holder: Record<string, Method> = {
    [name](...args) {
      return enter(this as object, args);
    },
  };
  return copyFunctionTraits(holder[name]!, model);
}

/** An accessor with advice on its reads, its writes or both. It reaches the accessor itself through `source`. */
export function advisedAccessor(
  source: object,
  key: MemberName,
  stepFor: (access: Access, invoke: Step) => Step | undefined,
): PropertyDescriptor | undefined {
  const member = findDescriptor(source, key);
  const read: Step = (target) => Reflect.get(source, key, target);
  const write: Step = (target, args) => void Reflect.set(source, key, args[0], target);
  const [get, set] = [stepFor('get', read), stepFor('set', write)];
  if (!member || (!get && !set)) return undefined;
  const descriptor: PropertyDescriptor = { configurable: true, enumerable: member.enumerable ?? false };
  if (member.get) {
    descriptor.get = function (this: object) {
      return (get ?? read)(this, []);
    };
  }
  if (member.set) {
    descriptor.set = function (this: object, value: unknown) {
      (set ?? write)(this, [value]);
    };
  }
  return descriptor;
}

/** The way through the advice to `invoke`, if there is any advice. */
export function stepThrough(advised: AdvisedMethod | undefined, invoke: Step): Step | undefined {
  const invoker = advised?.isAdvised ? new Invoker(advised, invoke) : undefined;
  return invoker && ((target, args) => invoker.step(target, args));
}

/** Advice on a woven prototype, around whatever the class has under that name at the time of the call. */
export class PrototypeMethod {
  readonly #invoker: Invoker;
  readonly #interpreted: Method;
  #installed: Method | undefined;
  #state: { stale: boolean } | undefined;
  #calls = 0;

  constructor(
    readonly advised: AdvisedMethod,
    readonly prototype: object,
    readonly base: object,
  ) {
    const { key } = advised.staticPart.method;
    this.#invoker = new Invoker(advised, (target, args) => {
      // Without a chain, only a caller that kept this wrapper gets here. If an accessor or a missing hook has replaced the
      // method since, it needs the receiver to apply the advice itself.
      const method: Method = advised.chain === EMPTY_CHAIN ? Reflect.get(base, key, target) : Reflect.get(base, key);
      if (typeof method !== 'function') throw methodGone(advised.staticPart.signature);
      return Reflect.apply(method, target, args);
    });
    // Frameworks keep their metadata on the function that the class declared.
    const declared = prototypesOf(base).map((owner) => methodIn(declaredMember(owner, key)));
    this.#interpreted = wrapperFor(declared.find(Boolean) ?? findDescriptor(base, key)!.value, (target, args) => {
      if (this.#calls <= CALLS_BEFORE_COMPILING && this.#calls++ === CALLS_BEFORE_COMPILING) this.#compile();
      return this.#invoker.step(target, args);
    });
  }

  setChain(chain: AdviceChain): void {
    if (!this.advised.setChain(chain)) return;
    if (this.#state) this.#state.stale = true;
    this.#state = undefined;
    this.#calls = 0;
    this.#install(chain === EMPTY_CHAIN ? undefined : this.#interpreted);
  }

  #compile(): void {
    const { advised, base } = this;
    const { staticPart, chain } = advised;
    if (chain.entries.length === 0 || usesFlows(chain) || asyncOnSync(chain, staticPart.method).length > 0) return;
    const state = { stale: false };
    const fallback: Step = (target, args) => this.#invoker.step(target, args);
    const generated = compile({ staticPart, chain, base, state, fallback });
    if (!generated) return;
    this.#state = state;
    this.#invoker.use(generated.run);
    // A stub that someone has put on the woven prototype stays.
    if (Object.getOwnPropertyDescriptor(this.prototype, staticPart.method.key)?.value !== this.#installed) return;
    this.#install(copyFunctionTraits(generated.method, this.#interpreted));
  }

  #install(value: Method | undefined): void {
    const { key } = this.advised.staticPart.method;
    this.#installed = value;
    // The optimiser takes a property for constant only if it was never overwritten.
    if (Object.hasOwn(this.prototype, key)) Reflect.deleteProperty(this.prototype, key);
    if (!value) return;
    const enumerable = findDescriptor(this.base, key)?.enumerable ?? false;
    Reflect.defineProperty(this.prototype, key, { value, enumerable, writable: true, configurable: true });
  }
}
