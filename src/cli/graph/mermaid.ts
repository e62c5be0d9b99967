import { fillsIn, STROKES, type Diagram, type Node } from './diagram.js';

/** What Mermaid draws unless its host allows more. */
export const MERMAID_LIMITS = { edges: 500, characters: 50_000 };

const ARROWS = { needs: '-->', cycle: '==>', advises: '-.->' };

export function toMermaid(diagram: Diagram): string {
  const { packages, edges } = diagram;
  const node = ({ id, label, note, look }: Node): string => `${id}["${text(label)}<br>${note}"]:::${look}`;
  const groups = [...packages].flatMap(([name, nodes], index) =>
    name === ''
      ? nodes.map(node)
      : [`subgraph p${index}["${text(name)}"]`, ...nodes.map((each) => `  ${node(each)}`), 'end'],
  );
  const linkStyles = (['cycle', 'advises'] as const).flatMap((kind) => {
    const indexes = edges.flatMap((edge, index) => (edge.kind === kind ? [index] : []));
    return indexes.length > 0 ? [`linkStyle ${indexes.join(',')} stroke:${STROKES[kind]}`] : [];
  });
  const lines = [
    ...groups,
    ...edges.map(({ from, to, kind }) => `${from.id} ${ARROWS[kind]} ${to.id}`),
    ...linkStyles,
    ...fillsIn(diagram).map(([look, fill]) => `classDef ${look} fill:${fill},stroke:${STROKES.needs},color:#1c2430`),
  ];
  return ['flowchart LR', ...lines.map((line) => `  ${line}`)].join('\n');
}

/** Mermaid reads HTML, Markdown, icons and maths in a label, so all but letters and digits become its entity codes. */
function text(name: string): string {
  // It uses the ligature U+FB02 as a mark of its own.
  return name.replace(/(?<!\p{L})\.|[^\p{L}\p{N}.]|\uFB02/gu, (character) => `#${character.codePointAt(0)};`);
}
