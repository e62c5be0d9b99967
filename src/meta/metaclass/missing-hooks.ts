// Missing hooks hang on a Proxy at the top of the prototype chain, which only a name that nothing below has can reach.
import { invalid } from '../../errors/options.js';
import { callSites } from '../reflect/call-sites.js';
import { changeOf, type Change } from '../patching/change.js';
import { dressed, findHook, methodOfHook } from '../patching/dispatch.js';
import { addLayers, transact } from '../patching/layers.js';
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

/** Shared by too much to be slowed: a Proxy above `Array.prototype` would cost every array its fast paths. */
const NEVER_PASSED = new Set<object>([Object.prototype, Function.prototype, Array.prototype]);
const MOST_NAMES_COUNTED = 1000;

const traps = new WeakMap<object, Trap>();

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
  const trap = trapAbove(holder);
  return transact(
    holder,
    () => [undefined],
    () => {
      hooks.push(hook);
      trap.hold(hook);
    },
    () => {
      hooks.splice(hooks.indexOf(hook), 1);
      trap.release(hook);
    },
  );
}

function matcherOf(pattern: NamePattern): (name: string) => boolean {
  if (typeof pattern === 'function') return pattern;
  if (!(pattern instanceof RegExp)) {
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

function trapAbove(holder: object): Trap {
  const chain = chainOf(holder);
  const end = chain.findIndex((next, index) => index > 0 && (traps.has(next) || NEVER_PASSED.has(next)));
  const existing = end > 0 && traps.get(chain[end]!);
  if (existing) return existing;
  const below = end > 0 ? chain.slice(0, end) : chain;
  // The prototype of a subclass's constructor is what `super()` calls, so only the topmost will do there.
  const root = (typeof holder === 'function' ? below.slice(-1) : below).findLast((next) => Object.isExtensible(next));
  if (root) return new Trap(root);
  throw cannotChange(holder, undefined, 'it or its base class is frozen, sealed or not extensible', 'Hook a wrapper.');
}

class Trap {
  readonly #root: object;
  readonly #proxy: object;
  /** The root's prototype while there are hooks. */
  readonly #link: object;
  readonly #hooks = new Set<MissingHook>();
  #placeholders: Change[] = [];
  #writes = new WeakMap<object, Map<string, number>>();

  constructor(root: object) {
    this.#root = root;
    const set = (above: object, name: MemberName, value: unknown, receiver: unknown): boolean => {
      if (typeof name === 'string' && !(name in above)) {
        if (writeThroughHook(receiver, name, value)) return true;
        if (isObject(receiver) && !/^\d/.test(name)) this.#learnField(receiver, name, set);
      }
      return Reflect.set(above, name, value, receiver);
    };
    const parent: object | null = Object.getPrototypeOf(root);
    const proxy = new Proxy(Object.create(parent), { get: read, set });
    // Every `instanceof` reads this member of the class, and it never changes.
    const hasInstance = { [Symbol.hasInstance]: { value: Function.prototype[Symbol.hasInstance] } };
    this.#link = parent === Function.prototype ? Object.create(proxy, hasInstance) : proxy;
    this.#proxy = proxy;
    hookProxies.set(this.#link, { root, proxy });
    traps.set(this.#link, this);
  }

  hold(hook: MissingHook): void {
    if (this.#hooks.size === 0) Object.setPrototypeOf(this.#root, this.#link);
    this.#hooks.add(hook);
    // The new hook may want a name that was learnt.
    this.#forgetFields();
  }

  release(hook: MissingHook): void {
    this.#hooks.delete(hook);
    if (this.#hooks.size > 0) return;
    this.#forgetFields();
    // If the root has been frozen since, the Proxy stays, and answers nothing.
    if (Object.getPrototypeOf(this.#root) === this.#link) {
      Reflect.setPrototypeOf(this.#root, Object.getPrototypeOf(this.#proxy));
    }
  }

  /**
   * `this.x = …` in a constructor would come here for every instance, at some forty times the cost, unless a prototype
   * below has the name. Other writes get no such placeholder, since it shows to `in`.
   */
  #learnField(instance: object, name: string, trap: (...args: never) => unknown): void {
    const prototype = parentOf(instance);
    const type = prototype && classWithPrototype(prototype);
    if (this.#hooks.size === 0 || !prototype || !type || !Object.isExtensible(prototype)) return;
    const writes = this.#writes.get(prototype) ?? new Map<string, number>();
    const count = (writes.get(name) ?? 0) + 1;
    if (count === 1 && writes.size >= MOST_NAMES_COUNTED) return;
    this.#writes.set(prototype, writes.set(name, count));
    // Reading the stack is slow, so it is done ever more rarely.
    if ((count & (count - 1)) !== 0 || !isWrittenByConstructor(type, trap)) return;
    // The placeholder would hide the name from the hook of a subclass or of another instance.
    for (const hook of this.#hooks) if (!hook.call && hook.fits(name)) return;
    const blank = { value: undefined, writable: true, configurable: true, enumerable: false };
    const over = (beneath?: PropertyDescriptor) => beneath ?? (findCore(parentOf(prototype), name) ? undefined : blank);
    const added = addLayers(prototype, new Map([[name, { kind: 'placeholder', over }]]));
    this.#placeholders.push(changeOf(() => Object.isExtensible(prototype) && added.undo()));
  }

  #forgetFields(): void {
    for (const placeholder of this.#placeholders.splice(0)) placeholder.undo();
    this.#writes = new WeakMap();
  }
}

function read(above: object, name: MemberName, receiver: unknown): unknown {
  if (typeof name !== 'string' || name in above || isPrototype(receiver)) return Reflect.get(above, name, receiver);
  const hook = findHook(receiver, name, 'call');
  if (hook) return dressed(receiver, name, methodOfHook(hook, name), hook.holder);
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
