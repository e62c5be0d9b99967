// Advice on a woven prototype, around whatever the class has under that name at the time of the call.
import { findDescriptor, isObject } from '../../meta/reflect/classes.js';
import { copyFunctionTraits, wrapperFor } from '../../meta/reflect/function-traits.js';
import { methodIn, type Method } from '../../meta/reflect/functions.js';
import { declaredMember, gateOf, prototypesOf, weavingHooksOf, wovenPrototypes } from '../../meta/weaving-support.js';
import { CALLS_BEFORE_COMPILING } from '../../support/codegen.js';
import { asyncOnSync, EMPTY_CHAIN, usesFlows, type AdviceChain } from '../advice/chain.js';
import { methodGone } from '../advice/errors.js';
import type { Step } from '../advice/join-point.js';
import { AdvisedMethod, Invoker } from './advised-method.js';
import { compile } from './compile.js';

export class PrototypeMethod {
  /** What belongs on the prototype. */
  descriptor: PropertyDescriptor;
  readonly #interpreted: PropertyDescriptor;
  #advised: AdvisedMethod;
  #invoker: Invoker;
  #chain: AdviceChain | undefined;
  #state = { stale: false };
  #calls = 0;

  /** @param onCompiled Called when `descriptor` has become that of generated code. */
  constructor(
    advised: AdvisedMethod,
    readonly prototype: object,
    readonly base: object,
    readonly onCompiled: () => void,
  ) {
    const { key } = advised.method;
    this.#invoker = new Invoker((this.#advised = advised), this.#invoke);
    // Frameworks keep their metadata on the function that the class declared.
    const declared = prototypesOf(base).map((owner) => methodIn(declaredMember(owner, key)));
    const inherited = findDescriptor(base, key)!;
    const value = wrapperFor(declared.find(Boolean) ?? inherited.value, (target, args) => {
      if (this.#calls <= CALLS_BEFORE_COMPILING && this.#calls++ === CALLS_BEFORE_COMPILING) this.#compile();
      return this.#invoker.step(target, args);
    });
    this.descriptor = { value, enumerable: inherited.enumerable ?? false, writable: true, configurable: true };
    this.#interpreted = this.descriptor;
  }

  /** Called after each change of advice. Without `advised`, only a caller that kept the wrapper still comes here. */
  use(advised: AdvisedMethod | undefined): void {
    if (advised === this.#advised && advised.chain === this.#chain) return;
    this.#advised = advised ?? new AdvisedMethod(this.#advised.staticPart, this.#advised.flows);
    this.#invoker = new Invoker(this.#advised, this.#invoke);
    this.#chain = this.#advised.chain;
    this.#state.stale = true;
    this.#calls = advised ? 0 : Infinity;
    this.descriptor = this.#interpreted;
  }

  readonly #invoke: Step = (target, args) => {
    const [advised, { base }] = [this.#advised, this];
    const { key } = advised.method;
    // If an accessor or a missing hook has replaced the method, it needs the receiver to apply the advice itself.
    const method: Method = advised.isAdvised ? Reflect.get(base, key) : Reflect.get(base, key, target);
    if (typeof method !== 'function') throw methodGone(advised.staticPart.signature);
    // This bean's advice is no pass for another bean, whose own guards its gate must run.
    const hooks = wovenPrototypes.get(this.prototype);
    const isForeign = isObject(target) && (weavingHooksOf(target) ?? hooks) !== hooks;
    return isForeign ? Reflect.apply(method, target, args) : advised.call(method, target, args);
  };

  #compile(): void {
    const [advised, { base }] = [this.#advised, this];
    const { staticPart, chain, method } = advised;
    if (chain.refusal || usesFlows(chain) || asyncOnSync(chain, method).length > 0) return;
    const state = { stale: false };
    const fallback: Step = (target, args) => this.#invoker.step(target, args);
    const gate = gateOf(Reflect.get(base, method.key));
    const generated = compile({
      staticPart,
      chain,
      base,
      prototype: this.prototype,
      state,
      fallback,
      gate: gate && advised.covers(gate) && !advised.goesOnFrom(gate) ? gate : undefined,
      invoke: gate || advised.gateChain !== EMPTY_CHAIN ? this.#invoke : undefined,
    });
    if (!generated) return;
    this.#state = state;
    this.#invoker.use(generated.run);
    this.descriptor = { ...this.#interpreted, value: copyFunctionTraits(generated.method, this.#interpreted.value) };
    this.onCompiled();
  }
}
