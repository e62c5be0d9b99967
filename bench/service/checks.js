// What every contestant must do. All but `checkPlaced` run after the timing, whose compiled code they would disturb.
import assert from 'node:assert/strict';
import { trace } from '@opentelemetry/api';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { TIMEOUT_MS } from './orders.js';

/** Begin, two inserts, and commit or roll back. */
export const ROUND_TRIPS = 4;
const ORDER = { sku: 'yarn', quantity: 2 };

/** Exactly these orders are stored, and each was heard of once, after its commit. */
export async function checkPlaced(ledger, orders, roundTrips) {
  const sorted = orders.toSorted((a, b) => a.id - b.id);
  assert.deepEqual(await ledger.take(), {
    orders: sorted,
    heard: sorted.map(({ id }) => id),
    roundTrips,
    roundTripsAtEvent: orders.length > 0 ? roundTrips : undefined,
  });
}

/** Gives a function that posts one order, and checks its status and all that it has caused. */
export function poster(url, ledger) {
  return async ({ token = 'ann:buyer', order = ORDER, status, roundTrips }) => {
    const headers = { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) };
    const response = await fetch(`${url}/orders`, { method: 'POST', headers, body: JSON.stringify(order) });
    const body = await response.json();
    assert.equal(response.status, status, JSON.stringify(body));
    await checkPlaced(ledger, status === 201 ? [body] : [], roundTrips);
  };
}

export async function checkRefusals(post) {
  await post({ token: '', status: 403, roundTrips: 0 });
  await post({ token: 'bob:guest', status: 403, roundTrips: 0 });
  await post({ order: { ...ORDER, quantity: 0 }, status: 400, roundTrips: 0 });
  // The database refuses the second insert.
  await post({ order: { ...ORDER, quantity: 1_000_000 }, status: 500, roundTrips: ROUND_TRIPS });
  await post({ status: 201, roundTrips: ROUND_TRIPS });
}

export async function checkAspects(post, ledger) {
  const beforeEachLine = (code) =>
    ledger.query(`create or replace function disturb() returns trigger language plpgsql as $$ begin ${code}; return new; end $$;
      drop trigger if exists disturb on lines;
      create trigger disturb before insert on lines for each row execute function disturb()`);
  const exporter = new InMemorySpanExporter();
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));

  await ledger.query('create sequence attempts');
  await beforeEachLine("if nextval('attempts') = 1 then raise serialization_failure; end if");
  await post({ status: 201, roundTrips: 2 * ROUND_TRIPS });
  const spans = exporter.getFinishedSpans().map(({ name }) => name);
  assert.deepEqual(spans, ['OrderService.place']);

  // The timeout's timer is made to fire while the second insert waits for a lock.
  await beforeEachLine('perform pg_advisory_xact_lock(1)');
  await ledger.query('select pg_advisory_lock(1)');
  const { setTimeout } = globalThis;
  let expire;
  globalThis.setTimeout = (callback, delay, ...args) => {
    if (delay === TIMEOUT_MS) expire = callback;
    return setTimeout(callback, delay, ...args);
  };
  async function expireOnceWaiting() {
    const waiting = `select from pg_locks join pg_database on oid = database where datname = current_database() and not granted`;
    while ((await ledger.query(waiting)).rowCount === 0);
    globalThis.setTimeout = setTimeout;
    expire();
    await ledger.query('select pg_advisory_unlock(1)');
  }
  await Promise.all([post({ status: 504, roundTrips: ROUND_TRIPS }), expireOnceWaiting()]);
}
