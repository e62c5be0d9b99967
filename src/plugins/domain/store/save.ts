import { HeddleError } from '../../../index.js';
import { isThenable } from '../options.js';
import { columnValue, isTarget, itemsOf, membersOf, valueOf, without } from '../model/associations.js';
import { ValidationError } from '../model/errors.js';
import { relationOf } from '../model/relations.js';
import type { Model } from '../model/model.js';
import type { Association, Column, Property } from '../model/properties.js';
import { stateOf, type Instance } from '../model/state.js';
import { bindable } from '../query/conditions.js';
import { cascadeFrom, type Cascade, type CollectionChange, type Reached } from './cascade.js';
import { deleteAll } from './delete.js';
import { CANCELLED, fire } from './events.js';
import { decode, type Row } from './binding.js';
import { batches } from './read.js';
import { checkFresh, checkId, stale, versionOf } from './row-guards.js';
import { insertRow, updateRow } from './statements.js';
import type { Store } from './registry.js';
import { noteWrite } from './uncommitted.js';
import { errorsOf, isChanged, NOT_UNIQUE, reject, typeMismatch, validate } from './validate.js';

export interface SaveOptions {
  /** Rejects with `VALIDATION_FAILED` in place of giving null. */
  readonly failOnError?: boolean;
  /** `false` skips the constraints, and clears the errors. */
  readonly validate?: boolean;
  /** `false` skips the constraints of the objects that the save cascades to. */
  readonly deepValidate?: boolean;
}

/** Thrown once a write has been refused and the error is on the object. */
const REJECTED = new Error('A value was refused.');
/** knex writes a SQLite insert of many rows as a compound select, which has at most 500 parts. */
const PAIRS_PER_INSERT = 500;

export async function save(store: Store, object: Instance, model: Model, options: SaveOptions): Promise<boolean> {
  checkFresh(object, model);
  const validating = options.validate !== false;
  const cascade = await cascadeFrom(object, model, validating);
  if (!validating) for (const reached of cascade.reached.keys()) stateOf(reached).errors = undefined;
  if (!validating || (await validate(cascade, options.deepValidate !== false))) {
    const writer = new Writer(store, cascade);
    try {
      if (writer.isSingle) await writer.writeRow(writer.root);
      else if (writer.hasWork()) await store.database.atomically(() => writer.writeAll());
      return true;
    } catch (error) {
      if (error === CANCELLED) return false;
      if (error !== REJECTED) throw error;
    }
  }
  if (options.failOnError ?? store.failOnError)
    throw new ValidationError(model.name, errorsOf(object, model).allErrors);
  return false;
}

class Writer {
  readonly root: Reached;
  readonly isSingle: boolean;
  readonly #begun = new Set<Reached>();

  constructor(
    readonly store: Store,
    readonly cascade: Cascade,
  ) {
    this.root = cascade.reached.values().next().value!;
    this.isSingle = cascade.reached.size === 1 && cascade.changes.length === 0;
  }

  hasWork(): boolean {
    const { reached, changes } = this.cascade;
    for (const { object, model } of reached.values()) {
      checkId(object, model);
      checkFresh(object, model);
      if (stateOf(object).id === null || changedColumns(object, model).length > 0) return true;
    }
    return changes.length > 0;
  }

  async writeAll(): Promise<void> {
    const { reached, changes, orphans } = this.cascade;
    // First, so that a new member may take over an orphan's unique value.
    if (orphans.length > 0) await deleteAll(this.store, orphans);
    for (const next of reached.values()) await this.#writeAfterTargets(next);
    for (const change of changes) await this.#writeChange(change);
  }

  async #writeAfterTargets(reached: Reached): Promise<void> {
    if (this.#begun.has(reached) || stateOf(reached.object).deleted) return;
    this.#begun.add(reached);
    for (const reference of reached.model.references) {
      const target = this.cascade.reached.get(valueOf(reached.object, reference) as Instance);
      if (target) await this.#writeAfterTargets(target);
    }
    await this.writeRow(reached);
  }

  async writeRow(reached: Reached): Promise<void> {
    const { object, model } = reached;
    const state = stateOf(object);
    if (state.writing) {
      throw new HeddleError('CONCURRENT_SAVE', `This ${model.name} is already being saved.`, {
        hint: 'Await one save before the next, and do not save an object from its own before… event.',
      });
    }
    checkId(object, model);
    checkFresh(object, model);
    for (const collection of model.collections) this.#checkType(reached, collection, itemsOf(object, collection));
    const action = state.id === null ? 'Insert' : 'Update';
    if (action === 'Update' && changedColumns(object, model).length === 0) return;
    state.writing = true;
    try {
      const verdict = fire(object, `before${action}`);
      if ((isThenable(verdict) ? await verdict : verdict) === false) throw CANCELLED;
      await this.#send(reached);
    } finally {
      state.writing = false;
    }
    const after = fire(object, `after${action}`);
    if (isThenable(after)) await after;
  }

  /** The object changes only once the database has taken the row. */
  async #send(reached: Reached): Promise<void> {
    const { object, model } = reached;
    const { database } = this.store;
    const state = stateOf(object);
    const inserting = state.id === null;
    const stamps = [inserting ? model.dateCreated : undefined, model.lastUpdated].filter((stamp) => !!stamp);
    const now = Date.now();
    const version = inserting ? 0 : model.version && (versionOf(object, model) ?? -1) + 1;

