// A contestant's module exports `start({ url, concurrency, pollInterval, listener })`, which gives `publish(order)` and
// `close()`. Without a listener it only stores. Each keeps its jobs in the table `pgboss.job`.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { times } from '../distinct.js';
import { median } from '../statistics.js';

const SETTINGS = { concurrency: 10, pollInterval: 1000 };
const PUBLISHERS = 10;
/** About as many events as it takes for every contestant's time to stop falling. */
const WARM_UP = 3000;
const PATIENCE_MS = 60_000;

const keyOf = (n) => `order-${n}`;
const order = (key) => ({ key, customer: `customer of ${key}`, lines: [{ item: 'loom', count: 2 }], total: 99.5 });

/** What a listener has been given. */
class Deliveries {
  orders = [];
  #awaited;

  add(event) {
    if (this.orders.push(event) === this.#awaited?.count) this.#awaited.resolve();
  }

  reach(count) {
    return new Promise((resolve, reject) => {
      this.#awaited = { count, resolve };
      if (this.orders.length >= count) resolve();
      const giveUp = () => reject(new Error(`Only ${this.orders.length} of ${count} events were delivered.`));
      setTimeout(giveUp, PATIENCE_MS).unref();
    });
  }

  /** Each came once and whole, and just those are completed, at their first attempt. All others are untouched. */
  async check(database, published) {
    for (const event of this.orders) assert.deepEqual({ ...event }, order(event.key));
    const { rows } = await database.query(
      `select substring(data::text from 'order-\\d+') as key, state::text, retry_count from pgboss.job`,
    );
    const delivered = new Set(this.orders.map(({ key }) => key));
    assert.equal(delivered.size, this.orders.length, 'An event was delivered twice.');
    assert.equal(rows.length, published);
    assert.equal(rows.filter(({ state }) => state === 'completed').length, delivered.size);
    const stored = new Map(rows.map((row) => [row.key, row]));
    for (const key of times(published, keyOf)) {
      assert.deepEqual(stored.get(key), { key, state: delivered.has(key) ? 'completed' : 'created', retry_count: 0 });
    }
  }
}

/** A contestant could win by taking more at once. */
function checkLimit(running) {
  assert.ok(running <= SETTINGS.concurrency, `${running} events were delivered at once.`);
}

async function connect(url) {
  const database = new pg.Client(url);
  await database.connect();
  return database;
}

async function untilNone(database, condition) {
  const deadline = performance.now() + PATIENCE_MS;
  while ((await database.query(`select from pgboss.job where ${condition} limit 1`)).rowCount > 0) {
    assert.ok(performance.now() < deadline, `A job still has ${condition}.`);
  }
}

/** Gives the microseconds for each event, where `slice(size)` handles that many. */
async function timeSlices(slice, { size, turns }, { quick, now, awaitTurn }) {
  const slices = [];
  while (slices.length < (quick ? 2 : turns)) {
    await awaitTurn();
    const started = now();
    await slice(size);
    slices.push(((now() - started) * 1000) / size);
  }
  // Closing and checking must not disturb another contestant's last slice.
  await awaitTurn();
  return { time: median(slices), slices };
}

/** A slice lasts from its first publish until the database has all its events as completed. */
export async function flow({ load, databaseUrl: url, listenerMs, ...run }) {
  const plan = listenerMs ? { size: 100, turns: 7 } : { size: 200, turns: 11 };
  const deliveries = new Deliveries();
  let [isWarm, running, mostRunning] = [false, 0, 0];
  async function listener(event) {
    mostRunning = Math.max(mostRunning, ++running);
    if (isWarm && listenerMs) await sleep(listenerMs);
    running--;
    deliveries.add(event);
  }
  const contestant = await (await load()).start({ url, ...SETTINGS, listener });
  const database = await connect(url);
  let published = 0;
  async function slice(size) {
    const end = published + size;
    async function publisher() {
      while (published < end) await contestant.publish(order(keyOf(published++)));
    }
    await Promise.all([...times(PUBLISHERS, publisher), deliveries.reach(end)]);
    await untilNone(database, "state < 'completed'");
  }
  if (!run.quick) await slice(WARM_UP);
  isWarm = true;
  const figures = await timeSlices(slice, plan, run);
  await contestant.close();
  assert.equal(deliveries.orders.length, published);
  checkLimit(mostRunning);
  await deliveries.check(database, published);
  await database.end();
  return figures;
}

/** Publishing so many would take longer than the case, so one is published and its row copied. */
async function storeBacklog(start, url, database, count) {
  const publisher = await start({ url, ...SETTINGS });
  await publisher.publish(order(keyOf(0)));
  await publisher.close();
  await database.query(
    `insert into pgboss.job select copy.* from pgboss.job, generate_series(1, $1) as n, jsonb_populate_record(job,
       jsonb_build_object('id', gen_random_uuid(), 'data', replace(data::text, 'order-0', 'order-' || n)::jsonb,
         'created_on', clock_timestamp(), 'start_after', clock_timestamp())) as copy`,
    [count - 1],
  );
  // As autovacuum would have done while it grew.
  await database.query('analyze');
}

/** On a short backlog, since pg-boss 10 would take too long over the real one. */
async function warmUp(start, url, database) {
  await storeBacklog(start, url, database, WARM_UP);
  const deliveries = new Deliveries();
  const contestant = await start({ url, ...SETTINGS, listener: (event) => deliveries.add(event) });
  await deliveries.reach(WARM_UP);
  await contestant.close();
  await deliveries.check(database, WARM_UP);
  await database.query('truncate pgboss.job');
}

/** Only the start of the draining is timed, while the backlog stands. Between slices the listener holds its events. */
export async function backlog({ load, databaseUrl: url, waiting, ...run }) {
  const count = run.quick ? 1000 : waiting;
  const { start } = await load();
  const database = await connect(url);
  if (!run.quick) await warmUp(start, url, database);
  await storeBacklog(start, url, database, count);
  const deliveries = new Deliveries();
  const held = [];
  let allowed = 0;
  function allow(more) {
    checkLimit(held.length);
    allowed += more;
    for (const release of held.splice(0)) release();
  }
  function listener(event) {
    deliveries.add(event);
    if (deliveries.orders.length > allowed) return new Promise((release) => held.push(release));
  }
  const contestant = await start({ url, ...SETTINGS, listener });
  // A slice begins and ends with the listener full, so it has as many fetches as completions.
  function slice(size) {
    allow(size);
    return deliveries.reach(allowed + SETTINGS.concurrency);
  }
  await slice(100);
  const figures = await timeSlices(slice, { size: 100, turns: 11 }, run);
  const closed = contestant.close();
  // By then it takes no more events.
  await sleep(50);
  allow(Infinity);
  await closed;
  await deliveries.check(database, count);
  await database.end();
  return figures;
}
