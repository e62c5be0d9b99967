// The layers behind `method`, `wrap` and `property`.
import { invalid, refuseUnknownOptions } from '../../errors/options.js';
import { hookedMethod, methodBeneath } from '../patching/dispatch.js';
import { isAsync, methodIn, withSignatureOf, type Method } from '../reflect/functions.js';
import { cannotChange, missingMethod, readOnlyProperty } from '../patching/errors.js';
import { findCore, parentOf, type Layer } from '../patching/state.js';
import { isObject, type MemberName } from '../reflect/classes.js';
import { shared } from '../reflect/shared-state.js';

export interface Accessors {
  get?(this: unknown): unknown;
  set?(this: unknown, value: unknown): void;
}

const readOnlySetters = shared('readOnlySetters', () => new WeakSet<object>());

/** Whether a setter is only there to say that the property is read-only. */
export function isReadOnlySetter(setter: unknown): boolean {
  return isObject(setter) && readOnlySetters.has(setter);
}

/** A replacement is as enumerable as what it replaces; an addition is not. */
export function memberOver(beneath: PropertyDescriptor | undefined, member: PropertyDescriptor): PropertyDescriptor {
  const shape = 'value' in member ? { ...member, writable: true } : { get: undefined, set: undefined, ...member };
  return { ...shape, configurable: true, enumerable: beneath?.enumerable ?? false };
}

export function methodLayer(value: Method): Layer {
  return { kind: 'method', over: (beneath) => memberOver(beneath, { value }) };
}

export function wrapLayer(holder: object, name: MemberName, given: unknown): Layer {
  const wrapper = checkFunction('The second argument of wrap', given);
  const first = methodIn(findCore(holder, name)) ?? hookedMethod(holder, name);
  if (!first) throw missingMethod(holder, name);
  let next = first;
  const original: Method = function (...args) {
    return Reflect.apply(next, this, args);
  };
  const returned = wrapper(withSignatureOf(original, name, first, false));
  const replacement = checkFunction('What the function given to wrap returns', returned);
  let value: Method | undefined;
  return {
    kind: 'wrap',
    over(beneath) {
      next = methodBeneath(holder, name, beneath);
      const model = methodIn(beneath ?? findCore(parentOf(holder), name)) ?? first;
      const method: Method = function (...args) {
        return Reflect.apply(replacement, this, args);
      };
      const async = isAsync(model) || isAsync(replacement);
      // Giving the same function again spares the layers above from being folded again.
      if (value?.length !== model.length || isAsync(value) !== async)
        value = withSignatureOf(method, name, model, async);
      return memberOver(beneath, { value });
    },
  };
}

export function propertyLayer(holder: object, name: MemberName, definition: unknown): Layer {
  const { initial, get, set } = checkFunctions(`property "${String(name)}"`, definition, ['initial', 'get', 'set']);
  if (initial && (get || set))
    throw invalid(`Property "${String(name)}"`, 'either { initial } or { get, set }', definition);
  const refuse = function (this: unknown): never {
    throw readOnlyProperty(this, name);
  };
  readOnlySetters.add(refuse);
  const accessors = initial ? storedValue(holder, name, initial) : { get, set: set ?? refuse };
  return { kind: 'property', over: (beneath) => memberOver(beneath, accessors) };
}

export function checkFunction(what: string, value: unknown): Method {
  const method = methodIn({ value });
  if (!method) throw invalid(what, 'a function', value);
  return method;
}

/** An object of functions under some of these keys, and at least one. */
export function checkFunctions<K extends string>(what: string, given: unknown, keys: K[]): Partial<Record<K, Method>> {
  const expected = `an object with ${keys.join(' or ')}`;
  if (typeof given !== 'object' || given === null) throw invalid(`The definition of ${what}`, expected, given);
  refuseUnknownOptions(given, keys, what);
  const found: Partial<Record<K, Method>> = {};
  for (const key of keys) {
    const value: unknown = Reflect.get(given, key);
    if (value !== undefined) found[key] = checkFunction(`"${key}" of ${what}`, value);
  }
  if (Object.keys(found).length === 0) throw invalid(`The definition of ${what}`, expected, given);
  return found;
}

/** State is kept in a WeakMap by receiver, so the receiver must be an object. */
export function requireObject(holder: object, name: MemberName, receiver: unknown): object {
  if (isObject(receiver)) return receiver;
  throw cannotChange(holder, name, 'a primitive cannot hold state', 'Give it a getter, or a method, instead.');
}

function storedValue(holder: object, name: MemberName, initial: Method): Accessors {
  const values = new WeakMap<object, unknown>();
  return {
    get() {
      const owner = requireObject(holder, name, this);
      if (!values.has(owner)) values.set(owner, initial.call(owner, owner));
      return values.get(owner);
    },
    set(value) {
      values.set(requireObject(holder, name, this), value);
    },
  };
}
