import { describeValue } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid } from '../../errors/options.js';
import { changeOf, type Change } from '../patching/change.js';
import { ChangeTracker } from './change-tracker.js';
import { addInterceptor } from './interceptors.js';
import { asMethod, asProperty, listHooks, listMembers, resolve } from './introspection.js';
import { addLayers, undoAll } from '../patching/layers.js';
import { checkFunction, checkFunctions, methodLayer, propertyLayer, wrapLayer } from './members.js';
import type { ClassMetaClass, MetaClassOf } from './types.js';
import { addMissingHook } from './missing-hooks.js';
import { addMixin } from './mixins.js';
import { overloadLayer } from './overloads.js';
import { getAttribute, getProperty, invokeMethod, respondsTo, setAttribute, setProperty } from './protocol.js';
import type { Layer, NamePattern } from '../patching/state.js';
import { isClass, isObject, type MemberName } from '../reflect/classes.js';
import { shared } from '../reflect/shared-state.js';

export type { MetaClass, MetaClassOf } from './types.js';

/** The changes in force on each holder, oldest first, for `reset`. */
const changesOn = shared('changesOn', () => new WeakMap<object, Set<Change>>());

/** Changes a class, or a single object, for the whole process. */
export const metaClass = ((target: unknown) => open(target, undefined)) as MetaClassOf;

/** A `metaClass` function, and a way to undo, newest first, whatever was changed through it and is still in force. */
export function trackedMetaClass(): { readonly metaClass: MetaClassOf; undoAll(): void } {
  const tracked = new ChangeTracker();
  return { metaClass: ((target: unknown) => open(target, tracked)) as MetaClassOf, undoAll: () => tracked.close() };
}

function open(target: unknown, tracked: ChangeTracker | undefined): MetaClassHandle {
  if (!isObject(target)) {
    const summary = `Only a class or an object has a metaclass, not ${describeValue(target)}.`;
    const hint =
      target == null ? 'A circular import can leave a class undefined.' : 'Change its class, as in metaClass(String).';
    throw new HeddleError('CANNOT_CHANGE', summary, { hint });
  }
  const type = isClass(target) && isObject(target.prototype) ? target : undefined;
  return new MetaClassHandle(type?.prototype ?? target, type, tracked);
}

/** Checks arguments and records each change for `reset`. `MetaClass` has the types and the documentation. */
class MetaClassHandle implements Record<keyof ClassMetaClass<never, never>, unknown> {
  readonly #holder: object;
  readonly #type: object | undefined;
  readonly #tracked: ChangeTracker | undefined;

  constructor(holder: object, type: object | undefined, tracked: ChangeTracker | undefined) {
    this.#holder = holder;
    this.#type = type;
    this.#tracked = tracked;
  }

  get static(): MetaClassHandle {
    if (this.#type) return new MetaClassHandle(this.#type, undefined, this.#tracked);
    throw invalid('The target of metaClass(…).static', 'a class', this.#holder, 'Only a class has a static side.');
  }

  method(name: MemberName, fn: unknown): Change {
    return this.#layer(name, () => methodLayer(checkFunction(`Method "${String(name)}"`, fn)));
  }

  wrap(name: MemberName, wrapper: unknown): Change {
    return this.#layer(name, () => wrapLayer(this.#holder, name, wrapper));
  }

  overload(name: MemberName, types: unknown, fn: unknown): Change {
    return this.#layer(name, () => overloadLayer(this.#holder, name, types, fn));
  }

  mixin(source: unknown, options?: unknown): Change {
    return this.#keep(() => addMixin(this.#holder, source, options));
  }

  property(name: MemberName, definition: unknown): Change {
    return this.#layer(name, () => propertyLayer(this.#holder, name, definition));
  }

  intercept(interceptor: unknown): Change {
    return this.#keep(() => addInterceptor(this.#holder, checkFunction('An interceptor', interceptor)));
  }

  methodMissing(pattern: NamePattern, hook: unknown): Change {
    const call = checkFunction('The argument after the pattern of methodMissing', hook);
    return this.#keep(() => addMissingHook(this.#holder, pattern, { call }));
  }

  propertyMissing(pattern: NamePattern, hooks: unknown): Change {
    return this.#keep(() =>
      addMissingHook(this.#holder, pattern, checkFunctions('propertyMissing', hooks, ['get', 'set'])),
    );
  }

  reset(): void {
    const changes = [this.#holder, this.#type].flatMap((side) => [...((side && changesOn.get(side)) ?? [])]);
    undoAll(changes.filter((change) => this.#tracked?.has(change) ?? true));
  }

  get methods() {
    return listMembers(this.#holder).flatMap((member) => asMethod(member) ?? []);
  }

  get properties() {
    return listMembers(this.#holder).flatMap((member) => asProperty(member) ?? []);
  }

  get hooks() {
    return listHooks(this.#holder);
  }

  getMetaMethod(name: MemberName) {
    return asMethod(resolve(this.#holder, checkName(name)));
  }

  respondsTo(name: MemberName, args?: readonly unknown[]): boolean {
    return respondsTo(this.#holder, checkName(name), args);
  }

  hasProperty(name: MemberName): boolean {
    return asProperty(resolve(this.#holder, checkName(name))) !== undefined;
  }

  invokeMethod(receiver: unknown, name: MemberName, args: readonly unknown[] = []): unknown {
    return invokeMethod(receiver, checkName(name), args);
  }

  getProperty(receiver: unknown, name: MemberName): unknown {
    return getProperty(receiver, checkName(name));
  }

  setProperty(receiver: unknown, name: MemberName, value: unknown): void {
    setProperty(receiver, checkName(name), value);
  }

  getAttribute(receiver: unknown, name: MemberName): unknown {
    return getAttribute(receiver, checkName(name));
  }

  setAttribute(receiver: unknown, name: MemberName, value: unknown): void {
    setAttribute(receiver, checkName(name), value);
  }

  #layer(name: MemberName, make: () => Layer): Change {
    return this.#keep(() => addLayers(this.#holder, new Map([[checkName(name), make()]])));
  }

  #keep(make: () => Change): Change {
    this.#tracked?.checkOpen();
    const made = make();
    const onHolder = changesOn.get(this.#holder) ?? new Set();
    const change = changeOf(() => {
      onHolder.delete(change);
      this.#tracked?.delete(change);
      made.undo();
    });
    changesOn.set(this.#holder, onHolder.add(change));
    this.#tracked?.add(change);
    return change;
  }
}

function checkName(name: unknown): MemberName {
  if (typeof name === 'string' || typeof name === 'symbol') return name;
  throw invalid("A member's name", 'a string or a symbol', name);
}
