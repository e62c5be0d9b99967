import { STROKES } from '../diagram.js';

export const STYLE = `
* { box-sizing: border-box }
body { margin: 0; height: 100vh; display: grid; grid-template: auto minmax(0, 1fr) / minmax(0, 1fr) 380px;
  font: 14px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff }
header { grid-column: 1 / -1; display: flex; flex-wrap: wrap; align-items: center; gap: 4px 16px; padding: 8px 14px;
  border-bottom: 1px solid #d8dde5 }
h1 { font-size: 16px; margin: 0 12px 0 0 }
header span { display: flex; align-items: center; gap: 5px; font-size: 12px; color: #525c6b }
header i { width: 16px; height: 12px; border: 1px solid #8793a5; border-radius: 3px }
header b { width: 22px; border-top: 2px solid ${STROKES.needs} }
header b.cycle { border-color: ${STROKES.cycle} }
header b.advises { border-top: 2px dashed ${STROKES.advises} }
nav { display: flex; gap: 4px }
#zoom { margin-left: auto }
nav button { cursor: pointer }
nav button[aria-selected=true] { color: #fff; background: #1c2430; border-color: #1c2430 }
[role=alert] { width: 100%; font-weight: 600; color: ${STROKES.cycle} }
.tabular header span, .tabular #zoom, .tabular svg, .tabular #more { visibility: hidden }
main { position: relative }
nav button, input { font: inherit; padding: 3px 11px; border: 1px solid #b9c1cd; border-radius: 6px; background: #fff }

svg { display: block; width: 100%; height: 100%; cursor: grab; touch-action: none; user-select: none }
text, code, h2, li { font-family: ui-monospace, Menlo, Consolas, monospace }
.package rect { fill: #f7f8fa; stroke: #d8dde5 }
.package text { font-size: 12px; font-weight: 600; fill: #525c6b }
.dense .package text { font-size: 18px; transform: translate(6px, 8px) }
.node { cursor: pointer }
.node rect { stroke: #8793a5 }
.node circle { fill: ${STROKES.advises} }
.node text { fill: #1c2430; font-size: 13px; text-anchor: middle }
.node .note { fill: #525c6b; font-size: 10px }
.node.cyclic rect { stroke: ${STROKES.cycle} }
.node:hover rect, .node.found rect, .node.selected rect { stroke: #0b57d0; stroke-width: 2.5; vector-effect: non-scaling-stroke }
.edge { fill: none; pointer-events: none; stroke: ${STROKES.needs}; stroke-width: 1.2; marker-end: url(#needs) }
.edge.cycle { stroke: ${STROKES.cycle}; marker-end: url(#cycle) }
.edge.advises { stroke: ${STROKES.advises}; stroke-dasharray: 5 4; marker-end: url(#advises) }
.edge.near { stroke-width: 2 }
.far .edge.near, .far .edge.cycle { stroke-width: 1.3; vector-effect: non-scaling-stroke }
.far .edge.near.cycle { stroke-width: 2.2 }
.dense .edge.needs:not(.near) { stroke-opacity: .1; marker-end: none }
.dense .edge.advises:not(.near), .dense.focused .edge:not(.near) { display: none }
.routed.focused .edge:not(.near) { opacity: .3 }
.focused .node:not(.near, .found) > * { fill-opacity: .4; stroke-opacity: .3 }
.far #view text { visibility: hidden }
#labels text { font: 10px system-ui, sans-serif; fill: #1c2430; text-anchor: middle }
#labels { pointer-events: none }
.pin { cursor: pointer; pointer-events: auto }
#labels .title { font-weight: 600; fill: #525c6b; text-anchor: start }
.focused #labels .name:not(.marked) { fill-opacity: .45 }
.pin rect, .tag rect { fill: #0b57d0; stroke: #fff; stroke-width: .5 }
#labels .chosen rect { fill: #1c2430 }
#labels line { stroke: #0b57d0 }
#labels .pin text, #labels .tag text { fill: #fff }
#more { position: absolute; left: 8px; bottom: 8px; width: 110px; height: 28px; font: inherit; font-weight: 600; color: #0b57d0;
  background: #fff; border: 2px solid; border-radius: 14px; cursor: pointer }

#entries { position: absolute; inset: 0; overflow: auto; padding: 0 14px; background: #fff }
#entries > p { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 4px 16px; margin: 12px 0; font-size: 13px }
#entries strong { color: #1c2430 }
table { width: 100%; border-collapse: collapse; font-size: 12px }
th { position: sticky; top: 0; text-align: left; color: #525c6b; background: #f1f3f6 }
th, td { padding: 5px 8px; vertical-align: top; border-bottom: 1px solid #d8dde5 }
td { font-family: ui-monospace, Menlo, Consolas, monospace; overflow-wrap: anywhere; min-width: 130px }
td > div + div { margin-top: 4px }
td small { margin: 0 }
td em { display: inline-block; width: 58px; font: 11px system-ui, sans-serif; color: #525c6b }
tr.none { background: #fff4f3 }
tr.partly { background: #fffaeb }
mark { display: block; font: 600 12px/1.45 system-ui, sans-serif; color: #b3141f; background: none }

aside { display: flex; flex-direction: column; min-height: 0; border-left: 1px solid #d8dde5 }
#search { margin: 12px 14px; padding: 6px 10px }
#panel { overflow: auto; padding: 0 14px 14px; overflow-wrap: anywhere }
h2 { position: sticky; top: 0; font-size: 16px; margin: 0 -6px; padding: 0 6px 2px; background: #fff }
h3 { font-size: 11px; letter-spacing: .04em; text-transform: uppercase; color: #525c6b; margin: 14px 0 3px }
p { margin: 0; color: #525c6b }
ul, ol { margin: 0; padding: 0; list-style: none }
li { font-size: 13px }
ol { list-style: decimal; margin: 0 0 4px 36px }
ol li { font-size: 12px }
code, small { display: block; font-size: 11px; color: #525c6b }
small { margin: 0 0 2px 14px }
li.current { scroll-margin: 28px 0 8px; margin: 0 -6px; padding: 2px 6px; border-radius: 6px; background: #fff3d1 }
li b { display: block; margin-left: 14px; font-size: 12px }
li mark { margin-left: 14px }
li button, td button { font: inherit; padding: 0; border: 0; background: none; color: #0b57d0; cursor: pointer; text-align: left }
li button:hover, td button:hover { text-decoration: underline }
@media (max-width: 1000px) {
  body { grid-template: auto minmax(0, 1fr) 32vh / minmax(0, 1fr) }
  aside { border-left: 0; border-top: 1px solid #d8dde5 }
  #search { margin-block: 8px }
}
`;
