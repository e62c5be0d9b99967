// Each changed member keeps its original and a list of layers. To fold is to apply those layers, oldest first, to the
// original. Folding again after each change is what lets changes be undone in any order.
import { AsyncLocalStorage } from 'node:async_hooks';
import { changeOf, type Change } from './change.js';
import { withDispatch } from './dispatch.js';
import { createGate, gateOf } from './gate.js';
import { createGetterGate } from './getter-gate.js';
import { methodIn, type Method } from '../reflect/functions.js';
import { cannotChange } from './errors.js';
import {
  classHooksOf,
  weavingHooksOf,
  chainOf,
  classWithPrototype,
  isChanged,
  sameMember,
  slotOf,
  stateOf,
  type Gate,
  type Layer,
  type Slot,
} from './state.js';
import { isBuiltIn, isClass, isClassSyntax, sourceOf, type MemberName } from '../reflect/classes.js';
import { descendantsOf, trackDescendant, watchersOf } from './watchers.js';
import { shared } from '../reflect/shared-state.js';

/** On `Object.prototype` these would make every property descriptor invalid, or every object a promise. */
const UNSAFE_ON_OBJECT = new Set<MemberName>(['get', 'set', 'value', 'writable', 'enumerable', 'configurable', 'then']);

/** The core inside each wrapper that we installed. A stub's `restore` may put an old wrapper back, and we unwrap it. */
const coresByWrapper = shared('coresByWrapper', () => new WeakMap<object, PropertyDescriptor | undefined>());

/** The members that apps have asked a gate for, and for each part of them the last gate. They keep it for good. */
const gated = shared(
  'gatedMembers',
  () => new WeakMap<object, Map<MemberName, Map<Gate['access'], Gate | undefined>>>(),
);

/** Puts a gate on a class's own method, or on half of its accessor, outside all present and later changes. */
export function gateMember(holder: object, name: MemberName, access: Gate['access']): void {
  if (!mayGate(classWithPrototype(holder) ?? holder)) return;
  const members = gated.get(holder) ?? new Map<MemberName, Map<Gate['access'], Gate | undefined>>();
  const parts = members.get(name) ?? new Map<Gate['access'], Gate | undefined>();
  const isNew = !parts.has(access);
  if (isNew) gated.set(holder, members.set(name, parts.set(access, undefined)));
  const own = Object.getOwnPropertyDescriptor(holder, name);
  const slot = slotOf(holder, name);
  if (own && !slot) {
    const member = withGates(holder, name, own, own)!;
    if (member !== own) Reflect.defineProperty(holder, name, member);
  } else if (own?.configurable && (isNew || !sameMember(own, slot!.installed))) refold(holder, name);
}

/** The whole process runs on the built-in classes, and a gate itself on AsyncLocalStorage. Node writes most as functions. */
export function mayGate(type: object): boolean {
  return isClassSyntax(type) && !isBuiltIn(type) && type !== AsyncLocalStorage;
}

function withGates(holder: object, key: MemberName, member?: PropertyDescriptor, original?: PropertyDescriptor) {
  const parts = member && gated.get(holder)?.get(key);
  let result = member;
  for (const [access, last] of parts ?? []) {
    // The class's own getter in a method's place is a binding decorator's. One from a metaclass asks for advice itself.
    const isBinder = !access && member!.get !== undefined && member!.get === original?.get;
    const part = access ?? (isBinder ? 'get' : 'value');
    const body: Method | undefined = part === 'value' ? methodIn(member) : Reflect.get(member!, part);
    if (!body || gateOf(body)?.key === key) continue;
    const place = { declarer: classWithPrototype(holder) ?? holder, key, access, isStatic: isClass(holder) };
    // Only a function that is still as the class's source has it is sure to wrap no gate.
    const isAsWritten = body === Reflect.get(original ?? {}, part) && sourceOf(place.declarer).includes(sourceOf(body));
    const gate =
      last?.body === body ? last : isBinder ? createGetterGate(body, place) : createGate(body, place, !isAsWritten);
    parts!.set(access, gate);
    result = { ...result, [part]: gate.fn };
  }
  return result;
}

/** Adds all of the layers, or throws and adds none. */
export function addLayers(holder: object, layers: ReadonlyMap<MemberName, Layer>): Change {
  for (const name of layers.keys()) checkChangeable(holder, name);
  return applyChange(
    holder,
    () => layers.keys(),
    () => layers.forEach((layer, name) => pushLayer(openSlot(holder, name), layer)),
    () => layers.forEach((layer, name) => removeLayer(openSlot(holder, name), layer)),
  );
}

/** Runs `apply`, then refolds `names`. If that fails, or a watcher objects, it is reverted. */
export function applyChange(
  holder: object,
  names: () => Iterable<MemberName | undefined>,
  apply: () => void,
  revert: () => void,
): Change {
  const change = changeOf(() => {
    revert();
    refresh(holder, names());
  });
  apply();
  try {
    refresh(holder, names());
  } catch (error) {
    try {
      change.undo();
    } catch {
      // The first fault is the one to report, and `refresh` went on past this one.
    }
    throw error;
  }
  return change;
}

/** Newest first. Goes on past a change that cannot be undone, and throws the first such fault at the end. */
export function undoAll(changes: Iterable<Change>): void {
  runAll([...changes].reverse().map((change) => () => change.undo()));
}

export function checkChangeable(holder: object, name: MemberName): void {
  if (name === '__proto__' || name === 'constructor') {
    throw cannotChange(holder, name, 'the language gives that name a meaning', 'Choose another name.');
  }
  if (holder === Object.prototype && UNSAFE_ON_OBJECT.has(name)) {
    throw cannotChange(holder, name, 'the language looks for that name on plain objects', 'Choose another name.');
  }
  const own = Object.getOwnPropertyDescriptor(holder, name);
  if (own ? !own.configurable : !Object.isExtensible(holder)) throw locked(holder, name);
}

