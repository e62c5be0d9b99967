// Most pointcuts rule most beans out by their names, classes or annotations alone. That is found once for a bean, not for each method.
import { isInstanceMethod, segmentsOf, type BeanFacts, type Segments, type Shadow, type TypeFacts } from './facts.js';
import { fitsAnnotation, fitsType } from './match.js';
import type { Pointcut, TypePattern } from './tree.js';
import { anyFitsGlob } from './wildcards.js';

/** The name of each annotation that a pointcut can see on the bean's classes or on these methods. */
export function annotationsAround({ type, declaredType }: BeanFacts, methods: readonly Shadow[]): Segments[] {
  const names: Segments[] = [];
  const add = (name: Segments) => names.includes(name) || names.push(name);
  const addUse = (use: { readonly name: string }) => add(segmentsOf(use));
  type.annotationNames.forEach(add);
  declaredType?.annotationNames.forEach(add);
  for (const { declarers, annotations, classAnnotations, mayCarry } of methods) {
    if (declarers[0] !== type) declarers[0]!.annotationNames.forEach(add);
    annotations.forEach(addUse);
    classAnnotations.forEach(addUse);
    mayCarry?.forEach(addUse);
  }
  return names;
}

/** Whether the pointcut selects nothing without an annotation that is none of these. */
export function lacksAnnotation(part: Pointcut | TypePattern, names: readonly Segments[]): boolean {
  switch (part.is) {
    case 'and':
      return part.operands.some((operand) => lacksAnnotation(operand, names));
    case 'or':
      return part.operands.every((operand) => lacksAnnotation(operand, names));
    case 'within':
    case 'target':
      return lacksAnnotation(part.type, names);
    case 'annotation':
    case 'annotated':
      return !names.some((name) => fitsAnnotation(part.annotation, name));
    default:
      return false;
  }
}

/** A test that is false only for a pointcut which selects none of these methods. */
export function prefilter(bean: BeanFacts, methods: readonly Shadow[]): (pointcut: Pointcut) => boolean {
  // A mixed-in method lends annotations to its class, and statics and accessors have a logic of their own.
  if (methods.some((method) => method.classAnnotations.length > 0 || !isInstanceMethod(method))) return () => true;
  const types: TypeFacts[] = [];
  for (const { declarers } of methods) for (const type of declarers) if (!types.includes(type)) types.push(type);

  const anyFits = (pattern: TypePattern): boolean =>
    types.length === 1 ? fitsType(pattern, types[0]!) : types.some((type) => fitsType(pattern, type));
  const maySelect = (pointcut: Pointcut): boolean => {
    switch (pointcut.is) {
      case 'and':
        return pointcut.operands.every(maySelect);
      case 'or':
        return pointcut.operands.some(maySelect);
      case 'bean':
        return anyFitsGlob(pointcut.glob, bean.names);
      case 'within':
      case 'execution':
        return !pointcut.type || anyFits(pointcut.type);
      default:
        return true;
    }
  };
  return maySelect;
}
