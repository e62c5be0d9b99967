// Works out which advice runs around one method of one bean, and in what order.
import { oncePer } from '../../support/lookups.js';
import type { Watch } from './watch.js';
import type { Advisor } from './registry.js';
import type { BeanFacts, Segments, Shadow } from '../pointcut/facts.js';
import { conditionOf, type CallTest } from '../pointcut/match.js';
import { annotationsAround, lacksAnnotation, prefilter } from '../pointcut/prefilter.js';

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
  const left = byAnnotations(all, bean, methods);
  if (methods.length < 2) return left;
  const maySelect = prefilter(bean, methods);
  return left.filter(({ selects, flows }) => flows.length > 0 || maySelect(selects));
}

/** The advice that is left for one list of annotations, and for each longer list that begins with it. */
interface AnnotationIndex {
  advisors?: readonly Advisor[];
  readonly longer: Map<Segments, AnnotationIndex>;
}

const indexOf = oncePer((all: readonly Advisor[]): AnnotationIndex => ({
  advisors: leftFor([], all),
  longer: new Map(),
}));

function leftFor(annotations: readonly Segments[], all: readonly Advisor[]): readonly Advisor[] {
  return all.filter(({ selects, flows }) => flows.length > 0 || !lacksAnnotation(selects, annotations));
}

/** Most of the plugins' advice is for one annotation, and an app's beans have few combinations of them. */
function byAnnotations(all: readonly Advisor[], bean: BeanFacts, methods: readonly Shadow[]): readonly Advisor[] {
  let index = indexOf(all);
  if (index.advisors!.length === all.length) return all;
  const names = annotationsAround(bean, methods);
  for (const name of names) {
    if (!index.longer.has(name)) index.longer.set(name, { longer: new Map() });
    index = index.longer.get(name)!;
  }
  return (index.advisors ??= leftFor(names, all));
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
