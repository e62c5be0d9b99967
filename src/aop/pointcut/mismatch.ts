// Which part of a pointcut rules a method out, in words.
import { nameOf } from '../../meta/reflect/classes.js';
import type { BeanFacts, Shadow, TypeFacts } from './facts.js';
import { executionMiss, holds, typesTried } from './match.js';
import { textOf, type Execution, type Pointcut, type Span } from './tree.js';

export interface MismatchReason {
  /** The text that holds the part: a named pointcut's, if the part lies there. */
  readonly pointcut: string;
  readonly start: number;
  readonly end: number;
  /** The part itself. */
  readonly text: string;
  /** What is true of the method instead. */
  readonly reason: string;
}

/** For a pointcut that can never hold: one reason, or one for each side of a `||`. */
export function whyNot(pointcut: Pointcut, bean: BeanFacts, method: Shadow): MismatchReason[] {
  // It holds, but has no part that asks for a static or an accessor.
  if (holds(pointcut, bean, method)) return [reasonAt(pointcut.span, sortOf(method))];
  switch (pointcut.is) {
    case 'and': {
      const failing = pointcut.operands.find((operand) => holds(operand, bean, method) === false)!;
      return whyNot(failing, bean, method);
    }
    case 'or':
      return pointcut.operands.flatMap((operand) => whyNot(operand, bean, method));
    case 'execution':
      return [executionReason(pointcut, bean, method)];
    case 'within':
      return [reasonAt(pointcut.span, declaredBy(method.declarers.slice(0, 1), bean, method))];
    case 'target':
      return [reasonAt(pointcut.span, `the bean is an instance of ${describeType(bean.type)}`)];
    case 'annotation':
      return [reasonAt(pointcut.span, carried(method))];
    case 'predicate':
      return [reasonAt(pointcut.span, `${pointcut.predicate.where} gave false for it`)];
    case 'bean':
      if (bean.isNoBean) return [reasonAt(pointcut.span, 'it belongs to a woven class, which is no bean')];
      return [reasonAt(pointcut.span, `the bean is named ${bean.names.map((name) => `"${name}"`).join(' and ')}`)];
    case 'not':
      return [reasonAt(pointcut.span, 'the method matches what is negated')];
    case 'args':
    case 'cflow':
    case 'cflowbelow':
      // These depend on the call, so they rule no method out beforehand.
      return [];
  }
}

function executionReason(execution: Execution, bean: BeanFacts, method: Shadow): MismatchReason {
  const { part, span } = executionMiss(execution, method)!;
  const visibility = method.names[0]!.startsWith('_') ? 'not public' : 'public';
  const reasons = {
    sort: sortOf(method),
    name: `the method is named "${method.names[0]!}"`,
    annotation: carried(method),
    type: declaredBy(typesTried(execution, method), bean, method),
    modifier: `the method is ${visibility} and ${method.async ? '' : 'not '}declared async`,
    parameters: `the method declares ${method.length} ${method.length === 1 ? 'parameter' : 'parameters'}`,
  };
  return reasonAt(span, reasons[part]);
}

function sortOf({ access, isStatic }: Shadow): string {
  if (!access && !isStatic) return 'it is an instance method';
  const what = `${isStatic ? 'static ' : ''}${access ? `${access}ter` : 'method'}`;
  return `it is a ${what}, which takes ${access ?? 'execution'}(${isStatic ? 'static ' : ''}…)`;
}

function declaredBy(types: readonly TypeFacts[], bean: BeanFacts, method: Shadow): string {
  const inherited = method.declarers[0] === bean.type ? '' : `; ${nameOf(bean.type.type)} only inherits it`;
  return `the method is declared by ${types.map(describeType).join(' and ')}${inherited}`;
}

function describeType({ segments, annotationNames }: TypeFacts): string {
  const annotations = annotationNames.map((name) => `@${name.join('.')}`);
  return segments.join('.') + (annotations.length > 0 ? ` (${annotations.join(', ')})` : '');
}

function carried({ annotations }: Shadow): string {
  return `the method carries ${annotations.map(({ name }) => `@${name}`).join(', ') || 'no annotation'}`;
}

function reasonAt(span: Span, reason: string): MismatchReason {
  return { pointcut: span.source, start: span.start, end: span.end, text: textOf(span), reason };
}
