// What metaclasses record about the objects that they change. The terms of this folder:
// - holder: a changed object. It is a class's prototype, a constructor (for statics), or a single object.
// - layer: one change to one member. Layers stack on the original member, and any of them can be removed.
// - core: the member that results from the original and its layers, before interceptors, categories and advice.
// - slot: the record of one member of one holder, with its original, its layers and its core.
import type { Method } from '../reflect/functions.js';
import {
  classOf,
  getPrototype,
  isClass,
  nameOf,
  prototypeOf,
  type Class,
  type MemberName,
} from '../reflect/classes.js';
import { shared } from '../reflect/shared-state.js';

export type ChangeKind = 'method' | 'wrap' | 'overload' | 'property' | 'mixin';

export interface Layer {
  /**
   * Two kinds are ours. `assigned` is a plain assignment that other code made over a changed member. `placeholder`
   * reserves a field's name on a prototype, so that writes to the field do not reach the missing hooks.
   */
  readonly kind: ChangeKind | 'assigned' | 'placeholder';
  /** The mixin that it came from. */
  readonly source?: Class;
  /** For a mixin's field that holds a function, one such function. */
  readonly sample?: Method | undefined;
  /** Applies this layer to the member beneath it. It runs again when a lower layer is added or removed. */
  over(beneath: PropertyDescriptor | undefined): PropertyDescriptor | undefined;
  /** What `over` last returned. */
  result?: PropertyDescriptor | undefined;
}

/** The record of one member of one holder. */
export interface Slot {
  original: PropertyDescriptor | undefined;
  /** Oldest first. */
  layers: Layer[];
  /** The original with the layers on it. */
  core: PropertyDescriptor | undefined;
  /** The core, wrapped in its categories and interceptors. */
  unadvised: PropertyDescriptor | undefined;
  /** What we last defined on the holder. If the holder now has something else, other code assigned it. */
  installed: PropertyDescriptor | undefined;
  /** The method that a change replaced with an accessor. A function that the accessor returns is treated as that method. */
  standsFor?: Method | undefined;
}

/** A call on its way through the interceptors. */
export interface Invocation<T = unknown> {
  readonly target: T;
  readonly name: string;
  readonly args: readonly unknown[];
  /** Goes on to the next interceptor or the method, with these arguments or the same ones. May be called again. */
  proceed(args?: readonly unknown[]): unknown;
}

export interface Interceptor {
  /** Higher is newer, and so further out. */
  readonly sequence: number;
  readonly run: (call: Invocation) => unknown;
  /** Whether `run` is small, and cannot tell whether `proceed` is the call's own function or a method of its class. */
  readonly isSimple: boolean;
}

export interface CategoryMember {
  readonly category: Class;
  readonly name: MemberName;
  readonly descriptor: PropertyDescriptor;
  /** Zero where the running task does not use the category; otherwise the highest wins. */
  precedence(): number;
}

export type NamePattern = RegExp | ((name: string) => boolean);

export interface MissingHook {
  readonly holder: object;
  readonly pattern: NamePattern;
  fits(name: string): boolean;
  readonly call?: (this: unknown, name: string, args: unknown[]) => unknown;
  readonly get?: (this: unknown, name: string) => unknown;
  readonly set?: (this: unknown, name: string, value: unknown) => void;
}

export interface HolderState {
  readonly holder: object;
  readonly slots: Map<MemberName, Slot>;
  readonly interceptors: Interceptor[];
  readonly categories: CategoryMember[];
  /** Oldest first. */
  readonly hooks: MissingHook[];
}

/** What stands in a guarded method's place. See gate.ts. */
export interface Gate {
  /** The class. A standard decorator on a member is not told its class, so there it is the class's metadata object. */
  declarer: object;
  readonly key: MemberName;
  /** Set for one half of an accessor. */
  readonly access?: 'get' | 'set' | undefined;
  readonly isStatic: boolean;
  readonly fn: Method;
  readonly body: Method;
  /** The enforced annotations that put it there. One that an app has put in, for a pointcut, has none. */
  readonly annotations: GateAnnotation[];
  /** Whether the body may be a wrapper around another gate, or call one through `super`. */
  readonly mayCallGate: boolean;
}

export interface GateAnnotation {
  readonly name: string;
  readonly onClass: boolean;
  /** False for one whose advice a gate passes by, such as a cache's. */
  readonly isGuard: boolean;
}

/** One app's advice for one kind of receiver, as a gate sees it. */
export interface GateKeeper {
  /** The way through the receiver's guards to the gate's body, or nothing if it has none there. A throw refuses the call. */
  guardsAt(gate: Gate, receiver: unknown): ((receiver: object, args: readonly unknown[]) => unknown) | undefined;
}

export interface WovenKeeper extends GateKeeper {
  /** Whether the gate is that of one of the receiver's own methods, and not of a callback that it only calls. */
  has(gate: Gate): boolean;
}

/** A method whose guards a call has met. */
export interface GuardedMethod {
  readonly isAsync: boolean;
  /** Whether the gate is this method's, and asks for no guard that the method lacks. */
  covers(gate: Gate): boolean;
  /** Whether the gate's body may lead to another gate of this method. */
  goesOnFrom(gate: Gate): boolean;
}

