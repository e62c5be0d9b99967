// The conditions that finders and criteria are made of. Names and values are checked as each is made.
import type { Knex } from 'knex';
import { HeddleError, suggest } from '../../../index.js';
import { show } from '../../../internal.js';
import { exceededLimit, storageOf } from '../database/column-limits.js';
import { fold } from '../database/sqlite-functions.js';
import { byValue, encodeOperand, forEquality } from '../database/values.js';
import { isTarget } from '../model/references.js';
import type { Dialect, PatternOperator } from '../database/dialects.js';
import { relationOf } from '../model/relations.js';
import { modelOf, type Model } from '../model/model.js';
import type { Association, Column, Property } from '../model/properties.js';
import { stateOf } from '../model/state.js';
import { BIGINT, comparable, convert, DATE, INTEGER, JSON_VALUE, STRING, UUID } from '../model/value-types.js';

export interface Scope {
  readonly knex: Knex;
  readonly dialect: Dialect;
  /** The name of the table here: an alias, within a subquery. */
  readonly table: string;
  readonly depth: number;
}

/** Adds exactly one clause to the query. */
export interface Condition {
  (query: Knex.QueryBuilder, scope: Scope): unknown;
  /** On conditions whose SQL does not depend on their values: equal for two that differ in nothing else. */
  shape?: string;
  /** With `shape`: what the clause binds, in order. */
  values?: (dialect: Dialect) => Knex.Value[];
}

function shaped(shape: string, values: NonNullable<Condition['values']>, condition: Condition): Condition {
  condition.shape = shape;
  condition.values = values;
  return condition;
}

export type Comparison = '=' | '<>' | '<' | '<=' | '>' | '>=';

/** Leaves room for other values among those that SQLite binds in one statement. */
export const LONGEST_LIST = 30_000;

export function invalidQuery(summary: string, hint?: string): HeddleError {
  return new HeddleError('INVALID_QUERY', summary, { hint });
}

export function propertyNamed(model: Model, name: unknown): Property {
  const property = model.byName.get(name as string);
  if (property) return property;
  const names = [...model.byName.keys()];
  throw new HeddleError('UNKNOWN_PROPERTY', `${model.name} has no persistent property ${show(name)}.`, {
    suggestions: typeof name === 'string' ? suggest(name, names) : [],
    hint: `It has: ${names.join(', ')}.`,
  });
}

export function asColumn(property: Property): Column {
  if (property.kind !== 'collection') return property;
  throw invalidQuery(`${property.label} is a collection, and a single value is needed here.`);
}

export function asAssociation(property: Property): Association {
  if (property.kind !== 'scalar') return property;
  throw invalidQuery(`${property.label} is not an association.`);
}

export function asOrdered(column: Column): Column {
  if (column.type !== JSON_VALUE) return column;
  throw invalidQuery(`${column.label} holds JSON, which can be equal to other JSON, but has no order.`);
}

function operand(column: Column, given: unknown): unknown {
  if (column.kind === 'reference' && isTarget(column, given)) {
    const { id } = stateOf(given);
    if (id !== null) return id;
    throw invalidQuery(`${column.label} is compared with an object that is not saved.`, 'Save it first.');
  }
  const value = convert(column.type, given);
  if (column.type.holds(value)) return comparable(column.type, value);
  const expected = column.kind === 'reference' ? `a saved ${column.target.name} or its id` : column.type.expected;
  // Text for a text field may be anything that a user has typed.
  const isShown = !column.hidden && !(column.type === STRING && typeof given === 'string');
  const hint = given === undefined ? 'To find the rows without a value, pass null.' : undefined;
  throw invalidQuery(
    `${column.label} can be compared only with ${expected}, not with ${isShown ? show(given) : 'that value'}.`,
    hint,
  );
}

function nameIn(scope: Scope, { column }: Column): string {
  return scope.depth === 0 ? column : `${scope.table}.${column}`;
}

/** Adds SQL in which each `??` is the column, and each `?` the next value. */
function where(query: Knex.QueryBuilder, name: string, sql: string, values: readonly unknown[]): unknown {
  let next = 0;
  const bindings = sql.match(/\?\??/g)!.map((place) => (place === '??' ? name : values[next++]));
  return query.whereRaw(sql, bindings as Knex.Value[]);
}

/** Text that is no UUID is a value that no row has, as it is in an id that a request names. */
function isNoUuid(column: Column, given: unknown): boolean {
  return column.type === UUID && typeof given === 'string' && !UUID.holds(given);
}

