import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { createApp, Service } from 'heddle';
import { events, On } from 'heddle/events';
import { jobs } from 'heddle/jobs';
import { Transactional, transactionManager } from 'heddle/transactions';
import pg from 'pg';

export const url = process.env.HEDDLE_TEST_POSTGRES;

/** It joins nothing, so it sees only what is committed. */
const outside = new pg.Pool({ connectionString: url, allowExitOnIdle: true });
export const committed = async (sql, values) => (await outside.query(sql, values)).rows;
export const storedKeys = async () => (await committed('select key from items')).map(({ key }) => key).sort();

export const stored = async (...keys) => assert.deepEqual(await storedKeys(), keys.sort());

const resetTables = () =>
  outside.query(`
    set lock_timeout = '5s';
    drop table if exists parts, items;
    create table items (
      key text primary key, value int not null default 0, day date, txid text default txid_current());
    create table parts (name text primary key, item_key text not null references items deferrable initially deferred)`);

export class Undo extends Error {}

export class Placed {
  constructor(key) {
    this.key = key;
  }
}

/** Starts an app on an opened library. `run(work)` is a call of a bean's `@Transactional` method. */
export async function start({ beans, plugin }, { onPlaced } = {}) {
  class Work {
    async run(work) {
      return work();
    }
    async placed(event) {
      await onPlaced(event);
    }
  }
  const decorate = (decorator, key) =>
    decorator(Work.prototype, key, Object.getOwnPropertyDescriptor(Work.prototype, key));
  Service(Work);
  decorate(Transactional, 'run');
  if (onPlaced) {
    decorate(Transactional, 'placed');
    decorate(On(Placed, { durable: true }), 'placed');
  }
  const durable = onPlaced ? [events(), jobs({ postgres: url, enabled: true, pollInterval: 500 })] : [];
  const app = await createApp({ classes: [Work], beans, plugins: [plugin, ...durable] });
  const run = (work) => app.get(Work).run(work);
  const transact = (options, work) => transactionManager(app).transact(options, work);
  const failing = (work) => async () => {
    await work();
    throw new Undo();
  };
  return {
    app,
    run,
    transact,
    /** Runs `work` in a transaction that then fails. */
    undone: (work, options) => assert.rejects(options ? transact(options, failing(work)) : run(failing(work)), Undo),
  };
}

/** For `assert.rejects`. Some libraries wrap the errors of their driver. */
export const causedBy = (pattern) => (error) => {
  for (let each = error; each; each = each.cause) if (pattern.test(`${each.code} ${each.message}`)) return true;
  throw error;
};

export async function until(isDone) {
  for (const end = Date.now() + 15_000; !(await isDone()); await sleep(20)) assert.ok(Date.now() < end, 'timed out');
}

/** Keeps an app on that library running for the tests of a suite. The result has the members of both by then. */
export function running(open) {
  const on = {};
  before(async () => {
    await resetTables();
    Object.assign(on, await open());
    Object.assign(on, await start(on));
  });
  beforeEach(() => committed('delete from parts; delete from items'));
  after(async () => {
    await on.app?.close();
    await on.close?.();
  });
  return on;
}
