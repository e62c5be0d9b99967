// Gathers what the plugins offer into plain data, which JSON carries unchanged.
import type { App } from '../../index.js';
import { detached } from '../../support/async-context.js';
import { withinTime } from '../../support/timers.js';
import { CHECK_TIMEOUT, Health, type HealthResult } from '../shared/health.js';
import { partsOf, type CacheStatus, type CircuitStatus, type LimitStatus } from '../shared/parts.js';
import { Disclosure } from './status-values.js';

/** Times are ISO 8601 texts. An `error` is its class and code, and has its message only with `values: true`. */
export interface Status {
  readonly health: {
    readonly status: HealthResult['status'];
    readonly checks: readonly {
      readonly name: string;
      readonly status: 'up' | 'down';
      readonly ms: number;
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
  readonly boot: readonly { readonly name: string; readonly ms: number }[];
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

const rounded = (ms: number) => Math.round(ms * 10) / 10;

export async function statusOf(app: App, values: boolean, boot: Status['boot']): Promise<Status> {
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
        ms: rounded(ms),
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
    boot: boot.map(({ name, ms }) => ({ name, ms: rounded(ms) })),
  };
}

async function deadLettersOf(app: App, disclosure: Disclosure): Promise<Status['deadLetters']> {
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
