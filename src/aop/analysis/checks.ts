// Looks for advice that would be missed, or could not work.
import { HeddleError } from '../../errors/heddle-error.js';
import { suggest } from '../../errors/suggest.js';
import {
  ANNOTATION,
  annotationsOf,
  annotationsOfFunction,
  hasEnforcedAnnotations,
  type AnnotationUse,
} from '../../meta/metadata/annotations.js';
import { isInUse, ownFacts } from '../../meta/metadata/recording.js';
import { lineage, nameOf, nameOfMember, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { methodIn } from '../../meta/reflect/functions.js';
import { changedNames, mixinsOf, ownCore } from '../../meta/weaving-support.js';
import type { Advisor } from '../advice/registry.js';
import { annotationUnadvised, asyncAdviceOnSyncMethods, listed, outOfReach } from '../advice/errors.js';
import type { Selector, Unadvised } from '../advice/errors.js';
import { mayAdvise, chainFor } from '../advice/chain.js';
import { asksForEnforced, couldServe, enforced, serves, unservedOnClass } from '../advice/guards.js';
import { segmentsOf, signatureOf, type BeanFacts, type Shadow } from '../pointcut/facts.js';
import { conditionOf } from '../pointcut/match.js';
import { literalPath } from '../pointcut/parse-types.js';
import { excerpt } from '../pointcut/reader.js';
import type { Pointcut, TypePattern } from '../pointcut/tree.js';
import { missesAsInherited } from '../pointcut/inherited.js';
import type { BeanMethods, UnreachableMember } from './bean-methods.js';

/** One fault for each async advice among `suspects` that matches methods which are not async. */
export function asyncFaults(
  suspects: readonly Advisor[],
  all: readonly Advisor[],
  beans: () => readonly BeanMethods[],
) {
  const asyncAdvice = suspects.filter(({ body }) => body.async);
  if (asyncAdvice.length === 0) return [];
  const listed = beans();
  return asyncAdvice.flatMap((advice) => {
    const asyncOnSync = signaturesWhere(listed, (bean, method) => !method.async && reaches(advice, all, bean, method));
    return asyncOnSync.length > 0 ? [asyncAdviceOnSyncMethods(advice, asyncOnSync)] : [];
  });
}

/**
 * The fault, if the advice matches no method of any bean.
 *
 * @param unwoven The domain classes that `weaveClasses` does not list.
 */
export function unmatchedFault(
  advice: Advisor,
  all: readonly Advisor[],
  beans: readonly BeanMethods[],
  unwoven: () => readonly BeanMethods[],
): HeddleError[] {
  let closed = 0n;
  const anywhere = (holds: (bean: BeanFacts, method: Shadow) => unknown) =>
    beans.some(({ bean, methods }) => methods.some((method) => holds(bean, method)));
  const matches = (part: Pointcut) => anywhere((bean, method) => conditionOf(part, bean, method, closed));
  for (const { bit, entry } of advice.flows) if (!matches(entry)) closed |= bit;
  if (anywhere((bean, method) => reaches(advice, all, bean, method, closed))) return [];

  const part = emptyPart(advice.selects, matches);
  const summary = `The pointcut of ${advice.body.name} matches no method of any bean.`;
  return [
    new HeddleError('POINTCUT_UNMATCHED', summary, {
      details: excerpt(part.span),
      suggestions: nearNames(part, beans),
      hint:
        reachHint(advice, unwoven()) ??
        'Aspects and { value } beans are never advised, and a pointcut on a class leaves out what the class only ' +
          'inherits. Set { optional: true } if it is meant for methods that come later, or may match nothing.',
    }),
  ];
}

/** For a pointcut that may mean something that is no join point as things stand. */
export function reachHint(
  { selects, pointcut }: Pick<Advisor, 'selects' | 'pointcut'>,
  unwoven: readonly BeanMethods[],
): string | undefined {
  const words = new Set(pointcut.split(/[^\p{ID_Continue}$]+/u));
  const meant = unwoven.find(
    ({ bean, methods }) =>
      words.has(nameOf(bean.type.type)) || methods.some((each) => conditionOf(selects, bean, each)),
  );
  if (meant) {
    const name = nameOf(meant.bean.type.type);
    return `${name} is a domain class, and no bean. To advise it, set weaveClasses: [${name}], or ['domain'] for all of them.`;
  }
  const hasAccess = (part: Pointcut): boolean =>
    'operands' in part ? part.operands.some(hasAccess) : part.is === 'execution' && part.access !== undefined;
  if (!hasAccess(selects)) return undefined;
  return 'get(…) and set(…) select accessors, and cannot reach a plain field: write "accessor" before its name. A class that is no bean must be in weaveClasses.';
}

/** The part of a pointcut that matches nothing, and names near to those in it. */
export function whyUnmatched(pointcut: Pointcut, beans: readonly BeanMethods[]) {
  const matches = (part: Pointcut) =>
    beans.some(({ bean, methods }) => methods.some((method) => conditionOf(part, bean, method)));
  const part = emptyPart(pointcut, matches);
  return { details: excerpt(part.span), suggestions: nearNames(part, beans) };
}

/** The smallest part that matches nothing by itself, and so the likeliest place of the mistake. */
function emptyPart(pointcut: Pointcut, matches: (part: Pointcut) => boolean): Pointcut {
  const parts = pointcut.is === 'and' ? pointcut.operands : 'flow' in pointcut ? [pointcut.flow.entry] : [];
  const empty = parts.find((part) => !matches(part));
  return empty ? emptyPart(empty, matches) : pointcut;
}

/** "Did you mean" for the part of a pointcut that matches nothing. */
function nearNames(part: Pointcut, beans: readonly BeanMethods[]): string[] {
  const methods = beans.flatMap((each) => each.methods);
  const types = new Set(beans.flatMap(({ bean }) => bean.type.supertypes));
  const classAnnotations = [...types].flatMap((type) => type.annotationNames);
  const near = (glob: readonly string[] | undefined, known: readonly string[]) =>
    glob?.length === 1 && !known.includes(glob[0]!) ? suggest(glob[0]!, known) : [];
  const nearType = (pattern: TypePattern | undefined, known: readonly (readonly string[])[]): string[] => {
    if (pattern?.is === 'annotated') return nearType(pattern.annotation, classAnnotations);
    const path = pattern?.is === 'name' ? literalPath(pattern.name) : undefined;
    const names = known.map((name) => (path?.length === 1 ? name.at(-1)! : name.join('.')));
    return near(path && [path.join('.')], names);
  };
  const typeNames = [...types].map((type) => type.segments);
  const beanNames = beans.flatMap(({ bean }) => bean.names);
  const methodNames = methods.flatMap(({ names }) => names);
  const methodAnnotations = methods.flatMap(({ annotations }) => annotations.map(segmentsOf));
  switch (part.is) {
    case 'bean':
      return near(part.glob, beanNames);
    case 'annotation':
      return nearType(part.annotation, methodAnnotations);
    case 'within':
    case 'target':
      return nearType(part.type, typeNames);
    case 'execution':
      return [...nearType(part.type, typeNames), ...near(part.name.glob, methodNames)];
    default:
      return [];
  }
}

/** Whether the bean's classes, or the methods that its instances have of their own, carry an enforced annotation. */
export function mayCarryEnforced({ type, declaredType, annotator }: BeanFacts, own: readonly Shadow[] = []): boolean {
  if (annotator?.enforces) return true;
  if (own.some((method) => enforced(method).length > 0 || method.classAnnotations.length > 0)) return true;
  return classCarriesEnforced(type.type) || (declaredType !== undefined && classCarriesEnforced(declaredType.type));
}

/** A cheap test that spares most beans the search for their methods. */
export function classCarriesEnforced(type: Class): boolean {
  if (!isInUse(ANNOTATION)) return false;
  const gotOne = ({ prototype }: Class) =>
    changedNames(prototype).some((name) => changeBringsEnforced(prototype, name));
  return hasEnforcedAnnotations(type) || lineage(type).some(gotOne);
}

/** Whether a metaclass change has given `holder` a member of this name that is under an enforced annotation. */
export function changeBringsEnforced(holder: object, name: MemberName): boolean {
  const mixedIn = mixinsOf(holder, name).flatMap((source) => [
    ...annotationsOf(source, name),
    ...annotationsOf(source),
  ]);
  return enforced({ annotations: mixedIn }).length > 0 || isEnforcedFunction(methodIn(ownCore(holder, name)));
}

/** Whether `value` is a method that was written under an enforced annotation, wherever it has been copied to. */
export function isEnforcedFunction(value: unknown): boolean {
  const fn = methodIn({ value });
  return fn !== undefined && enforced({ annotations: annotationsOfFunction(fn) }).length > 0;
}

/** One fault for each member with an enforced annotation that is no join point, and so out of any advice's reach. */
export function nonMethodFaults(beans: readonly BeanMethods[]): HeddleError[] {
  const unreachable = new Set<string>();
  for (const { bean, methods, hasFields, staticsOnly } of beans) {
    // A plain object that a factory gives in place of its declared class need not have all of that class's members.
    if (bean.type === bean.declaredType || staticsOnly) continue;
    const { type } = bean.type;
    for (const { member, placement, value } of lineage(type).flatMap((owner) => ownFacts(ANNOTATION, owner))) {
      if (member === undefined || !value.annotation.enforced || (placement === 'field' && !hasFields)) continue;
      if (methods.some(({ key, isStatic }) => key === member && !isStatic)) continue;
      unreachable.add(`@${value.name} is enforced, but advice cannot reach ${nameOf(type)}.${nameOfMember(member)}.`);
    }
  }
  const hint =
    'Make it a method or an accessor. In a bean, a field that holds a function once the constructor has run will do too.';
  return [...unreachable].map((summary) => new HeddleError('ANNOTATION_UNADVISED', summary, { hint }));
}

/** One fault for each enforced annotation that some method or class carries without meeting advice that names it. */
export function enforcementFaults(
  all: readonly Advisor[],
  beans: readonly BeanMethods[],
  classes: boolean,
  why = (use: AnnotationUse): Unadvised => (couldServe(all, use) ? 'not selected' : 'no advice'),
): HeddleError[] {
  const unadvised = new Map<string, { use: AnnotationUse; carriers: string[] }>();
  const note = (use: AnnotationUse, carrier: string) => {
    if (!unadvised.has(use.name)) unadvised.set(use.name, { use, carriers: [] });
    unadvised.get(use.name)!.carriers.push(carrier);
  };
  for (const { bean, methods } of beans) {
    for (const method of methods) {
      const missed = enforced(method).filter((use) => !serves(chainFor(all, bean, method), use, false));
      for (const use of missed) note(use, labelOf(bean, method));
    }
    for (const use of classes ? unservedOnClass(all, bean, methods) : []) {
      const type = [bean.type, bean.declaredType].find((each) => each?.annotations.includes(use));
      const brought = methods.filter(({ classAnnotations }) => classAnnotations.includes(use));
      if (type) note(use, `class ${nameOf(type.type)}`);
      else for (const method of brought) note(use, `the class that wrote ${signatureOf(bean, method)}`);
    }
  }
  return [...unadvised.values()].map(({ use, carriers }) => annotationUnadvised(use, carriers, why(use)));
}

/** The faults of the enforced annotations on objects that are never advised. */
export function neverAdvisedFaults(carriers: readonly BeanMethods[]): HeddleError[] {
  return [...enforcementFaults([], carriers, true, () => 'never advised'), ...nonMethodFaults(carriers)];
}

function labelOf(bean: BeanFacts, method: Shadow): string {
  return [method.isStatic && 'static', method.access, signatureOf(bean, method)].filter(Boolean).join(' ');
}

/** What `advice` selects and cannot reach. For a guard on a value or a woven class's method it is a fault, and otherwise a warning. */
export function unreachableReports(advice: readonly Selector[], beans: readonly BeanMethods[]) {
  const reports = { faults: [] as HeddleError[], warnings: [] as HeddleError[] };
  for (const each of advice) {
    for (const { bean, unreachable = [] } of beans) {
      const missed = unreachable.filter((member) => asksFor(each, bean, member));
      const [first] = missed;
      if (!first) continue;
      const isFault =
        (each.guard && first.isValue) ||
        missed.some(({ method, isMethod }) => isMethod && (each.guard || asksForEnforced(each.selects, bean, method)));
      const signatures = missed.map(({ method }) => signatureOf(bean, method));
      reports[isFault ? 'faults' : 'warnings'].push(outOfReach(each, signatures, first.reason, isFault));
    }
  }
  return reports;
}

/** Nobody expects `bean(*)` to advise every value, so a value counts only if it is selected for its name, class or annotations. */
export function asksFor({ selects }: Selector, bean: BeanFacts, { method, isValue }: UnreachableMember): boolean {
  if (!conditionOf(selects, bean, method)) return false;
  if (!isValue) return true;
  const type = bean.types.of(Object);
  const anyBean = { ...bean, names: [''], type, declaredType: undefined };
  return !conditionOf(selects, anyBean, { ...method, declarers: [type], annotations: [], classAnnotations: [] });
}

/** Methods that advice would reach if the bean's class declared them, but which it only inherits. */
export function inheritanceWarnings(all: readonly Advisor[], beans: readonly BeanMethods[]): HeddleError[] {
  return all.flatMap((advice) => {
    const missed = signaturesWhere(
      beans,
      (bean, method) => missesAsInherited(advice.selects, bean, method) && mayAdvise(advice, bean, method, all),
    );
    if (missed.length === 0) return [];
    const summary = `The pointcut of ${advice.body.name} matches a class, but not the methods that the class inherits.`;
    return new HeddleError('INHERITED_METHOD_UNADVISED', summary, {
      details: [`Pointcut: ${advice.pointcut}`, `Not advised: ${listed(missed).join(', ')}`],
      hint: 'To reach them, select the bean with target(…), @target(…) or bean(…), or name the superclass too.',
    });
  });
}

function reaches(advice: Advisor, all: readonly Advisor[], bean: BeanFacts, method: Shadow, closed = 0n): boolean {
  return conditionOf(advice.selects, bean, method, closed) !== false && mayAdvise(advice, bean, method, all);
}

function signaturesWhere(beans: readonly BeanMethods[], holds: (bean: BeanFacts, method: Shadow) => boolean) {
  return beans.flatMap(({ bean, methods }) =>
    methods.filter((method) => holds(bean, method)).map((method) => signatureOf(bean, method)),
  );
}