    const snapshot = state.row ? [...state.row] : [];
    const row: Row = model.version ? { [model.version.column]: version } : {};
    const put = (column: Column, value: unknown) => {
      snapshot[model.columns.indexOf(column)] = value;
      row[column.column] = bindable(column, value, database.dialect);
    };
    for (const column of changedColumns(object, model)) {
      const value = valueOf(object, column);
      if (value !== null) this.#checkType(reached, column, value);
      if (isUnsaved(column, value)) throw unsaved(column as Association);
      put(column, columnValue(object, column));
    }
    for (const stamp of stamps) put(stamp, now);
    // An event may have taken the only change back.
    if (!inserting && Object.keys(row).length === 0) return;

    const transaction = database.current;
    const id = await this.#execute(reached, row);
    const restore = transaction && restorer(object, stamps);
    object.id = state.id = id;
    if (model.version) object.version = version;
    for (const stamp of stamps) object[stamp.name] = new Date(now);
    state.row = snapshot;
    if (!restore) return;
    noteWrite(transaction, object, model, inserting);
    // If the transaction was rolled back while the answer was on its way, this undoes the above at once.
    transaction.onRollback(restore);
  }

  /** Inserts or updates, and gives the row's id. */
  async #execute(reached: Reached, row: Row): Promise<number> {
    const { object, model } = reached;
    const { store } = this;
    const { id } = stateOf(object);
    const send = () =>
      id === null ? insertRow(store, model, row) : updateRow(store, model, row, id, versionOf(object, model));
    const mayLoseRace = this.isSingle && model.uniqueKeys.length > 0;
    const needsSavepoint = mayLoseRace && store.database.dialect.errorsAbortTransactions && store.database.current;
    let result: unknown;
    try {
      result = await (needsSavepoint ? store.database.atomically(send) : send());
    } catch (error) {
      throw this.#explain(reached, error);
    }
    if (result === false) throw stale(object, model);
    return id ?? (decode(model.id, result ?? undefined) as number);
  }

  /** Holds even where validation was skipped, or an event has set the value since. */
  #checkType(reached: Reached, property: Property, value: unknown): void {
    const violation = typeMismatch(reached.object, property, value);
    if (!violation) return;
    reject(this.root, reached, property.name, violation);
    throw REJECTED;
  }

  /** Losing a race for a unique value is the same error as finding it taken. */
  #explain(reached: Reached, error: unknown): unknown {
    const violated = this.store.database.dialect.violatedColumns(error, reached.model.table);
    const key = reached.model.uniqueKeys.find(
      (columns) => columns.length === violated?.length && columns.every(({ column }) => violated.includes(column)),
    );
    if (!key) return error;
    reject(this.root, reached, key[0].name, NOT_UNIQUE);
    return REJECTED;
  }

  async #writeChange({ owner, collection, added, removed }: CollectionChange): Promise<void> {
    const { database } = this.store;
    const relation = relationOf(collection);
    if (relation.join && relation.owning) {
      if (added.some((member) => stateOf(member).id === null)) throw unsaved(collection);
      const { name, key, column } = relation.join;
      const ownerId = stateOf(owner).id;
      for (const batch of batches(removed.map((member) => stateOf(member).id))) {
        await database.knex(name).where(key, ownerId).whereIn(column, batch).delete();
      }
      const pairs = added.map((member) => ({ [key]: ownerId, [column]: stateOf(member).id }));
      for (const batch of batches(pairs, PAIRS_PER_INSERT))
        await database.knex(name).insert(batch).onConflict().ignore();
    }

    const members = membersOf(owner, collection);
    members.stored = [...without(members.stored, removed), ...(members.added ? [] : added)];
    members.added &&= without(members.added, added);
    const told = [...added, ...removed].map((member) => [member, members.told?.get(member)] as const);
    for (const [member] of told) members.told?.delete(member);
    database.current!.onRollback(() => {
      for (const [member, isMember] of told) {
        if (isMember !== undefined && !members.told!.has(member)) members.told!.set(member, isMember);
      }
      members.stored = [...without(members.stored, added), ...removed];
      members.added &&= [...without(added, members.added), ...members.added];
    });
  }
}

/** A function that puts back what a write changes in the object. */
function restorer(object: Instance, stamps: readonly Column[]): () => void {
  const state = stateOf(object);
  const { id, row } = state;
  const values: Row = { id: object.id, version: object.version };
  for (const { name } of stamps) values[name] = object[name];
  return () => {
    Object.assign(state, { id, row });
    Object.assign(object, values);
  };
}

export function changedColumns(object: Instance, model: Model): Column[] {
  return model.columns.filter(
    (column) => isChanged(object, model, column) || isUnsaved(column, valueOf(object, column)),
  );
}

function isUnsaved(column: Column, value: unknown): boolean {
  return column.kind === 'reference' && isTarget(column, value) && stateOf(value).id === null;
}

function unsaved({ label, target }: Association): HeddleError {
  return new HeddleError('UNSAVED_REFERENCE', `${label} holds a ${target.name} that has not been saved.`, {
    hint: 'Save that first: a save cascades only from an owner to the members of its collections.',
  });
}
