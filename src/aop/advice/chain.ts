// What happens around one method of one bean.
import type { Advice } from './registry.js';
import type { BeanFacts, MethodFacts } from '../pointcut/facts.js';
import { conditionOf, type CallTest } from '../pointcut/match.js';

export interface Link {
  readonly advice: Advice;
  /** What is left to decide at each call. */
  readonly test: CallTest | undefined;
}

/** A control flow that a call opens. */
export interface Opening {
  readonly bit: bigint;
  readonly test: CallTest | undefined;
}

export interface Plan {
  /** Outside in. */
  readonly links: readonly Link[];
  readonly openings: readonly Opening[];
}

export const NO_PLAN: Plan = { links: [], openings: [] };

export function planFor(all: readonly Advice[], bean: BeanFacts, method: MethodFacts): Plan {
  let links: Link[] | undefined;
  let openings: Opening[] | undefined;
  for (const advice of all) {
    for (const { bit, entry } of advice.flows) {
      const opens = conditionOf(entry, bean, method);
      if (opens) (openings ??= []).push({ bit, test: opens === true ? undefined : opens });
    }
    const applies = conditionOf(advice.selects, bean, method);
    if (!applies || !mayAdvise(advice, bean, method, all)) continue;
    (links ??= []).push({ advice, test: applies === true ? undefined : applies });
  }
  return links || openings ? { links: links ?? [], openings: openings ?? [] } : NO_PLAN;
}

/** Advice on its own bean, or on a method that is advice itself, would call itself without end. */
export function mayAdvise(advice: Advice, bean: BeanFacts, method: MethodFacts, all: readonly Advice[]): boolean {
  return !all.some(
    ({ body }) =>
      (body === advice.body || body.key === method.key) && body.bean !== undefined && bean.names.includes(body.bean),
  );
}

export function samePlan(a: Plan, b: Plan): boolean {
  return (
    a.links.length === b.links.length &&
    a.openings.length === b.openings.length &&
    a.links.every(({ advice }, index) => advice === b.links[index]!.advice) &&
    a.openings.every(({ bit }, index) => bit === b.openings[index]!.bit)
  );
}

export function usesFlows({ links, openings }: Plan): boolean {
  return openings.length > 0 || links.some(({ advice, test }) => test && advice.flows.length > 0);
}

/** The advice that would turn a method's value into a promise, or go unawaited. */
export function misfitsOf({ links }: Plan, method: MethodFacts): Advice[] {
  return method.async ? [] : links.flatMap(({ advice }) => (advice.body.async ? [advice] : []));
}
