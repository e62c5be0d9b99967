// One page that needs no network. The picture is laid out here, so the browser has only to show it.
import { createHash } from 'node:crypto';
import { count } from '../terminal.js';
import { FILLS, fillsIn, STROKES, type Diagram, type Edge, type Node } from './diagram.js';
import { layOut, LONGEST_LABEL, type Box, type Layout, type Point } from './layout.js';
import { CAMERA } from './page/camera.js';
import { LABELS } from './page/labels.js';
import { PANEL } from './page/panel.js';
import { STYLE } from './page/style.js';

const PRELUDE = `
'use strict';
const byId = (id) => document.getElementById(id);
const [picture, view, labels, search, panel] = ['picture', 'view', 'labels', 'search', 'panel'].map(byId);
const { nodes, packages, advice } = JSON.parse(byId('data').textContent);
const nodeWithId = new Map(nodes.map((node) => [node.id, node]));
`;
/** The parts share one scope. A name reaches the document only as a text node. */
const SCRIPT = PRELUDE + CAMERA + LABELS + PANEL;

export function toHtml(diagram: Diagram): string {
  const { env, nodes } = diagram;
  const layout = layOut(diagram);
  const title = `${count(nodes.filter(({ bean }) => bean).length, 'bean')} in ${text(env)}`;
  const hash = createHash('sha256').update(SCRIPT).digest('base64');
  const legend = [
    ...fillsIn(diagram).map(([look, fill]) => `<span><i style="background:${fill}"></i>${look}</span>`),
    ...Object.keys(STROKES).map((kind) => `<span><b class="${kind}"></b>${kind}</span>`),
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${hash}'">
<title>Heddle: ${title}</title>
<style>${STYLE}</style>
</head>
<body>
<header><h1>${title}</h1>${legend.join('')}<nav>
<button id="out" aria-label="Zoom out">−</button><button id="in" aria-label="Zoom in">+</button><button id="fit">Fit</button>
</nav></header>
${picture(diagram, layout)}
<aside>
<input id="search" type="search" placeholder="Search beans, packages, methods, advice" aria-label="Search" autocomplete="off">
<div id="panel" aria-live="polite"></div>
</aside>
<script id="data" type="application/json">${JSON.stringify(dataOf(diagram, layout)).replaceAll('<', '\\u003c')}</script>
<script>${SCRIPT}</script>
</body>
</html>`;
}

function dataOf({ nodes, edges }: Diagram, layout: Layout): object {
  return {
    nodes: nodes.map((node) => {
      const { id, label, note, why, bean } = node;
      // A cycle is named by its edges, since listing its members for each of them would grow with the square.
      return { id, label, note, why, box: layout.nodes.get(node), bean: bean && { ...bean, cycle: bean.cycle.length } };
    }),
    packages: Array.from(layout.packages, ([label, box]) => ({ label, box })),
    advice: edges.flatMap(({ from, to, advised = [] }) =>
      advised.map((each) => ({ from: from.id, to: to.id, ...each })),
    ),
  };
}

function picture({ nodes, edges }: Diagram, layout: Layout): string {
  const arrowheads = Object.entries(STROKES).map(
    ([kind, colour]) =>
      `<marker id="${kind}" viewBox="0 0 10 10" refX="10" refY="5" markerWidth="9" markerHeight="9" ` +
      `markerUnits="userSpaceOnUse" orient="auto"><path d="M0 1L10 5L0 9z" fill="${colour}"/></marker>`,
  );
  const frames = [...layout.packages].map(
    ([name, box]) => `<g class="package" ${placed(box)}>${rectangle(box)}<text x="8" y="15">${text(name)}</text></g>`,
  );
  const lines = edges.map(
    (edge) =>
      `<path class="edge ${edge.kind}" data-from="${edge.from.id}" data-to="${edge.to.id}" d="${pathOf(edge, layout)}"/>`,
  );
  const advised = new Set(edges.filter(({ kind }) => kind === 'advises').map(({ to }) => to));
  const boxes = nodes.map((node) => drawNode(node, layout.nodes.get(node)!, advised.has(node)));
  const opening = `<svg id="picture" class="${layout.routes ? 'routed' : 'dense'}" aria-label="The beans">`;
  return [
    opening,
    '<defs>',
    ...arrowheads,
    '</defs><g id="view">',
    ...frames,
    ...lines,
    ...boxes,
    '</g><g id="labels"></g></svg>',
  ].join('\n');
}

function drawNode({ id, label, note, look, bean }: Node, box: Box, isAdvised: boolean): string {
  const characters = Array.from(label);
  const short = characters.length > LONGEST_LABEL ? `${characters.slice(0, LONGEST_LABEL - 1).join('')}…` : label;
  const middle = round(box.width / 2);
  return (
    `<g id="${id}" class="node${bean?.cycle.length ? ' cyclic' : ''}" fill="${FILLS[look]}" ${placed(box)}>` +
    `<title>${text(label)}</title>${rectangle(box)}${isAdvised ? `<circle cx="${box.width - 7}" cy="7" r="3.5"/>` : ''}` +
    `<text x="${middle}" y="18">${text(short)}</text><text class="note" x="${middle}" y="33">${note}</text></g>`
  );
}

function pathOf(edge: Edge, { nodes, routes }: Layout): string {
  const route = routes?.get(edge);
  if (route) {
    // Each inner point pulls the line, which passes through the middles between them.
    const bends = route.slice(1, -1).map((point, index) => {
      const next = route[index + 2]!;
      return `Q${at(point)} ${at(index + 3 < route.length ? { x: (point.x + next.x) / 2, y: (point.y + next.y) / 2 } : next)}`;
    });
    return `M${at(route[0]!)}${bends.join('') || `L${at(route.at(-1)!)}`}`;
  }
  const [from, to] = [nodes.get(edge.from)!, nodes.get(edge.to)!];
  const leavesRight = to.x >= from.x;
  const entersRight = to.x <= from.x;
  const shift = from === to ? 10 : 0;
  const start = { x: from.x + (leavesRight ? from.width : 0), y: from.y + from.height / 2 - shift };
  const end = { x: to.x + (entersRight ? to.width : 0), y: to.y + to.height / 2 + shift };
  const reach = Math.max(36, Math.abs(end.x - start.x) / 3);
  const pulled = ({ x, y }: Point, right: boolean): string => at({ x: x + (right ? reach : -reach), y });
  return `M${at(start)}C${pulled(start, leavesRight)} ${pulled(end, entersRight)} ${at(end)}`;
}

const round = (number: number): number => Math.round(number * 10) / 10;
const at = ({ x, y }: Point): string => `${round(x)} ${round(y)}`;
const placed = (box: Box): string => `transform="translate(${at(box)})"`;
const rectangle = ({ width, height }: Box): string =>
  `<rect width="${round(width)}" height="${round(height)}" rx="7"/>`;

function text(name: string): string {
  return name.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
