// What a contestant has done to its database, as another connection sees it, and which events it has heard.
import { setTimeout } from 'node:timers/promises';
import pg from 'pg';

const TABLES = `
  create table products (sku text primary key, price integer not null);
  create table orders (id serial primary key, customer text not null);
  create table lines (order_id integer primary key, sku text not null, quantity integer check (quantity < 1000000), price integer);
  insert into products values ('yarn', 7)`;

const ORDERS_AFTER = `
  select id, customer, quantity, price from orders left join lines on order_id = id and order_id > $1
  where id > $1 order by id`;

export async function openLedger(connectionString, connections) {
  const own = new pg.Client(connectionString);
  await own.connect();
  await own.query(TABLES);
  const pool = new pg.Pool({ connectionString, max: connections, idleTimeoutMillis: 0 });
  let [roundTrips, roundTripsAtEvent, heard, lastId] = [0, undefined, [], 0];
  // The server ends each of its answers with this message. That of the log-in is still being emitted, and so is left out.
  pool.on('connect', ({ connection }) => connection.prependListener('readyForQuery', () => roundTrips++));
  return {
    pool,
    query: (sql) => own.query(sql),
    onPlaced: ({ id }) => {
      heard.push(id);
      roundTripsAtEvent = roundTrips;
    },
    /** What has happened since the last call. */
    async take() {
      while (pool.idleCount < pool.totalCount) await setTimeout(1);
      const { rows } = await own.query(ORDERS_AFTER, [lastId]);
      const taken = { orders: rows, heard: heard.sort((a, b) => a - b), roundTrips, roundTripsAtEvent };
      [roundTrips, roundTripsAtEvent, heard, lastId] = [0, undefined, [], rows.at(-1)?.id ?? lastId];
      return taken;
    },
    async close() {
      // The pool does not wait for its connections to close, so dropping the database may cut them.
      pool.on('error', () => {});
      await Promise.all([own.end(), pool.end()]);
    },
  };
}
