// All that weaving needs of metaclasses, so that no change gets around advice and none meets it twice.
import { isLanguagePrototype } from '../support/values.js';
import { methodIn, type Method } from './reflect/functions.js';
import { gateOf, hasGateNamed } from './patching/gate.js';
import { refold } from './patching/layers.js';
import {
  wovenPrototypes,
  chainOf,
  sameMember,
  slotOf,
  states,
  type Gate,
  type WeavingHooks,
} from './patching/state.js';
import type { Class, MemberName } from './reflect/classes.js';

export type { Method } from './reflect/functions.js';
export {
  chainOf,
  classHooks,
  classWithPrototype,
  declaredMember,
  ownCore,
  parentOf,
  weavePointOf,
  weavingHooksOf,
  wovenPrototypes,
  type ClassHooks,
  type Gate,
  type GateKeeper,
  type WovenKeeper,
  type GuardedMethod,
  type WeavingHooks,
} from './patching/state.js';
export {
  addOpenApp,
  gateOf,
  hasGateNamed,
  refuseIfGuarded,
  runBody,
  noteUnadvised,
  withPass,
  type GateHost,
} from './patching/gate.js';
export { gateMember, mayGate } from './patching/layers.js';
export { descendantsOf, watchWeakly } from './patching/watchers.js';

/**
 * Says that `prototype` holds nothing but advice. Metaclasses look past it for what lies beneath, and ask `weaving`
 * about the own and the dynamic methods of the objects directly below it.
 */
export function registerWoven(prototype: object, weaving: WeavingHooks): void {
  wovenPrototypes.set(prototype, weaving);
}

/**
 * Asks the instance's weaving hooks again about these own methods, and about all that are changed or advised already. With no
 * hooks left, that takes the advice off.
 */
export function readvise(instance: object, names: Iterable<MemberName> = []): void {
  for (const name of new Set([...names, ...changedNames(instance)])) refold(instance, name);
}

/** The holder's own member with every metaclass change, but without what `adviseOwn` put around it. */
export function unadvisedOwn(holder: object, name: MemberName): PropertyDescriptor | undefined {
  const actual = Object.getOwnPropertyDescriptor(holder, name);
  const slot = slotOf(holder, name);
  return slot && sameMember(actual, slot.installed) ? slot.unadvised : actual;
}

/** The method in whose place a change has put an accessor on the holder. */
export function methodBehindAccessor(holder: object, name: MemberName): Method | undefined {
  const slot = slotOf(holder, name);
  return slot && sameMember(Object.getOwnPropertyDescriptor(holder, name), slot.installed) ? slot.standsFor : undefined;
}

/** The prototype chain from `base` upwards, without `Object.prototype` and `Function.prototype`. */
export function prototypesOf(base: object | null): object[] {
  if (base !== null && base !== Function.prototype && Object.getPrototypeOf(base) === Object.prototype) return [base];
  return chainOf(base).filter((owner) => !isLanguagePrototype(owner));
}

/** Whether a metaclass or advice has ever touched the holder itself. */
export function hasChanges(holder: object): boolean {
  return states.has(holder);
}

/** The holder's own members that are changed or advised. */
export function changedNames(holder: object): MemberName[] {
  const state = states.get(holder);
  return state ? [...state.slots.keys()] : [];
}

/** The classes whose members have been mixed into `holder`, under `name` or under any name. */
export function mixinsOf(holder: object, name?: MemberName): Class[] {
  const slots = states.get(holder)?.slots;
  if (!slots) return [];
  const wanted = name === undefined ? [...slots.values()] : [slots.get(name)];
  return wanted.flatMap((slot) => slot?.layers.flatMap(({ source }) => source ?? []) ?? []);
}

/** Those among `holder` and its ancestors that can answer a read with a method that no descriptor shows. */
export function dynamicOwners(holder: object): object[] {
  return chainOf(holder).filter((next) => {
    const state = states.get(next);
    if (!state) return false;
    const hidden = state.categories.some(({ name }) => !methodIn(state.slots.get(name)?.installed));
    return hidden || state.hooks.some((hook) => hook.call);
  });
}

/** Whether the method that `base` has or inherits is a gate. */
export function hasGate(base: object | null, name: MemberName): boolean {
  if (!hasGateNamed(name)) return false;
  const members = prototypesOf(base).map((owner) => unadvisedOwn(owner, name));
  const member: { value?: unknown; get?: unknown } | undefined = members.find(Boolean);
  return gateOf(member?.value ?? member?.get) !== undefined;
}

/** Starts a call over that came to the gate before its class was woven, so that it meets all the advice that is there now. */
export function callAgain(gate: Gate, receiver: object, args: readonly unknown[]): unknown {
  const nearest = chainOf(receiver).find((holder) => unadvisedOwn(holder, gate.key));
  const isOutermost = nearest !== undefined && unadvisedOwn(nearest, gate.key)!.value === gate.fn;
  return Reflect.apply(isOutermost ? Reflect.get(receiver, gate.key) : gate.fn, receiver, args);
}
