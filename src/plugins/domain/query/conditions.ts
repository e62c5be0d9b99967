// The conditions that finders and criteria are made of. Names and values are checked as each is made.
import type { Knex } from 'knex';
import { HeddleError, suggest } from '../../../index.js';
import { isTarget } from '../model/references.js';
import { show } from '../options.js';
import type { Dialect, PatternOperator } from '../database/dialects.js';
import { fold } from '../database/dialects.js';
import { relationOf } from '../model/relations.js';
import { modelOf, type Model } from '../model/model.js';
import type { Association, Column, Property } from '../model/properties.js';
import { stateOf } from '../model/state.js';
import { comparable, convert, DATE, INTEGER, STRING } from '../model/value-types.js';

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

/** SQLite binds at most 32,766 values in a statement. */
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

/** What to bind for a value in comparable form. */
export function bindable(column: Column, value: unknown, dialect: Dialect): Knex.Value {
  return column.type === DATE && value !== null
    ? dialect.bindInstant(value as number, column.sqliteFormat)
    : (value as Knex.Value);
}

function operand(column: Column, given: unknown): unknown {
  if (column.kind === 'reference' && isTarget(column, given)) {
    const { id } = stateOf(given);
    if (id !== null) return id;
    throw invalidQuery(`${column.label} is compared with an object that is not saved.`, 'Save it first.');
  }
  const value = convert(column.type, given);
  if (column.type.holds(value)) return comparable(value);
  const expected = column.kind === 'reference' ? `a saved ${column.target.name} or its id` : column.type.expected;
  const hint = given === undefined ? 'To find the rows without a value, pass null.' : undefined;
  throw invalidQuery(`${column.label} can be compared only with ${expected}, not with ${show(given)}.`, hint);
}

function nameIn(scope: Scope, { column }: Column): string {
  return scope.depth === 0 ? column : `${scope.table}.${column}`;
}

export function compare(property: Property, comparison: Comparison, given: unknown): Condition {
  const column = asColumn(property);
  if (given === null && (comparison === '=' || comparison === '<>')) return isNull(column, comparison === '=');
  const value = operand(column, given);
  return shaped(
    column.column + comparison,
    (dialect) => [bindable(column, value, dialect)],
    (query, scope) => {
      const [name, bound] = [nameIn(scope, column), bindable(column, value, scope.dialect)];
      const wide = column.type === INTEGER && scope.dialect.widestInteger;
      return wide ? query.whereRaw(`?? ${comparison} ?::${wide}`, [name, bound]) : query.where(name, comparison, bound);
    },
  );
}

export function equalsIgnoringCase(property: Property, given: unknown): Condition {
  const column = asText(property);
  if (given === null) return isNull(column, true);
  const value = fold(operand(column, given) as string);
  return (query, scope) => query.whereRaw(`${scope.dialect.foldedColumn} = ?`, [nameIn(scope, column), value]);
}

export function compareProperties(first: Property, comparison: Comparison, second: Property): Condition {
  const [left, right] = [asColumn(first), asColumn(second)];
  const family = ({ type }: Column) => (type === INTEGER ? 'number' : type.name);
  if (family(left) !== family(right)) throw invalidQuery(`${left.label} and ${right.label} are of different types.`);
  return (query, scope) => query.whereRaw(`?? ${comparison} ??`, [nameIn(scope, left), nameIn(scope, right)]);
}

export function isNull(property: Property, wanted: boolean): Condition {
  const column = asColumn(property);
  const method = wanted ? 'whereNull' : 'whereNotNull';
  return shaped(
    `${column.column}:${method}`,
    () => [],
    (query, scope) => query[method](nameIn(scope, column)),
  );
}

export function between(property: Property, from: unknown, to: unknown): Condition {
  return all([compare(property, '>=', from), compare(property, '<=', to)]);
}

export function inList(property: Property, list: unknown): Condition {
  const column = asColumn(property);
  if (!Array.isArray(list)) throw invalidQuery(`${column.label} needs a list of values here, not ${show(list)}.`);
  if (list.length > LONGEST_LIST) {
    throw invalidQuery(`The list for ${column.label} has more than ${LONGEST_LIST} values.`, 'Query in batches.');
  }
  const values = Array.from(list, (given) => operand(column, given));
  return (query, scope) => {
    const [name, bound] = [nameIn(scope, column), values.map((value) => bindable(column, value, scope.dialect))];
    const wide = column.type === INTEGER && scope.dialect.widestInteger;
    return wide ? query.whereRaw(`?? = any(?::${wide}[])`, [name, bound as number[]]) : query.whereIn(name, bound);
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
  const query = outer.knex({ [scope.table]: target.table });
  const tie = (inner: string, column: string) => query.whereRaw('?? = ??', [inner, `${outer.table}.${column}`]);
  if (association.kind === 'reference') return [tie(nameIn(scope, target.id), association.column), scope];
  const { back, join } = relationOf(association);
  if (back) return [tie(nameIn(scope, back), model.id.column), scope];
  const pairs = `${scope.table}_pairs`;
  void query.join({ [pairs]: join.name }, `${pairs}.${join.column}`, nameIn(scope, target.id));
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