/** PostgreSQL refuses to compare some columns with a value that they cannot hold, unless they are cast. */
function castFor(column: Column, key: unknown): string {
  const stored = exceededLimit(column, key) && storageOf(column)!;
  return !stored ? '' : stored.type === 'real' ? '::float8' : stored.labels || stored.type === 'uuid' ? '::text' : '';
}

function widened(column: Column, dialect: Dialect): string | undefined {
  return column.type === INTEGER || column.type === BIGINT ? dialect.widestInteger : undefined;
}

/**
 * The database may hold more digits than a Date, so a Date stands for the whole of its millisecond. Each is the SQL,
 * and which of the millisecond's start (0) and its end (1) it binds.
 */
const INSTANT_COMPARISONS: Record<Comparison, readonly [sql: string, ...offsets: number[]]> = {
  '=': ['(?? >= ? and ?? < ?)', 0, 1],
  '<>': ['(?? < ? or ?? >= ?)', 0, 1],
  '<': ['?? < ?', 0],
  '<=': ['?? < ?', 1],
  '>': ['?? >= ?', 1],
  '>=': ['?? >= ?', 0],
};

export function compare(property: Property, comparison: Comparison, given: unknown): Condition {
  const isEquality = comparison === '=' || comparison === '<>';
  const column = isEquality ? asColumn(property) : asOrdered(asColumn(property));
  if (isEquality && given === null) return isNull(column, comparison === '=');
  // Like any comparison, this is neither true nor false for null.
  if (isEquality && isNoUuid(column, given)) return compareProperties(column, comparison === '=' ? '<>' : '=', column);
  const key = operand(column, given);
  const instant = column.type === DATE ? INSTANT_COMPARISONS[comparison] : undefined;
  const cast = castFor(column, key);
  const values = (dialect: Dialect) =>
    instant
      ?.slice(1)
      .map((offset) => dialect.instantBound((key as number) + (offset as number), column.sqliteFormat)) ?? [
      encodeOperand(column, key, dialect),
    ];
  return shaped(column.column + cast + comparison, values, (query, scope) => {
    const { dialect } = scope;
    const wide = widened(column, dialect);
    const value = (comparison === '=' ? forEquality : byValue)(column, dialect);
    const sql = instant?.[0] ?? `${value}${cast} ${comparison} ?${wide ? `::${wide}` : ''}`;
    return where(query, nameIn(scope, column), sql, values(dialect));
  });
}

export function equalsIgnoringCase(property: Property, given: unknown): Condition {
  const column = asText(property);
  if (given === null) return isNull(column, true);
  const value = fold(operand(column, given) as string);
  return (query, scope) => query.whereRaw(`${scope.dialect.foldedColumn} = ?`, [nameIn(scope, column), value]);
}

export function compareProperties(first: Property, comparison: Comparison, second: Property): Condition {
  const [left, right] = [asColumn(first), asColumn(second)];
  const family = ({ type }: Column) => (type === INTEGER || type === BIGINT ? 'number' : type.name);
  if (family(left) !== family(right)) throw invalidQuery(`${left.label} and ${right.label} are of different types.`);
  if (comparison !== '=' && comparison !== '<>') asOrdered(left);
  return (query, scope) => {
    const sql = `${byValue(left, scope.dialect)} ${comparison} ${byValue(right, scope.dialect)}`;
    return query.whereRaw(sql, [nameIn(scope, left), nameIn(scope, right)]);
  };
}

export function isNull(property: Property, wanted: boolean): Condition {
  const column = asColumn(property);
  const method = wanted ? 'whereNull' : 'whereNotNull';
  return shaped(
    `${column.column}:${method}`,
    () => [],
    (query, scope) =>
      column.type === JSON_VALUE
        ? query.whereRaw(`${byValue(column, scope.dialect)} is ${wanted ? '' : 'not '}null`, [nameIn(scope, column)])
        : query[method](nameIn(scope, column)),
  );
}

export function between(property: Property, from: unknown, to: unknown): Condition {
  return all([compare(property, '>=', from), compare(property, '<=', to)]);
}

