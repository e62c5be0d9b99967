// Missing hooks hang on a Proxy at the top of the prototype chain, which only a name that nothing below has can reach.
import { invalid } from '../../errors/options.js';
import { isInstance } from '../../support/values.js';
import { callSites } from '../reflect/call-sites.js';
import { changeOf, type Change } from '../patching/change.js';
import { withInterceptorsAndAdvice, findHook, methodOfHook } from '../patching/dispatch.js';
import { addLayers, applyChange } from '../patching/layers.js';
import { cannotChange, missingProperty } from '../patching/errors.js';
import {
  chainOf,
  classWithPrototype,
  findCore,
  hookProxies,
  parentOf,
  stateOf,
  type MissingHook,
  type NamePattern,
} from '../patching/state.js';
import { isObject, lineage, nameOf, type Class, type MemberName } from '../reflect/classes.js';
import { shared } from '../reflect/shared-state.js';

/** The Proxy goes below these, never above: one above `Array.prototype` would cost every array its fast paths. */
const SHARED_PROTOTYPES = new Set<object>([Object.prototype, Function.prototype, Array.prototype]);
const MAX_COUNTED_NAMES = 1000;

const proxiesByPrototype = shared('proxiesByPrototype', () => new WeakMap<object, HookProxy>());

export function addMissingHook(
  holder: object,
  pattern: NamePattern,
  jobs: Pick<MissingHook, 'call' | 'get' | 'set'>,
  isOn?: () => boolean,
): Change {
  const matches = matcherOf(pattern);
  if (holder === Object.prototype || holder === Object) {
    throw cannotChange(holder, undefined, 'missing hooks do not fit on Object', 'Put the hook on a class of your own.');
  }
  const hook = { ...jobs, holder, pattern, fits: isOn ? (name: string) => isOn() && matches(name) : matches };
  const { hooks } = stateOf(holder);
  const proxy = hookProxyAbove(holder);
  const ref = new WeakRef(hook);
  return applyChange(
    holder,
    () => [undefined],
    () => {
      hooks.push(hook);
      proxy.add(ref);
    },
    () => {
      hooks.splice(hooks.indexOf(hook), 1);
      proxy.remove(ref);
    },
  );
}

function matcherOf(pattern: NamePattern): (name: string) => boolean {
  if (typeof pattern === 'function') return pattern;
  if (!isInstance(pattern, RegExp)) {
    const hint = 'A read cannot be told from a call, so a hook must say which names are its own.';
    throw invalid('The pattern of a missing hook', 'a RegExp or a predicate', pattern, hint);
  }
  // With the flag g or y, a RegExp would go on from its last match.
  const copy = new RegExp(pattern);
  return (name) => {
    copy.lastIndex = 0;
    return copy.test(name);
  };
}

function hookProxyAbove(holder: object): HookProxy {
  const chain = chainOf(holder);
  const end = chain.findIndex(
    (next, index) => index > 0 && (proxiesByPrototype.has(next) || SHARED_PROTOTYPES.has(next)),
  );
  const existing = end > 0 && proxiesByPrototype.get(chain[end]!);
  if (existing) return existing;
  const below = end > 0 ? chain.slice(0, end) : chain;
  // The prototype of a subclass's constructor is what `super()` calls, so only the topmost will do there.
  const root = (typeof holder === 'function' ? below.slice(-1) : below).findLast((next) => Object.isExtensible(next));
  if (root) return new HookProxy(root);
  throw cannotChange(holder, undefined, 'it or its base class is frozen, sealed or not extensible', 'Hook a wrapper.');
}

/** The Proxy that runs missing hooks for `root` and everything below it. It is in the chain only while it has hooks. */
class HookProxy {
  readonly #root: object;
  readonly #proxy: object;
  /** The root's prototype while there are hooks. */
  readonly #rootPrototype: object;
  /** Weak, since a hook refers to its holder, which may be a single object that the program then drops. */
  readonly #hooks = new Set<WeakRef<MissingHook>>();
  readonly #collected = new FinalizationRegistry<WeakRef<MissingHook>>((ref) => this.remove(ref));
  #placeholders: Change[] = [];
  #writes = new WeakMap<object, Map<string, number>>();

