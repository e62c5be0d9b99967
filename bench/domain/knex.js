import assert from 'node:assert/strict';
import connect from 'knex';
import { copyOf } from '../distinct.js';

const storeFor = (knex, table) => ({
  get: async (id) => (await knex(table).where('id', id))[0],
  find: (shelf, pages) => knex(table).where('shelf', shelf).where('pages', '>', pages).orderBy('id'),
  async insert(values) {
    const book = { id: null, version: 0, ...values };
    [book.id] = await knex(table).insert(book);
    return book;
  },
  async update(book, pages) {
    const { id, version } = book;
    const changed = await knex(table)
      .where({ id, version })
      .update({ pages, version: version + 1 });
    if (changed !== 1) throw new Error('The row has changed since it was read.');
    book.pages = pages;
    book.version++;
    return book;
  },
});

export async function open(tables) {
  const knex = connect({ client: 'better-sqlite3', connection: { filename: ':memory:' }, useNullAsDefault: true });
  for (const table of tables) {
    await knex.schema.createTable(table, (columns) => {
      columns.increments('id');
      for (const name of ['version', 'shelf', 'pages']) columns.integer(name).notNullable();
      for (const name of ['title', 'author']) columns.text(name).notNullable();
    });
  }
  return { knex, stores: tables.map((table) => copyOf(storeFor)(knex, table)) };
}

export async function openLoans(holds) {
  const { knex } = await open(['loan']);
  await knex.schema.createTable('reader', (columns) => [columns.increments('id'), columns.integer('version')]);
  if (holds === 'association') await knex.schema.alterTable('loan', (columns) => columns.integer('reader_id'));
  const checkHeld = (loan) => assert.equal(loan.reader_id, holds === 'association' ? 1 : undefined);
  return { knex, listAll: () => knex('loan').orderBy('id'), checkHeld };
}
