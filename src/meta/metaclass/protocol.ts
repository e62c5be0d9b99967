// Calls, reads and writes by name. Where the language would give `undefined` or make a new field, these throw.
import { invalid } from '../../errors/options.js';
import { findHook, interceptorsFor } from '../patching/dispatch.js';
import { intercepted } from '../patching/interception.js';
import { methodIn } from '../reflect/functions.js';
import { resolve } from './introspection.js';
import { refold } from '../patching/layers.js';
import { missingField, missingMethod, missingProperty, readOnlyProperty } from '../patching/errors.js';
import { accepts, overloadTable } from './overloads.js';
import { isChanged, ownCore, slotOf } from '../patching/state.js';
import { isObject, type MemberName } from '../reflect/classes.js';

export function respondsTo(holder: object, name: MemberName, args: readonly unknown[] | undefined): boolean {
  const method = methodIn(resolve(holder, name)?.descriptor);
  const table = overloadTable(method);
  return table && args ? accepts(table, checkArguments(args)) : method !== undefined;
}

export function invokeMethod(receiver: unknown, name: MemberName, args: readonly unknown[]): unknown {
  const object = boxed(receiver);
  checkArguments(args);
  const isKnown = resolve(object, name) !== undefined || isHooked(object, name, 'call');
  const method = methodIn({ value: isKnown ? Reflect.get(object, name, receiver) : undefined });
  const refuse = (...given: unknown[]): never => {
    throw missingMethod(receiver, name, given);
  };
  return Reflect.apply(method ?? intercepted(name, refuse, interceptorsFor(object, name)), receiver, args);
}

export function getProperty(receiver: unknown, name: MemberName): unknown {
  const object = boxed(receiver);
  if (!resolve(object, name) && !isHooked(object, name, 'get')) throw missingProperty(receiver, name);
  return Reflect.get(object, name, receiver);
}

export function setProperty(receiver: unknown, name: MemberName, value: unknown): void {
  const object = boxed(receiver);
  if (!resolve(object, name) && !isHooked(object, name, 'set')) throw missingProperty(receiver, name);
  if (!Reflect.set(object, name, value, receiver)) throw readOnlyProperty(receiver, name);
}

export function getAttribute(receiver: unknown, name: MemberName): unknown {
  return fieldOf(boxed(receiver), name).value;
}

export function setAttribute(receiver: unknown, name: MemberName, value: unknown): void {
  const object = boxed(receiver);
  const field = fieldOf(object, name);
  if (!field.writable) throw readOnlyProperty(receiver, name);
  const slot = slotOf(object, name);
  if (slot && isChanged(slot)) slot.original = { ...field, value };
  else Object.defineProperty(object, name, { ...field, value });
  if (slot) refold(object, name);
}

/** An own data property, beneath any change that hides it. */
function fieldOf(object: object, name: MemberName): PropertyDescriptor {
  const slot = slotOf(object, name);
  const field = isChanged(slot) ? slot?.original : ownCore(object, name);
  if (field && 'value' in field) return field;
  throw missingField(object, name);
}

function isHooked(object: object, name: MemberName, job: 'call' | 'get' | 'set'): boolean {
  return name !== 'constructor' && name !== '__proto__' && findHook(object, name, job) !== undefined;
}

function boxed(receiver: unknown): object {
  if (receiver === null || receiver === undefined)
    throw invalid('The receiver', 'an object or a primitive value', receiver);
  return isObject(receiver) ? receiver : Object(receiver);
}

function checkArguments(args: readonly unknown[]): readonly unknown[] {
  if (!Array.isArray(args)) throw invalid('The arguments of a call', 'a list', args);
  return args;
}
