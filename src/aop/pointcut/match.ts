// Decides all that a bean and a method can decide, and leaves a test for the rest.
import { classOf, type Class } from '../../meta/reflect/classes.js';
import {
  isInstanceMethod,
  segmentsOf,
  type BeanFacts,
  type Shadow,
  type Segments,
  type TypeFacts,
  type Types,
} from './facts.js';
import { GAP, type Arguments, type Execution, type Pointcut, type Span, type TypePattern } from './tree.js';
import { anyFitsGlob, fitsDotted } from './wildcards.js';

/** @param flows The control flows that were open before this call. */
export type CallTest = (args: readonly unknown[], flows: bigint) => boolean;
export type Condition = boolean | CallTest;

export interface ExecutionMiss {
  readonly part: 'sort' | 'annotation' | 'modifier' | 'type' | 'name' | 'parameters';
  readonly span: Span;
}

const UNKNOWN: CallTest = () => true;

/**
 * Whether the pointcut selects the join point.
 *
 * @param closed The control flows that no call can open.
 */
export function conditionOf(pointcut: Pointcut, bean: BeanFacts, method: Shadow, closed = 0n): Condition {
  return isInstanceMethod(method)
    ? holds(pointcut, bean, method, closed)
    : askedFor(pointcut, bean, method, closed, true);
}

/**
 * A static or an accessor is selected only through a part that asks for its sort. So `bean(a) || get(* A.x)` selects the
 * methods of `a` and the reads of `x`, and the other designators only narrow.
 *
 * @param wanted False beneath an odd number of negations.
 */
function askedFor(pointcut: Pointcut, bean: BeanFacts, method: Shadow, closed: bigint, wanted: boolean): Condition {
  if (pointcut.is === 'not') return askedFor(pointcut.operand, bean, method, closed, !wanted);
  if (pointcut.is === 'and' || pointcut.is === 'or') {
    const asked = combine(pointcut.operands, true, (operand) => askedFor(operand, bean, method, closed, wanted));
    if (!asked || (pointcut.is === 'or') === wanted) return asked;
    const whole = holds(pointcut, bean, method, closed);
    return combine([asked, wanted ? whole : negate(whole)], false, (condition) => condition);
  }
  // An annotation on a static method is written for that very method, so it needs no `static` beside it.
  const asks = pointcut.is === 'execution' || (pointcut.is === 'annotation' && method.access === undefined);
  return wanted && asks && holds(pointcut, bean, method, closed);
}

/** Plain logic, which takes no notice of the join point's sort beyond what `execution`, `get` and `set` say. */
export function holds(pointcut: Pointcut, bean: BeanFacts, method: Shadow, closed = 0n): Condition {
  switch (pointcut.is) {
    case 'not':
      return negate(holds(pointcut.operand, bean, method, closed));
    case 'and':
    case 'or':
      return operandsHold(pointcut.operands, pointcut.is === 'or', bean, method, closed);
    case 'execution':
      return !executionMiss(pointcut, method) && (method.names.length > 0 || UNKNOWN);
    case 'within':
      return fitsType(pointcut.type, method.declarers[0]!, method);
    case 'target':
      return (
        fitsType(pointcut.type, bean.type, method) ||
        (!!bean.declaredType && fitsType(pointcut.type, bean.declaredType))
      );
    case 'annotation':
      return carries(method, pointcut.annotation) || (mayCarry(method, pointcut.annotation) && UNKNOWN);
    case 'predicate':
      return method.names.length > 0 ? pointcut.predicate.selects(bean, method) : UNKNOWN;
    case 'bean':
      return !bean.isNoBean && anyFitsGlob(pointcut.glob, bean.names);
    case 'args':
      return argumentsCondition(pointcut, bean.types);
    case 'cflow':
    case 'cflowbelow': {
      const { bit, entry } = pointcut.flow;
      if (closed & bit) return false;
      const below: CallTest = (_, flows) => (flows & bit) !== 0n;
      const here = pointcut.is === 'cflow' && conditionOf(entry, bean, method, closed);
      return typeof here === 'boolean' ? here || below : joined([below, here], true);
    }
  }
}

/** As `combine`, but without a closure for each of a boot's very many calls. */
function operandsHold(
  operands: readonly Pointcut[],
  decisive: boolean,
  bean: BeanFacts,
  method: Shadow,
  closed: bigint,
): Condition {
  let tests: CallTest[] | undefined;
  for (let at = 0; at < operands.length; at++) {
    const condition = holds(operands[at]!, bean, method, closed);
    if (condition === decisive) return decisive;
    if (typeof condition === 'function') (tests ??= []).push(condition);
  }
  return tests ? joined(tests, decisive) : !decisive;
}

function negate(condition: Condition): Condition {
  return typeof condition === 'boolean' ? !condition : (args, flows) => !condition(args, flows);
}

/** @param decisive True for "or", false for "and": the value of one part that settles the whole. */
function combine<T>(parts: readonly T[], decisive: boolean, conditionFor: (part: T) => Condition): Condition {
  let tests: CallTest[] | undefined;
  for (const part of parts) {
    const condition = conditionFor(part);
    if (condition === decisive) return decisive;
    if (typeof condition === 'function') (tests ??= []).push(condition);
  }
  return tests ? joined(tests, decisive) : !decisive;
}

function joined(tests: readonly CallTest[], decisive: boolean): CallTest {
  if (tests.length === 1) return tests[0]!;
  return (args, flows) => {
    for (const test of tests) if (test(args, flows) === decisive) return decisive;
    return !decisive;
  };
}

