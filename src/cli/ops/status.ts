import type { OpsStatus } from '../../plugins/ops/index.js';
import type { Command } from '../../plugins/shared/ops-protocol.js';
import type { Call, Options } from '../arguments.js';
import { badUsage } from '../mistakes.js';
import { jsonText, printable, SOUND, type Stream } from '../terminal.js';
import { ask, unreachable } from './client.js';
import { duration, table } from './format.js';

type Cell = string | number | null | undefined;

const ACTIONS = [
  { option: 'reset-circuit', command: 'resetCircuit', done: 'Closed the circuit' },
  { option: 'clear-cache', command: 'clearCache', done: 'Cleared the cache' },
  { option: 'redeliver', command: 'redeliver', done: 'Queued the dead letter' },
] as const;

export async function status({ options }: Call, out: Stream): Promise<number> {
  const [action, second] = ACTIONS.filter(({ option }) => options[option] !== undefined);
  if (second) throw badUsage(`--${action!.option} cannot go with --${second.option}.`, { hint: 'Run each by itself.' });
  if (action) {
    const command = { command: action.command, name: options[action.option]! };
    await resultOf(options, command);
    out.line(options.json ? jsonText(command) : `${action.done} ${printable(command.name)}.`);
  } else {
    const found = (await resultOf(options, { command: 'status' })) as OpsStatus;
    out.line(options.json ? jsonText(found, 2) : textOf(found, out));
  }
  return SOUND;
}

async function resultOf(options: Options, command: Command): Promise<unknown> {
  let result: unknown;
  for await (const message of ask(options, command)) {
    if (message.type === 'result') result = message.result;
    if (message.type === 'end' && message.reason !== 'done') throw unreachable('The app closed before it answered.');
  }
  return result;
}

function textOf({ health, circuits, caches, limits, jobs, deadLetters, boot }: OpsStatus, { paint }: Stream): string {
  /** A column that is empty in every row is left out, and so is a section without rows. */
  function section<T>(items: readonly T[], columns: Record<string, (item: T) => Cell>): string[] {
    const used = Object.entries(columns).filter(([, cell]) => items.some((item) => cell(item) != null));
    const rows = items.map((item) => used.map(([, cell]) => String(cell(item) ?? '')));
    const isNumeric = (column: number) => items.some((item) => typeof used[column]![1](item) === 'number');
    return items.length > 0 ? [table([used.map(([name]) => name), ...rows], isNumeric, paint).join('\n')] : [];
  }
  return [
    `Health: ${paint(health.status === 'up' ? 'green' : 'red', printable(health.status))}`,
    ...section(health.checks, {
      check: (check) => check.name,
      status: (check) => check.status,
      ms: (check) => check.duration,
      error: (check) => check.error,
    }),
    ...section(circuits, {
      circuit: (circuit) => circuit.name,
      bean: (circuit) => circuit.bean,
      state: (circuit) => circuit.state,
      'next try in': ({ retryAfter }) => (retryAfter === undefined ? undefined : duration(retryAfter)),
    }),
    ...section(caches, {
      cache: (cache) => cache.name,
      size: (cache) => cache.size,
      hits: (cache) => cache.hits,
      misses: (cache) => cache.misses,
    }),
    ...section(limits, {
      limit: (limit) => limit.name,
      most: (limit) => limit.limit,
      running: (limit) => limit.running,
      queued: (limit) => limit.queued,
      refused: (limit) => limit.refused,
    }),
    ...section(jobs, {
      job: (job) => job.name,
      state: (job) => (job.running ? 'running' : 'idle'),
      'last run': (job) => job.lastRun?.startedAt,
      'next run': (job) => job.nextRun,
      error: (job) => job.lastRun?.error,
    }),
    ...(deadLetters ? [] : ['Dead letters: unknown, since the queue does not answer']),
    ...section(deadLetters ?? [], {
      'dead letter': (letter) => letter.id,
      listener: (letter) => letter.listener,
      failed: (letter) => letter.failedAt,
      error: (letter) => letter.error,
      event: ({ event }) => (typeof event === 'string' ? event : JSON.stringify(event)),
    }),
    ...(boot.length > 0
      ? [`Boot: ${boot.map((bean) => `${printable(bean.name)} ${bean.duration} ms`).join(' > ')}`]
      : []),
  ].join('\n\n');
}
