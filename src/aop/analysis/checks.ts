// Looks for advice that would be missed, or could not work.
import { HeddleError } from '../../errors/heddle-error.js';
import { suggest } from '../../errors/suggest.js';
import { ANNOTATION, annotationsOf, type AnnotationUse } from '../../meta/metadata/annotations.js';
import { ownFacts } from '../../meta/metadata/recording.js';
import { lineage, nameOf, nameOfMember, type Class, type MemberName } from '../../meta/reflect/classes.js';
import { mixinsOf } from '../../meta/weaving-support.js';
import type { Advice } from '../advice/registry.js';
import { asyncAdviceOnSyncMethods, listed } from '../advice/errors.js';
import { mayAdvise, chainFor } from '../advice/chain.js';
import { segmentsOf, signatureOf, type BeanFacts, type MethodFacts } from '../pointcut/facts.js';
import { conditionOf, fitsAnnotation } from '../pointcut/match.js';
import { literalPath } from '../pointcut/parse-types.js';
import { excerpt } from '../pointcut/reader.js';
import type { Pointcut, TypePattern } from '../pointcut/tree.js';
import type { BeanMethods } from './join-points.js';

/** One fault for each async advice among `suspects` that matches methods which are not async. */
export function asyncFaults(suspects: readonly Advice[], all: readonly Advice[], beans: () => readonly BeanMethods[]) {
  const asyncAdvice = suspects.filter(({ body }) => body.async);
  const surveyed = asyncAdvice.length > 0 ? beans() : [];
  return asyncAdvice.flatMap((advice) => {
    const asyncOnSync = signaturesWhere(
      surveyed,
      (bean, method) => !method.async && reaches(advice, all, bean, method),
    );
    return asyncOnSync.length > 0 ? [asyncAdviceOnSyncMethods(advice, asyncOnSync)] : [];
  });
}

/** The fault, if the advice matches no method of any bean. */
export function unmatchedFault(advice: Advice, all: readonly Advice[], beans: readonly BeanMethods[]): HeddleError[] {
  let closed = 0n;
  const anywhere = (holds: (bean: BeanFacts, method: MethodFacts) => unknown) =>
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
        'Aspects and { value } beans are never advised, and a pointcut on a class leaves out what the class only ' +
        'inherits. Set { optional: true } if it is meant for methods that come later, or may match nothing.',
    }),
  ];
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

/** A cheap test that spares most beans the search for their methods. */
export function hasEnforcedAnnotations(type: Class): boolean {
  const writes = (owner: Class) => ownFacts(ANNOTATION, owner).some(({ value }) => value.annotation.enforced);
  return lineage(type).some((owner) => writes(owner) || mixinsOf(owner.prototype).flatMap(lineage).some(writes));
}

/** Whether the bean's classes, or the methods that its instances have of their own, carry an enforced annotation. */
export function mayCarryEnforced({ type, declaredType }: BeanFacts, own: readonly MethodFacts[] = []): boolean {
  if (own.some((method) => enforced(method).length > 0)) return true;
  return hasEnforcedAnnotations(type.type) || (declaredType !== undefined && hasEnforcedAnnotations(declaredType.type));
}

/** Whether a mixin has brought `holder` a member of this name with an enforced annotation. */
export function bringsEnforcedAnnotation(holder: object, name: MemberName): boolean {
  return mixinsOf(holder, name).some((source) => enforced({ annotations: annotationsOf(source, name) }).length > 0);
}

/** One fault for each member with an enforced annotation that is no join point, and so out of any advice's reach. */
export function unreachableFaults(beans: readonly BeanMethods[]): HeddleError[] {
  const unreachable = new Set<string>();
  for (const { bean, methods, hasFields } of beans) {
    // A plain object that a factory gives in place of its declared class need not have all of that class's members.
    if (bean.type === bean.declaredType) continue;
    const { type } = bean.type;
    for (const { member, placement, value } of lineage(type).flatMap((owner) => ownFacts(ANNOTATION, owner))) {
      if (member === undefined || !value.annotation.enforced || (placement === 'field' && !hasFields)) continue;
      if (methods.some(({ key }) => key === member)) continue;
      unreachable.add(`@${value.name} is enforced, but advice cannot reach ${nameOf(type)}.${nameOfMember(member)}.`);
    }
  }
  const hint =
    'Make it a method, or a field that holds a function once the constructor has run. ' +
    'Another decorator may have turned it into an accessor.';
  return [...unreachable].map((summary) => new HeddleError('ANNOTATION_UNADVISED', summary, { hint }));
}

