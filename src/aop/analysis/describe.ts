// Advice and matches as plain data, for people and tools.
import type { Advisor, AdviceRegistry } from '../advice/registry.js';
import type { BeanMethods } from './bean-methods.js';
import type { AdviceKind } from '../advice/decorators.js';
import { asksFor } from './checks.js';
import { chainFor, type ChainEntry } from '../advice/chain.js';
import { isInstanceMethod, signatureOf, type BeanFacts, type Shadow } from '../pointcut/facts.js';
import { conditionOf } from '../pointcut/match.js';
import type { Pointcut } from '../pointcut/tree.js';
import { whyNot, type MismatchReason } from '../pointcut/mismatch.js';
import type { AnnotationUse } from '../../meta/metadata/annotations.js';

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
  /** The `skipsOn` of advice further out, such as `a cache hit`. It is left out if there is none. */
  readonly skippedOn?: string;
}

export interface MethodDescription {
  readonly name: string;
  /** Left out for an instance method. The others are listed only where they have advice. */
  readonly kind?: 'static' | 'get' | 'set' | 'static get' | 'static set';
  readonly signature: string;
  /** Outside in. */
  readonly advice: readonly AdviceDescription[];
}

/** The members that this adds are not enumerable, so that a description prints and compares by its advice. */
export interface MethodExplanation extends MethodDescription {
  readonly isAsync: boolean;
  /** Those that a call sees: the method's, then its class's. */
  readonly annotations: readonly AnnotationDescription[];
  /** The names of the rules that select it. */
  readonly rules: readonly string[];
}

export interface AnnotationDescription extends AnnotationUse {
  readonly on: 'method' | 'class';
  /** Like `annotate[2]`. Undefined for one that is written in the code. */
  readonly givenBy: string | undefined;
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

export function explainMethods({ all, rules }: AdviceRegistry, { bean, methods }: BeanMethods): MethodExplanation[] {
  return describeAdvice(all, { bean, methods }).map((described, index) => {
    const method = methods[index]!;
    return Object.defineProperties(described as MethodExplanation, {
      isAsync: { value: method.async },
      annotations: { value: annotationsOn(bean, method) },
      rules: { value: rules?.namesFor(bean, method) ?? [] },
    });
  });
}

function annotationsOn(bean: BeanFacts, method: Shadow): AnnotationDescription[] {
  const onClasses = [bean.type, method.declarers[0], bean.declaredType].flatMap((type) => type?.annotations ?? []);
  const describe = (on: 'method' | 'class') => (use: AnnotationUse) => ({
    ...use,
    on,
    givenBy: bean.annotator?.placeOf(use),
  });
  return [
    ...method.annotations.map(describe('method')),
    ...[...new Set([...method.classAnnotations, ...onClasses])].map(describe('class')),
  ];
}

function describeAdvice(all: readonly Advisor[], { bean, methods }: BeanMethods): MethodDescription[] {
  return methods.map((method) => ({
    name: method.names[0]!,
    ...kindOf(method),
    signature: signatureOf(bean, method),
    advice: chainFor(all, bean, method).entries.map(describeEntry),
  }));
}

export function describeUnreachable(
  all: readonly Advisor[],
  { bean, unreachable = [] }: BeanMethods,
): UnreachableDescription[] {
  return unreachable.flatMap((member) => {
    const asking = all.filter((advice) => asksFor(advice, bean, member));
    const [described] = describeAdvice(asking, { bean, methods: [member.method] });
    return described!.advice.length > 0 ? { ...described!, reason: member.reason } : [];
  });
}

function kindOf({ isStatic, access }: Shadow): Pick<MethodDescription, 'kind'> {
  if (isStatic) return { kind: access ? `static ${access}` : 'static' };
  return access ? { kind: access } : {};
}

/** Without the statics and accessors that have no advice. A query, which must say why it misses them, keeps them all. */
export function worthListing(all: readonly Advisor[], { bean, methods }: BeanMethods): BeanMethods {
  const isListed = (method: Shadow) => isInstanceMethod(method) || chainFor(all, bean, method).entries.length > 0;
  return { bean, methods: methods.filter(isListed) };
}

function describeEntry({ advice, test }: ChainEntry, index: number, chain: readonly ChainEntry[]): AdviceDescription {
  const { kind, pointcut, body, order } = advice;
  const described = { kind, pointcut, name: body.name, bean: body.bean, order, conditional: test !== undefined };
  const skips = chain.slice(0, index).flatMap((outer) => outer.advice.skipsOn ?? []);
  return skips.length > 0 ? { ...described, skippedOn: [...new Set(skips)].join(' or ') } : described;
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
