// The lines of the edges, as SVG paths.
import { groupBy } from '../../support/lookups.js';
import type { Edge } from './diagram.js';
import type { Box, Layout, Point } from './layout.js';

/** What the boxes of one rank span. */
interface Column {
  readonly left: number;
  readonly right: number;
  readonly middle: number;
}

/** Where an edge meets a box, and the height that it heads for from there. */
interface End {
  readonly box: Box;
  readonly isRight: boolean;
  readonly towards: number;
  y: number;
}

export const round = (number: number): number => Math.round(number * 10) / 10;
export const at = ({ x, y }: Point): string => `${round(x)} ${round(y)}`;
const middleOf = ({ x, width }: Box): number => Math.round(x + width / 2);
const centreY = ({ y, height }: Box): number => y + height / 2;

export function pathsOf(edges: readonly Edge[], layout: Layout): Map<Edge, string> {
  const routed = aroundBoxes(layout);
  return new Map(
    edges.map((edge) => [edge, routed.get(edge) ?? direct(layout.nodes.get(edge.from)!, layout.nodes.get(edge.to)!)]),
  );
}

/**
 * An edge crosses each column of boxes level, in the lane that dagre kept free for it, and changes height only between
 * columns. So it cannot pass under a box.
 */
function aroundBoxes({ nodes, routes }: Layout): Map<Edge, string> {
  if (!routes) return new Map();
  const columns = Array.from(groupBy(nodes.values(), middleOf), ([middle, boxes]): Column => {
    const half = Math.max(...boxes.map(({ width }) => width)) / 2;
    return { middle, left: middle - half, right: middle + half };
  });
  const columnAt = (x: number) => columns.find(({ middle }) => Math.abs(middle - x) <= 1);
  const plans = Array.from(routes, ([edge, points]) => {
    const [from, to] = [nodes.get(edge.from)!, nodes.get(edge.to)!];
    const lanes = points.slice(1, -1).flatMap(({ x, y }) => (columnAt(x) ? { column: columnAt(x)!, y } : []));
    const isRight = to.x > from.x;
    const start: End = { box: from, isRight, towards: lanes[0]?.y ?? centreY(to), y: 0 };
    const end: End = { box: to, isRight: !isRight, towards: lanes.at(-1)?.y ?? centreY(from), y: 0 };
    return { edge, start, lanes, end };
  });
  spread(plans.flatMap(({ start, end }) => [start, end]));

  return new Map(
    plans.map(({ edge, start, lanes, end }) => {
      const sideOf = ({ box, isRight }: End) => box.x + (isRight ? box.width : 0);
      const laneOf = ({ box, y }: End) => ({ column: columnAt(middleOf(box))!, y });
      const all = [laneOf(start), ...lanes, laneOf(end)];
      const [exit, entry] = start.isRight ? (['right', 'left'] as const) : (['left', 'right'] as const);
      const level = start.isRight ? 7 : -7;
      const bends = all.slice(1).map(({ column, y }, index) => {
        const before = all[index]!;
        // It leaves and arrives level, which leaves room for an arrowhead.
        const [left, reached] = [before.column[exit] + level, column[entry] - level];
        const x = (left + reached) / 2;
        return `H${round(left)}C${at({ x, y: before.y })} ${at({ x, y })} ${at({ x: reached, y })}`;
      });
      return [edge, `M${at({ x: sideOf(start), y: start.y })}${bends.join('')}H${round(sideOf(end))}`];
    }),
  );
}

/** Shares each side of a box among its edges, in the order of where they head, so that they do not cross there. */
function spread(ends: readonly End[]): void {
  for (const [box, ofBox] of groupBy(ends, (end) => end.box)) {
    for (const ofSide of groupBy(ofBox, ({ isRight }) => isRight).values()) {
      for (const [index, end] of ofSide.toSorted((a, b) => a.towards - b.towards).entries()) {
        end.y = box.y + (box.height * (index + 1)) / (ofSide.length + 1);
      }
    }
  }
}

function direct(from: Box, to: Box): string {
  const leavesRight = to.x >= from.x;
  const entersRight = to.x <= from.x;
  const shift = from === to ? 10 : 0;
  const start = { x: from.x + (leavesRight ? from.width : 0), y: centreY(from) - shift };
  const end = { x: to.x + (entersRight ? to.width : 0), y: centreY(to) + shift };
  const reach = Math.max(36, Math.abs(end.x - start.x) / 3);
  const pulled = ({ x, y }: Point, right: boolean): string => at({ x: x + (right ? reach : -reach), y });
  return `M${at(start)}C${pulled(start, leavesRight)} ${pulled(end, entersRight)} ${at(end)}`;
}