/** How one app advises the instances of a woven prototype where that prototype cannot. */
export interface WeavingHooks {
  /** An instance's own method, or what an accessor in a method's place gave it, with advice around it; or nothing if none applies. */
  adviseOwn(instance: object, name: MemberName, method: Method): Method | undefined;
  /** The same for an instance's own accessor. */
  adviseOwnAccessor(instance: object, name: MemberName, member: PropertyDescriptor): PropertyDescriptor | undefined;
  /** The same for a method made at the moment it is read, by a missing hook or a category on `owner`. */
  adviseDynamic(instance: object, name: MemberName, method: Method, owner: object): Method | undefined;
  keeperOf?(receiver: object, isStatic: boolean): WovenKeeper | undefined;
}

/** How one app advises a class itself. It is asked about the class, its prototype, and all that inherits from either. */
export interface ClassHooks extends Pick<WeavingHooks, 'adviseDynamic' | 'keeperOf'> {
  readonly closed: boolean;
  /** What to put on the holder in place of its own member, or over an inherited one; or nothing if no advice applies. */
  adviseMember(
    holder: object,
    name: MemberName,
    member: PropertyDescriptor | undefined,
  ): PropertyDescriptor | undefined;
  /** The classes whose members it has changed. */
  patched(): Class[];
}

export const classHooks = shared('classHooks', () => new WeakMap<object, ClassHooks>());
export const states = shared('states', () => new WeakMap<object, HolderState>());
export const wovenPrototypes = shared('wovenPrototypes', () => new WeakMap<object, WeavingHooks>());
/** The Proxies that run missing hooks. The key is the object that became `root`'s prototype when one was inserted. */
export const hookProxies = shared(
  'hookProxies',
  () => new WeakMap<object, { readonly root: object; readonly proxy: object }>(),
);

export function stateOf(holder: object): HolderState {
  let state = states.get(holder);
  if (!state) states.set(holder, (state = { holder, slots: new Map(), interceptors: [], categories: [], hooks: [] }));
  return state;
}

export function slotOf(holder: object, name: MemberName): Slot | undefined {
  return states.get(holder)?.slots.get(name);
}

/**
 * The object whose prototype weaving replaces. That is the instance, unless it has a missing-hook Proxy of its own:
 * then it is that Proxy, so that hooks and advice can be added and removed in any order.
 */
export function weavePointOf(instance: object): object {
  const hooked = hookProxies.get(getPrototype(instance)!);
  return hooked?.root === instance ? hooked.proxy : instance;
}

export function weavingHooksOf(instance: object): WeavingHooks | undefined {
  return wovenPrototypes.get(getPrototype(instance)!) ?? wovenPrototypes.get(getPrototype(weavePointOf(instance))!);
}

export function classHooksOf(holder: object): ClassHooks | undefined {
  for (let next: object | null = holder; next !== null; next = getPrototype(next)) {
    const hooks = classHooks.get(next);
    if (hooks) return hooks;
  }
  return undefined;
}

/** The next object up the prototype chain, past woven prototypes. */
export function parentOf(holder: object): object | null {
  let parent: object | null = getPrototype(holder);
  while (parent !== null && wovenPrototypes.has(parent)) parent = getPrototype(parent);
  return parent;
}

/** `holder` and all that it inherits from, nearest first, without woven prototypes. */
export function chainOf(holder: object | null): object[] {
  const chain: object[] = [];
  for (let next = holder; next !== null; next = parentOf(next)) chain[chain.length] = next;
  return chain;
}

export function isChanged(slot: Slot | undefined): boolean {
  return slot !== undefined && slot.layers.some((layer) => layer.kind !== 'placeholder');
}

export function sameMember(a: PropertyDescriptor | undefined, b: PropertyDescriptor | undefined): boolean {
  return a && b ? Object.is(a.value, b.value) && a.get === b.get && a.set === b.set : a === b;
}

/** The holder's own member as it is beneath advice, interceptors and categories. */
export function ownCore(holder: object, name: MemberName): PropertyDescriptor | undefined {
  const actual = Object.getOwnPropertyDescriptor(holder, name);
  const slot = slotOf(holder, name);
  if (!slot || !sameMember(actual, slot.installed)) return actual;
  return slot.layers.length === 1 && slot.layers[0]!.kind === 'placeholder' ? undefined : slot.core;
}

/** Like `ownCore`, but also searches what `holder` inherits from. */
export function findCore(holder: object | null, name: MemberName): PropertyDescriptor | undefined {
  for (let next = holder; next !== null; next = parentOf(next)) {
    const core = ownCore(next, name);
    if (core) return core;
  }
  return undefined;
}

/** The holder's own member as it would be without any change or advice. */
export function declaredMember(holder: object, name: MemberName): PropertyDescriptor | undefined {
  const slot = slotOf(holder, name);
  return slot ? slot.original : Object.getOwnPropertyDescriptor(holder, name);
}

/** The class whose prototype `holder` is. */
export function classWithPrototype(holder: object): Class | undefined {
  const type: unknown = Object.getOwnPropertyDescriptor(holder, 'constructor')?.value;
  return isClass(type) && prototypeOf(type) === holder ? type : undefined;
}

/** For messages: `Book`, `static Book` or `an instance of Book`. */
export function describeHolder(holder: object): string {
  if (isClass(holder)) return `static ${className(holder)}`;
  const type = classWithPrototype(holder);
  if (type) return className(type);
  const instanceOf = classOf(holder);
  return instanceOf && instanceOf !== Object ? `an instance of ${className(instanceOf)}` : 'an object';
}

export function className(type: Class): string {
  return nameOf(type) || '(anonymous class)';
}
