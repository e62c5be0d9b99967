import { HeddleError } from '../../../index.js';
import { announceWrite } from '../../shared/writes.js';
import { holdsMembers, itemsOf } from '../model/collections.js';
import type { TableName } from '../model/names.js';
import { relationOf } from '../model/relations.js';
import { modelOf, modelOfObject, type Model } from '../model/model.js';
import type { Reference } from '../model/properties.js';
import { stateOf, type Id, type Instance } from '../model/state.js';
import { EventJournal } from './event-journal.js';
import { CANCELLED } from './events.js';
import { batches, selectBy } from './read.js';
import { checkFresh, savedId, stale, versionOf } from './row-guards.js';
import type { Store } from './registry.js';
import { withoutValues } from './run.js';

/** A row to delete. */
interface Deletion {
  readonly object: Instance;
  readonly model: Model;
  readonly id: Id;
  /** Whether the caller named it, so that its version counts. */
  readonly named: boolean;
  /** How many of the others refer to it and are not deleted yet. */
  referrers: number;
}

/** Gives false if an event cancels it. */
export async function deleteObject(store: Store, object: Instance, model: Model): Promise<boolean> {
  announceWrite();
  savedId(object, model, 'delete');
  const { database } = store;
  const single = dependentsOf(store, model).length === 0 && joinColumnsOf(store, model).length === 0;
  const guarded = database.current && database.dialect.errorsAbortTransactions;
  try {
    await (single && !guarded ? deleteAll(store, [object]) : database.atomically(() => deleteAll(store, [object])));
    return true;
  } catch (error) {
    if (error === CANCELLED) return false;
    throw error;
  }
}

/** Deletes the objects and all that they own, with one statement for each class and level. */
export async function deleteAll(store: Store, objects: readonly Instance[]): Promise<void> {
  const deletions = [...(await gather(store, objects)).values()];
  const events = new EventJournal(store.database.current);
  try {
    for (const { object } of deletions) if ((await events.fire(object, 'beforeDelete')) === false) throw CANCELLED;
    const inCycles = await deleteInOrder(store, deletions, () => true);
    for (const [model, rows] of byModel(inCycles)) await clearNullableReferences(store, model, rows);
    const inseparable = await deleteInOrder(store, inCycles, ({ nullable }) => !nullable);
    for (const [model, rows] of byModel(inseparable)) await deleteRows(store, model, rows);
  } catch (error) {
    // An event that cancels may have marked the object as deleted instead, for the caller to save.
    if (error === CANCELLED) events.forget();
    events.undo();
    throw error;
  }
  const states = deletions.map(({ object }) => stateOf(object));
  for (const state of states) state.deleted = true;
  store.database.current?.onRollback(() => states.forEach((state) => (state.deleted = false)));
  for (const { object } of deletions) await events.fire(object, 'afterDelete');
}

function keyOf({ schema, table }: Model, id: unknown): string {
  return JSON.stringify([schema, table, id]);
}

function byModel(rows: readonly Deletion[]): Map<Model, Deletion[]> {
  const groups = new Map<Model, Deletion[]>(rows.map(({ model }) => [model, []]));
  for (const row of rows) groups.get(row.model)!.push(row);
  return groups;
}

async function gather(store: Store, objects: readonly Instance[]): Promise<Map<string, Deletion>> {
  const deletions = new Map<string, Deletion>();
  // Members in memory stand in for their rows, so that they get the events and know that they are deleted.
  const inMemory = new Map<string, Instance>();
  let level: Deletion[] = [];
  const add = (found: Instance, named: boolean) => {
    const model = modelOfObject(found);
    const id = stateOf(found).id!;
    const key = keyOf(model, id);
    if (deletions.has(key)) return;
    const row = { object: inMemory.get(key) ?? found, model, id, named, referrers: 0 };
    deletions.set(key, row);
    level.push(row);
    for (const collection of model.collections) {
      const members = itemsOf(row.object, collection);
      if (!holdsMembers(collection, members)) continue;
      for (const member of members) inMemory.set(keyOf(modelOf(collection.target), stateOf(member).id), member);
    }
  };
  for (const object of objects) {
    checkFresh(object, modelOfObject(object));
    add(object, true);
  }
  while (level.length > 0) {
    const owners = byModel(level);
    level = [];
    for (const [model, rows] of owners) {
      const ids = rows.map(({ id }) => id);
      for (const [dependent, reference] of dependentsOf(store, model)) {
        for (const found of await selectBy(store, dependent, reference, ids, true)) add(found, false);
      }
    }
  }
  return deletions;
}

