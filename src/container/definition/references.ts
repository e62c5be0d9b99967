// What can stand in `inject` and `properties`, beside names, classes and plain values.
import { invalid } from '../../errors/options.js';
import { isClass, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { shared } from '../../meta/reflect/shared-state.js';
import { CIRCULAR_IMPORT } from '../errors.js';
import type { BeanKey, BeanReference, DependencySpec } from './definition.js';

/** Tells a reference from a plain value, whichever copy of Heddle made it. */
const references = shared('references', () => new WeakSet<object>());

/** In `properties`, stands for the bean of that name or class. */
export function ref(bean: string | Class): BeanReference {
  if (!isBeanKey(bean)) throw invalid('The argument of ref()', "a bean's name or class", bean);
  return referenceTo({ bean, optional: false });
}

/** In `inject` or `properties`, stands for an array of every other bean of that class or marker, by `order`. */
export function all(type: Class): BeanReference {
  if (!isClass(type)) throw invalid('The argument of all()', 'a class or a marker', type, CIRCULAR_IMPORT);
  return referenceTo({ all: type });
}

function referenceTo(spec: DependencySpec): BeanReference {
  const reference = { spec };
  references.add(reference);
  return reference;
}

export function isReference(value: unknown): value is BeanReference {
  return references.has(value as object);
}

export function isBeanKey(value: unknown): value is BeanKey {
  return (typeof value === 'string' && value !== '') || isClass(value);
}

/** In a prototype's `inject`: tells it whom it is made for. For a plain `app.get`, all three are undefined. */
export class InjectionPoint {
  constructor(
    /** Undefined for an object that is no bean. */
    readonly beanName: string | undefined,
    readonly type: Class | undefined,
    /** Undefined for an argument. */
    readonly field: MemberName | undefined,
  ) {}
}

/** The `InjectionPoint` of each copy of Heddle. */
const injectionPoints = shared('injectionPoints', () => new WeakSet<object>()).add(InjectionPoint);

export function asksForInjectionPoint(spec: DependencySpec | undefined): boolean {
  return spec !== undefined && 'bean' in spec && injectionPoints.has(spec.bean as object);
}
