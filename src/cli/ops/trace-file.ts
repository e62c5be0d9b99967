// Writes Chrome's Trace Event format. A viewer nests the events of a thread by their times alone. So a span that overlaps
// a sibling, or outlasts its parent, goes on a thread that is idle, and takes its children along.
import { closeSync, mkdirSync, openSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Span } from '../../plugins/shared/ops-protocol.js';
import { writing } from '../files.js';
import { jsonText } from '../terminal.js';
import { labelOf } from './tree.js';

/** Times are whole microseconds, so that a viewer's sums are exact. */
interface Placed {
  readonly id: number;
  readonly lane: number;
  readonly end: number;
  /** When the last child on its own lane ended. */
  freeFrom: number;
}

export class TraceFile {
  readonly #descriptor: number;
  /** For each lane, when its last span ends. */
  readonly #laneEnds: number[] = [];
  #spans = 0;

  constructor(
    private readonly path: string,
    private readonly pid: number,
  ) {
    this.#descriptor = writing(path, () => {
      mkdirSync(dirname(path), { recursive: true });
      return openSync(path, 'w', 0o600);
    });
    const title = { ph: 'M', name: 'process_name', pid, tid: 1, args: { name: 'Heddle' } };
    this.#write(`{"displayTimeUnit":"ms","traceEvents":[\n${jsonText(title)}`);
  }

  add(spans: readonly Span[]): void {
    const placed: Placed[] = [];
    const events = spans.map((span) => {
      const [start, end] = [microseconds(span.start), microseconds(span.start + span.duration)];
      const parent = span.parent === undefined ? undefined : placed[span.parent];
      const fits = parent && start >= parent.freeFrom && end <= parent.end;
      if (fits) parent.freeFrom = end;
      const own = { id: ++this.#spans, lane: fits ? parent.lane : this.#idleLane(start, end), end, freeFrom: start };
      placed.push(own);
      const { kind, args, self, error, marks } = span;
      return {
        ph: 'X',
        name: labelOf(span),
        cat: kind,
        pid: this.pid,
        tid: own.lane + 1,
        ts: start,
        dur: end - start,
        args: { id: own.id, parent: parent?.id, arguments: args, self, error, marks },
      };
    });
    this.#write(events.map((event) => `,\n${jsonText(event)}`).join(''));
  }

  close(): void {
    this.#write('\n]}\n');
    closeSync(this.#descriptor);
  }

  #idleLane(start: number, end: number): number {
    const idle = this.#laneEnds.findIndex((laneEnd) => laneEnd < start);
    const lane = idle === -1 ? this.#laneEnds.length : idle;
    this.#laneEnds[lane] = end;
    return lane;
  }

  #write(text: string): void {
    writing(this.path, () => writeFileSync(this.#descriptor, text));
  }
}

/** By way of the nanoseconds that the app sent, so that equal times stay equal. */
function microseconds(milliseconds: number): number {
  return Math.round(Math.round(milliseconds * 1e6) / 1000);
}
