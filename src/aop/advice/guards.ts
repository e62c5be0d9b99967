// One row for each join point: the advice that it meets, and the guards that it must meet. Weaving, gates, the checks
// and `explain` all read these rows. A method whose guard is not met does not run: its chain becomes a refusal.
import { classCarriesEnforced } from '../../meta/members/enforced.js';
import { enforced } from '../../meta/members/shadows.js';
import { isGuard, type AnnotationUse } from '../../meta/metadata/annotations.js';
import { oncePer } from '../../support/lookups.js';
import { isInstanceMethod, segmentsOf, signatureOf, type BeanFacts, type Shadow } from '../pointcut/facts.js';
import { fitsAnnotation } from '../pointcut/match.js';
import type { Pointcut, TypePattern } from '../pointcut/tree.js';
import { chainFor, EMPTY_CHAIN, type AdviceChain, type ChainEntry } from './chain.js';
import { closedDuringRequest, guardClosed, guardMissing } from './errors.js';
import type { AdviceRegistry, Advisor, Demand, RuleGuard } from './registry.js';

export interface Row {
  readonly owner: BeanFacts;
  readonly method: Shadow;
  readonly guards: readonly Guard[];
  readonly chain: AdviceChain;
  readonly unreachableBecause?: Obstacle | undefined;
}

/** What demands advice of a method: an enforced annotation, a rule, or advice that is marked `guard`. */
export type Guard =
  | (Demand<'annotation', AnnotationUse> & { readonly onClass: boolean })
  | Demand<'advisor', Advisor>
  | RuleGuard;

/** Why advice cannot be put on something that a pointcut would take for a method. */
export interface Obstacle {
  /**
   * A `value` is an object that was given to the app, `given` one that is given anew at each use, and a `class` is one
   * that is never advised. A `function` is the call of a bean that is one. `kept` and `called` say what a constructor does with the method.
   */
  readonly kind: 'value' | 'given' | 'class' | 'field' | 'function' | 'no method' | 'kept' | 'called';
  /** It completes "…, but". */
  readonly reason: string;
  /** Whether a guard there is sure to be skipped. */
  readonly isCertain?: boolean;
}

const isMarked = ({ advice }: ChainEntry) => advice.guard;
const NONE: readonly never[] = [];
export const ALL_SERVED: ReadonlySet<AnnotationUse> = new Set();

/**
 * @param advisors Those to try: all of the app's, or fewer from `candidatesFor`.
 * @param unserved The annotations on the class that stop this method, since no advice serves them.
 */
export function rowOf(
  { lastOpen, rules }: AdviceRegistry,
  advisors: readonly Advisor[],
  owner: BeanFacts,
  method: Shadow,
  unserved = ALL_SERVED,
  unreachableBecause?: Obstacle,
): Row {
  const chain = chainFor(lastOpen, owner, method, advisors);
  const isPlain = !rules && method.annotations.length === 0 && enforcedByClass(owner, method).length === 0;
  if (isPlain && !chain.entries.some(isMarked)) return { owner, method, guards: NONE, chain, unreachableBecause };
  const guards: Guard[] = rules?.guardsOn(owner, method, chain, unreachableBecause?.reason) ?? [];
  for (const onClass of [false, true]) {
    for (const source of onClass ? enforcedByClass(owner, method) : enforced(method)) {
      const metBy = serving(chain, source, onClass);
      const isMet = metBy.length > 0;
      if (isMet || !onClass || unserved.has(source)) guards.push({ kind: 'annotation', source, onClass, metBy, isMet });
    }
  }
  for (const { advice } of chain.entries)
    if (advice.guard) guards.push({ kind: 'advisor', source: advice, metBy: [advice], isMet: true });
  return { owner, method, guards, chain, unreachableBecause };
}

/** What a call of the method meets now: its advice, nothing, or a refusal. */
export function chainOfCall({ closed, isInLateRequest }: AdviceRegistry, row: Row): AdviceChain {
  const { owner, method, guards, chain } = row;
  const refusing = (error: (signature: string) => Error) => ({
    ...EMPTY_CHAIN,
    refusal: () => error(signatureOf(owner, method)),
  });
  if (closed) {
    if (guards.length > 0) return refusing(guardClosed);
    if (!isInLateRequest || chain.entries.length === 0) return EMPTY_CHAIN;
    return { ...refusing(closedDuringRequest), refusesIf: isInLateRequest };
  }
  const unmet = guards.find(({ isMet }) => !isMet);
  if (unmet?.kind === 'rule') return refusing((signature) => unmet.fault([`${signature} ${unmet.breach}`]));
  return unmet?.kind === 'annotation' ? refusing((signature) => guardMissing(signature, unmet.source)) : chain;
}

