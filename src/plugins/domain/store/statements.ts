// Statements from knex's builder. Compiling is a good part of a small one's cost, so the common shapes are kept.
import type { Knex } from 'knex';
import { storageOf } from '../database/column-limits.js';
import { affinityOf } from '../database/dialects.js';
import { byValue } from '../database/values.js';
import type { Model } from '../model/model.js';
import type { Column } from '../model/properties.js';
import type { Id } from '../model/state.js';
import { NUMBER, STRING } from '../model/value-types.js';
import type { Order, Query } from '../query/query.js';
import type { Statement, Store } from './registry.js';
import { readRows, rowsOf, send, type Reading, type Row } from './run.js';

/** Sort orders may come from input, so the cache has a bound. */
const MOST_STATEMENTS = 1000;
const EXACT_TYPES = new Set(['bigint', 'decimal', 'json', 'custom']);

export function matching({ database }: Store, { model, conditions }: Query): Knex.QueryBuilder {
  const { knex, dialect } = database;
  const rows = knex(dialect.nameOf(model));
  const scope = { knex, dialect, table: model.table, depth: 0 };
  for (const condition of conditions) condition(rows, scope);
  return rows;
}

/** @param tieBreakers Sorted by last, so that pages neither repeat nor skip a row. */
export function arrange(
  { database }: Store,
  rows: Knex.QueryBuilder,
  query: Query,
  orders: readonly Order[],
  tieBreakers: readonly Column[],
) {
  const rest = tieBreakers.filter((column) => !orders.some((order) => order.column === column));
  for (const order of [...orders, ...rest.map((column) => ({ column, descending: false, ignoreCase: false }))]) {
    const { column, descending, ignoreCase } = order;
    const direction = descending ? 'desc' : 'asc';
    const key = ignoreCase && column.type === STRING ? 'lower(cast(?? as text))' : byValue(column, database.dialect);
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
  const result = await write(store, `insert;${dialect.nameOf(model)}`, row, [], (places) => {
    const insert = knex(dialect.nameOf(model)).insert(places);
    return hasRowId || model.idType ? insert : insert.returning(model.id.column);
  });
  if (model.idType) return row[model.id.column];
  return hasRowId ? result.lastInsertRowid : dialect.rowsOf(result)[0]?.[model.id.column];
}

/** Gives whether the row was there, at that version. */
export async function updateRow(store: Store, model: Model, row: Row, id: Id, version: number | null) {
  const table = store.database.dialect.nameOf(model);
  const result = await write(store, `update;${table};${version === null}`, row, [id, version], (places) => {
    const update = store.database.knex(table).update(places).where(model.id.column, 0);
    return model.version ? update.where(model.version.column, version === null ? null : 1) : update;
  });
  return (result.changes ?? result.rowCount) !== 0;
}

/** `build` binds positions in place of values: those of `keys` from 0, and for the row's the `places` that it gets. */
function write(store: Store, shape: string, row: Row, keys: unknown[], build: (places: Row) => Knex.QueryBuilder) {
  const columns = Object.keys(row);
  const { sql, bindings } = compiled(store, `${shape};${columns.join()}`, () =>
    build(Object.fromEntries(columns.map((column, index) => [column, keys.length + index]))),
  );
  const values = keys.concat(Object.values(row));
  return send(
    store,
    sql,
    bindings.map((place) => values[place as number]),
    { repeated: true },
  );
}

export async function selectRows(store: Store, query: Query, ordered: boolean): Promise<Row[]> {
  const { dialect } = store.database;
  const shape = shapeOf(query, ordered);
  const reading = readingOf(query.model, shape !== undefined);
  if (shape === undefined) return rowsOf(store, selecting(store, query, ordered), reading);

  const { sql } = compiled(store, shape, () => selecting(store, query, ordered));
  const values: Knex.Value[] = [];
  for (const condition of query.conditions) values.push(...condition.values!(dialect));
  if (query.max !== undefined) values.push(query.max);
  if (query.offset) values.push(query.offset);
  return readRows(store, sql, values, reading);
}

function readingOf({ columns }: Model, repeated: boolean): Reading {
  const needsExactness = (column: Column) =>
    column.type === NUMBER ? affinityOf(storageOf(column)?.type ?? '') !== 'real' : EXACT_TYPES.has(column.type.name);
  const parsed = columns.filter(({ type }) => type.custom).map(({ column }) => column);
  return { exact: columns.some(needsExactness), parsed, repeated };
}

function selecting(store: Store, query: Query, ordered: boolean): Knex.QueryBuilder {
  const rows = matching(store, query);
  if (ordered) arrange(store, rows, query, query.orders, [query.model.id]);
  return query.lock ? rows.forUpdate() : rows;
}

/** Equal for queries whose SQL is. Nothing, if that cannot be told. */
function shapeOf({ model, conditions, orders, max, offset, lock }: Query, ordered: boolean): string | undefined {
  // For an offset alone, knex binds a limit of its own on SQLite.
  if (lock || (offset && max === undefined)) return undefined;
  let whole = `select;${model.schema};${model.table};${ordered};${max === undefined};${!offset}`;
  for (const { shape } of conditions) {
    if (shape === undefined) return undefined;
    whole += `;${shape}`;
  }
  for (const { column, descending, ignoreCase } of orders) whole += `/${column.column},${descending},${ignoreCase}`;
  return whole;
}
