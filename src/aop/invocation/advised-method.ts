// The functions that stand in for advised methods. Each looks up its advice chain at every call, so a reference that a
// caller took earlier still meets the advice of the moment.
import { enforced } from '../../meta/members/shadows.js';
import type { AnnotationUse } from '../../meta/metadata/annotations.js';
import { metadataOf } from '../../meta/metadata/recording.js';
import { findDescriptor, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { wrapperFor } from '../../meta/reflect/function-traits.js';
import type { Method } from '../../meta/reflect/functions.js';
import { gateOf, hasGateNamed, runBody, withPass, type Gate, type GuardedMethod } from '../../meta/weaving-support.js';
import { EMPTY_CHAIN, sameChain, type AdviceChain } from '../advice/chain.js';
import { enforcedByClass } from '../advice/guards.js';
import type { JoinPointStaticPart, Step } from '../advice/join-point.js';
import { watched } from '../advice/observers.js';
import type { Watch } from '../advice/watch.js';
import type { Access, BeanFacts, Shadow } from '../pointcut/facts.js';
import { interpret, type ControlFlows } from './interpret.js';

/** A method of a bean, and its advice at present. */
export class AdvisedMethod implements GuardedMethod {
  chain = EMPTY_CHAIN;
  /** The part of the advice that a gate runs: that of the guards. */
  gateChain = EMPTY_CHAIN;
  /** Whether it is woven for the sake of observers alone. Then nothing may fail or warn on its account. */
  isOnlyObserved = false;

  constructor(
    readonly staticPart: JoinPointStaticPart,
    readonly flows: ControlFlows,
  ) {}

  get method(): Shadow {
    return this.staticPart.method;
  }

  get isAdvised(): boolean {
    return this.chain !== EMPTY_CHAIN;
  }

  get isAsync(): boolean {
    return this.method.async;
  }

  setChains(chain: AdviceChain, gateChain: AdviceChain, watches: readonly Watch[]): void {
    const next = watched(chain, watches);
    if (next.watches !== this.chain.watches || !sameChain(next, this.chain)) this.chain = next;
    this.gateChain = gateChain === EMPTY_CHAIN ? gateChain : watched(gateChain, watches);
    this.isOnlyObserved = chain === EMPTY_CHAIN && next !== chain;
  }

  /** The innermost step of the advice: calls `fn` so that its gate does not run the guards again. */
  call(fn: Method, target: object, args: readonly unknown[]): unknown {
    const gate = gateOf(fn);
    if (gate && this.covers(gate)) return runBody(gate, this, target, args);
    if (this.gateChain === EMPTY_CHAIN) return Reflect.apply(fn, target, args);
    return this.passing(target, () => Reflect.apply(fn, target, args));
  }

  /** The same, for a step that does more than call the method. See `withPass` for `isDirect`. */
  passing(target: object, work: () => unknown, isDirect = false): unknown {
    const { key, writtenAs } = this.method;
    const needsPass = this.gateChain !== EMPTY_CHAIN && (hasGateNamed(key) || writtenAs?.some(hasGateNamed));
    return needsPass ? withPass(this, target, work, isDirect) : work();
  }

  hasGuardsOf({ gateChain, method }: AdvisedMethod): boolean {
    const met = gateChain.entries.every(({ advice }) => this.chain.entries.some((each) => each.advice === advice));
    const carries = ({ name, value }: AnnotationUse) =>
      this.method.annotations.some((use) => use.name === name && use.value === value);
    return met && !gateChain.refusal && enforced(method).every(carries);
  }

  covers(gate: Gate): boolean {
    return coversGate(this.staticPart.bean, this.method, gate);
  }

  goesOnFrom(gate: Gate): boolean {
    if (this.gateChain === EMPTY_CHAIN) return false;
    const { declarers } = this.method;
    return gate.mayCallGate || (declarers.length > 1 && declarerIndex(this.method, gate) < declarers.length - 1);
  }
}

/** Whether the gate is that method's, and the method is under each annotation that the gate asks a guard for. */
export function coversGate(bean: BeanFacts, method: Shadow, gate: Gate): boolean {
  if (method.key !== gate.key && !method.writtenAs?.includes(gate.key)) return false;
  if (method.access !== gate.access || !method.isStatic === gate.isStatic) return false;
  return gate.annotations.every(
    ({ name, isGuard, onClass }) =>
      !isGuard || (onClass ? enforcedByClass(bean, method) : method.annotations).some((use) => use.name === name),
  );
}

/** The place of the gate's class among those that declare the method, or -1. */
export function declarerIndex({ declarers }: Shadow, gate: Gate): number {
  return declarers.findIndex(({ type }) => declares(type, gate));
}

export function declares(type: Class, { declarer }: Gate): boolean {
  return type === declarer || metadataOf(type) === declarer;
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
    if (chain !== this.#chain) [this.#chain, this.#step] = [chain, interpret(staticPart, chain, this.invoke, flows)];
    return this.#step!;
  }
}

/** Advice around a function that belongs to one instance. It works detached, as an arrow function does. */
export function ownWrapper(advised: AdvisedMethod, instance: object, fn: Method, invoke?: Step): Method {
  const invoker = new Invoker(advised, invoke ?? ((target, args) => advised.call(fn, target, args)));
  return wrapperFor(fn, (receiver, args) => {
    // An object made by `Object.create(instance)` stays the receiver.
    const inherits = receiver !== instance && Object.prototype.isPrototypeOf.call(instance, receiver);
    return invoker.step(inherits ? receiver : instance, args);
  });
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
  if (!advised?.isAdvised) return undefined;
  const invoker = new Invoker(advised, (target, args) => advised.passing(target, () => invoke(target, args)));
  return (target, args) => invoker.step(target, args);
}
