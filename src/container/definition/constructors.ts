// What a constructor takes, as far as JavaScript lets us know.
import { ownFacts } from '../../meta/metadata/recording.js';
import { isClass, isClassSyntax, lineage, sourceOf, type Class } from '../../meta/reflect/classes.js';
import { NONE, type DependencySpec } from './definition.js';
import { INJECTED } from './decorators.js';

/** What compilers emit for a parameter whose type is no class. */
const ERASED_TYPES: readonly unknown[] = [Object, Function, Array, String, Number, Boolean, Symbol, BigInt, Promise];

/** The class, `type` or one above it, whose constructor receives the arguments. */
export function constructorOwner(type: Class): Class {
  const classes = lineage(type);
  if (classes.length === 1) return type;
  return classes.find((owner, index) => !isClassSyntax(classes[index + 1]) || !passesArgumentsOn(owner)) ?? type;
}

/**
 * Whether the constructor only hands its arguments to the superclass's. `length` is 0 both for an inherited
 * constructor and for one without parameters, so the source text has to tell them apart.
 */
function passesArgumentsOn(type: Class): boolean {
  if (parameterCount(type) > 0 || parameterTypes(type)) return false;
  const source = sourceOf(type);
  return !/\bsuper\s*\(/.test(source) || /\bsuper\s*\(\s*\.\.\./.test(source);
}

export function parameterCount(fn: object): number {
  const length: unknown = Object.getOwnPropertyDescriptor(fn, 'length')?.value;
  return typeof length === 'number' ? length : 0;
}

/** What each parameter asks for, by its decorator or else its type; nothing where it has neither. */
export function parameterSpecs(owner: Class, required: number): readonly (DependencySpec | undefined)[] {
  const injected = ownFacts(INJECTED, owner);
  const types = parameterTypes(owner) ?? NONE;
  if (required + types.length + injected.length === 0) return NONE;
  const decorated = injected.filter((fact) => fact.placement === 'parameter');
  const length = Math.max(required, types.length, ...decorated.map((fact) => fact.index! + 1));
  if (length === 0) return NONE;
  return Array.from({ length }, (_, index) => {
    const spec = decorated.find((fact) => fact.index === index)?.value;
    if (spec && !('bean' in spec && spec.bean === undefined)) return spec;
    const type = types[index];
    const optional = index >= required || (spec !== undefined && 'optional' in spec && spec.optional);
    if (isClass(type) && !ERASED_TYPES.includes(type)) return { bean: type, optional };
    return optional ? { value: undefined } : undefined;
  });
}

function parameterTypes(type: Class): readonly unknown[] | undefined {
  return Reflect.getOwnMetadata('design:paramtypes', type);
}