export function inList(property: Property, list: unknown): Condition {
  const column = asColumn(property);
  if (!Array.isArray(list))
    throw invalidQuery(
      `${column.label} needs a list of values here, not ${column.hidden ? 'that value' : show(list)}.`,
    );
  if (list.length > LONGEST_LIST) {
    throw invalidQuery(`The list for ${column.label} has more than ${LONGEST_LIST} values.`, 'Query in batches.');
  }
  const given = Array.from(list)
    .filter((value) => !isNoUuid(column, value))
    .map((value) => operand(column, value));
  // An enum may have gained a label since the app started. Any other column lacks what it cannot hold.
  const cast = storageOf(column)?.labels && given.some((key) => castFor(column, key)) ? '::text' : '';
  const keys = cast ? given : given.filter((key) => !castFor(column, key));
  if (keys.length === 0) return list.length === 0 ? any([]) : compareProperties(column, '<>', column);
  return (query, scope) => {
    const { dialect } = scope;
    const [name, bound] = [nameIn(scope, column), keys.map((key) => encodeOperand(column, key, dialect))];
    const wide = widened(column, dialect);
    if (wide) return where(query, name, `?? = any(?::${wide}[])`, [bound]);
    const value =
      column.type === DATE ? dialect.wholeInstant(column.sqliteFormat) : forEquality(column, dialect) + cast;
    return where(query, name, `${value} in (${bound.map(() => '?').join(', ')})`, bound);
  };
}

function asText(property: Property): Column {
  const column = asColumn(property);
  if (column.type === STRING) return column;
  throw invalidQuery(`${column.label} is not text, so it cannot be matched as text.`);
}

export function matches(property: Property, operator: PatternOperator, given: unknown): Condition {
  const column = asText(property);
  const pattern = operand(column, given) as string;
  if (operator !== 'rlike' && pattern.replace(/\\[^]/g, '').endsWith('\\')) {
    throw invalidQuery(`The pattern for ${column.label} ends in a lone backslash.`, 'Double it to match one.');
  }
  return shaped(
    `${column.column}:${operator}`,
    (dialect) => [dialect.pattern(operator, pattern)[1]],
    (query, scope) => {
      const [sql, value] = scope.dialect.pattern(operator, pattern);
      return query.whereRaw(sql, [nameIn(scope, column), value]);
    },
  );
}

export function all(conditions: readonly Condition[]): Condition {
  if (conditions.length === 1) return conditions[0]!;
  // knex drops an empty group, which under "or" and "not" changes the meaning.
  if (conditions.length === 0) return (query) => query.whereRaw('1 = 1');
  return (query, scope) => query.where((group) => conditions.forEach((condition) => condition(group, scope)));
}

export function any(conditions: readonly Condition[]): Condition {
  if (conditions.length === 0) return (query) => query.whereRaw('1 = 0');
  return (query, scope) =>
    query.where((group) => conditions.forEach((condition) => void group.orWhere((one) => void condition(one, scope))));
}

export function not(condition: Condition): Condition {
  return (query, scope) => query.whereNot((group) => void condition(group, scope));
}

/** The rows that `association` leads to from the row of `outer`. */
function related(model: Model, association: Association, outer: Scope): [Knex.QueryBuilder, Scope] {
  const target = modelOf(association.target);
  const scope = { ...outer, table: `_${outer.depth + 1}`, depth: outer.depth + 1 };
  const query = outer.knex({ [scope.table]: outer.dialect.nameOf(target) });
  const tie = (inner: string, column: string) => query.whereRaw('?? = ??', [inner, `${outer.table}.${column}`]);
  if (association.kind === 'reference') return [tie(nameIn(scope, target.id), association.column), scope];
  const { back, join } = relationOf(association);
  if (back) return [tie(nameIn(scope, back), model.id.column), scope];
  const pairs = `${scope.table}_pairs`;
  void query.join({ [pairs]: outer.dialect.nameOf(join) }, `${pairs}.${join.column}`, nameIn(scope, target.id));
  return [tie(`${pairs}.${join.key}`, model.id.column), scope];
}

/** A subquery and not a join, so that no row comes twice and paging stays right. */
export function hasRelated(model: Model, association: Association, condition: Condition): Condition {
  return (query, outer) => {
    const [rows, scope] = related(model, association, outer);
    condition(rows, scope);
    return query.whereExists(rows);
  };
}

export function hasSize(model: Model, property: Property, comparison: Comparison, given: unknown): Condition {
  if (property.kind !== 'collection') throw invalidQuery(`${property.label} is not a collection.`);
  const size = convert(INTEGER, given) as number;
  if (!INTEGER.holds(size)) throw invalidQuery(`The size of ${property.label} is a whole number, not ${show(given)}.`);
  return (query, scope) => query.whereRaw(`? ${comparison} ?`, [related(model, property, scope)[0].count(), size]);
}
