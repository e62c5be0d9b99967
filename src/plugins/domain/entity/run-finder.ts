// Runs dynamic finders.
import { isPlainObject } from '../../../support/values.js';
import { notFound } from '../../shared/null-causes.js';
import type { Entity } from './entity.js';
import { ValidationError } from '../model/errors.js';
import type { Model } from '../model/model.js';
import type { Column } from '../model/properties.js';
import type { Instance } from '../model/state.js';
import { any, invalidQuery, type Condition } from '../query/conditions.js';
import { parseFinder, type FinderPlan } from '../query/finder-grammar.js';
import { Query, withOptions } from '../query/query.js';
import { create, setColumn } from '../store/binding.js';
import { count, select } from '../store/read.js';
import { storeOf, type Store } from '../store/registry.js';

/** Names may be made from input, so the cache has a bound. */
const MOST_PLANS = 1000;
const plans = new WeakMap<Model, Map<string, FinderPlan>>();

function planOf(model: Model, name: string): FinderPlan {
  let known = plans.get(model);
  if (!known || known.size > MOST_PLANS) plans.set(model, (known = new Map()));
  let plan = known.get(name);
  if (!plan) known.set(name, (plan = parseFinder(model, name)));
  return plan;
}

export async function runFinder(model: Model, name: string, args: readonly unknown[]): Promise<unknown> {
  const plan = planOf(model, name);
  const store = storeOf(model);
  const query = queryOf(model, name, plan, args);
  if (plan.verb === 'count') return count(store, query);
  if (plan.verb === 'findAll' || plan.verb === 'listOrder') return select(store, query);
  query.max = 1;
  const [found = notFound()] = await select(store, query);
  return found || plan.verb === 'find' ? found : createMissing(store, query, plan, args);
}

function queryOf(model: Model, name: string, plan: FinderPlan, args: readonly unknown[]): Query {
  const { verb, flag, joiner } = plan;
  const clauses = verb === 'listOrder' ? [] : plan.clauses;
  const where = `${model.name}.${name}()`;
  const arity = clauses.reduce((sum, { comparator }) => sum + comparator.arity, 0);
  const options = args[arity];
  if (args.length < arity || args.length > arity + 1 || (options !== undefined && !isPlainObject(options))) {
    const wanted = `${arity} ${arity === 1 ? 'value' : 'values'}, and then an object of options if any`;
    throw invalidQuery(`${where} takes ${wanted}, but got ${args.length}.`);
  }

  let next = 0;
  let conditions: Condition[] = clauses.map(({ property, comparator }) =>
    comparator.condition(property, args.slice(next, (next += comparator.arity)), model),
  );
  if (joiner === 'Or') conditions = [any(conditions)];
  if (flag) conditions.push(flag);
  const sorted = verb === 'listOrder' ? { ...options, sort: plan.clauses[0]!.property.name } : options;
  return withOptions(new Query(model, conditions), sorted, where);
}

async function createMissing(store: Store, query: Query, plan: FinderPlan, args: readonly unknown[]) {
  const object = create(query.model) as Instance & Entity;
  plan.clauses.forEach(({ property }, index) => setColumn(object, property as Column, args[index]));
  if (plan.verb === 'findOrCreate' || (await object.save({ failOnError: false }))) return object;
  // Another caller may have saved the same values in the meantime.
  const [winner] = await select(store, query);
  if (winner) return winner;
  throw new ValidationError(query.model.name, object.errors.allErrors);
}
