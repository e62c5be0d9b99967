// Gathers what the plugins offer into plain data, which JSON carries unchanged.
import type { App } from '../../index.js';
import { StartTimes } from '../../internal.js';
import { detached } from '../../support/async-context.js';
import { oncePer } from '../../support/lookups.js';
import { withinTime } from '../../support/timers.js';
import { CHECK_TIMEOUT, Health, type HealthResult } from '../shared/health.js';
import { partsOf, type CacheStatus, type CircuitStatus, type LimitStatus } from '../shared/parts.js';
import { Disclosure } from './status-values.js';

/**
 * Moments are ISO 8601 texts, and durations are milliseconds. An `error` is its class and code, and has its message only
 * with `values: true`.
 */
export interface OpsStatus {
  readonly health: {
    readonly status: HealthResult['status'];
    readonly checks: readonly {
      readonly name: string;
      readonly status: 'up' | 'down';
      readonly duration: number;
      readonly error?: string;
    }[];
  };
  readonly circuits: readonly CircuitStatus[];
  readonly caches: readonly CacheStatus[];
  readonly limits: readonly LimitStatus[];
  readonly jobs: readonly {
    readonly name: string;
    readonly running: boolean;
    readonly lastRun: { readonly startedAt: string; readonly endedAt: string; readonly error?: string } | null;
    readonly nextRun: string | null;
  }[];
  /** The oldest 100. Null if the queue does not answer. */
  readonly deadLetters: readonly DeadLetterStatus[] | null;
  /** The slowest chain of beans, in which each needs the one before it, with the time of each one's own start. */
  readonly boot: readonly { readonly name: string; readonly duration: number }[];
}

interface DeadLetterStatus {
  readonly id: string;
  readonly listener: string;
  readonly failedAt: string;
  /** These two only with `values: true`. */
  readonly error?: string;
  readonly event?: unknown;
}

const MOST_DEAD_LETTERS = 100;

/** It times only the beans that start after its first call. */
export const startTimesOf = oncePer((app: App) => new StartTimes(app));

const rounded = (ms: number) => Math.round(ms * 10) / 10;

export async function statusOf(app: App, values: boolean): Promise<OpsStatus> {
  const disclosure = new Disclosure(app, values);
  const [{ status, checks }, deadLetters] = await Promise.all([
    Health.of(app).result(),
    deadLettersOf(app, disclosure),
  ]);
  const { circuits, caches, limits, jobs } = partsOf(app);
  const errorIn = (outcome: { readonly error?: unknown } | undefined) =>
    outcome && 'error' in outcome ? { error: disclosure.error(outcome.error) } : {};
  return {
    health: {
      status,
      checks: checks.map(({ name, ms, failure }) => ({
        name,
        status: failure ? 'down' : 'up',
        duration: rounded(ms),
        ...errorIn(failure),
      })),
    },
    circuits: byName(circuits?.list()),
    caches: byName(caches?.list()),
    limits: byName(limits?.list()),
    jobs: byName(jobs?.list()).map(({ name, running, lastRun, nextRun }) => ({
      name,
      running,
      lastRun: lastRun
        ? { startedAt: lastRun.startedAt.toISOString(), endedAt: lastRun.endedAt.toISOString(), ...errorIn(lastRun) }
        : null,
      nextRun: nextRun?.toISOString() ?? null,
    })),
    deadLetters,
    boot: startTimesOf(app)
      .slowestChain()
      .map(({ name, ms }) => ({ name, duration: rounded(ms) })),
  };
}

async function deadLettersOf(app: App, disclosure: Disclosure): Promise<OpsStatus['deadLetters']> {
  const { deadLetters } = partsOf(app);
  if (!deadLetters) return [];
  const letters = await askQueue(() => deadLetters.list(MOST_DEAD_LETTERS));
  if (!letters) return null;
  return letters.map(({ id, listener, failedAt, error, event }) => ({
    id,
    listener,
    failedAt: failedAt.toISOString(),
    ...(disclosure.showsValues && { error: disclosure.text(error), event: disclosure.event(event) }),
  }));
}

/** Gives null if the queue fails or is late. The status matters most then, and its health check says why. */
export function askQueue<T>(question: () => Promise<T>): Promise<T | null> {
  return withinTime(detached(question), CHECK_TIMEOUT, 'The queue').catch(() => null);
}

function byName<T extends { readonly name: string }>(list: readonly T[] = []): T[] {
  return list.toSorted((a, b) => Number(a.name > b.name) - Number(a.name < b.name));
}
