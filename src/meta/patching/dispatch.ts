// Wraps a member in the interceptors and categories that apply to it. Those of a superclass apply too, so a changed
// member collects them from its whole prototype chain. When it calls an inherited member it calls that member's core,
// or they would run twice.
import { isLanguagePrototype } from '../../support/values.js';
import { isAsync, methodIn, withSignatureOf, type Method } from '../reflect/functions.js';
import {
  classHooksOf,
  weavingHooksOf,
  chainOf,
  declaredMember,
  findCore,
  isChanged,
  ownCore,
  parentOf,
  slotOf,
  states,
  type CategoryMember,
  type Interceptor,
  type MissingHook,
  type Slot,
} from './state.js';
import { findDescriptor, isObject, type MemberName } from '../reflect/classes.js';
import { missingMethod, readOnlyProperty } from './errors.js';
import { gateOf } from './gate.js';
import { intercepted } from './interception.js';

/** The slot's core, wrapped in its categories and interceptors. */
export function withDispatch(holder: object, name: MemberName, slot: Slot): PropertyDescriptor | undefined {
  const { core } = slot;
  const state = states.get(holder)!;
  slot.standsFor = undefined;
  const hasCategory = state.categories.some((member) => member.name === name);
  if (!hasCategory && !isChanged(slot) && state.interceptors.length === 0) return core;

  const categories = categoriesFor(holder, name);
  const model = methodIn(core ?? findCore(parentOf(holder), name));
  if (categories.length > 0 && !(model && categories.every((member) => methodIn(member.descriptor)))) {
    slot.standsFor = lastMethod(holder, name, slot);
    return categoryAccessor(holder, name, slot, categories);
  }
  if (core?.get && isChanged(slot)) slot.standsFor = lastMethod(holder, name, slot);
  if (slot.standsFor) {
    return {
      ...core,
      get() {
        return inPlaceOfMethod(this, name, core!);
      },
    };
  }
  if (!model) return core;
  const interceptors = hasCategory || isInterceptable(holder, name) ? interceptorsFor(holder, name) : [];
  if (categories.length === 0 && interceptors.length === 0) return core;

  const inner = methodBeneath(holder, name, core);
  const chosen: Method =
    categories.length === 0
      ? inner
      : function (...args) {
          return Reflect.apply(chooseCategory(categories)?.descriptor.value ?? inner, this, args);
        };
  const value = withSignatureOf(intercepted(name, chosen, interceptors, model.length), name, model);
  return { writable: true, configurable: true, enumerable: core?.enumerable ?? false, value };
}

/** The newest method among the slot's layers, or else the original or inherited method. */
function lastMethod(holder: object, name: MemberName, { original, layers }: Slot): Method | undefined {
  const owner = original ? undefined : chainOf(parentOf(holder)).find((next) => ownCore(next, name));
  const inherited = owner && ownCore(owner, name);
  // A gate knows the getter that a binding decorator has made of a method.
  const binder = gateOf(inherited && Reflect.get(inherited, 'get'));
  const bound = binder && !binder.access ? binder.fn : undefined;
  let found = owner ? (methodIn(inherited) ?? slotOf(owner, name)?.standsFor ?? bound) : methodIn(original);
  for (const layer of layers) found = methodIn(layer.result) ?? layer.sample ?? found;
  return found;
}

function inPlaceOfMethod(receiver: unknown, name: MemberName, member: PropertyDescriptor): unknown {
  const value: unknown = member.get ? member.get.call(receiver) : member.value;
  const method = methodIn({ value });
  return method ? withInterceptorsAndAdvice(receiver, name, method) : value;
}

/** Calls what lies beneath a layer: the holder's own member, or else whatever it inherits at the time of the call. */
export function methodBeneath(holder: object, name: MemberName, own: PropertyDescriptor | undefined): Method {
  if (own) return methodIn(own) ?? callerOf(holder, name, own);
  // The search is slow, so its result is cached until a plain read of the parent's member gives something else.
  let known: { parent: object; shown: unknown; method: Method } | undefined;
  return function (...args) {
    const parent = parentOf(holder);
    if (known?.parent === parent && known.shown === (parent as Record<MemberName, unknown>)[name]) {
      return Reflect.apply(known.method, this, args);
    }
    const owner = chainOf(parent).find((next) => Object.hasOwn(next, name));
    const shown = owner && methodIn(Object.getOwnPropertyDescriptor(owner, name));
    const method = owner && methodIn(ownCore(owner, name));
    known = parent && shown && method ? { parent, shown, method } : undefined;
    return Reflect.apply(method ?? callerOf(holder, name, findCore(parent, name)), this, args);
  };
}

function callerOf(holder: object, name: MemberName, member: PropertyDescriptor | undefined): Method {
  return function (...args) {
    const receiver = this ?? holder;
    const method: unknown = !member ? hookedMethod(receiver, name) : member.get ? member.get.call(this) : member.value;
    if (typeof method !== 'function') throw missingMethod(receiver, name, args);
    return Reflect.apply(method, this, args);
  };
}