/** Deletes each row after those that refer to it. Returns the rest: rows that refer to each other, and their targets. */
async function deleteInOrder(store: Store, rows: readonly Deletion[], counts: (reference: Reference) => boolean) {
  const byKey = new Map(rows.map((row) => [keyOf(row.model, row.id), row]));
  const targetsOf = (row: Deletion) =>
    row.model.references.filter(counts).flatMap((reference) => {
      const id = stateOf(row.object).row![row.model.columns.indexOf(reference)];
      const target = byKey.get(keyOf(modelOf(reference.target), id));
      return target && target !== row ? [target] : [];
    });
  for (const row of rows) row.referrers = 0;
  for (const target of rows.flatMap(targetsOf)) target.referrers++;
  let level = rows.filter(({ referrers }) => referrers === 0);
  while (level.length > 0) {
    for (const [model, some] of byModel(level)) await deleteRows(store, model, some);
    level = level.flatMap(targetsOf).filter((target) => --target.referrers === 0);
  }
  return rows.filter(({ referrers }) => referrers > 0);
}

async function clearNullableReferences({ database }: Store, model: Model, rows: readonly Deletion[]): Promise<void> {
  const nulls = model.references.filter(({ nullable }) => nullable).map(({ column }) => [column, null]);
  if (nulls.length === 0) return;
  for (const ids of idsOf(rows)) {
    await database.knex(database.dialect.nameOf(model)).whereIn(model.id.column, ids).update(Object.fromEntries(nulls));
  }
}

function idsOf(rows: readonly Deletion[]): Iterable<Id[]> {
  return batches(rows.map(({ id }) => id));
}

async function deleteRows(store: Store, model: Model, rows: readonly Deletion[]): Promise<void> {
  const { knex, dialect } = store.database;
  try {
    for (const [table, column] of joinColumnsOf(store, model)) {
      for (const ids of idsOf(rows)) await knex(dialect.nameOf(table)).whereIn(column, ids).delete();
    }
    for (const ids of idsOf(rows.filter(({ named }) => !named))) {
      await knex(dialect.nameOf(model)).whereIn(model.id.column, ids).delete();
    }
    for (const { object, id } of rows.filter(({ named }) => named)) {
      const version = model.version ? { [model.version.column]: versionOf(object, model) } : {};
      if ((await knex(dialect.nameOf(model)).where(model.id.column, id).where(version).delete()) === 0)
        throw stale(object, model);
    }
  } catch (cause) {
    if (!dialect.isForeignKeyViolation(cause)) withoutValues(cause);
    throw new HeddleError('STILL_REFERENCED', `A ${model.name} cannot be deleted while other rows refer to it.`, {
      hint: 'Change or delete those first, or declare their property with @BelongsTo.',
      cause,
    });
  }
}

/** The references whose rows are deleted with the object that they refer to. */
function dependentsOf({ models }: Store, owner: Model): [Model, Reference][] {
  const relations = owner.collections.map(relationOf);
  const cascades = (reference: Reference) =>
    relations.find(({ back }) => back === reference)?.deletes ?? reference.owned;
  return models.flatMap((model) =>
    model.references
      .filter((reference) => reference.target === owner.type && cascades(reference))
      .map((reference): [Model, Reference] => [model, reference]),
  );
}

/** The join tables that list objects of `listed`, each with the column that does. */
function joinColumnsOf({ models }: Store, listed: Model): [table: TableName, column: string][] {
  const found: [TableName, string][] = [];
  for (const collection of models.flatMap(({ collections }) => collections)) {
    const relation = relationOf(collection);
    if (!relation.join || !relation.owning) continue;
    if (collection.owner === listed.type) found.push([relation.join, relation.join.key]);
    if (collection.target === listed.type) found.push([relation.join, relation.join.column]);
  }
  return found;
}
