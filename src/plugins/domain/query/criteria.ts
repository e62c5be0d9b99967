import { checkOptions } from '../../../index.js';
import { BOOLEAN, show } from '../../../internal.js';
import { isThenable } from '../../../support/promises.js';
import { isPlainObject } from '../../../support/values.js';
import { modelOf, type Model } from '../model/model.js';
import type { Property } from '../model/properties.js';
import type { ValueTypeName } from '../model/value-types.js';
import * as is from './conditions.js';
import { addOrder, planFetch, Query, readCount, type Projection } from './query.js';

/** A query, and whether each row is one plain value. */
export interface CriteriaQuery {
  readonly query: Query;
  readonly single: boolean;
}

const COMPARISONS = { eq: '=', ne: '<>', gt: '>', ge: '>=', lt: '<', le: '<=' } as const;

export function readCriteria(model: Model, block: unknown): CriteriaQuery {
  const builder = new Builder(model, undefined);
  return { query: builder.run(block), single: builder.single };
}

/** What blocks call, at any depth. The names and values may be anything, so each is checked. */
class Builder {
  single = false;
  readonly #query: Query;
  readonly #outer: Builder | undefined;
  #accepting = true;

  constructor(model: Model, outer: Builder | undefined) {
    this.#query = new Query(model);
    this.#outer = outer;
  }

  run(block: unknown): Query {
    if (typeof block !== 'function') throw is.invalidQuery(`Criteria are a function, not ${show(block)}.`);
    const result: unknown = block(this);
    this.#accepting = false;
    if (!isThenable(result)) return this.#query;
    // Whatever it adds later is refused, and this error says why.
    result.then(undefined, () => {});
    throw is.invalidQuery('A block of criteria cannot be async.', 'Await the values before the query.');
  }

  static {
    for (const [name, comparison] of Object.entries(COMPARISONS)) {
      Object.assign(this.prototype, {
        [name](this: Builder, property: unknown, value: unknown, options: { ignoreCase?: boolean } = {}) {
          checkOptions(options, name === 'eq' ? { ignoreCase: BOOLEAN } : {}, `${name}()`, { code: 'INVALID_QUERY' });
          if (options.ignoreCase) return this.#add(is.equalsIgnoringCase(this.#property(property), value));
          return this.#add(is.compare(this.#property(property), comparison, value));
        },
        [`${name}Property`](this: Builder, first: unknown, second: unknown) {
          return this.#add(is.compareProperties(this.#property(first), comparison, this.#property(second)));
        },
        [`size${name[0]!.toUpperCase()}${name[1]}`](this: Builder, property: unknown, size: unknown) {
          return this.#add(is.hasSize(this.#query.model, this.#property(property), comparison, size));
        },
      });
    }
  }

  between(name: unknown, from: unknown, to: unknown): this {
    return this.#add(is.between(this.#property(name), from, to));
  }

  inList(name: unknown, values: unknown): this {
    return this.#add(is.inList(this.#property(name), values));
  }

  like(name: unknown, pattern: unknown): this {
    return this.#add(is.matches(this.#property(name), 'like', pattern));
  }

  ilike(name: unknown, pattern: unknown): this {
    return this.#add(is.matches(this.#property(name), 'ilike', pattern));
  }

  rlike(name: unknown, pattern: unknown): this {
    return this.#add(is.matches(this.#property(name), 'rlike', pattern));
  }

  idEq(id: unknown): this {
    return this.#add(is.compare(this.#query.model.id, '=', id));
  }

  allEq(values: unknown): this {
    const entries = isPlainObject(values) ? Object.entries(values) : [];
    if (entries.length === 0) throw is.invalidQuery(`allEq() needs at least one value, but got ${show(values)}.`);
    return this.#add(is.all(entries.map(([name, value]) => is.compare(this.#property(name), '=', value))));
  }

  isNull(name: unknown): this {
    return this.#add(is.isNull(this.#property(name), true));
  }

  isNotNull(name: unknown): this {
    return this.#add(is.isNull(this.#property(name), false));
  }

  isEmpty(name: unknown): this {
    return this.#add(is.hasSize(this.#query.model, this.#property(name), '=', 0));
  }

