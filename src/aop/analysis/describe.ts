// Advice and matches as plain data, for people and tools.
import type { Advice } from '../advice/registry.js';
import type { BeanMethods } from './join-points.js';
import type { AdviceKind } from '../advice/decorators.js';
import { asksFor } from './checks.js';
import { chainFor, type ChainEntry } from '../advice/chain.js';
import { signatureOf } from '../pointcut/facts.js';
import { conditionOf } from '../pointcut/match.js';
import type { Pointcut } from '../pointcut/tree.js';
import { whyNot, type MismatchReason } from '../pointcut/mismatch.js';

export interface AdviceDescription {
  readonly kind: AdviceKind;
  readonly pointcut: string;
  /** `SecurityAspect.check`, or the name of the `run` function; for one without a name, its place, like `advice[2]`. */
  readonly name: string;
  /** The bean that holds the advice; nothing for a `run` function. */
  readonly bean: string | undefined;
  readonly order: number;
  /** Whether it depends on each call's arguments or control flow. */
  readonly conditional: boolean;
}

export interface MethodDescription {
  readonly name: string;
  readonly signature: string;
  /** Outside in. */
  readonly advice: readonly AdviceDescription[];
}

/** A member that a pointcut selects, but on which no advice runs. */
export interface UnreachableDescription extends MethodDescription {
  readonly reason: string;
}

export interface MethodMatch {
  readonly name: string;
  readonly signature: string;
  /** `sometimes` if it depends on each call's arguments or control flow. */
  readonly selected: 'always' | 'sometimes' | 'never';
  /** Why it is never selected. */
  readonly reasons: readonly MismatchReason[];
}

export function describeAdvice(all: readonly Advice[], { bean, methods }: BeanMethods): MethodDescription[] {
  return methods.map((method) => ({
    name: method.names[0]!,
    signature: signatureOf(bean, method),
    advice: chainFor(all, bean, method).entries.map(describeEntry),
  }));
}

export function describeUnreachable(
  all: readonly Advice[],
  { bean, unreachable = [] }: BeanMethods,
): UnreachableDescription[] {
  return unreachable.flatMap((member) => {
    const asking = all.filter((advice) => asksFor(advice, bean, member));
    const [described] = describeAdvice(asking, { bean, methods: [member.method] });
    return described!.advice.length > 0 ? { ...described!, reason: member.reason } : [];
  });
}

function describeEntry({ advice: { kind, pointcut, body, order }, test }: ChainEntry): AdviceDescription {
  return { kind, pointcut, name: body.name, bean: body.bean, order, conditional: test !== undefined };
}

export function describeMatches(pointcut: Pointcut, { bean, methods }: BeanMethods): MethodMatch[] {
  return methods.map((method) => {
    const condition = conditionOf(pointcut, bean, method);
    return {
      name: method.names[0]!,
      signature: signatureOf(bean, method),
      selected: condition === true ? 'always' : condition ? 'sometimes' : 'never',
      reasons: condition ? [] : whyNot(pointcut, bean, method),
    };
  });
}
