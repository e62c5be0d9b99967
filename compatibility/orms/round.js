import assert from 'node:assert/strict';
import { transactionManager } from 'heddle/transactions';
import { committed, Undo } from './support.js';

const KEYS = Array.from({ length: 50 }, (_, index) => `${index % 2 ? 'doomed' : 'good'} ${index}`);
const DOOMED = KEYS.filter((key) => key.startsWith('doomed'));

/** Gives a promise that all callers of the next few milliseconds share, so that they wake in the same tick. */
function metronome() {
  let next;
  return () => (next ??= new Promise((resolve) => setTimeout(() => resolve((next = undefined)), 3)));
}

/**
 * Runs 50 transactions at once, half of which roll back, while readers outside any keep arriving. Each row records the
 * real transaction that wrote it. `inside(key, wake)` is more work for each, and gives the keys that it has kept.
 */
export async function round(library, { inStep, inside = async () => [] }) {
  const manager = transactionManager(library.app);
  const wake = inStep ? metronome() : () => {};
  const expected = {};
  const faults = [];

  const write = (key) =>
    library
      .run(async () => {
        const sql = 'select txid_current()::text as txid';
        const result = await manager.statement((client) => manager.adapter.query(client, sql, []));
        const [{ txid }] = result.rows ?? result;
        await wake();
        await library.insert(key);
        await wake();
        const keys = [key, ...(await inside(key, wake))];
        for (const each of keys) {
          await wake();
          if (!(await library.has(each))) faults.push(`"${each}" was not seen by its own transaction`);
        }
        if (DOOMED.includes(key)) throw new Undo();
        for (const each of keys) expected[each] = txid;
      })
      .catch((error) => error instanceof Undo || faults.push(error));

  let isWriting = true;
  async function read() {
    while (isWriting) {
      await wake();
      const seen = await Promise.all(DOOMED.map(library.has));
      if (seen.includes(true)) faults.push('a reader outside saw an uncommitted row');
    }
  }

  const writing = Promise.all(KEYS.map(write)).finally(() => (isWriting = false));
  await Promise.all([writing, read(), read()]);
  assert.deepEqual(faults, []);
  const rows = await committed('select key, txid from items');
  assert.deepEqual(Object.fromEntries(rows.map(({ key, txid }) => [key, txid])), expected);
  assert.equal(new Set(Object.values(expected)).size, KEYS.length - DOOMED.length);
}
