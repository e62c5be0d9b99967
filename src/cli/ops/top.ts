import { stripVTControlCharacters } from 'node:util';
import type { MethodFigures } from '../../plugins/shared/ops-protocol.js';
import type { Call } from '../arguments.js';
import { count, jsonText, SOUND, type Stream } from '../terminal.js';
import { follow, numberIn } from './client.js';
import { duration, table } from './format.js';

const HEADING = ['calls', 'running', 'errors', 'median', 'p99', 'total', 'method'];
const CLEAR_SCREEN = '\u001B[H\u001B[J';

export async function top({ operand, options }: Call, out: Stream, err: Stream): Promise<number> {
  const command = { command: 'top', pointcut: operand, seconds: numberIn(options, 'seconds') } as const;
  const redraws = out.isTerminal && process.env.TERM !== 'dumb';
  await follow(options, command, [out, err], (message) => {
    if (message.type === 'started') err.line(`Timing calls in process ${message.pid}. Ctrl+C stops.`);
    if (message.type !== 'top') return;
    const { duration: elapsed, methods } = message;
    if (options.json) return out.line(jsonText({ duration: elapsed, methods }));
    const title = `${count(methods.length, 'method')} called in ${(elapsed / 1000).toFixed(1)} s`;
    const lines = table([HEADING, ...methods.map(rowOf)], (column) => column < HEADING.length - 1, out.paint);
    const all = [out.paint('bold', title), ...lines];
    out.line(redraws ? CLEAR_SCREEN + fitting(all).join('\n') : `${all.join('\n')}\n`);
  });
  return SOUND;
}

/** Those that the screen has room for, since a long one takes several rows. */
function fitting(lines: readonly string[]): string[] {
  const { rows, columns } = process.stdout;
  let left = (rows || 24) - 1;
  return lines.filter((line) => (left -= Math.ceil(stripVTControlCharacters(line).length / (columns || 80))) >= 0);
}

function rowOf({ method, calls, running, errors, median, p99, total }: MethodFigures): string[] {
  const times = [median, p99, total].map((time) => (calls > 0 ? duration(time) : ''));
  return [...[calls, running, errors].map(String), ...times, method];
}
