// Each library behind the same few functions, so that one suite can try them all.
import { drizzle } from 'drizzle-orm/node-postgres';
import { pgTable, text } from 'drizzle-orm/pg-core';
import { drizzleAdapter, knexAdapter, kyselyAdapter, transactions } from 'heddle/transactions';
import knex from 'knex';
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';

const item = pgTable('item', { name: text() });
const poolOf = (connectionString, max) => new pg.Pool({ connectionString, max });

export const ITEM_TABLE = 'create table item (name text unique)';

export const libraries = {
  Kysely: {
    adapter: kyselyAdapter,
    open: (url, max) => new Kysely({ dialect: new PostgresDialect({ pool: poolOf(url, max) }) }),
    close: (db) => db.destroy(),
    insert: async (db, name) => await db.insertInto('item').values({ name }).execute(),
    names: async (db) => (await db.selectFrom('item').selectAll().execute()).map(({ name }) => name),
    transaction: (db, body) => db.transaction().setIsolationLevel('serializable').execute(body),
  },
  Drizzle: {
    adapter: drizzleAdapter,
    open: (url, max) => drizzle(poolOf(url, max)),
    close: (db) => db.$client.end(),
    insert: async (db, name) => await db.insert(item).values({ name }),
    names: async (db) => (await db.select().from(item)).map(({ name }) => name),
    transaction: (db, body) => db.transaction(body),
  },
  knex: {
    adapter: knexAdapter,
    open: (connection, max) => knex({ client: 'pg', connection, pool: { min: 0, max } }),
    close: (db) => db.destroy(),
    insert: async (db, name) => await db('item').insert({ name }),
    names: async (db) => await db('item').pluck('name'),
    transaction: (db, body) => db.transaction(body),
  },
};

/** A plugin with the beans `pool` and `db`. */
export function sourceOf(library, url, { max = 5, ...options } = {}) {
  class Closer {
    pool!: object;
    close() {
      return library.close(this.pool);
    }
  }
  const base = transactions({ source: 'pool', bean: 'db', adapter: library.adapter(), ...options });
  const beans = { pool: { value: library.open(url, max) }, closer: { class: Closer, destroy: 'close' } };
  return { ...base, beans: { ...beans, ...base.beans } };
}
