// Guards fail closed: a method under an enforced annotation or under advice marked `guard` either meets that advice or
// does not run. Where it cannot meet it, its chain becomes a refusal.
import type { AnnotationUse } from '../../meta/metadata/annotations.js';
import { isInstanceMethod, segmentsOf, signatureOf, type BeanFacts, type Shadow } from '../pointcut/facts.js';
import { fitsAnnotation } from '../pointcut/match.js';
import type { Pointcut, TypePattern } from '../pointcut/tree.js';
import { chainFor, EMPTY_CHAIN, type AdviceChain } from './chain.js';
import { closedDuringRequest, guardClosed, guardMissing } from './errors.js';
import type { Advisor, AdviceRegistry } from './registry.js';

export function enforced({ annotations }: { readonly annotations: readonly AnnotationUse[] }): AnnotationUse[] {
  return annotations.filter(({ annotation }) => annotation.enforced);
}

/** The enforced annotations that the method is under because a class carries them. */
export function enforcedByClass({ type, declaredType }: BeanFacts, method: Shadow): AnnotationUse[] {
  return [...enforced(type), ...(declaredType ? enforced(declaredType) : []), ...method.classAnnotations];
}

/** Whether the chain has advice that asks for the annotation, and is of the bean that the annotation demands. */
export function serves({ entries }: AdviceChain, use: AnnotationUse, onClass: boolean): boolean {
  const { by } = use.annotation;
  return entries.some(
    ({ advice }) => (by === undefined || advice.body.bean === by) && namesAnnotation(advice.selects, use, onClass),
  );
}

/** Whether any of the advice would serve the annotation, on some method or class. */
export function couldServe(all: readonly Advisor[], use: AnnotationUse): boolean {
  const { by } = use.annotation;
  return all.some(({ body, selects }) =>
    by === undefined ? namesAnnotation(selects, use, false) || namesAnnotation(selects, use, true) : body.bean === by,
  );
}

/** Whether the pointcut asks for an enforced annotation that the method is under. */
export function asksForEnforced(pointcut: Pointcut, bean: BeanFacts, method: Shadow): boolean {
  return (
    enforced(method).some((use) => namesAnnotation(pointcut, use, false)) ||
    enforcedByClass(bean, method).some((use) => namesAnnotation(pointcut, use, true))
  );
}

function namesAnnotation(pointcut: Pointcut, use: AnnotationUse, onClass: boolean): boolean {
  return annotationsNamedBy(pointcut, onClass).some((pattern) => fitsAnnotation(pattern, segmentsOf(use)));
}

/** An annotation on a class need not cover every method, but must cover one. These cover none. */
export function unservedOnClass(all: readonly Advisor[], bean: BeanFacts, methods: readonly Shadow[]) {
  const unserved = new Set(
    (bean.isNoBean ? methods : methods.filter(isInstanceMethod)).flatMap((method) => enforcedByClass(bean, method)),
  );
  for (const method of methods) {
    if (unserved.size === 0) break;
    const chain = chainFor(all, bean, method);
    for (const use of enforcedByClass(bean, method)) if (serves(chain, use, true)) unserved.delete(use);
  }
  return unserved;
}

/**
 * What a call of the method meets now: its advice, nothing, or a refusal.
 *
 * @param unserved The annotations on the class that stop this method, since no advice serves them.
 * @param candidates From `candidatesFor`, to save trying all advice.
 */
export function guardedChain(
  registry: AdviceRegistry,
  bean: BeanFacts,
  method: Shadow,
  unserved: ReadonlySet<AnnotationUse>,
  candidates?: readonly Advisor[],
): AdviceChain {
  const chain = chainFor(registry.lastOpen, bean, method, candidates);
  const missing =
    enforced(method).find((use) => !serves(chain, use, false)) ??
    (unserved.size > 0 ? enforcedByClass(bean, method).find((use) => unserved.has(use)) : undefined);
  if (!registry.closed) {
    const refusal = registry.rules?.refusal(bean, method, chain);
    if (refusal) return { ...EMPTY_CHAIN, refusal };
    return missing ? { ...EMPTY_CHAIN, refusal: () => guardMissing(signatureOf(bean, method), missing) } : chain;
  }
  if (missing || isGuarded(registry, chain, bean, method))
    return { ...EMPTY_CHAIN, refusal: () => guardClosed(signatureOf(bean, method)) };
  const refusesIf = registry.isInLateRequest;
  if (!refusesIf || chain.entries.length === 0) return EMPTY_CHAIN;
  return { ...EMPTY_CHAIN, refusal: () => closedDuringRequest(signatureOf(bean, method)), refusesIf };
}

/** Whether the method must never run without this chain. */
export function isGuarded({ rules }: AdviceRegistry, chain: AdviceChain, bean: BeanFacts, method: Shadow): boolean {
  return (
    enforced(method).length > 0 ||
    (rules !== undefined && rules.namesFor(bean, method).length > 0) ||
    chain.entries.some(({ advice }) => advice.guard) ||
    enforcedByClass(bean, method).some((use) => serves(chain, use, true))
  );
}

/** What makes the method guarded: its enforced annotations, the names of its rules, and advice marked `guard`. */
export function guardsOn({ all, rules }: AdviceRegistry, bean: BeanFacts, method: Shadow): unknown[] {
  const chain = chainFor(all, bean, method);
  const byClass = enforcedByClass(bean, method).filter((use) => serves(chain, use, true));
  const annotations = [...enforced(method), ...byClass].map(({ annotation }) => annotation);
  return [
    ...annotations,
    ...(rules?.namesFor(bean, method) ?? []),
    ...chain.entries.flatMap(({ advice }) => (advice.guard ? [advice] : [])),
  ];
}

/** The annotations that a pointcut asks for, as opposed to those that it rules out. */
function annotationsNamedBy(part: Pointcut | TypePattern, onClass: boolean, wanted = true): TypePattern[] {
  const within = (inner: Pointcut | TypePattern) => annotationsNamedBy(inner, onClass, wanted);
  switch (part.is) {
    case 'not':
      return annotationsNamedBy(part.operand, onClass, !wanted);
    case 'and':
    case 'or':
      return part.operands.flatMap(within);
    case 'within':
    case 'target':
      return within(part.type);
    case 'annotated':
      return wanted ? [part.annotation] : [];
    case 'annotation':
      return wanted && !onClass ? [part.annotation] : [];
    case 'execution': {
      const onMethod = onClass ? [] : part.annotations.filter(({ negated }) => negated !== wanted);
      return [...onMethod.map(({ annotation }) => annotation), ...(part.type ? within(part.type) : [])];
    }
    default:
      return [];
  }
}
