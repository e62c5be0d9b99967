// One traced call: its spans while it runs, and their times and marks once it has ended.
import type { Advisor } from '../../../internal.js';
import { groupBy } from '../../../support/lookups.js';
import type { Span } from '../../shared/ops-protocol.js';

export const MOST_SPANS = 2000;

/** Work that outlives a call may keep this, so it lets go of its runs at the end. */
export class Recording {
  runs: Run[] = [];
  isOver = false;
}

/** A span that is being recorded. */
export class Run {
  start = 0;
  end: number | undefined;
  args: string | undefined;
  error: string | undefined;
  /** How often around advice has proceeded. */
  proceeds = 0;
  /** Which `proceed` of its parent began it. */
  attempt: number | undefined;
  /** The calls beneath it that found the recording full. */
  omitted = 0;
  /** What the advice's own plugin read outside it and inside it. */
  outside: unknown;
  inside: unknown;
  readonly index: number;

  constructor(
    readonly recording: Recording,
    readonly parent: Run | undefined,
    readonly kind: Span['kind'],
    readonly signature: string,
    readonly advisor: Advisor | undefined,
  ) {
    this.index = recording.runs.push(this) - 1;
  }
}

/** @param origin The time that counts as 0. */
export function spansOf(runs: readonly Run[], origin: number, now: number): Span[] {
  const children = groupBy(runs, (run) => run.parent);
  // Whole nanoseconds, so that sums are exact.
  const at = (time = now) => Math.round((time - origin) * 1e6);
  return runs.map((run) => {
    const [start, end] = [at(run.start), at(run.end)];
    // Children may overlap each other, and outlast their parent. They come in the order of their starts.
    let [self, reached] = [end - start, start];
    for (const child of children.get(run) ?? []) {
      const [from, to] = [Math.max(reached, at(child.start)), Math.min(end, at(child.end))];
      if (to > from) [self, reached] = [self - (to - from), to];
    }
    return {
      parent: run.parent?.index,
      kind: run.kind,
      name: run.advisor?.body.name ?? run.signature,
      args: run.args,
      start: start / 1e6,
      duration: (end - start) / 1e6,
      self: self / 1e6,
      error: run.error,
      marks: marksOf(run),
    };
  });
}

function marksOf({ advisor, parent, attempt, proceeds, end, error, omitted, outside, inside }: Run): string[] {
  const hasSkipped = advisor?.kind === 'around' && proceeds === 0 && end !== undefined && error === undefined;
  return [
    attempt !== undefined && parent!.proceeds > 1 && `attempt ${attempt}`,
    proceeds > 1 && `${proceeds} attempts`,
    hasSkipped && (advisor.skipsOn?.replace(/^an? /, '') ?? 'did not proceed'),
    proceeds > 0 && advisor?.traits?.traced?.mark(outside, inside),
    end === undefined && 'still running',
    omitted > 0 && `${omitted} more ${omitted === 1 ? 'call' : 'calls'} in its self time`,
  ].filter((mark) => typeof mark === 'string');
}
