import type { MethodFigures } from '../../plugins/shared/ops-protocol.js';
import type { Call } from '../arguments.js';
import { count, SOUND, type Stream } from '../terminal.js';
import { follow, jsonText, numberIn } from './client.js';
import { duration, table } from './format.js';

const HEADING = ['calls', 'errors', 'median', 'p99', 'total', 'method'];
const CLEAR_SCREEN = '\u001B[H\u001B[J';

export async function top({ operand, options }: Call, out: Stream, err: Stream): Promise<number> {
  const command = { command: 'top', pointcut: operand, seconds: numberIn(options, 'seconds') } as const;
  const redraws = out.isTerminal && process.env.TERM !== 'dumb';
  await follow(options, command, [out, err], (message) => {
    if (message.type === 'started') err.line(`Timing calls in process ${message.pid}. Ctrl+C stops.`);
    if (message.type !== 'top') return;
    const { seconds, methods } = message;
    if (options.json) return out.line(jsonText({ seconds, methods }));
    const shown = redraws ? methods.slice(0, Math.max(1, (process.stdout.rows || 24) - 4)) : methods;
    const title = `${count(methods.length, 'method')} called in ${seconds.toFixed(1)} s`;
    const lines = table([HEADING, ...shown.map(rowOf)], (column) => column < HEADING.length - 1, out.paint);
    out.line([`${redraws ? CLEAR_SCREEN : ''}${out.paint('bold', title)}`, ...lines, ''].join('\n'));
  });
  return SOUND;
}

function rowOf({ method, calls, errors, median, p99, total }: MethodFigures): string[] {
  return [String(calls), String(errors), ...[median, p99, total].map(duration), method];
}