/** The row as a gate has it: only the guards and their advice, without a cache, a retry or a trace. */
export function rowAtGate(row: Row): Row {
  const isPassedBy = (guard: Guard) => guard.kind === 'annotation' && !isGuard(guard.source.annotation);
  const isDemanded = ({ advice }: ChainEntry) => row.guards.some(({ metBy }) => metBy.includes(advice));
  if (row.chain.entries.length > 0 && row.chain.entries.every(isDemanded) && !row.guards.some(isPassedBy)) return row;
  const passedBy = row.guards.filter(isPassedBy).flatMap(({ metBy }) => metBy);
  const guards = row.guards.filter((guard) => !isPassedBy(guard));
  // A rule that asks for a cache does not make a guard of it.
  const demands = (advice: Advisor) => (guard: Guard) =>
    guard.metBy.includes(advice) && (guard.kind !== 'rule' || !passedBy.includes(advice));
  const entries = row.chain.entries.filter(({ advice }) => guards.some(demands(advice)));
  return { ...row, guards, chain: entries.length > 0 ? { ...row.chain, entries } : EMPTY_CHAIN };
}

/** The enforced annotations that the method is under because a class carries them. */
export function enforcedByClass({ type, declaredType }: BeanFacts, method: Shadow): readonly AnnotationUse[] {
  if (!declaredType && method.classAnnotations.length === 0) return enforced(type);
  return [...enforced(type), ...(declaredType ? enforced(declaredType) : NONE), ...method.classAnnotations];
}

/** Whether the bean's classes, or the methods that its instances have of their own, carry an enforced annotation. */
export function mayCarryEnforced({ type, declaredType, annotator }: BeanFacts, own: readonly Shadow[] = []): boolean {
  if (annotator?.enforces) return true;
  if (own.some((method) => enforced(method).length > 0 || method.classAnnotations.length > 0)) return true;
  return classCarriesEnforced(type.type) || (declaredType !== undefined && classCarriesEnforced(declaredType.type));
}

/** An annotation on a class need not cover every method, but must cover one. These cover none. */
export function unservedOnClass(
  all: readonly Advisor[],
  owner: BeanFacts,
  methods: readonly Shadow[],
): ReadonlySet<AnnotationUse> {
  if (!methods.some((method) => enforcedByClass(owner, method).length > 0)) return ALL_SERVED;
  const meant = owner.isNoBean ? methods : methods.filter(isInstanceMethod);
  const unserved = new Set(meant.flatMap((method) => enforcedByClass(owner, method)));
  for (const method of methods) {
    if (unserved.size === 0) break;
    const chain = chainFor(all, owner, method);
    for (const use of enforcedByClass(owner, method)) if (serving(chain, use, true).length > 0) unserved.delete(use);
  }
  return unserved;
}

/** The chain's advice that names the annotation, and is of the bean that the annotation demands. */
export function serving({ entries }: AdviceChain, use: AnnotationUse, onClass: boolean): Advisor[] {
  const { by } = use.annotation;
  return entries
    .map(({ advice }) => advice)
    .filter(({ body, selects }) => (by === undefined || body.bean === by) && namesAnnotation(selects, use, onClass));
}

/** Whether any of the advice would serve the annotation, on some method or class. */
export function couldServe(all: readonly Advisor[], use: AnnotationUse): boolean {
  const { by } = use.annotation;
  return all.some(({ body, selects }) =>
    by === undefined ? namesAnnotation(selects, use, false) || namesAnnotation(selects, use, true) : body.bean === by,
  );
}

export function namesAnnotation(pointcut: Pointcut, use: AnnotationUse, onClass: boolean): boolean {
  return patternsOf(pointcut)[onClass ? 'onClass' : 'onMethod'].some((pattern) =>
    fitsAnnotation(pattern, segmentsOf(use)),
  );
}

const patternsOf = oncePer((pointcut: Pointcut) => ({
  onClass: annotationsNamedBy(pointcut, true),
  onMethod: annotationsNamedBy(pointcut, false),
}));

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
