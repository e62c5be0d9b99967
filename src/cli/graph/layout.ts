// Where the page draws each node, package and edge.
import { Graph, layout } from '@dagrejs/dagre';
import { groupBy } from '../../support/lookups.js';
import type { Diagram, Edge, Node } from './diagram.js';
import { LONGEST_LABEL } from './short-names.js';

export interface Point {
  readonly x: number;
  readonly y: number;
}

/** By its top left corner. */
export interface Box extends Point {
  readonly width: number;
  readonly height: number;
}

export interface Layout {
  readonly width: number;
  readonly height: number;
  readonly nodes: ReadonlyMap<Node, Box>;
  readonly packages: ReadonlyMap<string, Box>;
  /** Nothing in a dense layout, whose edges go straight across whatever lies between. */
  readonly routes: ReadonlyMap<Edge, readonly Point[]> | undefined;
}

type Size = Pick<Box, 'width' | 'height'>;

/** Past these, routing every edge is slow, and its result too wide to take in. */
const MOST_ROUTED = { nodes: 50, edges: 70 };
/** dagre recurses along a chain, and slows down with the square of its nodes. */
const MOST_RANKED = 400;
const CHARACTER_WIDTH = 7.9;
const NOTE_CHARACTER_WIDTH = 6.1;
const NODE_HEIGHT = 42;
const PADDING = 14;
const TITLE_HEIGHT = 20;
/** Of the picture on a laptop's screen. */
const ASPECT_RATIO = 1.6;

export function layOut(diagram: Diagram): Layout {
  const { nodes, edges } = diagram;
  const isSmall = nodes.length > 0 && nodes.length <= MOST_ROUTED.nodes && edges.length <= MOST_ROUTED.edges;
  return (isSmall && routed(diagram)) || dense(diagram);
}

function sizeOf({ label, note }: Node): Size {
  const shownLabel = Array.from(label).slice(0, LONGEST_LABEL).join('');
  // From U+2E80 on, most characters take two cells.
  const cells = shownLabel.length + (shownLabel.match(/[\u2E80-\uD7FF\uF900-\uFFEF]/g)?.length ?? 0);
  const text = Math.max(cells * CHARACTER_WIDTH, note.length * NOTE_CHARACTER_WIDTH);
  return { width: Math.ceil(text) + 2 * PADDING, height: NODE_HEIGHT };
}

function routed({ nodes, edges, packages }: Diagram): Layout | undefined {
  const graph = new Graph({ compound: true, multigraph: true });
  graph.setGraph({ rankdir: 'LR', nodesep: 28, edgesep: 14, ranksep: 66, marginx: PADDING, marginy: PADDING });
  for (const node of nodes) graph.setNode(node.id, sizeOf(node));
  const named = [...packages].filter(([name]) => name !== '');
  for (const [index, [, members]] of named.entries()) {
    graph.setNode(`p${index}`, {});
    for (const { id } of members) graph.setParent(id, `p${index}`);
  }
  const between = edges.filter(({ from, to }) => from !== to);
  for (const { from, to, kind } of between) graph.setEdge(from.id, to.id, { weight: kind === 'advises' ? 1 : 3 }, kind);
  try {
    layout(graph);
  } catch {
    // It gives up on some graphs with groups and parallel edges.
    return undefined;
  }
  const boxOf = (id: string): Box => {
    const { x, y, width, height } = graph.node(id) as Box;
    return { x: x - width / 2, y: y - height / 2, width, height };
  };
  const { width, height } = graph.graph() as Size;
  const routes = new Map(
    between.map((edge) => [edge, graph.edge(edge.from.id, edge.to.id, edge.kind).points as Point[]]),
  );
  if (![...routes.values()].flat().every(({ x, y }) => Number.isFinite(x + y))) return undefined;
  return {
    width,
    height,
    nodes: new Map(nodes.map((node) => [node, boxOf(node.id)])),
    packages: new Map(named.map(([name], index) => [name, boxOf(`p${index}`)])),
    routes,
  };
}

