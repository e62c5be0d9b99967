// A contestant's module exports `open(tables)`, which makes those tables in SQLite's memory and gives the knex
// instance and, for each table, its `get`, `find`, `insert` and `update`. `openLoans(holds)` makes the tables
// `reader` and `loan`, and gives knex, `listAll` and `checkHeld`.
import assert from 'node:assert/strict';
import { times } from '../distinct.js';
import { timeOperations } from '../timing.js';

const TABLES = times(20, (n) => `book${n}`);
const SHELVES = 20;
const ROWS = 200;
const LISTED = 1000;

const book = (n) => ({ title: `Book ${n}`, shelf: n % SHELVES, pages: 100 + n, author: 'Anonymous' });
const seeded = (n) => ({ id: n + 1, version: 0, ...book(n) });
const plain = ({ id, version, title, shelf, pages, author }) => ({ id, version, title, shelf, pages, author });

async function start({ load }) {
  const { knex, stores } = await (await load()).open(TABLES);
  for (const table of TABLES) {
    await knex(table).insert(times(ROWS, seeded));
    // A scan would drown the cost of the layer above.
    await knex.schema.alterTable(table, (builder) => builder.index('shelf'));
  }
  return { knex, stores };
}

async function finish(knex, operations, check, run) {
  // A query runs much code, and takes longer to warm up.
  const figures = await timeOperations({ operations, check, awaited: true, patienceMs: 1200 }, run);
  await knex.destroy();
  return { ...figures, time: figures.time / 1000 };
}

export async function get(run) {
  const { knex, stores } = await start(run);
  const operations = stores.map((store) => (lap) => store.get((lap % ROWS) + 1));
  function check(results, laps) {
    for (const found of results) assert.deepEqual(plain(found), seeded((laps - 1) % ROWS));
  }
  return finish(knex, operations, check, run);
}

export async function finder(run) {
  const { knex, stores } = await start(run);
  const operations = stores.map((store) => (lap) => store.find(lap % SHELVES, 50));
  function check(results, laps) {
    const expected = times(ROWS, seeded).filter(({ shelf }) => shelf === (laps - 1) % SHELVES);
    for (const found of results) assert.deepEqual(found.map(plain), expected);
  }
  return finish(knex, operations, check, run);
}

export async function insert(run) {
  const { knex, stores } = await start(run);
  const operations = stores.map((store) => (lap) => store.insert(book(lap)));
  async function check(results, laps) {
    for (const [n, table] of TABLES.entries()) {
      const expected = { id: results[n].id, version: 0, ...book(laps - 1) };
      assert.deepEqual(plain(results[n]), expected);
      assert.deepEqual(plain(await knex(table).where({ id: expected.id }).first()), expected);
      assert.equal(await knex(table).where('id', '>', ROWS).delete(), laps);
    }
  }
  return finish(knex, operations, check, run);
}

export async function update(run) {
  const { knex, stores } = await start(run);
  const books = await Promise.all(stores.map((store) => store.get(1)));
  const operations = stores.map((store, n) => () => store.update(books[n], books[n].pages + 1));
  let updates = 0;
  async function check(results, laps) {
    updates += laps;
    const expected = { ...seeded(0), version: updates, pages: book(0).pages + updates };
    for (const [n, table] of TABLES.entries()) {
      assert.deepEqual(plain(results[n]), expected);
      assert.deepEqual(plain(await knex(table).where({ id: 1 }).first()), expected);
    }
  }
  return finish(knex, operations, check, run);
}

/** Lists 1,000 objects whose class has an association or an injected service. */
export async function list({ load, holds, ...run }) {
  const { knex, listAll, checkHeld } = await (await load()).openLoans(holds);
  await knex('reader').insert({ id: 1, version: 0 });
  for (let first = 0; first < LISTED; first += ROWS) {
    await knex('loan').insert(
      times(ROWS, (n) => ({ ...seeded(first + n), ...(holds === 'association' && { reader_id: 1 }) })),
    );
  }
  function check([found]) {
    assert.equal(found.length, LISTED);
    assert.deepEqual(plain(found.at(-1)), seeded(LISTED - 1));
    checkHeld(found.at(-1));
  }
  return finish(knex, [listAll], check, run);
}
