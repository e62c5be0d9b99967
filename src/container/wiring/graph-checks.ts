// Finds cycles that cannot be built, and singletons that would keep a request bean. Fields count once they are known.
import type { HeddleError } from '../../errors/heddle-error.js';
import { NONE } from '../definition/definition.js';
import { argumentCycle, prototypeCycle, scopeMismatch } from '../errors.js';
import { cyclesFrom, shortestPath, type Edges } from '../graph.js';
import type { BeanState, Dependency } from './state.js';

export function checkGraph(beans: readonly BeanState[]): HeddleError[] {
  const ofArguments = loops(beans, (bean) => beansOf(bean.plan.args));
  const reported = new Set(ofArguments.flat());
  const ofPrototypes = loops(beans, (bean) => (isPrototype(bean) ? bean.dependencies().filter(isPrototype) : NONE));
  const holders = beans.some((bean) => bean.scope === 'request')
    ? beans.filter(({ scope }) => scope === 'singleton')
    : NONE;
  return [
    ...ofArguments.map(argumentCycle),
    ...ofPrototypes.filter((path) => !path.some((name) => reported.has(name))).map(prototypeCycle),
    ...holders.flatMap((holder) => {
      const path = shortestPath(holder, keptFor(holder), (bean) => bean.scope === 'request');
      return path ? scopeMismatch(namesOf(path), holder.name) : NONE;
    }),
  ];
}

/** One closed path through each cycle, from the member that was registered first. */
function loops(beans: readonly BeanState[], edgesOf: Edges<BeanState>): string[][] {
  return cyclesFrom(beans, edgesOf).map((cycle) => {
    const start = cycle.at(-1)!;
    return namesOf(shortestPath(start, edgesOf, (bean) => bean === start)!);
  });
}

/** What lives as long as `holder`: its arguments and its prototypes', since a request bean in a field is read live. */
function keptFor(holder: BeanState): Edges<BeanState> {
  return (bean) =>
    bean === holder || isPrototype(bean)
      ? [...beansOf(bean.plan.args), ...beansOf(bean.plan.fields).filter(isPrototype)]
      : NONE;
}

function beansOf(dependencies: readonly Dependency[]): readonly BeanState[] {
  return dependencies.length === 0 ? NONE : dependencies.flatMap(({ bean }) => bean ?? NONE);
}

function namesOf(beans: readonly BeanState[]): string[] {
  return beans.map((bean) => bean.name);
}

function isPrototype(bean: BeanState): boolean {
  return bean.scope === 'prototype';
}
