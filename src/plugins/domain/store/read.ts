// Running queries, and loading associations for many objects at once.
import { HeddleError } from '../../../index.js';
import { decode } from '../database/values.js';
import { fillCollection, membersOf } from '../model/collections.js';
import { isTarget, setReference, valueOf } from '../model/references.js';
import { relationOf } from '../model/relations.js';
import { modelOf, type Model } from '../model/model.js';
import type { Collection, Column, Reference } from '../model/properties.js';
import { stateOf, type Id, type Instance } from '../model/state.js';
import { isLoaded } from '../model/unloaded.js';
import { inList, LONGEST_LIST } from '../query/conditions.js';
import { Query, type FetchPlan } from '../query/query.js';
import { Loader } from './loader.js';
import { rowsOf, type Row } from './run.js';
import { matching, selectRows } from './statements.js';
import type { Store } from './registry.js';
import { noteReads, writerOf } from './uncommitted.js';

export function* batches<T>(items: readonly T[], size = LONGEST_LIST): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

export async function select(store: Store, query: Query, ordered = true): Promise<Instance[]> {
  const { model } = query;
  if (query.lock && !store.database.manager.status) {
    throw new HeddleError('TRANSACTION_REQUIRED', `Rows of ${model.name} can be locked only in a transaction.`);
  }
  const rows = await selectRows(store, query, ordered);
  const objects: Instance[] = [];
  const loader = new Loader(model, rows.length);
  for (let index = 0; index < rows.length; index++) {
    const object = loader.construct();
    const loading = loader.load(object, rows[index]!);
    if (loading) await loading;
    objects.push(object);
  }
  noteReads(store.database.current, objects, model);
  if (query.fetch) await fetchAll(store, objects, query.fetch);
  return objects;
}

export async function count(store: Store, query: Query): Promise<number> {
  const [row] = await rowsOf(store, matching(store, query).count({ total: '*' }));
  return Number(row!.total);
}

/** With `totalCount`, which costs a second query only when the page does not show it. */
export async function selectPage(store: Store, query: Query): Promise<Instance[]> {
  const objects = await select(store, query);
  const { max = Infinity, offset = 0 } = query;
  const isLast = objects.length < max && (objects.length > 0 || offset === 0);
  return Object.defineProperty(objects, 'totalCount', {
    value: isLast ? offset + objects.length : await count(store, query),
  });
}

/** The objects whose `column` holds one of `ids`. */
export async function selectBy(store: Store, model: Model, column: Column, ids: readonly unknown[], lock = false) {
  const found: Instance[][] = [];
  for (const batch of batches([...new Set(ids)])) {
    const query = new Query(model, [inList(column, batch)]);
    query.lock = lock;
    found.push(await select(store, query));
  }
  return found.flat();
}

/** Loads what is not loaded yet, with one query for each association however many the objects are. */
export async function fetchAll(store: Store, objects: readonly Instance[], plan: FetchPlan): Promise<void> {
  for (const [association, further] of plan) {
    const lacking = objects.filter((object) => !isLoaded(object, association));
    if (association.kind === 'reference') await fetchReferences(store, lacking, association);
    else await fetchCollections(store, lacking, association);
    if (further.size === 0) continue;
    const reached = objects.flatMap((object) => (isLoaded(object, association) ? object[association.name] : []));
    await fetchAll(store, [...new Set(reached.filter((value) => isTarget(association, value)))], further);
  }
}

async function selectByIds(store: Store, model: Model, ids: readonly unknown[]): Promise<Map<unknown, Instance>> {
  return new Map((await selectBy(store, model, model.id, ids)).map((object) => [stateOf(object).id, object]));
}

async function fetchReferences(store: Store, objects: readonly Instance[], reference: Reference): Promise<void> {
  const ids = objects.map((object) => valueOf(object, reference));
  const targets = await selectByIds(store, modelOf(reference.target), ids);
  for (const object of objects) {
    // A row that has gone stays unloaded: null would be saved as a change.
    const target = targets.get(valueOf(object, reference));
    if (target) setReference(object, reference, target);
  }
}

async function fetchCollections(store: Store, owners: readonly Instance[], collection: Collection): Promise<void> {
  const model = modelOf(collection.target);
  const { back, join } = relationOf(collection);
  const byOwner = new Map<unknown, Instance[]>(owners.map((owner) => [stateOf(owner).id, []]));
  const ids = [...byOwner.keys()].filter((id) => id !== null) as Id[];
  if (back) {
    for (const member of await selectBy(store, model, back, ids)) byOwner.get(valueOf(member, back))?.push(member);
  } else {
    const { knex, dialect } = store.database;
    const pairs: Row[][] = [];
    for (const batch of batches(ids)) {
      pairs.push(await rowsOf(store, knex(dialect.nameOf(join)).whereIn(join.key, batch).orderBy(join.column)));
    }
    const memberId = (pair: Row) => decode(model.id, pair[join.column]);
    const members = await selectByIds(
      store,
      model,
      pairs
        .flat()
        .map(memberId)
        .filter((id) => id !== null),
    );
    for (const pair of pairs.flat()) {
      const member = members.get(memberId(pair));
      if (member) byOwner.get(decode(modelOf(collection.owner).id, pair[join.key]))!.push(member);
    }
  }
  for (const owner of owners) {
    const members = byOwner.get(stateOf(owner).id) ?? [];
    if (back) for (const member of members) setReference(member, back, owner);
    // A member that this owner has just saved stands for its row, since only it can be saved again after a rollback.
    const { savedUnloaded } = membersOf(owner, collection);
    const original = (member: Instance) => {
      const writer = writerOf(store.database.current, member, model);
      return writer && savedUnloaded!.has(writer) ? writer : member;
    };
    fillCollection(owner, collection, savedUnloaded ? members.map(original) : members);
  }
}
