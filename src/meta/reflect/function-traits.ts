// Tests on functions, and the copying that makes a wrapper look like the function it wraps.
import { types } from 'node:util';
import type { Method } from './functions.js';
import { findDescriptor, isClass, sourceOf, type MemberName } from './classes.js';
import { lazyPattern } from '../../support/lazy-pattern.js';

const CAPITALISED_FUNCTION = lazyPattern(String.raw`^function\s+\p{Lu}`, 'u');
const CAPITALISED = lazyPattern(String.raw`^\p{Lu}`, 'u');
/** It fills in `this`, asks how it was called, is empty or is native. */
const CONSTRUCTOR_BODY =
  /\bthis\.[\w$]+\s*=[^=]|\bthis\s+instanceof\b|\bnew\.target\b|^[^{]*\{\s*(\[native code\]\s*)?\}$/;
const NOT_COPIED = new Set<MemberName>(['prototype', 'arguments', 'caller']);

export function isGenerator(fn: object): boolean {
  return String(findDescriptor(fn, Symbol.toStringTag)?.value).endsWith('GeneratorFunction');
}

/** A class, also one written as a plain function. */
export function isConstructor(fn: Method): boolean {
  const prototype = Object.getOwnPropertyDescriptor(fn, 'prototype');
  if (!prototype || isGenerator(fn)) return false;
  if (!prototype.writable || Reflect.ownKeys(Object(prototype.value)).length > 1) return true;
  // A capital name alone proves nothing: pino's log methods are all called LOG. The name is read from the source, since
  // `{ GetUser: function () {} }` takes its `name` from its key.
  const source = sourceOf(fn);
  return CAPITALISED_FUNCTION().test(source) && CONSTRUCTOR_BODY.test(source);
}

/** Gives `wrapper` the name, length, kind, properties and reflect-metadata of `model`. */
export function copyFunctionTraits(wrapper: Method, model: Method): Method {
  for (const key of Reflect.ownKeys(model)) {
    // Redefining either of these is slow, and they are often right already.
    const isRight = (key === 'name' || key === 'length') && Reflect.get(wrapper, key) === Reflect.get(model, key);
    if (isRight || NOT_COPIED.has(key)) continue;
    const member = Object.getOwnPropertyDescriptor(model, key)!;
    // A spy's count of calls and a memoised function's cache go on changing.
    const isLive = member.writable && key !== 'name' && key !== 'length';
    const get = () => Reflect.get(model, key);
    const set = (value: unknown) => void Reflect.set(model, key, value);
    Reflect.defineProperty(
      wrapper,
      key,
      isLive ? { get, set, enumerable: member.enumerable ?? false, configurable: true } : member,
    );
  }
  for (const key of Reflect.getOwnMetadataKeys(model)) {
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, model), wrapper);
  }
  // A spy of node:test is a Proxy, whose members no list of keys shows.
  const kind: object | null = types.isProxy(model) ? model : Object.getPrototypeOf(model);
  return kind === Object.getPrototypeOf(wrapper) ? wrapper : Object.setPrototypeOf(wrapper, kind);
}

/**
 * A function that looks like `model`, and hands each call to `enter`.
 *
 * @param isTrulyAsync Whether the engine too must take it for async, which costs each call a promise.
 */
export function wrapperFor(model: Method, enter: Enter, isTrulyAsync = false): Method {
  const name = String(model.name);
  if (isClass(model) && CAPITALISED().test(name) && !isGenerator(model)) {
    // It may be a constructor after all, and `new` is no call of a method.
    const wrapper = function (this: object, ...args: unknown[]): unknown {
      const type = new.target as unknown as Method | undefined;
      return type ? Reflect.construct(model, args, type === wrapper ? model : type) : enter(this, args);
    } as Method;
    wrapper.prototype = model.prototype;
    return copyFunctionTraits(wrapper, model);
  }
  const makers = isTrulyAsync ? ASYNC_METHODS_BY_LENGTH : METHODS_BY_LENGTH;
  const make = makers[model.length] ?? makers[0]!;
  return copyFunctionTraits(make(name, enter)[name]!, model);
}

type Enter = (receiver: object, args: unknown[]) => unknown;
type Maker = (name: string, enter: Enter) => Record<string, Method>;

/** V8 copies `arguments` many times faster through a call than by a spread. */
const listOf = (...args: unknown[]) => args;
const { apply } = Reflect;

/** Methods, which are no constructors. One for each usual length, since redefining a length costs time and much memory. */
// oxfmt-ignore
const METHODS_BY_LENGTH: readonly Maker[] = [
  (name, enter) => ({ [name](...args) { return enter(this as object, args); } }),
  (name, enter) => ({ [name](_a) { return enter(this as object, apply(listOf, undefined, arguments)); } }),
  (name, enter) => ({ [name](_a, _b) { return enter(this as object, apply(listOf, undefined, arguments)); } }),
  (name, enter) => ({ [name](_a, _b, _c) { return enter(this as object, apply(listOf, undefined, arguments)); } }),
];

// oxfmt-ignore
const ASYNC_METHODS_BY_LENGTH: readonly Maker[] = [
  (name, enter) => ({ async [name](...args) { return await enter(this as object, args); } }),
  (name, enter) => ({ async [name](_a) { return await enter(this as object, apply(listOf, undefined, arguments)); } }),
  (name, enter) => ({ async [name](_a, _b) { return await enter(this as object, apply(listOf, undefined, arguments)); } }),
  (name, enter) => ({ async [name](_a, _b, _c) { return await enter(this as object, apply(listOf, undefined, arguments)); } }),
];
