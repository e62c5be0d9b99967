// The errors for members that are not there, or not as the caller needs them.
import { describeValue } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { suggest } from '../../errors/suggest.js';
import { methodIn } from '../reflect/functions.js';
import { chainOf, className, classWithPrototype, describeHolder, findCore } from './state.js';
import { classOf, isClass, type MemberName } from '../reflect/classes.js';

/** Also carries `method`, `type`, `args` and `isStatic`, for a hook that catches it. */
export function missingMethod(receiver: unknown, name: MemberName, args?: readonly unknown[]): HeddleError {
  const isStatic = isClass(receiver);
  const call = `${isStatic ? 'static ' : ''}${typeName(receiver)}.${String(name)}(${args?.map(argumentType).join(', ') ?? ''})`;
  const error = new HeddleError('MISSING_METHOD', `No method fits ${call}.`, {
    details: args?.length ? [`Arguments: ${args.map(describeValue).join(', ')}`] : [],
    suggestions: nearNames(receiver, name, true),
    hint: 'A metaclass can add it with method, overload or methodMissing.',
  });
  const facts = { method: name, type: typeOf(receiver), args: args ?? [], isStatic };
  for (const [key, value] of Object.entries(facts)) Object.defineProperty(error, key, { value });
  return error;
}

export function missingProperty(receiver: unknown, name: MemberName, hint?: string): HeddleError {
  return new HeddleError('MISSING_PROPERTY', `${typeName(receiver)} has no property "${String(name)}".`, {
    suggestions: nearNames(receiver, name, false),
    hint: hint ?? 'A metaclass can add it with property or propertyMissing.',
  });
}

export function missingField(receiver: object, name: MemberName): HeddleError {
  return new HeddleError('MISSING_FIELD', `${typeName(receiver)} has no field "${String(name)}".`, {
    suggestions: suggest(String(name), Object.keys(receiver)),
    hint: 'Accessors and added properties are reached with getProperty and setProperty.',
  });
}

export function readOnlyProperty(receiver: unknown, name: MemberName): HeddleError {
  const summary = `The property "${String(name)}" of ${typeName(receiver)} is read-only.`;
  return new HeddleError('READ_ONLY_PROPERTY', summary, { hint: 'It has no setter, or its object is frozen.' });
}

export function cannotChange(holder: object, name: MemberName | undefined, reason: string, hint: string): HeddleError {
  const what = name === undefined ? '' : `"${String(name)}" of `;
  return new HeddleError('CANNOT_CHANGE', `Cannot change ${what}${describeHolder(holder)}: ${reason}.`, { hint });
}

export function argumentType(value: unknown): string {
  return value === null || value === undefined ? String(value) : className(classOf(Object(value)) ?? Object);
}

function typeOf(receiver: unknown) {
  return isClass(receiver) ? receiver : (classWithPrototype(Object(receiver)) ?? classOf(Object(receiver)) ?? Object);
}

function typeName(receiver: unknown): string {
  return className(typeOf(receiver));
}

function nearNames(receiver: unknown, name: MemberName, methods: boolean): string[] {
  const holder: object = Object(receiver);
  const names = chainOf(holder).flatMap((next) => Object.getOwnPropertyNames(next));
  return suggest(String(name), names).filter((near) => {
    const core = findCore(holder, near);
    return core !== undefined && (methodIn(core) !== undefined) === methods;
  });
}
