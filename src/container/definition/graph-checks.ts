// The faults that show in the graph of definitions. Fields count as far as they have been learnt.
import type { HeddleError } from '../../errors/heddle-error.js';
import { NONE, type Bean, type Link } from './bean.js';
import { argumentCycle, prototypeCycle, scopeMismatch } from '../errors.js';
import { cyclesFrom, shortestPath } from '../graph.js';

type Edges = (bean: Bean) => readonly Bean[];

export function checkGraph(beans: readonly Bean[]): HeddleError[] {
  const ofArguments = loops(beans, (bean) => beansOf(bean.args));
  const reported = new Set(ofArguments.flat());
  const ofPrototypes = loops(beans, (bean) => (isPrototype(bean) ? bean.dependencies().filter(isPrototype) : NONE));
  const holders = beans.some((bean) => bean.scope === 'request') ? beans.filter((bean) => bean.singleton) : NONE;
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
function loops(beans: readonly Bean[], edgesOf: Edges): string[][] {
  return cyclesFrom(beans, edgesOf).map((cycle) => {
    const start = cycle.at(-1)!;
    return namesOf(shortestPath(start, edgesOf, (bean) => bean === start)!);
  });
}

/** What lives as long as `holder`: its arguments and its prototypes', since a request bean in a field is read live. */
function keptFor(holder: Bean): Edges {
  return (bean) =>
    bean === holder || isPrototype(bean)
      ? [...beansOf(bean.args), ...beansOf(bean.fields ?? NONE).filter(isPrototype)]
      : NONE;
}

function beansOf(links: readonly Link[]): readonly Bean[] {
  return links.length === 0 ? NONE : links.flatMap((link) => link.bean ?? NONE);
}

function namesOf(beans: readonly Bean[]): string[] {
  return beans.map((bean) => bean.name);
}

function isPrototype(bean: Bean): boolean {
  return bean.scope === 'prototype';
}
