export type Edges<T> = (node: T) => readonly T[];

/**
 * The groups of nodes that all reach each other, from `roots` on, leaving out lone nodes that do not reach themselves.
 * What a group needs comes before it. Tarjan's algorithm, as a loop so that depth is no limit.
 */
export function cyclesFrom<T>(roots: Iterable<T>, edgesOf: Edges<T>): T[][] {
  interface Visit {
    readonly node: T;
    readonly edges: readonly T[];
    readonly index: number;
    lowest: number;
    next: number;
    open: boolean;
  }
  const visits = new Map<T, Visit>();
  const walk: Visit[] = [];
  const finished: Visit[] = [];
  const cycles: T[][] = [];
  const enter = (node: T, edges: readonly T[]): void => {
    const visit = { node, edges, index: visits.size, lowest: visits.size, next: 0, open: true };
    visits.set(node, visit);
    walk.push(visit);
  };

  for (const root of roots) {
    if (visits.has(root)) continue;
    const rootEdges = edgesOf(root);
    if (rootEdges.length > 0) enter(root, rootEdges);
    for (let visit = walk.at(-1); visit; visit = walk.at(-1)) {
      if (visit.next < visit.edges.length) {
        const target = visit.edges[visit.next++]!;
        const seen = visits.get(target);
        if (!seen) enter(target, edgesOf(target));
        else if (seen.open) visit.lowest = Math.min(visit.lowest, seen.index);
        continue;
      }
      finished.push(walk.pop()!);
      if (visit.lowest < visit.index) {
        const caller = walk.at(-1)!;
        caller.lowest = Math.min(caller.lowest, visit.lowest);
        continue;
      }
      const { index } = visit;
      const group = finished.splice(finished.findLastIndex((other) => other.index < index) + 1);
      for (const member of group) member.open = false;
      if (group.length > 1 || visit.edges.includes(visit.node)) cycles.push(group.map((member) => member.node));
    }
  }
  return cycles;
}

/** A shortest way of one step or more from `start` to a node that `isGoal`, both ends included. */
export function shortestPath<T>(start: T, edgesOf: Edges<T>, isGoal: (node: T) => boolean): T[] | undefined {
  const cameFrom = new Map<T, T | undefined>([[start, undefined]]);
  // A map's loop also visits what is added during it.
  for (const node of cameFrom.keys()) {
    for (const next of edgesOf(node)) {
      if (isGoal(next)) {
        const path = [next];
        for (let step: T | undefined = node; step !== undefined; step = cameFrom.get(step)) path.push(step);
        return path.reverse();
      }
      if (!cameFrom.has(next)) cameFrom.set(next, node);
    }
  }
  return undefined;
}
