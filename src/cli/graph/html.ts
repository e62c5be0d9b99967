// One page that needs no network. The picture is laid out here, so the browser has only to show it.
import { createHash } from 'node:crypto';
import type { Inspection } from '../../index.js';
import { count } from '../terminal.js';
import { FILLS, fillsIn, STROKES, type Diagram, type Node } from './diagram.js';
import { entryPointsOf } from './entry-points.js';
import { layOut, type Box, type Layout } from './layout.js';
import { pageData } from './page-data.js';
import { CAMERA } from './page/camera.js';
import { LABELS } from './page/labels.js';
import { NAVIGATION } from './page/navigation.js';
import { PANEL } from './page/panel.js';
import { SEARCH } from './page/search.js';
import { STYLE } from './page/style.js';
import { TABLE } from './page/table.js';
import { at, pathsOf, round } from './routing.js';
import { shortNames } from './short-names.js';

const PRELUDE = `
'use strict';
const byId = (id) => document.getElementById(id);
const [picture, view, labels, search, panel] = ['picture', 'view', 'labels', 'search', 'panel'].map(byId);
const { nodes, packages, advice, cycles, entryPoints } = JSON.parse(byId('data').textContent);
const nodeWithId = new Map(nodes.map((node) => [node.id, node]));
`;
/** The parts share one scope. A name reaches the document only as a text node. */
const SCRIPT = PRELUDE + CAMERA + LABELS + PANEL + SEARCH + TABLE + NAVIGATION;

export function toHtml(diagram: Diagram, inspection: Inspection): string {
  const { env, nodes } = diagram;
  const layout = layOut(diagram);
  const names = shortNames(diagram);
  const data = pageData(diagram, layout, names, entryPointsOf(inspection));
  const { length: faults } = inspection.faults;
  const alert = `<p role="alert">This app has ${count(faults, 'fault')}, so the page may be incomplete. Run "heddle check".</p>`;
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
<header><h1>${title}</h1>
<nav role="tablist"><button id="to-picture" role="tab">Picture</button><button id="to-table" role="tab">Entry points</button></nav>
${legend.join('')}<nav id="zoom">
<button id="out" aria-label="Zoom out">−</button><button id="in" aria-label="Zoom in">+</button><button id="fit">Fit</button>
</nav>${faults > 0 ? alert : ''}</header>
<main>
${picture(diagram, layout, names)}
<button id="more" hidden></button>
<section id="entries" hidden>
<p><strong id="summary"></strong><label><input id="unguarded" type="checkbox"> Only those with no guard or a gap</label></p>
<table><thead><tr><th>Entry point</th><th>Method</th><th>Guards, from the outside in</th><th>Other advice</th></tr></thead>
<tbody id="rows"></tbody></table>
<p>A guard is advice that can refuse a call, and that an enforced annotation, a filter or "guard: true" demands, or before advice that a rule does.
Only the method's own guards are listed, not those of what it calls, nor what running code weaves. Routes of Fastify or Nest themselves are not listed.</p>
</section>
</main>
<aside>
<input id="search" type="search" placeholder="Search beans, methods, @annotations" aria-label="Search" autocomplete="off">
<div id="panel" aria-live="polite"></div>
</aside>
<script id="data" type="application/json">${JSON.stringify(data).replaceAll('<', '\\u003c')}</script>
<script>${SCRIPT}</script>
</body>
</html>`;
}

function picture({ nodes, edges }: Diagram, layout: Layout, names: ReadonlyMap<Node, readonly string[]>): string {
  const arrowheads = Object.entries(STROKES).map(
    ([kind, colour]) =>
      `<marker id="${kind}" viewBox="0 0 10 10" refX="10" refY="5" markerWidth="9" markerHeight="9" ` +
      `markerUnits="userSpaceOnUse" orient="auto"><path d="M0 1L10 5L0 9z" fill="${colour}"/></marker>`,
  );
  const frames = [...layout.packages].map(
    ([name, box]) => `<g class="package" ${placed(box)}>${rectangle(box)}<text x="8" y="15">${text(name)}</text></g>`,
  );
  const lines = Array.from(
    pathsOf(edges, layout),
    ([edge, path]) =>
      `<path class="edge ${edge.kind}" data-from="${edge.from.id}" data-to="${edge.to.id}" d="${path}"/>`,
  );
  const advised = new Set(edges.filter(({ kind }) => kind === 'advises').map(({ to }) => to));
  const boxes = nodes.map((node) => drawNode(node, names.get(node)![0]!, layout.nodes.get(node)!, advised.has(node)));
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

function drawNode({ id, label, note, look, bean }: Node, short: string, box: Box, isAdvised: boolean): string {
  const middle = round(box.width / 2);
  return (
    `<g id="${id}" class="node${bean?.cycle.length ? ' cyclic' : ''}" fill="${FILLS[look]}" ${placed(box)}>` +
    `<title>${text(label)}</title>${rectangle(box)}${isAdvised ? `<circle cx="${box.width - 7}" cy="7" r="3.5"/>` : ''}` +
    `<text x="${middle}" y="18">${text(short)}</text><text class="note" x="${middle}" y="33">${note}</text></g>`
  );
}

const placed = (box: Box): string => `transform="translate(${at(box)})"`;
const rectangle = ({ width, height }: Box): string =>
  `<rect width="${round(width)}" height="${round(height)}" rx="7"/>`;

function text(name: string): string {
  return name.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
