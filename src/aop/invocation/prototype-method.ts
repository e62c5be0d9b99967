// Advice on a woven prototype, around whatever the class has under that name at the time of the call.
import { findDescriptor, isObject, type MemberName } from '../../meta/reflect/classes.js';
import { copyFunctionTraits, wrapperFor } from '../../meta/reflect/function-traits.js';
import { methodIn, type Method } from '../../meta/reflect/functions.js';
import {
  declaredMember,
  gateOf,
  hasGateNamed,
  prototypesOf,
  weavingHooksOf,
  wovenPrototypes,
  type WeavingHooks,
} from '../../meta/weaving-support.js';
import { CALLS_BEFORE_COMPILING } from '../../support/codegen.js';
import { asyncOnSync, EMPTY_CHAIN, usesFlows, type AdviceChain } from '../advice/chain.js';
import { methodGone } from '../advice/errors.js';
import type { Step } from '../advice/join-point.js';
import { AdvisedMethod } from './advised-method.js';
import { compile } from './compile.js';
import { interpret } from './interpret.js';
import { probedCall, probesInside } from './probes.js';

/** The woven prototype, as its methods see it. */
interface Home {
  readonly object: object;
  readonly base: object | null;
  replace(key: MemberName, old: PropertyDescriptor, next: PropertyDescriptor): void;
}

export class PrototypeMethod {
  /** What belongs on the prototype. */
  descriptor: PropertyDescriptor;
  isInUse = false;
  readonly #interpreted: PropertyDescriptor;
  #advised: AdvisedMethod;
  #chain: AdviceChain;
  /** Made at the first call, which many methods never get. */
  #step: Step | undefined;
  #state: { stale: boolean } | undefined;
  #calls = 0;

  constructor(
    advised: AdvisedMethod,
    readonly home: Home,
  ) {
    const { key } = advised.method;
    const base = home.base!;
    this.#advised = advised;
    this.#chain = advised.chain;
    // Frameworks keep their metadata on the function that the class declared.
    const declared = prototypesOf(base).map((owner) => methodIn(declaredMember(owner, key)));
    const inherited = findDescriptor(base, key)!;
    const value = wrapperFor(declared.find(Boolean) ?? inherited.value, (target, args) => {
      if (this.#calls <= CALLS_BEFORE_COMPILING && this.#calls++ === CALLS_BEFORE_COMPILING) this.#compile();
      return this.#run(target, args);
    });
    this.descriptor = { value, enumerable: inherited.enumerable ?? false, writable: true, configurable: true };
    this.#interpreted = this.descriptor;
  }

  /** Called after each change of advice. Without `advised`, only a caller that kept the wrapper still comes here. */
  use(advised: AdvisedMethod | undefined): void {
    this.isInUse = advised !== undefined;
    if (advised === this.#advised && advised.chain === this.#chain) return;
    this.#advised = advised ?? new AdvisedMethod(this.#advised.staticPart, this.#advised.flows);
    this.#chain = this.#advised.chain;
    if (this.#state) this.#state.stale = true;
    this.#step = this.#state = undefined;
    this.#calls = advised ? 0 : Infinity;
    this.descriptor = this.#interpreted;
  }

  #run(target: object, args: readonly unknown[]): unknown {
    const advised = this.#advised;
    this.#step ??= interpret(advised.staticPart, advised.chain, this.#invokerOf(advised), advised.flows);
    return this.#step(target, args);
  }

  #invokerOf(advised: AdvisedMethod): Step {
    const [{ key }, base, hooks] = [advised.method, this.home.base!, wovenPrototypes.get(this.home.object)];
    return (target, args) => {
      // If an accessor or a missing hook has replaced the method, it needs the receiver to apply the advice itself.
      const method: Method = this.#advised.isAdvised ? Reflect.get(base, key) : Reflect.get(base, key, target);
      if (typeof method !== 'function') throw methodGone(advised.staticPart.signature);
      if (!hasGateNamed(key) && !advised.method.writtenAs?.length) return Reflect.apply(method, target, args);
      // This bean's advice is no pass for another bean with the method, whose own guards its gate must run.
      const theirs = isObject(target) ? weavingHooksOf(target) : undefined;
      const isForeign = theirs && theirs !== hooks && sharesMethod(target, theirs, advised, method);
      return isForeign ? Reflect.apply(method, target, args) : advised.call(method, target, args);
    };
  }

  #compile(): void {
    const advised = this.#advised;
    const { staticPart, chain, method } = advised;
    if (chain.refusal || probesInside(chain.watches) || usesFlows(chain) || asyncOnSync(chain, method).length > 0)
      return;
    const [base, state] = [this.home.base!, { stale: false }];
    const gate = gateOf(Reflect.get(base, method.key));
    const generated = compile({
      staticPart,
      chain,
      base,
      state,
      prototype: this.home.object,
      fallback: (target, args) => this.#run(target, args),
      gate: gate && advised.covers(gate) && !advised.goesOnFrom(gate) ? gate : undefined,
      invoke: gate || advised.gateChain !== EMPTY_CHAIN ? this.#invokerOf(advised) : undefined,
    });
    if (!generated) return;
    [this.#state, this.#step] = [state, probedCall(generated.run, chain.watches ?? [], method.async)];
    // Without advice, a caller may count on the method's identity, as to remove a listener.
    if (chain.entries.length === 0 || chain.watches) return;
    this.descriptor = { ...this.#interpreted, value: copyFunctionTraits(generated.method, this.#interpreted.value) };
    this.home.replace(method.key, this.#interpreted, this.descriptor);
  }
}

/** False for a bean that only calls the method, as an emitter does. */
function sharesMethod(bean: object, hooks: WeavingHooks, { method }: AdvisedMethod, fn: Method): boolean {
  if (method.declarers.some(({ type }) => bean instanceof type)) return true;
  const gate = gateOf(fn);
  return gate ? hooks.keeperOf?.(bean, false)?.has(gate) === true : method.key in bean;
}
