// What an observer puts on one method.
import type { ContextKey } from '../../support/async-context.js';
import type { CallTest } from '../pointcut/match.js';
import type { Advisor } from './registry.js';

/** Hears of each run of one part of a call. What `start` returns comes back with the rest of that run. */
export interface Probe<Span = unknown> {
  /** If set, it holds the span for as long as the part runs, and for all that the part begins. */
  readonly context?: ContextKey<Span>;
  /** Whether this run is of no interest. The part then runs as it would without the probe. It must not throw. */
  skips?(): boolean;
  start(target: object, args: readonly unknown[]): Span;
  /** Around advice has called `proceed`. */
  proceeds?(span: Span): void;
  /** The part has returned or thrown, or the native promise that it returned has settled. */
  end(span: Span, hasFailed: boolean, outcome: unknown): void;
}

/** The parts of one method's calls that an observer wants to hear of. Any but `call` makes a hot method run interpreted. */
export interface Probes {
  /** The whole call, outside all advice. */
  readonly call?: Probe;
  /** The function of one piece of advice. What lies further in is part of it only for around advice. */
  advice?(advisor: Advisor): Probe | undefined;
  /** The method itself, inside all advice. */
  readonly method?: Probe;
}

/** One observer on one method. */
export interface Watch {
  readonly observer: { onError(error: unknown): void };
  readonly probes: Probes;
  /** The part of the pointcut that depends on a call's arguments, if there is one. */
  readonly test: CallTest | undefined;
}
