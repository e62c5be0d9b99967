// Queries that give values in place of objects.
import { HeddleError } from '../../../index.js';
import { sqlite, type Dialect } from '../database/dialects.js';
import { byValue, decode } from '../database/values.js';
import { BIGINT, INTEGER } from '../model/value-types.js';
import { invalidQuery } from '../query/conditions.js';
import type { Projection, Query } from '../query/query.js';
import type { Store } from './registry.js';
import { rowsOf } from './run.js';
import { arrange, matching } from './statements.js';

const AGGREGATES = new Set(['count', 'countDistinct', 'sum', 'avg', 'min', 'max']);

export async function project(store: Store, query: Query): Promise<unknown[][]> {
  const { knex, dialect } = store.database;
  const projections = query.projections!;
  const plain = projections.filter(({ kind }) => !AGGREGATES.has(kind));
  const grouped = plain.length < projections.length || plain.some(({ kind }) => kind !== 'property');
  const keys = plain.map(({ column }) => column);
  if (query.fetch || query.lock) throw invalidQuery('A query with projections can neither fetch nor lock.');
  const loose = plain.length < projections.length ? plain.find(({ kind }) => kind !== 'group') : undefined;
  const stray = loose ?? (grouped ? query.orders.find(({ column }) => !keys.includes(column)) : undefined);
  if (stray) {
    const summary = `${stray.column.label} has no single value in a group of rows.`;
    throw invalidQuery(summary, `Project it with groupProperty('${stray.column.name}').`);
  }

  const rows = matching(store, query);
  projections.forEach((projection, index) => {
    void rows.select(knex.raw(`${sqlOf(projection, dialect)} as ??`, [projection.column.column, `_${index}`]));
  });
  for (const column of grouped ? keys : []) void rows.groupByRaw(byValue(column, dialect), [column.column]);
  arrange(store, rows, query, query.orders, grouped ? keys : [query.model.id]);
  const parsed = projections.flatMap(({ column }, index) => (column.type.custom ? `_${index}` : []));
  return (await rowsOf(store, rows, { exact: true, parsed })).map((row) =>
    projections.map((projection, index) => valueOf(projection, row[`_${index}`])),
  );
}

function sqlOf({ kind, column }: Projection, dialect: Dialect): string {
  const { name } = column.type;
  if (kind === 'countDistinct') return `count(distinct ${byValue(column, dialect)})`;
  const value = name === 'json' ? byValue(column, dialect) : '??';
  if (!AGGREGATES.has(kind)) return value;
  // SQLite's own would work in floating point, compare decimals as text, or overflow.
  const isOurs = name === 'decimal' ? kind !== 'count' && kind !== 'avg' : name === 'bigint' && kind === 'sum';
  return `${isOurs && dialect === sqlite ? 'heddle_' : ''}${kind}(${value})`;
}

function valueOf({ kind, column }: Projection, stored: unknown): unknown {
  if (stored === null) return null;
  if (kind === 'count' || kind === 'countDistinct' || kind === 'avg') return Number(stored);
  if (kind === 'sum' && column.type === INTEGER && Math.abs(Number(stored)) > Number.MAX_SAFE_INTEGER) {
    throw new HeddleError('UNREADABLE_VALUE', `The sum of ${column.label} is too large for a number to hold exactly.`, {
      hint: 'Give the field the type BigInt.',
    });
  }
  // A sum may be too large for its column.
  return kind === 'sum' && column.type === BIGINT
    ? BigInt((stored as string).replace(/\.0*$/, ''))
    : decode(column, stored);
}