/** One fault for each enforced annotation that some method or class carries without meeting advice that names it. */
export function enforcementFaults(
  all: readonly Advice[],
  beans: readonly BeanMethods[],
  classes: boolean,
): HeddleError[] {
  const unadvised = new Map<string, string[]>();
  const note = ({ name }: AnnotationUse, carrier: string) => {
    if (!unadvised.has(name)) unadvised.set(name, []);
    unadvised.get(name)!.push(carrier);
  };
  for (const { bean, methods } of beans) {
    const isServed = (use: AnnotationUse, method: MethodFacts, onClass: boolean) =>
      chainFor(all, bean, method).entries.some(({ advice }) =>
        annotationsNamedBy(advice.selects, onClass).some((pattern) => fitsAnnotation(pattern, segmentsOf(use))),
      );
    for (const method of methods) {
      for (const use of enforced(method)) if (!isServed(use, method, false)) note(use, signatureOf(bean, method));
    }
    for (const type of classes && methods.length > 0 ? [bean.type, bean.declaredType ?? bean.type] : []) {
      for (const use of enforced(type)) {
        if (!methods.some((method) => isServed(use, method, true))) note(use, `class ${nameOf(type.type)}`);
      }
    }
  }
  return [...unadvised].map(
    ([name, carriers]) =>
      new HeddleError('ANNOTATION_UNADVISED', `@${name} is enforced, but stands where no advice that names it runs.`, {
        details: [`On: ${listed(carriers).join(', ')}`],
        hint:
          `Register the aspect or plugin that serves it, or widen its pointcut: @annotation(${name}) for a method, ` +
          `@within(${name}) for a class. Aspects and { value } beans are never advised.`,
      }),
  );
}

function enforced({ annotations }: { readonly annotations: readonly AnnotationUse[] }): AnnotationUse[] {
  return annotations.filter(({ annotation }) => annotation.enforced);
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

/** Methods that advice would reach if the bean's class declared them, but which it only inherits. */
export function inheritanceWarnings(all: readonly Advice[], beans: readonly BeanMethods[]): HeddleError[] {
  return all.flatMap((advice) => {
    const missed = signaturesWhere(beans, (bean, method) => {
      if (method.declarers[0] === bean.type || conditionOf(advice.selects, bean, method)) return false;
      const declarers = [bean.type, ...method.declarers];
      return reaches(advice, all, bean, { ...method, declarers }) && !rulesOut(advice.selects, bean, method);
    });
    if (missed.length === 0) return [];
    const summary = `The pointcut of ${advice.body.name} matches a class, but not the methods that the class inherits.`;
    return new HeddleError('INHERITED_METHOD_UNADVISED', summary, {
      details: [`Pointcut: ${advice.pointcut}`, `Not advised: ${listed(missed).join(', ')}`],
      hint: 'To reach them, select the bean with target(…), @target(…) or bean(…), or name the superclass too.',
    });
  });
}

/** Whether a negation leaves the method out, which is then taken to be meant. */
function rulesOut(part: Pointcut, bean: BeanFacts, method: MethodFacts): boolean {
  if (part.is === 'not') return conditionOf(part, bean, method) === false;
  return part.is === 'and' && part.operands.some((operand) => rulesOut(operand, bean, method));
}

function reaches(advice: Advice, all: readonly Advice[], bean: BeanFacts, method: MethodFacts, closed = 0n): boolean {
  return conditionOf(advice.selects, bean, method, closed) !== false && mayAdvise(advice, bean, method, all);
}

function signaturesWhere(beans: readonly BeanMethods[], holds: (bean: BeanFacts, method: MethodFacts) => boolean) {
  return beans.flatMap(({ bean, methods }) =>
    methods.filter((method) => holds(bean, method)).map((method) => signatureOf(bean, method)),
  );
}
