import { extname, resolve } from 'node:path';
import { HeddleError, type Inspection } from '../../index.js';
import type { Call, Format } from '../arguments.js';
import { write } from '../files.js';
import { badUsage, shown } from '../mistakes.js';
import { withoutPlumbing } from '../plumbing.js';
import type { Stream } from '../terminal.js';
import { diagramOf } from './diagram.js';
import { toDot } from './dot.js';
import { MERMAID_LIMITS, toMermaid } from './mermaid.js';

const BY_ENDING: Readonly<Record<string, Format>> = {
  '.dot': 'dot',
  '.gv': 'dot',
  '.mmd': 'mermaid',
  '.mermaid': 'mermaid',
  '.htm': 'html',
  '.html': 'html',
};

export async function graph(inspection: Inspection, options: Call['options'], out: Stream, err: Stream): Promise<void> {
  const format = options.format ?? BY_ENDING[extname(options.out ?? 'graph.dot').toLowerCase()];
  if (!format) {
    throw badUsage(`The ending of ${options.out} names no format.`, {
      hint: 'Use .dot, .mmd or .html, or add --format.',
    });
  }
  const diagram = diagramOf(withoutPlumbing(inspection));
  const text =
    format === 'html'
      ? (await import('./html.js')).toHtml(diagram, inspection)
      : (format === 'dot' ? toDot : toMermaid)(diagram);

  const { edges, characters } = MERMAID_LIMITS;
  if (format === 'mermaid' && (diagram.edges.length > edges || text.length > characters)) {
    const summary = `By default Mermaid draws no more than ${edges} edges and ${characters} characters.`;
    const hint = 'Raise its "maxEdges" and "maxTextSize", or use --format html.';
    err.problem('warning', new HeddleError('GRAPH_TOO_LARGE', summary, { hint }));
  }
  if (options.out === undefined) return out.line(text);
  write(resolve(options.out), `${text}\n`);
  out.line(`Wrote ${shown(resolve(options.out))}.`);
}