  isNotEmpty(name: unknown): this {
    return this.#add(is.hasSize(this.#query.model, this.#property(name), '>', 0));
  }

  and(block: unknown): this {
    return this.#add(is.all(this.#nested(this.#query.model, block)));
  }

  or(block: unknown): this {
    return this.#add(is.any(this.#nested(this.#query.model, block)));
  }

  not(block: unknown): this {
    return this.#add(is.not(is.any(this.#nested(this.#query.model, block))));
  }

  association(name: unknown, block: unknown): this {
    const association = is.asAssociation(this.#property(name));
    const conditions = this.#nested(modelOf(association.target), block);
    return this.#add(is.hasRelated(this.#query.model, association, is.all(conditions)));
  }

  order(name: unknown, direction?: unknown, options: { ignoreCase?: boolean } = {}): this {
    checkOptions(options, { ignoreCase: BOOLEAN }, 'order()', { code: 'INVALID_QUERY' });
    addOrder(this.#whole('order'), name, direction, options.ignoreCase);
    return this;
  }

  firstResult(offset: unknown): this {
    this.#whole('firstResult').offset = readCount('firstResult', offset);
    return this;
  }

  maxResults(max: unknown): this {
    this.#whole('maxResults').max = readCount('maxResults', max);
    return this;
  }

  fetch(...paths: unknown[]): this {
    const query = this.#whole('fetch');
    query.fetch = planFetch(query.model, paths, query.fetch);
    return this;
  }

  projections(choose: (of: object) => unknown): this {
    const query = this.#whole('projections');
    const made = new Set<unknown>();
    const chosen = typeof choose === 'function' ? choose(projectionsOf(query.model, made)) : undefined;
    const list = [chosen].flat();
    if (query.projections || list.length === 0 || !list.every((projection) => made.has(projection))) {
      throw is.invalidQuery(
        'projections() is called once, with a function that returns a projection or a list of them.',
        "Write c.projections((p) => [p.groupProperty('name'), p.rowCount()]).",
      );
    }
    query.projections = list as Projection[];
    this.single = !Array.isArray(chosen);
    return this;
  }

  #property(name: unknown): Property {
    return is.propertyNamed(this.#query.model, name);
  }

  #add(condition: is.Condition): this {
    this.#checkAccepting();
    this.#query.conditions.push(condition);
    return this;
  }

  #nested(model: Model, block: unknown): is.Condition[] {
    this.#checkAccepting();
    this.#accepting = false;
    try {
      return new Builder(model, this).run(block).conditions;
    } finally {
      this.#accepting = true;
    }
  }

  #whole(method: string): Query {
    this.#checkAccepting();
    if (this.#outer) throw is.invalidQuery(`${method}() belongs in the outermost block of criteria.`);
    return this.#query;
  }

  #checkAccepting(): void {
    if (this.#accepting) return;
    throw is.invalidQuery(
      'Criteria were used outside their own block.',
      "A nested block gets its own: c.or((any) => any.eq('a', 1).eq('b', 2)).",
    );
  }
}

function projectionsOf(model: Model, made: Set<unknown>): object {
  const project =
    (kind: Projection['kind'], types?: readonly ValueTypeName[]) =>
    (name: unknown): Projection => {
      const column = is.asColumn(is.propertyNamed(model, name));
      if (types && (column.kind === 'reference' || !types.includes(column.type.name))) {
        throw is.invalidQuery(`${kind}() cannot be taken of ${column.label}.`, `It is for: ${types.join(', ')}.`);
      }
      const projection = { kind, column };
      made.add(projection);
      return projection;
    };
  const numbers = ['number', 'integer', 'decimal', 'bigint'] as const;
  const ordered = [...numbers, 'string', 'date', 'day'] as const;
  return {
    id: () => project('property')('id'),
    rowCount: () => project('count')('id'),
    property: project('property'),
    distinct: project('distinct'),
    groupProperty: project('group'),
    count: project('count'),
    countDistinct: project('countDistinct'),
    sum: project('sum', numbers),
    avg: project('avg', numbers),
    min: project('min', ordered),
    max: project('max', ordered),
  };
}
