// Works out which advice runs around one method of one bean, and in what order.
import type { Watch } from './watch.js';
import type { Advisor } from './registry.js';
import type { BeanFacts, Shadow } from '../pointcut/facts.js';
import { conditionOf, type CallTest } from '../pointcut/match.js';
import { prefilter } from '../pointcut/prefilter.js';

export interface ChainEntry {
  readonly advice: Advisor;
  /** The part of the pointcut that depends on a call's arguments or control flow, if there is one. */
  readonly test: CallTest | undefined;
}

/** A `cflow(…)` whose inner pointcut selects the method, so that a call enters that control flow. */
export interface FlowEntry {
  readonly bit: bigint;
  readonly test: CallTest | undefined;
}

export interface AdviceChain {
  /** Outermost first. */
  readonly entries: readonly ChainEntry[];
  readonly flowEntries: readonly FlowEntry[];
  /** Set if the method must not run at all, since its guard is missing. It makes the error that each call throws. */
  readonly refusal?: () => Error;
  /** If set, only the calls for which it holds are refused. The others run bare. */
  readonly refusesIf?: () => boolean;
  /** Set if the method has observers. Never on a row's chain. */
  readonly watches?: readonly Watch[];
}

export const EMPTY_CHAIN: AdviceChain = { entries: [], flowEntries: [] };

/** The advice that may be in the chain of one of these methods. */
export function candidatesFor(
  all: readonly Advisor[],
  bean: BeanFacts,
  methods: readonly Shadow[],
): readonly Advisor[] {
  if (methods.length < 2) return all;
  const maySelect = prefilter(bean, methods);
  return all.filter(({ selects, flows }) => flows.length > 0 || maySelect(selects));
}

export function chainFor(all: readonly Advisor[], bean: BeanFacts, method: Shadow, candidates = all): AdviceChain {
  let entries: ChainEntry[] | undefined;
  let flowEntries: FlowEntry[] | undefined;
  for (const advice of candidates) {
    for (const { bit, entry } of advice.flows) {
      const opens = conditionOf(entry, bean, method);
      if (opens) (flowEntries ??= []).push({ bit, test: opens === true ? undefined : opens });
    }
    const applies = conditionOf(advice.selects, bean, method);
    if (!applies || !mayAdvise(advice, bean, method, all)) continue;
    (entries ??= []).push({ advice, test: applies === true ? undefined : applies });
  }
  if (!entries && !flowEntries) return EMPTY_CHAIN;
  // An array that was pushed to has spare capacity. This one is kept, so it is copied to size.
  return { entries: entries?.slice() ?? EMPTY_CHAIN.entries, flowEntries: flowEntries ?? EMPTY_CHAIN.flowEntries };
}

/** Advice on its own bean, or on a method that is advice itself, would call itself without end. */
export function mayAdvise(advice: Advisor, bean: BeanFacts, method: Shadow, all: readonly Advisor[]): boolean {
  return (
    bean.isNoBean ||
    !all.some(
      ({ body }) =>
        (body === advice.body || body.key === method.key) && body.bean !== undefined && bean.names.includes(body.bean),
    )
  );
}

export function sameChain(a: AdviceChain, b: AdviceChain): boolean {
  return (
    a.refusal === b.refusal &&
    a.entries.length === b.entries.length &&
    a.flowEntries.length === b.flowEntries.length &&
    a.entries.every(({ advice }, index) => advice === b.entries[index]!.advice) &&
    a.flowEntries.every(({ bit }, index) => bit === b.flowEntries[index]!.bit)
  );
}

export function usesFlows({ entries, flowEntries }: AdviceChain): boolean {
  return flowEntries.length > 0 || entries.some(({ advice, test }) => test && advice.flows.length > 0);
}

/** The async advice on a method that is not async. It would turn the result into a promise, or go unawaited. */
export function asyncOnSync({ entries }: AdviceChain, method: Shadow): Advisor[] {
  return method.async ? [] : entries.flatMap(({ advice }) => (advice.body.async ? [advice] : []));
}