/** The part of `execution(…)` that rules the method out, if any does. */
export function executionMiss(execution: Execution, method: Shadow): ExecutionMiss | undefined {
  const { annotations, modifiers, type, name, parameters } = execution;
  if (execution.access !== method.access || execution.isStatic !== !!method.isStatic)
    return { part: 'sort', span: execution.span };
  const named = method.names.length > 0;
  if (named && !anyFitsGlob(name.glob, method.names)) return { part: 'name', span: name.span };
  for (const { annotation, negated, span } of annotations) {
    if (carries(method, annotation) === negated && !mayCarry(method, annotation)) return { part: 'annotation', span };
  }
  if (type && !typesTried(execution, method).some((declarer) => fitsType(type, declarer, method))) {
    return { part: 'type', span: type.span };
  }
  if (!named) return undefined;
  for (const { modifier, negated, span } of modifiers) {
    const has = { async: method.async, static: execution.isStatic, public: !method.names[0]!.startsWith('_') }[
      modifier
    ];
    if (has === negated) return { part: 'modifier', span };
  }
  const fits = method.length >= parameters.least && method.length <= parameters.most;
  return fits ? undefined : { part: 'parameters', span: parameters.span };
}

/** Annotations belong to one declaration, so a pattern that has some does not look at overridden methods. */
export function typesTried(execution: Execution, method: Shadow): readonly TypeFacts[] {
  return execution.annotations.length > 0 ? method.declarers.slice(0, 1) : method.declarers;
}

type TypeTest = Extract<TypePattern, { is: 'name' | 'annotated' }>;

function fitsPattern<T>(pattern: TypePattern, subject: T, passes: (test: TypeTest, subject: T) => boolean): boolean {
  switch (pattern.is) {
    case 'not':
      return !fitsPattern(pattern.operand, subject, passes);
    case 'and':
      return pattern.operands.every((operand) => fitsPattern(operand, subject, passes));
    case 'or':
      return pattern.operands.some((operand) => fitsPattern(operand, subject, passes));
    default:
      return passes(pattern, subject);
  }
}

/** For a method that was mixed in, the type also counts as carrying the mixin's enforced annotations. */
export function fitsType(pattern: TypePattern, type: TypeFacts, method?: Shadow): boolean {
  if (!method?.classAnnotations.length)
    return pattern.is === 'name' ? typePasses(pattern, type) : fitsPattern(pattern, type, typePasses);
  const brought = { annotations: method.classAnnotations };
  return fitsPattern(
    pattern,
    type,
    (test) => typePasses(test, type) || (test.is === 'annotated' && carries(brought, test.annotation)),
  );
}

function typePasses(test: TypeTest, type: TypeFacts): boolean {
  if (test.is === 'annotated') return type.annotationNames.some((name) => fitsAnnotation(test.annotation, name));
  const { name, subtypes } = test;
  if (!subtypes) return fitsDotted(name, type.segments);
  const isObject = name.length === 1 && name[0]!.length === 1 && name[0]![0] === 'Object';
  return isObject || type.supertypes.some(({ segments }) => fitsDotted(name, segments));
}

export function fitsAnnotation(pattern: TypePattern, name: Segments): boolean {
  return pattern.is === 'name' ? fitsDotted(pattern.name, name) : fitsPattern(pattern, name, namePasses);
}

function namePasses(test: TypeTest, name: Segments): boolean {
  return test.is === 'name' && fitsDotted(test.name, name);
}

function mayCarry(method: Shadow, pattern: TypePattern): boolean {
  return method.mayCarry !== undefined && carries({ annotations: method.mayCarry }, pattern);
}

function carries(method: Pick<Shadow, 'annotations'>, pattern: TypePattern): boolean {
  return method.annotations.some((use) => fitsAnnotation(pattern, segmentsOf(use)));
}

/** A pointcut belongs to one app, so its tests, and what they have learnt of classes, serve all methods. */
const argumentTests = new WeakMap<Arguments, Condition>();

function argumentsCondition(pattern: Arguments, types: Types): Condition {
  let condition = argumentTests.get(pattern);
  if (condition === undefined) argumentTests.set(pattern, (condition = argumentsTest(pattern, types)));
  return condition;
}

function argumentsTest({ items }: Arguments, types: Types): Condition {
  const gap = items.indexOf(GAP);
  const count = gap === -1 ? items.length : items.length - 1;
  if (gap !== -1 && count === 0) return true;
  const checks = items.flatMap((item, index) => {
    if (item === GAP || item === undefined) return [];
    return [{ position: gap !== -1 && index > gap ? index - items.length : index, fits: valueTest(item, types) }];
  });
  return (args) => {
    if (gap === -1 ? args.length !== count : args.length < count) return false;
    for (const { position, fits } of checks) if (!fits(args.at(position))) return false;
    return true;
  };
}

function valueTest(pattern: TypePattern, types: Types): (value: unknown) => boolean {
  const answers = new WeakMap<object, boolean>();
  return (value) => {
    // A primitive gives its wrapper's prototype, so that `String` fits a string.
    const prototype: object | null = value == null ? null : Object.getPrototypeOf(value);
    if (prototype === null) return false;
    let answer = answers.get(prototype);
    if (answer === undefined) {
      const type: Class = classOf(Object(value)) ?? Object;
      answers.set(prototype, (answer = fitsType(pattern, types.of(type))));
    }
    return answer;
  };
}
