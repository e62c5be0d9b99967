// A contestant's module exports `cached(types)` or `retried(types)`. Each gives one instance of each class, whose `work`
// is behind a cache or a retry. `cachedByTenant(types, varies)` gives `{ beans, asTenant(id, fn) }`.
import assert from 'node:assert/strict';
import { evaluate, times } from '../distinct.js';
import { timeOperations } from '../timing.js';

const CLASSES = 20;
const KEYS = 64;
const TENANTS = 8;

const classes = (modifier) =>
  times(CLASSES, (n) =>
    evaluate(`class Work${n}Service { runs = 0; ${modifier} work(x) { this.runs++; return x + ${n}; } }`),
  );

export async function cacheHit({ load, ...run }) {
  const beans = await (await load()).cached(classes(''));
  for (const bean of beans) times(KEYS, (key) => bean.work(key));
  const operations = beans.map((bean) => evaluate(`(bean) => (x) => bean.work(x % ${KEYS})`)(bean));

  function check(results, laps) {
    results.forEach((result, n) => assert.equal(result, ((laps - 1) % KEYS) + n));
    for (const bean of beans) assert.equal(bean.runs, KEYS);
  }
  return timeOperations({ operations, check }, run);
}

export async function variedHit({ load, ...run }) {
  const varies = run.contestantId !== 'without';
  const { beans, asTenant } = await (await load()).cachedByTenant(classes(''), varies);
  const fill = () => beans.forEach((bean) => times(KEYS, (key) => bean.work(key)));
  times(TENANTS, (id) => asTenant(`tenant-${id}`, fill));
  const operations = beans.map((bean) => evaluate(`(bean) => (x) => bean.work(x % ${KEYS})`)(bean));

  function check(results, laps) {
    results.forEach((result, n) => assert.equal(result, ((laps - 1) % KEYS) + n));
    for (const bean of beans) assert.equal(bean.runs, varies ? KEYS * TENANTS : KEYS);
  }
  return asTenant('tenant-1', () => timeOperations({ operations, check }, run));
}

export async function firstAttempt({ load, ...run }) {
  const beans = await (await load()).retried(classes('async'));
  const operations = beans.map((bean) => evaluate('(bean) => (x) => bean.work(x)')(bean));

  function check(results, laps) {
    results.forEach((result, n) => assert.equal(result, laps - 1 + n));
    for (const bean of beans) {
      assert.equal(bean.runs, laps);
      bean.runs = 0;
    }
  }
  return timeOperations({ operations, check, awaited: true }, run);
}
