// Counts and times the calls of each selected method.
import { createHistogram, performance, type RecordableHistogram } from 'node:perf_hooks';
import { clearInterval, setInterval } from 'node:timers';
import type { App } from '../../../index.js';
import { observe, type Probe } from '../../../internal.js';
import type { Message, MethodFigures, TopCommand } from '../../shared/ops-protocol.js';
import type { Connection } from './connection.js';

const REFRESH = 1000;
const NANOSECONDS = 1e6;

class Timer implements Probe<number> {
  /** Made at the first call, since a wide pointcut selects many methods that never run. */
  #times: RecordableHistogram | undefined;
  #errors = 0;
  #total = 0;
  #running = 0;

  start(): number {
    this.#running++;
    return performance.now();
  }

  end(start: number, hasFailed: boolean): void {
    const time = performance.now() - start;
    this.#running--;
    this.#total += time;
    if (hasFailed) this.#errors++;
    (this.#times ??= createHistogram({ figures: 2 })).record(Math.max(1, Math.round(time * NANOSECONDS)));
  }

  figures(method: string): MethodFigures | undefined {
    const times = this.#times;
    const running = this.#running;
    if (!times) return running > 0 ? { method, calls: 0, running, errors: 0, median: 0, p99: 0, total: 0 } : undefined;
    const [median, p99] = [times.percentile(50) / NANOSECONDS, times.percentile(99) / NANOSECONDS];
    const total = Math.round(this.#total * NANOSECONDS) / NANOSECONDS;
    return { method, calls: times.count, running, errors: this.#errors, median, p99, total };
  }
}

/** First those of which no call has ended, since they may hang. */
function byCost(a: MethodFigures, b: MethodFigures): number {
  return Number(a.calls > 0) - Number(b.calls > 0) || b.total - a.total;
}

export function top(app: App, command: TopCommand, connection: Connection, isOurs: (bean: string) => boolean): void {
  const timers = new Map<string, Timer>();
  const change = observe(app, {
    pointcut: command.pointcut,
    isRequired: true,
    probesFor(signature, { owner }) {
      if (isOurs(owner.names[0]!)) return undefined;
      if (!timers.has(signature)) timers.set(signature, new Timer());
      return { call: timers.get(signature)! };
    },
    onError: (error) => connection.warn(error),
  });
  connection.onEnd(() => change.undo());

  const began = performance.now();
  const table = (): Message => ({
    type: 'top',
    duration: Math.round(performance.now() - began),
    methods: [...timers].flatMap(([method, timer]) => timer.figures(method) ?? []).sort(byCost),
  });
  const refresh = () => void connection.offer(table);
  const interval = setInterval(refresh, REFRESH).unref();
  connection.onEnd(() => clearInterval(interval));
  connection.start(command.seconds, refresh);
}
