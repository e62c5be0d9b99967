// Records a tree for each selected call. One observer begins a recording at such a call. Another is on every method, and
// adds to the recording that its caller is in.
import { performance } from 'node:perf_hooks';
import type { App } from '../../../index.js';
import { observe, type Advisor, type Observer, type Probe, type Probes, type Row } from '../../../internal.js';
import { ContextKey } from '../../../support/async-context.js';
import type { Span, TraceCommand } from '../../shared/ops-protocol.js';
import { partsOf, type StatementWatcher } from '../../shared/parts.js';
import { isPlumbing } from '../../shared/plumbing.js';
import type { Connection } from './connection.js';
import { MOST_SPANS, Recording, Run, spansOf } from './recording.js';
import type { Shapes } from './shapes.js';

/** Where a piece of async work stands. */
type Place = Recording | Run;

const MOST_UNFINISHED = 1000;

const recordingOf = (place: Place) => (place instanceof Run ? place.recording : place);

class Tracer {
  readonly #context = new ContextKey<Place>();
  readonly #origin = performance.now();
  readonly #slower: number;
  /** Oldest first. */
  readonly #unfinished = new Set<Recording>();
  /** How many calls are still wanted. */
  #left: number;
  /** Around advice whose `proceed` is on its way to the next probe. It may have come from another async context. */
  #proceeding: Run | undefined;

  constructor(
    { count = 10, slower = 0 }: TraceCommand,
    private readonly connection: Connection,
    private readonly shapes: Shapes,
  ) {
    [this.#left, this.#slower] = [count, slower];
  }

  stop(): void {
    this.#left = 0;
    this.#unfinished.clear();
    this.#context.disable();
  }

  /** A call that hangs would otherwise never show. */
  reportUnfinished(): void {
    for (const recording of this.#unfinished) this.#report(recording);
  }

  /** Gives the function to call when the statement has ended. */
  statement(sql: string): ReturnType<StatementWatcher> {
    const place = this.#place();
    if (!(place instanceof Run) || this.#skips('call', '')) return undefined;
    const run = new Run(place.recording, place, 'sql', statementName(sql), undefined);
    run.start = performance.now();
    return (hasFailed) => {
      run.end = performance.now();
      // No more, since a database's message may quote a row.
      if (hasFailed) run.error = 'an error';
    };
  }

  rootProbes(): Probes {
    const call: Probe<Place> = {
      context: this.#context,
      skips: () => this.#left === 0 || this.#place() !== undefined,
      start: () => {
        const recording = new Recording();
        if (this.#unfinished.size < MOST_UNFINISHED) this.#unfinished.add(recording);
        return recording;
      },
      end: (place) => this.#report(recordingOf(place)),
    };
    return { call };
  }

  innerProbes(signature: string, { chain }: Row): Probes {
    const call = this.#probe('call', signature);
    if (chain.entries.every(({ advice }) => isPlumbing(advice.body))) return { call };
    return {
      call,
      advice: (advisor) => (isPlumbing(advisor.body) ? undefined : this.#probe('advice', signature, advisor)),
      method: this.#probe('body', signature),
    };
  }

  /** Nothing outside a recording, or in work that has outlived one. */
  #place(): Place | undefined {
    const place = this.#proceeding ?? this.#context.getStore();
    return place && this.#left > 0 && !recordingOf(place).isOver ? place : undefined;
  }

  #skips(kind: Span['kind'], signature: string): boolean {
    const place = this.#place();
    if (!place) return true;
    if (!(place instanceof Run)) return kind !== 'call';
    const isFull = place.recording.runs.length >= MOST_SPANS;
    if (kind !== 'call') return isFull || place.signature !== signature || place.kind === 'body';
    if (isFull) place.omitted++;
    return isFull;
  }

  #probe(kind: Span['kind'], signature: string, advisor?: Advisor): Probe<Run> {
    const traced = advisor?.traits?.traced;
    return {
      context: this.#context as ContextKey<Run>,
      skips: () => {
        const skips = this.#skips(kind, signature);
        if (skips) this.#proceeding = undefined;
        return skips;
      },
      start: (_, args) => {
        const place = this.#place()!;
        const run = new Run(recordingOf(place), place instanceof Run ? place : undefined, kind, signature, advisor);
        run.attempt = this.#proceeding?.proceeds;
        this.#proceeding = undefined;
        run.outside = traced?.read();
        if (kind === 'call') run.args = this.shapes.ofArguments(args);
        run.start = performance.now();
        return run;
      },
      proceeds: (run) => {
        run.proceeds++;
        run.inside = traced?.read();
        this.#proceeding = run;
      },
      end: (run, hasFailed, outcome) => {
        run.end = performance.now();
        if (hasFailed) run.error = this.shapes.ofError(outcome);
      },
    };
  }

  #report(recording: Recording): void {
    const { runs } = recording;
    this.#unfinished.delete(recording);
    [recording.runs, recording.isOver] = [[], true];
    const [root] = runs;
    const now = root?.end ?? performance.now();
    if (!root || this.#left === 0 || now - root.start < this.#slower) return;
    const spans = () => spansOf(runs, this.#origin, performance.now());
    const isSent = this.connection.offer(() => ({ type: 'call', spans: spans() }));
    if (isSent && --this.#left === 0) this.connection.endSoon('count');
  }
}

/** Its verb and first quoted table. It reads no further than a literal or a comment could begin, since those hold values. */
function statementName(sql: string): string {
  const [start = ''] = sql.slice(0, 2000).split(/['$]|--|\/\*/, 1);
  const verb = /^[\s(]*([a-z]{1,12})\b/i.exec(start)?.[1]?.toLowerCase();
  const table = /\b(?:from|into|update) (?:["`]\w+["`]\.)?["`](\w{1,63})["`]/i.exec(start)?.[1];
  return ['SQL', verb, table].filter(Boolean).join(' ');
}

export function trace(
  app: App,
  command: TraceCommand,
  connection: Connection,
  isOurs: (bean: string) => boolean,
  shapes: Shapes,
): void {
  const tracer = new Tracer(command, connection, shapes);
  connection.onEnd(() => tracer.stop());
  const attach = (pointcut: string, isRequired: boolean, probesFor: Observer['probesFor']) => {
    const change = observe(app, {
      pointcut,
      isRequired,
      probesFor: (signature, row) => (isOurs(row.owner.names[0]!) ? undefined : probesFor(signature, row)),
      onError: (error) => connection.warn(error),
    });
    connection.onEnd(() => change.undo());
  };
  // The first to be attached is the outer one.
  attach(command.pointcut, true, () => tracer.rootProbes());
  attach(`execution(* *(..)) || (${command.pointcut})`, false, (signature, row) => tracer.innerProbes(signature, row));
  const { statementWatchers } = partsOf(app);
  const watcher: StatementWatcher = (sql) => tracer.statement(sql);
  statementWatchers?.add(watcher);
  connection.onEnd(() => statementWatchers?.delete(watcher));
  connection.start(command.seconds, () => tracer.reportUnfinished());
}
