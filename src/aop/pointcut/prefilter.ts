// Most pointcuts rule most beans out by their names or classes alone. That is found once for a bean, not for each method.
import { isInstanceMethod, type BeanFacts, type Shadow, type TypeFacts } from './facts.js';
import { fitsType } from './match.js';
import type { Pointcut, TypePattern } from './tree.js';
import { anyFitsGlob } from './wildcards.js';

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
