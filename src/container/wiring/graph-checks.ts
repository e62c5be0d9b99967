// Finds cycles that cannot be built, and singletons that would keep a request bean or a live bean.
// Fields count once they are known.
import type { HeddleError } from '../../errors/heddle-error.js';
import { NONE } from '../definition/definition.js';
import { argumentCycle, prototypeCycle, hostedArgument, scopeMismatch } from '../errors.js';
import { cyclesFrom, shortestPath, type Edges } from '../graph.js';
import type { BeanState, Dependency } from './state.js';

export function checkGraph(beans: readonly BeanState[]): HeddleError[] {
  const withArguments = beans.filter(({ plan }) => plan.args.length > 0);
  const ofArguments = loops(withArguments, (bean) => beansOf(bean.plan.args));
  const reported = new Set(ofArguments.flat());
  const ofPrototypes = loops(beans.filter(isPrototype), (bean) => heldBy(bean).filter(isPrototype));
  return [
    ...ofArguments.map(argumentCycle),
    ...ofPrototypes.filter((path) => !path.some((name) => reported.has(name))).map(prototypeCycle),
    ...(beans.some(isShortLived) ? scopeMismatches(beans) : NONE),
  ];
}

/** A singleton keeps what it holds, and what its prototypes hold. None of that may be short-lived. */
function scopeMismatches(beans: readonly BeanState[]): HeddleError[] {
  /** The prototypes that are known to lead to no such bean, so that each is searched once however many hold it. */
  const harmless = new Set<BeanState>();
  return beans.flatMap((singleton) => {
    if (singleton.scope !== 'singleton') return NONE;
    const searched: BeanState[] = [];
    const kept = (bean: BeanState): readonly BeanState[] =>
      bean === singleton || (isPrototype(bean) && !harmless.has(bean) && searched.push(bean)) ? heldBy(bean) : NONE;
    const path = shortestPath(singleton, kept, isShortLived);
    const hosted = path?.at(-1)!.definition.source.hosted;
    if (hosted) return hostedArgument(namesOf(path!), singleton.name, hosted.where);
    if (path) return scopeMismatch(namesOf(path), singleton.name, path.at(-1)!.isLive);
    for (const bean of searched) harmless.add(bean);
    return NONE;
  });
}

/** One closed path through each cycle, from the member that was registered first. */
function loops(beans: readonly BeanState[], edgesOf: Edges<BeanState>): string[][] {
  return cyclesFrom(beans, edgesOf).map((cycle) => {
    const start = cycle.at(-1)!;
    return namesOf(shortestPath(start, edgesOf, (bean) => bean === start)!);
  });
}

/** A live field holds nothing. */
function heldBy({ plan }: BeanState): readonly BeanState[] {
  return beansOf([...plan.args, ...plan.fields.filter(({ live }) => !live)]);
}

function isShortLived(bean: BeanState): boolean {
  return bean.scope === 'request' || bean.isLive;
}

function beansOf(dependencies: readonly Dependency[]): readonly BeanState[] {
  return dependencies.length === 0 ? NONE : dependencies.flatMap(({ bean }) => bean ?? NONE);
}

/** A decorator and its inner bean share a name, which is listed once. */
function namesOf(beans: readonly BeanState[]): string[] {
  return beans.flatMap((bean, index) => (beans[index - 1]?.definition.inner === bean.definition ? [] : bean.name));
}

function isPrototype(bean: BeanState): boolean {
  return bean.scope === 'prototype';
}
