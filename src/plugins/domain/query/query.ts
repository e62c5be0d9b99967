// A query as data, and the options that `list`, finders and criteria share.
import { checkOptions, HeddleError } from '../../../index.js';
import { ANYTHING, BOOLEAN, either, listOf, show, TEXT } from '../../../internal.js';
import { PLAIN_OBJECT } from '../../../support/values.js';
import { asBadInput } from '../bad-input.js';
import { modelOf, type Model } from '../model/model.js';
import type { Association, Column } from '../model/properties.js';
import { convert, INTEGER } from '../model/value-types.js';
import { asAssociation, asColumn, asOrdered, invalidQuery, propertyNamed, type Condition } from './conditions.js';

export interface Order {
  readonly column: Column;
  readonly descending: boolean;
  readonly ignoreCase: boolean;
}

/** The associations to load, each with those to load from it in turn. */
export type FetchPlan = Map<Association, FetchPlan>;

export interface Projection {
  readonly kind: 'property' | 'distinct' | 'group' | 'count' | 'countDistinct' | 'sum' | 'avg' | 'min' | 'max';
  readonly column: Column;
}

export class Query {
  readonly orders: Order[] = [];
  max: number | undefined;
  offset: number | undefined;
  fetch: FetchPlan | undefined;
  lock = false;
  projections: readonly Projection[] | undefined;

  constructor(
    readonly model: Model,
    readonly conditions: Condition[] = [],
  ) {}
}

interface Options {
  readonly max?: unknown;
  readonly offset?: unknown;
  readonly sort?: string | Record<string, unknown>;
  readonly order?: unknown;
  readonly ignoreCase?: boolean;
  readonly fetch?: readonly string[];
  readonly lock?: boolean;
}

export const GET_RULES = { fetch: listOf(TEXT), lock: BOOLEAN };

const LIST_RULES = {
  ...GET_RULES,
  max: ANYTHING,
  offset: ANYTHING,
  sort: either(TEXT, PLAIN_OBJECT),
  order: ANYTHING,
  ignoreCase: BOOLEAN,
};

export function withOptions(query: Query, options: unknown, where: string, rules: object = LIST_RULES): Query {
  if (options === undefined) return query;
  try {
    checkOptions(options, rules as typeof LIST_RULES, where, { code: 'INVALID_QUERY' });
  } catch (error) {
    // The options are often a request's whole query string, so an unknown one is the client's doing too.
    throw error instanceof HeddleError && error.code !== 'INVALID_QUERY' ? asBadInput(error) : error;
  }
  const { max, offset, sort, order, ignoreCase, fetch, lock } = options as Options;
  if (max !== undefined) query.max = readCount('max', max);
  if (offset !== undefined) query.offset = readCount('offset', offset);
  if (typeof sort === 'object') {
    for (const [name, direction] of Object.entries(sort)) addOrder(query, name, direction, ignoreCase);
  } else if (sort !== undefined || order !== undefined) addOrder(query, sort ?? 'id', order, ignoreCase);
  if (fetch) query.fetch = planFetch(query.model, fetch, query.fetch);
  if (lock) query.lock = true;
  return query;
}

export function readCount(name: string, given: unknown): number {
  const count = convert(INTEGER, given) as number;
  if (INTEGER.holds(count) && count >= 0) return count;
  throw invalidQuery(`"${name}" must be a whole number from 0, but is ${show(given)}.`);
}

export function addOrder(query: Query, name: unknown, direction: unknown = 'asc', ignoreCase = true): void {
  const column = asOrdered(asColumn(propertyNamed(query.model, name)));
  if (direction !== 'asc' && direction !== 'desc') {
    throw invalidQuery(`The order of ${column.label} must be 'asc' or 'desc', but is ${show(direction)}.`);
  }
  query.orders.push({ column, descending: direction === 'desc', ignoreCase });
}

/** @param paths Such as `books` and `books.reviews`. */
export function planFetch(root: Model, paths: readonly unknown[], plan: FetchPlan = new Map()): FetchPlan {
  for (const path of paths) {
    let [model, level] = [root, plan];
    for (const name of typeof path === 'string' ? path.split('.') : [path]) {
      const association = asAssociation(propertyNamed(model, name));
      if (!level.has(association)) level.set(association, new Map());
      [model, level] = [modelOf(association.target), level.get(association)!];
    }
  }
  return plan;
}