/** Folds one name of one holder again, and puts the result in place. */
export function refold(holder: object, name: MemberName): void {
  const slot = openSlot(holder, name);
  const { slots } = stateOf(holder);
  try {
    slot.core = foldOf(slot);
    slot.unadvised = withGates(holder, name, withDispatch(holder, name, slot), slot.original);
    install(holder, name, slot, withAdvice(holder, name, slot));
  } finally {
    if (slot.layers.length === 0 && sameMember(slot.installed, slot.original)) slots.delete(name);
  }
}

function withAdvice(holder: object, name: MemberName, { unadvised, standsFor }: Slot): PropertyDescriptor | undefined {
  const hooks = weavingHooksOf(holder);
  if (!hooks) return classHooksOf(holder)?.adviseMember(holder, name, unadvised) ?? unadvised;
  const method = methodIn(unadvised);
  const value = method && hooks.adviseOwn(holder, name, method);
  if (value) return { ...unadvised, value };
  // An accessor that a metaclass has put in a method's place asks for the advice itself, at each read.
  if (!unadvised || standsFor || 'value' in unadvised) return unadvised;
  return hooks.adviseOwnAccessor(holder, name, unadvised) ?? unadvised;
}

/** Refolds `names` on the holder and its descendants, then tells the watchers. An undefined name stands for the missing hooks. */
function refresh(holder: object, names: Iterable<MemberName | undefined>): void {
  const all = [...names];
  const folds: (() => void)[] = [];
  const reports: (() => void)[] = [];
  // A fold looks at what its holder inherits, so ancestors go first.
  for (const next of [holder, ...descendantsOf(holder).sort((a, b) => chainOf(a).length - chainOf(b).length)]) {
    const { slots, interceptors } = stateOf(next);
    for (const name of all) {
      if (next !== holder && (name === undefined || !(slots.has(name) || interceptors.length > 0))) continue;
      if (name !== undefined) folds.push(() => refold(next, name));
      for (const watcher of watchersOf(next)) reports.push(() => watcher(next, name));
    }
  }
  runAll([...folds, () => trackDescendant(stateOf(holder)), ...reports]);
}

function runAll(steps: readonly (() => void)[]): void {
  const faults: unknown[] = [];
  for (const step of steps) {
    try {
      step();
    } catch (error) {
      faults.push(error);
    }
  }
  if (faults.length > 0) throw faults[0];
}

/** Finds or makes the slot. If other code has assigned the member since we installed it, the slot records that first. */
function openSlot(holder: object, name: MemberName): Slot {
  const { slots } = stateOf(holder);
  const actual = Object.getOwnPropertyDescriptor(holder, name);
  let slot = slots.get(name);
  if (!slot) {
    slot = { original: actual, layers: [], core: actual, unadvised: actual, installed: actual };
    slots.set(name, slot);
  } else if (!sameMember(actual, slot.installed)) {
    const assigned = coresByWrapper.has(actual?.value) ? coresByWrapper.get(actual?.value) : actual;
    slot.installed = actual;
    for (const layer of slot.layers.filter(({ kind }) => kind === 'assigned')) spliceLayer(slot, layer);
    if (!isChanged(slot)) slot.original = assigned;
    else if (!sameMember(assigned, foldOf(slot))) pushLayer(slot, { kind: 'assigned', over: () => assigned });
  }
  return slot;
}

function foldOf(slot: Slot): PropertyDescriptor | undefined {
  // The lowest layer depends on the original and on what the holder inherits, and either may have changed.
  foldFrom(slot, 0);
  return slot.layers.length > 0 ? slot.layers.at(-1)!.result : slot.original;
}

/** Stops at the first layer whose result is as before, so that a change costs the same under any number of wraps. */
function foldFrom({ layers, original }: Slot, start: number): void {
  for (let i = start; i < layers.length; i++) {
    const layer = layers[i]!;
    const before = layer.result;
    const after = (layer.result = layer.over(i === 0 ? original : layers[i - 1]!.result));
    if (before && sameMember(before, after) && before.enumerable === after!.enumerable) return;
  }
}

function pushLayer(slot: Slot, layer: Layer): void {
  foldFrom(slot, slot.layers.push(layer) - 1);
}

function spliceLayer(slot: Slot, layer: Layer): void {
  const index = slot.layers.at(-1) === layer ? slot.layers.length - 1 : slot.layers.indexOf(layer);
  if (index === -1) return;
  slot.layers.splice(index, 1);
  foldFrom(slot, index);
}

function removeLayer(slot: Slot, layer: Layer): void {
  spliceLayer(slot, layer);
  // An assignment over a changed member is dropped once every change beneath it has been undone.
  const lowest = slot.layers.find((other) => other.kind !== 'placeholder');
  if (lowest?.kind === 'assigned') removeLayer(slot, lowest);
}

function install(holder: object, name: MemberName, slot: Slot, next: PropertyDescriptor | undefined): void {
  const { installed } = slot;
  if (sameMember(next, installed) && next?.writable === installed?.writable) return;
  if (!(next ? Reflect.defineProperty(holder, name, next) : Reflect.deleteProperty(holder, name))) {
    throw locked(holder, name);
  }
  slot.installed = next;
  if (next?.value && next !== slot.core) coresByWrapper.set(next.value, slot.core);
}

function locked(holder: object, name: MemberName) {
  const reason = Object.isExtensible(holder)
    ? 'that member is not configurable'
    : 'it is frozen, sealed or not extensible';
  return cannotChange(holder, name, reason, 'Change a subclass or a wrapper; undo changes before freezing an object.');
}
