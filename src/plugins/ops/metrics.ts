// The figures of the status as OpenTelemetry metrics. They are read when the SDK collects, so a call records nothing.
import { clearInterval, setInterval } from 'node:timers';
import type { Attributes, MeterProvider, ObservableCallback } from '@opentelemetry/api';
import type { App } from '../../index.js';
import { detached } from '../../support/async-context.js';
import { Health } from '../shared/health.js';
import { openTelemetry } from '../shared/open-telemetry.js';
import { partsOf, type CircuitState } from '../shared/parts.js';
import { askQueue } from './status.js';

type Point = readonly [value: number | boolean | null | undefined, attributes: Attributes];

interface Metric {
  readonly name: string;
  readonly unit: string;
  readonly description: string;
  readonly isCounter?: true;
  read(): readonly Point[] | Promise<readonly Point[]>;
}

const STATES: readonly CircuitState[] = ['closed', 'open', 'half-open'];
/** How often to look for an SDK that has started after the app, in milliseconds. */
const PROVIDER_CHECK = 1000;

function metricsOf(app: App): Metric[] {
  const parts = partsOf(app);
  const each = <T extends { readonly name: string }>(kind: string, list: () => readonly T[] | undefined) => {
    return (name: string, unit: string, description: string, pick: (item: T) => Point[0]): Metric => ({
      name: `heddle.${kind}.${name}`,
      unit,
      description,
      read: () => (list() ?? []).map((item) => [pick(item), { [`heddle.${kind}`]: item.name }]),
    });
  };
  const counter = (metric: Metric): Metric => ({ ...metric, isCounter: true });
  const cache = each('cache', () => parts.caches?.list());
  const limit = each('limit', () => parts.limits?.list());
  const job = each('job', () => parts.jobs?.list());
  const seconds = (time: Date | undefined) => time && time.getTime() / 1000;
  return [
    {
      name: 'heddle.health.up',
      unit: '',
      description: 'Whether the check passes',
      read: async () =>
        (await Health.of(app).result()).checks.map(({ name, failure }) => [!failure, { 'heddle.check': name }]),
    },
    {
      name: 'heddle.circuit.state',
      unit: '',
      description: 'Whether the circuit is in that state. The worst counts, if several beans have one of its name',
      read: () =>
        [...worstStates(parts.circuits?.list() ?? [])].flatMap(([name, current]) =>
          STATES.map((state): Point => [state === current, { 'heddle.circuit': name, 'heddle.state': state }]),
        ),
    },
    cache('size', '{result}', 'Results in memory', ({ size }) => size),
    counter(cache('hits', '{call}', 'Calls that were served from the cache', ({ hits }) => hits)),
    counter(cache('misses', '{call}', 'Calls that ran the method', ({ misses }) => misses)),
    limit('running', '{call}', 'Calls that hold a slot', ({ running }) => running),
    limit('queued', '{call}', 'Calls that wait for a slot', ({ queued }) => queued),
    counter(limit('refused', '{call}', 'Calls that found the queue full', ({ refused }) => refused)),
    job('running', '', 'Whether it is running in this process', ({ running }) => running),
    job('failed', '', 'Whether its last run failed', ({ lastRun }) => lastRun && 'error' in lastRun),
    job('last_run', 's', 'When its last run ended, in Unix time', ({ lastRun }) => seconds(lastRun?.endedAt)),
    job('next_run', 's', 'When its next run is due, in Unix time', ({ nextRun }) => seconds(nextRun)),
    {
      name: 'heddle.dead_letters',
      unit: '{event}',
      description: 'Durable events whose every attempt has failed',
      read: async () => [[parts.deadLetters && (await askQueue(() => parts.deadLetters!.count())), {}]],
    },
  ];
}

/** By name alone, since a series whose attributes changed at the first call would stay behind with its last value. */
function worstStates(circuits: readonly { name: string; state: CircuitState }[]): Map<string, CircuitState> {
  const states = new Map<string, CircuitState>();
  for (const { name, state } of circuits)
    if (state === 'open' || (states.get(name) ?? 'closed') === 'closed') states.set(name, state);
  return states;
}

/** Gives the function that stops it. */
export function publishMetrics(app: App): () => void {
  const api = openTelemetry();
  if (!api) return () => {};
  let provider: MeterProvider | undefined;
  let removals: (() => void)[] = [];
  const remove = () => removals.splice(0).forEach((removal) => removal());
  // An instrument that is made before the SDK starts never records, and the API does not say when that happens.
  const follow = (): void => {
    if (provider === api.metrics.getMeterProvider()) return;
    remove();
    const meter = (provider = api.metrics.getMeterProvider()).getMeter('heddle');
    removals = metricsOf(app).map((metric) => {
      const { name, unit, description, isCounter } = metric;
      const instrument = meter[isCounter ? 'createObservableCounter' : 'createObservableGauge'](name, {
        unit,
        description,
      });
      const collect: ObservableCallback = async (result) => {
        for (const [value, attributes] of await metric.read())
          if (value !== null && value !== undefined) result.observe(Number(value), attributes);
      };
      instrument.addCallback(collect);
      return () => instrument.removeCallback(collect);
    });
  };
  follow();
  const timer = detached(() => setInterval(follow, PROVIDER_CHECK).unref());
  return () => {
    clearInterval(timer);
    remove();
  };
}
