import type { Span } from '../../plugins/shared/ops-protocol.js';
import type { Call } from '../arguments.js';
import { shown } from '../mistakes.js';
import { count, jsonText, printable, SOUND, type Paint, type Stream } from '../terminal.js';
import { follow, numberIn } from './client.js';
import { duration } from './format.js';
import { TraceFile } from './trace-file.js';
import { labelOf, treeOf, type Tree } from './tree.js';

/** Beyond it, a line says its depth and is indented no further. */
const DEEPEST_INDENT = 40;

export async function trace({ operand, options }: Call, out: Stream, err: Stream): Promise<number> {
  const [most, slower, seconds] = (['count', 'slower', 'seconds'] as const).map((name) => numberIn(options, name));
  const command = { command: 'trace', pointcut: operand, count: most, slower, seconds } as const;
  let file: TraceFile | undefined;
  let calls = 0;
  try {
    await follow(options, command, [out, err], (message) => {
      if (message.type === 'started') {
        // Not before, so that a refusal leaves an earlier file as it is.
        if (options.out) file = new TraceFile(options.out, message.pid);
        err.line(`Tracing calls in process ${message.pid}. Ctrl+C stops.`);
      } else if (message.type === 'call') {
        calls++;
        file?.add(message.spans);
        const tree = treeOf(message.spans);
        out.line(options.json ? jsonText(tree) : `${heading(out.paint)}\n${linesOf(tree, 0, out.paint).join('\n')}\n`);
      }
    });
  } finally {
    file?.close();
  }
  err.line(`Traced ${count(calls, 'call')}${file ? `, and wrote ${printable(shown(options.out!))}` : ''}.`);
  return SOUND;
}

const columns = (total: string, self: string) => `${total.padStart(9)} ${self.padStart(9)}  `;
const heading = (paint: Paint) => paint('dim', columns('total', 'self').trimEnd());

function linesOf(tree: Tree, depth: number, paint: Paint, lines: string[] = []): string[] {
  const indent = '  '.repeat(Math.min(depth, DEEPEST_INDENT)) + (depth > DEEPEST_INDENT ? `${depth}: ` : '');
  lines.push(columns(duration(tree.duration), duration(tree.self)) + indent + textOf(tree, paint));
  for (const child of tree.children) linesOf(child, depth + 1, paint, lines);
  return lines;
}

function textOf(span: Span, paint: Paint): string {
  const { kind, args, marks, error } = span;
  return [
    printable(kind === 'body' ? 'body' : labelOf(span)) + (args === undefined ? '' : `(${printable(args)})`),
    ...marks.map((mark) => paint('cyan', `[${printable(mark)}]`)),
    ...(error === undefined ? [] : [paint('red', `threw ${printable(error)}`)]),
  ].join(' ');
}
