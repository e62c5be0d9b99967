// Statements from knex's builder. Compiling is a good part of a small one's cost, so the common shapes are kept.
import type { Knex } from 'knex';
import type { Model } from '../model/model.js';
import type { Column } from '../model/properties.js';
import { STRING } from '../model/value-types.js';
import type { Order, Query } from '../query/query.js';
import type { Row } from './binding.js';
import type { Statement, Store } from './registry.js';

/** Sort orders may come from input, so the cache has a bound. */
const MOST_STATEMENTS = 1000;

export function matching({ database }: Store, { model, conditions }: Query): Knex.QueryBuilder {
  const { knex, dialect } = database;
  const rows = knex(model.table);
  const scope = { knex, dialect, table: model.table, depth: 0 };
  for (const condition of conditions) condition(rows, scope);
  return rows;
}

/** @param tieBreakers Sorted by last, so that pages neither repeat nor skip a row. */
export function arrange(
  rows: Knex.QueryBuilder,
  query: Query,
  orders: readonly Order[],
  tieBreakers: readonly Column[],
) {
  const rest = tieBreakers.filter((column) => !orders.some((order) => order.column === column));
  for (const order of [...orders, ...rest.map((column) => ({ column, descending: false, ignoreCase: false }))]) {
    const { column, descending, ignoreCase } = order;
    const direction = descending ? 'desc' : 'asc';
    const key = ignoreCase && column.type === STRING ? 'lower(cast(?? as text))' : '??';
    // The two databases put null at opposite ends.
    const nulls = column.nullable ? (descending ? ' nulls last' : ' nulls first') : '';
    if (key === '??' && !nulls) void rows.orderBy(column.column, direction);
    else void rows.orderByRaw(`${key} ${direction}${nulls}`, [column.column]);
  }
  if (query.max !== undefined) void rows.limit(query.max);
  if (query.offset) void rows.offset(query.offset);
}

function compiled({ statements }: Store, shape: string, build: () => Knex.QueryBuilder): Statement {
  let statement = statements.get(shape);
  if (statement) return statement;
  if (statements.size >= MOST_STATEMENTS) statements.clear();
  const { sql, bindings } = build().toSQL();
  statements.set(shape, (statement = { sql, bindings }));
  return statement;
}

/** Gives the new row's id, as the driver reports it. */
export async function insertRow(store: Store, model: Model, row: Row): Promise<unknown> {
  const { knex, dialect } = store.database;
  const hasRowId = store.withRowIds.has(model);
  const result = await write(store, `insert;${model.table}`, row, [], (places) => {
    const insert = knex(model.table).insert(places);
    return hasRowId ? insert : insert.returning(model.id.column);
  });
  return hasRowId ? result.lastInsertRowid : dialect.rowsOf(result)[0]?.[model.id.column];
}

/** Gives whether the row was there, at that version. */
export async function updateRow(store: Store, model: Model, row: Row, id: number, version: number | null) {
  const result = await write(store, `update;${model.table};${version === null}`, row, [id, version], (places) => {
    const update = store.database.knex(model.table).update(places).where(model.id.column, 0);
    return model.version ? update.where(model.version.column, version === null ? null : 1) : update;
  });
  return (result.changes ?? result.rowCount) !== 0;
}

/** The first two are SQLite's, the last is PostgreSQL's. */
interface WriteResult {
  readonly lastInsertRowid?: number;
  readonly changes?: number;
  readonly rowCount?: number;
}

/** `build` binds positions in place of values: those of `keys` from 0, and for the row's the `places` that it gets. */
function write(
  store: Store,
  shape: string,
  row: Row,
  keys: unknown[],
  build: (places: Row) => Knex.QueryBuilder,
): PromiseLike<WriteResult> {
  const columns = Object.keys(row);
  const { sql, bindings } = compiled(store, `${shape};${columns.join()}`, () =>
    build(Object.fromEntries(columns.map((column, index) => [column, keys.length + index]))),
  );
  const values = keys.concat(Object.values(row));
  return store.database.knex.raw(
    sql,
    bindings.map((place) => values[place as number] as Knex.Value),
  );
}

export async function selectRows(store: Store, query: Query, ordered: boolean): Promise<Row[]> {
  const { knex, dialect } = store.database;
  const shape = shapeOf(query, ordered);
  if (shape === undefined) return selecting(store, query, ordered);

  const { sql } = compiled(store, shape, () => selecting(store, query, ordered));
  const values: Knex.Value[] = [];
  for (const condition of query.conditions) values.push(...condition.values!(dialect));
  if (query.max !== undefined) values.push(query.max);
  if (query.offset) values.push(query.offset);
  return dialect.rowsOf(await knex.raw(sql, values));
}

function selecting(store: Store, query: Query, ordered: boolean): Knex.QueryBuilder {
  const rows = matching(store, query);
  if (ordered) arrange(rows, query, query.orders, [query.model.id]);
  return query.lock ? rows.forUpdate() : rows;
}

/** Equal for queries whose SQL is. Nothing, if that cannot be told. */
function shapeOf({ model, conditions, orders, max, offset, lock }: Query, ordered: boolean): string | undefined {
  // For an offset alone, knex binds a limit of its own on SQLite.
  if (lock || (offset && max === undefined)) return undefined;
  let whole = `select;${model.table};${ordered};${max === undefined};${!offset}`;
  for (const { shape } of conditions) {
    if (shape === undefined) return undefined;
    whole += `;${shape}`;
  }
  for (const { column, descending, ignoreCase } of orders) whole += `/${column.column},${descending},${ignoreCase}`;
  return whole;
}
