// What a method was when its author wrote it. Since then a decorator or a stub may have wrapped it or turned it into an
// accessor, and other code may have copied it to another prototype. It is still that method.
import { classWithPrototype, chainOf, declaredMember } from '../patching/state.js';
import { readClassSource, type Shape } from '../reflect/class-source.js';
import { isClass, sourceOf, type Class, type MemberName } from '../reflect/classes.js';
import { isAsync, methodIn, type Method } from '../reflect/functions.js';
import { ANNOTATION, annotationsAt, staticAnnotationsAt } from './annotations.js';
import { originsOf } from './copied-methods.js';
import { factsOf, isInUse } from './recording.js';
import { hasReturnsPromise } from './returns-promise.js';

export type { Shape };

/**
 * The signature of the holder's own method as it was written, or undefined if that member is not a method.
 * Metaclass changes do not count, and `@ReturnsPromise` counts as `async`.
 *
 * @param holder A prototype, or a class for its static methods.
 */
export function writtenMethod(holder: object, key: MemberName): Shape | undefined {
  const shape = writtenShape(holder, key);
  return shape && !shape.async && isMarkedAsPromising(holder, key) ? { ...shape, async: true } : shape;
}

function isMarkedAsPromising(holder: object, member: MemberName): boolean {
  if (isClass(holder)) return hasReturnsPromise(staticAnnotationsAt(holder, member));
  const declarer = isInUse(ANNOTATION) && classWithPrototype(holder);
  return !!declarer && hasReturnsPromise(annotationsAt({ declarer, member }));
}

function writtenShape(holder: object, key: MemberName): Shape | undefined {
  const descriptor = declaredMember(holder, key);
  if (!descriptor) return undefined;
  const current = methodIn(descriptor);
  const shown: object | undefined = current ?? Reflect.get(descriptor, 'get');
  if (!shown) return undefined;
  const type = isClass(holder) ? holder : classWithPrototype(holder);
  const text = type ? sourceOf(type) : '';
  // The usual case: the member is still the one in the class's source.
  if (text.includes(sourceOf(shown))) return current && shapeOf(current);
  const written = declaredBy(type, key, type === holder) ?? copiedSignature(shown as Method);
  if (!current) return written;
  return { async: isAsync(current) || (written?.async ?? false), length: (written ?? current).length };
}

/**
 * Whether the method that `holder` has or inherits was written `async`, there or in any class that it overrides.
 * An override such as `save() { return super.save(); }` still returns a promise.
 */
export function isWrittenAsync(holder: object, key: MemberName): boolean {
  return chainOf(holder).some((owner) => writtenMethod(owner, key)?.async);
}

/** The same for a field of `type`'s instances that holds `fn`: it may be a wrapper around an async arrow function. */
export function isFieldWrittenAsync(type: Class, key: MemberName, fn: Method): boolean {
  if (isAsync(fn)) return true;
  if (typeof key !== 'string') return false;
  for (const owner of chainOf(type.prototype).flatMap((prototype) => classWithPrototype(prototype) ?? [])) {
    const text = sourceOf(owner);
    if (text.includes(sourceOf(fn))) return false;
    const field = text.includes('async') && text.includes(key) && readClassSource(owner)?.functionFields.get(key);
    if (field) return field.async;
  }
  return false;
}

/**
 * From the class's source. For a symbol-named method or a class without source, from the function that one of our
 * decorators stood on.
 *
 * @param declarer A class, or its metadata object.
 */
function declaredBy(declarer: object | undefined, key: MemberName, isStatic: boolean): Shape | undefined {
  if (isClass(declarer) && typeof key === 'string' && sourceOf(declarer).includes(key)) {
    const written = readClassSource(declarer)?.[isStatic ? 'staticMethods' : 'methods'].get(key);
    if (written) return written;
  }
  if (!declarer || isStatic) return undefined;
  const method = factsOf(declarer).findLast((fact) => fact.member === key && fact.method)?.method;
  return method && shapeOf(method);
}

function copiedSignature(fn: Method | undefined): Shape | undefined {
  return originsOf(fn)
    .map(({ declarer, member }) => declaredBy(declarer, member, false))
    .find(Boolean);
}

export function shapeOf(fn: Method): Shape {
  return { async: isAsync(fn), length: fn.length };
}