/** Each package is a block of its own, and the blocks are arranged as the beans within them are. */
function dense({ packages, edges }: Diagram): Layout {
  const needs = edges.filter(({ kind }) => kind !== 'advises');
  const ofNodes = needs.map(({ from, to }) => [from, to] as const);
  const blocks = new Map(
    [...packages].map(([name, members]) => [name, inColumns(ranked(members, ofNodes), sizeOf, PADDING)]),
  );
  const ofPackages = needs.map(({ from, to }) => [from.package, to.package] as const);
  const frameOf = (name: string): Size => {
    const { width, height } = blocks.get(name)!;
    return { width: width + 2 * PADDING, height: height + 2 * PADDING + TITLE_HEIGHT };
  };
  const { width, height, boxes } = inColumns(ranked([...packages.keys()], ofPackages), frameOf, 2 * PADDING);

  const nodes = new Map<Node, Box>();
  for (const [name, frame] of boxes) {
    for (const [node, box] of blocks.get(name)!.boxes) {
      nodes.set(node, { ...box, x: frame.x + PADDING + box.x, y: frame.y + PADDING + TITLE_HEIGHT + box.y });
    }
  }
  return { width, height, nodes, packages: boxes, routes: undefined };
}

/** In dagre's order, so that an item comes before what it needs. One edge into each is enough for that, and quick. */
function ranked<T>(items: readonly T[], edges: readonly (readonly [T, T])[]): T[] {
  if (items.length > MOST_RANKED) {
    return [...ranked(items.slice(0, MOST_RANKED), edges), ...ranked(items.slice(MOST_RANKED), edges)];
  }
  const ids = new Map(items.map((item, index) => [item, `i${index}`]));
  const graph = new Graph().setGraph({ rankdir: 'LR', ranker: 'tight-tree' });
  for (const id of ids.values()) graph.setNode(id, { width: 1, height: 1 });
  const within = edges.filter(([from, to]) => from !== to && ids.has(from) && ids.has(to));
  for (const [to, from] of new Map(within.map(([from, to]) => [to, from])))
    graph.setEdge(ids.get(from)!, ids.get(to)!, {});
  layout(graph);
  const at = (item: T) => graph.node(ids.get(item)!) as Point;
  return items.toSorted((a, b) => at(a).x - at(b).x || at(a).y - at(b).y);
}

/** Top to bottom, then left to right, in the number of columns that a screen shows largest. */
function inColumns<T>(items: readonly T[], size: (item: T) => Size, gap: number): Size & { boxes: Map<T, Box> } {
  const sized = items.map((item) => ({ item, ...size(item) }));
  const area = sized.reduce((sum, { width, height }) => sum + (width + gap) * (height + gap), 0);
  const length = sized.reduce((sum, { height }) => sum + height + gap, 0);
  const arrange = (count: number) => {
    let filled = 0;
    // The columns share the length evenly, so that no last one is left nearly empty.
    const columns = groupBy(sized, ({ height }) =>
      Math.floor((((filled += height + gap) - height / 2 - gap) * count) / length),
    );
    const boxes = new Map<T, Box>();
    let [x, height] = [0, 0];
    for (const column of columns.values()) {
      const width = column.reduce((widest, each) => Math.max(widest, each.width), 0);
      let y = 0;
      for (const each of column) {
        boxes.set(each.item, { x, y, width, height: each.height });
        y += each.height + gap;
      }
      [x, height] = [x + width + gap, Math.max(height, y - gap)];
    }
    return { width: Math.max(0, x - gap), height, boxes };
  };
  const about = Math.floor(length / Math.sqrt(area / ASPECT_RATIO)) || 1;
  const extent = ({ width, height }: Size) => Math.max(width, height * ASPECT_RATIO);
  return [about, about + 1].map(arrange).reduce((best, next) => (extent(next) < extent(best) ? next : best));
}