/** The method that the nearest, newest fitting `methodMissing` hook gives `receiver`. */
export function hookedMethod(receiver: unknown, name: MemberName): Method | undefined {
  const hook = findHook(receiver, name, 'call');
  return hook && methodOfHook(hook, name as string);
}

export function methodOfHook(hook: MissingHook, name: string): Method {
  const call = hook.call!;
  if (isAsync(call)) {
    return async function (...args) {
      return call.call(this, name, args);
    };
  }
  return function (...args) {
    return call.call(this, name, args);
  };
}

export function findHook(receiver: unknown, name: MemberName, job: 'call' | 'get' | 'set') {
  // `await` and `JSON.stringify` probe for these two.
  if (typeof name !== 'string' || name === 'then' || name === 'toJSON') return undefined;
  for (let next: object | null = Object(receiver); next !== null; next = Object.getPrototypeOf(next)) {
    const hook = states.get(next)?.hooks.findLast((each) => each[job] !== undefined && each.fits(name));
    if (hook) return hook;
  }
  return undefined;
}

/**
 * Wraps a method that was made at the moment it was read in the receiver's interceptors and advice.
 *
 * @param owner The holder of the hook or category that made it. Undefined if an accessor returned it in a method's place.
 */
export function withInterceptorsAndAdvice(receiver: unknown, name: MemberName, method: Method, owner?: object): Method {
  const interceptors = interceptorsFor(Object(receiver), name);
  const inner =
    interceptors.length > 0 ? withSignatureOf(intercepted(name, method, interceptors), name, method) : method;
  if (!isObject(receiver)) return inner;
  const weaving = weavingHooksOf(receiver);
  if (!weaving) return (owner && classHooksOf(receiver)?.adviseDynamic(receiver, name, inner, owner)) ?? inner;
  // If the receiver has a method of this name, the read is a `super` call, and has met the advice already.
  if (methodIn(findDescriptor(receiver, name))) return inner;
  return (
    (owner ? weaving.adviseDynamic(receiver, name, inner, owner) : weaving.adviseOwn(receiver, name, inner)) ?? inner
  );
}

/** Newest first. */
export function interceptorsFor(holder: object, name?: MemberName): Interceptor[] {
  const found: Interceptor[] = [];
  if (typeof name === 'symbol') return found;
  for (let next: object | null = holder; next !== null; next = Object.getPrototypeOf(next)) {
    const own = states.get(next)?.interceptors;
    if (own?.length) found.push(...own);
  }
  return found.length > 1 ? found.sort((a, b) => b.sequence - a.sequence) : found;
}

/** The categories on `holder` and above it, as far as the nearest class that declares the member itself. */
export function categoriesFor(holder: object, name: MemberName): CategoryMember[] {
  const found: CategoryMember[] = [];
  for (const next of chainOf(holder)) {
    found.push(...(states.get(next)?.categories.filter((member) => member.name === name) ?? []));
    if (declaredMember(next, name)) break;
  }
  return found;
}

export function chooseCategory(members: readonly CategoryMember[]): CategoryMember | undefined {
  let chosen: CategoryMember | undefined;
  let highest = 0;
  for (let i = 0; i < members.length; i++) {
    const precedence = members[i]!.precedence();
    if (precedence > highest) [chosen, highest] = [members[i], precedence];
  }
  return chosen;
}

/** False for `constructor`, and for the unchanged members of `Object.prototype` and `Function.prototype`. */
function isInterceptable(holder: object, name: MemberName): boolean {
  if (name === 'constructor') return false;
  const owner = chainOf(holder).find(
    (next) => isChanged(states.get(next)?.slots.get(name)) || declaredMember(next, name),
  );
  if (!owner || !isLanguagePrototype(owner)) return true;
  return isChanged(states.get(owner)?.slots.get(name));
}

/** For a category's member that does not replace a method. Outside `use`, it reads and writes as if it were absent. */
function categoryAccessor(
  holder: object,
  name: MemberName,
  { core, standsFor }: Slot,
  categories: readonly CategoryMember[],
): PropertyDescriptor {
  const above = (): object => Object.getPrototypeOf(holder) ?? Object.create(null);
  return {
    configurable: true,
    enumerable: core?.enumerable ?? false,
    get(this: unknown): unknown {
      const member = chooseCategory(categories)?.descriptor ?? core;
      if (standsFor) return inPlaceOfMethod(this, name, member ?? findCore(parentOf(holder), name) ?? {});
      if (!member) return Reflect.get(above(), name, this);
      const method = methodIn(member);
      return method
        ? withInterceptorsAndAdvice(this, name, method, holder)
        : member.get
          ? member.get.call(this)
          : member.value;
    },
    set(this: unknown, value: unknown): void {
      const member = chooseCategory(categories)?.descriptor ?? core;
      if (member?.set) return member.set.call(this, value);
      if (member && !member.writable) throw readOnlyProperty(this, name);
      if (this === holder) {
        Object.defineProperty(holder, name, { value, writable: true, enumerable: core?.enumerable ?? true });
      } else if (!Reflect.set(member ? Object.create(null) : above(), name, value, this)) {
        throw readOnlyProperty(this, name);
      }
    },
  };
}