  constructor(root: object) {
    this.#root = root;
    const set = (above: object, name: MemberName, value: unknown, receiver: unknown): boolean => {
      if (typeof name === 'string' && !(name in above)) {
        if (writeThroughHook(receiver, name, value)) return true;
        if (isObject(receiver) && !/^\d/.test(name)) this.#addPlaceholder(receiver, name, set);
      }
      return Reflect.set(above, name, value, receiver);
    };
    const parent: object | null = Object.getPrototypeOf(root);
    const proxy = new Proxy(Object.create(parent), { get: read, set });
    // Every `instanceof` reads this member of the class. A copy below the Proxy keeps that fast.
    const hasInstance = { [Symbol.hasInstance]: { value: Function.prototype[Symbol.hasInstance] } };
    this.#rootPrototype = parent === Function.prototype ? Object.create(proxy, hasInstance) : proxy;
    this.#proxy = proxy;
    hookProxies.set(this.#rootPrototype, { root, proxy });
    proxiesByPrototype.set(this.#rootPrototype, this);
  }

  add(hook: WeakRef<MissingHook>): void {
    if (this.#hooks.size === 0) Object.setPrototypeOf(this.#root, this.#rootPrototype);
    this.#hooks.add(hook);
    this.#collected.register(hook.deref()!, hook, hook);
    // A placeholder may hide a name that the new hook answers.
    this.#removePlaceholders();
  }

  remove(hook: WeakRef<MissingHook>): void {
    this.#collected.unregister(hook);
    this.#hooks.delete(hook);
    if (this.#hooks.size > 0) return;
    this.#removePlaceholders();
    // If the root has been frozen since, the Proxy stays, and answers nothing.
    if (Object.getPrototypeOf(this.#root) === this.#rootPrototype) {
      Reflect.setPrototypeOf(this.#root, Object.getPrototypeOf(this.#proxy));
    }
  }

  /**
   * A constructor's `this.x = …` reaches the Proxy for every instance, at some forty times the usual cost. A placeholder
   * named `x` on the class's prototype stops that. Only constructors' writes get one, since `'x' in object` can see it.
   */
  #addPlaceholder(instance: object, name: string, trap: (...args: never) => unknown): void {
    const prototype = parentOf(instance);
    const type = prototype && classWithPrototype(prototype);
    if (this.#hooks.size === 0 || !prototype || !type || !Object.isExtensible(prototype)) return;
    const writes = this.#writes.get(prototype) ?? new Map<string, number>();
    const count = (writes.get(name) ?? 0) + 1;
    if (count === 1 && writes.size >= MAX_COUNTED_NAMES) return;
    this.#writes.set(prototype, writes.set(name, count));
    // Reading the stack is slow, so it is done only when the count is a power of two.
    if ((count & (count - 1)) !== 0 || !isWrittenByConstructor(type, trap)) return;
    // The placeholder would hide the name from the hook of a subclass or of another instance.
    const hooks = Array.from(this.#hooks, (ref) => ref.deref());
    if (hooks.some((hook) => hook && !hook.call && hook.fits(name))) return;
    const blank = { value: undefined, writable: true, configurable: true, enumerable: false };
    const over = (beneath?: PropertyDescriptor) => beneath ?? (findCore(parentOf(prototype), name) ? undefined : blank);
    const added = addLayers(prototype, new Map([[name, { kind: 'placeholder', over }]]));
    this.#placeholders.push(changeOf(() => Object.isExtensible(prototype) && added.undo()));
  }

  #removePlaceholders(): void {
    for (const placeholder of this.#placeholders.splice(0)) placeholder.undo();
    this.#writes = new WeakMap();
  }
}

function read(above: object, name: MemberName, receiver: unknown): unknown {
  if (typeof name !== 'string' || name in above || isPrototype(receiver)) return Reflect.get(above, name, receiver);
  const hook = findHook(receiver, name, 'call');
  if (hook) return withInterceptorsAndAdvice(receiver, name, methodOfHook(hook, name), hook.holder);
  return findHook(receiver, name, 'get')?.get?.call(receiver, name);
}

/** False if no hook claims the name. */
function writeThroughHook(receiver: unknown, name: string, value: unknown): boolean {
  if (isPrototype(receiver)) return false;
  const hook = findHook(receiver, name, 'set');
  if (hook) hook.set?.call(receiver, name, value);
  else if (findHook(receiver, name, 'get')) {
    throw missingProperty(receiver, name, 'Its propertyMissing hook has no "set". Add one, or declare the field.');
  }
  return hook !== undefined;
}

/** A class's prototype is no instance, and tools that look it over must not run hooks. */
function isPrototype(receiver: unknown): boolean {
  return isObject(receiver) && Object.hasOwn(receiver, 'constructor') && classWithPrototype(receiver) !== undefined;
}

/** Whether the write that `trap` is handling was made by the constructor of `type` or of a superclass. */
function isWrittenByConstructor(type: Class, trap: (...args: never) => unknown): boolean {
  const [writer] = callSites(trap, 1);
  if (!writer?.isConstructor()) return false;
  const name = writer.getFunctionName() ?? '';
  return lineage(type).some((owner) => nameOf(owner) === name || nameOf(owner) === '');
}
