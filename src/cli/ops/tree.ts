import type { Span } from '../../plugins/shared/ops-protocol.js';

export interface Tree extends Span {
  readonly children: Tree[];
}

export function treeOf(spans: readonly Span[]): Tree {
  const trees = spans.map((span): Tree => ({ ...span, parent: undefined, children: [] }));
  spans.forEach(({ parent }, index) => parent !== undefined && trees[parent]!.children.push(trees[index]!));
  return trees[0]!;
}

export function labelOf({ kind, name }: Span): string {
  return { call: name, sql: name, advice: `@${name}`, body: `${name} (body)` }[kind];
}
