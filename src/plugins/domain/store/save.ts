import { HeddleError } from '../../../index.js';
import { announceWrite } from '../../shared/writes.js';
import { isThenable } from '../../../support/promises.js';
import { nullCauses } from '../../shared/null-causes.js';
import { decode, encode } from '../database/values.js';
import { itemsOf, settle, type CollectionChange } from '../model/collections.js';
import { checkDigits, type Violation } from '../model/constraints.js';
import { ValidationError } from '../model/errors.js';
import { columnValue, isTarget, refersTo, setReference, valueOf } from '../model/references.js';
import { relationOf } from '../model/relations.js';
import type { Model } from '../model/model.js';
import type { Association, Column, Property } from '../model/properties.js';
import { clock, stateOf, type Id, type Instance } from '../model/state.js';
import { isLoaded } from '../model/unloaded.js';
import { cascadeFrom, type Cascade, type Reached } from './cascade.js';
import { deleteAll } from './delete.js';
import { EventJournal } from './event-journal.js';
import { CANCELLED } from './events.js';
import { batches } from './read.js';
import { checkExact, checkFresh, checkId, stale, versionOf } from './row-guards.js';
import { withoutValues, type Row } from './run.js';
import { insertRow, updateRow } from './statements.js';
import type { Store } from './registry.js';
import { noteWrite } from './uncommitted.js';
import {
  confirmLimit,
  errorsOf,
  exceedsLimit,
  isChanged,
  mayOverflowIndex,
  NOT_UNIQUE,
  reject,
  TOO_LONG_FOR_INDEX,
  typeMismatch,
  validate,
} from './validate.js';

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
  announceWrite();
  checkFresh(object, model);
  const validating = options.validate !== false;
  const events = new EventJournal(store.database.current, object);
  try {
    const cascade = await cascadeFrom(object, model, validating ? events : undefined);
    if (!validating) for (const reached of cascade.reached.keys()) stateOf(reached).errors = undefined;
    if (!validating || (await validate(cascade, options.deepValidate !== false))) {
      const writer = new Writer(store, cascade, events);
      if (writer.isSingle) await writer.writeRow(writer.root);
      else if (writer.hasWork()) await store.database.atomically(() => writer.writeAll());
      return true;
    }
    // The objects go on showing the values that were refused, until the next attempt.
    const undo = () => events.undo();
    if (!events.isEmpty) for (const reached of cascade.reached.keys()) stateOf(reached).undoValidation = undo;
  } catch (error) {
    events.undo();
    if (error === CANCELLED) return false;
    if (error !== REJECTED) throw error;
  }
  const failure = () => new ValidationError(model.name, errorsOf(object, model).allErrors);
  if (options.failOnError ?? store.failOnError) throw failure();
  if (nullCauses.hasSubscribers) nullCauses.publish(failure());
  return false;
}

class Writer {
  readonly root: Reached;
  readonly isSingle: boolean;

  constructor(
    readonly store: Store,
    readonly cascade: Cascade,
    readonly events: EventJournal,
  ) {
    this.root = cascade.reached.values().next().value!;
    this.isSingle = cascade.reached.size === 1 && cascade.changes.length === 0;
  }

  hasWork(): boolean {
    const { reached, changes } = this.cascade;
    for (const next of reached.values()) if (this.#needsWrite(next)) return true;
    return changes.length > 0;
  }

  #needsWrite({ object, model, path }: Reached): boolean {
    checkId(object, model);
    const needed = stateOf(object).id === null || changedColumns(object, model).length > 0;
    // A member that is out of date does not stop its owner, as long as nothing of it is written.
    if (needed || !path) checkFresh(object, model);
    return needed;
  }

  async writeAll(): Promise<void> {
    const { reached, changes, orphans } = this.cascade;
    // First, so that a new member may take over an orphan's unique value.
    if (orphans.length > 0) await deleteAll(this.store, orphans);
    for (const next of targetsFirst(reached)) if (!stateOf(next.object).deleted) await this.writeRow(next);
    for (const change of changes) await this.#writeChange(change);
  }

  async writeRow(reached: Reached): Promise<void> {
    const { object, model } = reached;
    const state = stateOf(object);
    if (state.writing) {
      throw new HeddleError('CONCURRENT_SAVE', `This ${model.name} is already being saved.`, {
        hint: 'Await one save before the next, and do not save an object from its own before… event.',
      });
    }
    const needed = this.#needsWrite(reached);
    for (const collection of model.collections) this.#checkType(reached, collection, itemsOf(object, collection));
    const action = state.id === null ? 'Insert' : 'Update';
    if (!needed) return;
    state.writing = true;
    try {
      const verdict = this.events.fire(object, `before${action}`);
      if ((isThenable(verdict) ? await verdict : verdict) === false) throw CANCELLED;
      await this.#send(reached);
    } finally {
      state.writing = false;
    }
    const after = this.events.fire(object, `after${action}`);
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
      row[column.column] = encode(column, value, database.dialect);
    };
    for (const column of changedColumns(object, model)) {
      const value = valueOf(object, column);
      if (value !== null) {
        this.#checkType(reached, column, value);
        // The database would round away what does not fit.
        const { precision, scale } = column.type;
        if (scale !== undefined) this.#refuse(reached, column, checkDigits(value as string, precision, scale));
        checkExact(object, model, column);
        if (exceedsLimit(object, model, column))
          this.#refuse(reached, column, await confirmLimit(object, model, column));
      }
      if (isUnsaved(column, value)) throw unsaved(column as Association);
      put(column, columnValue(object, column));
    }
    for (const stamp of stamps) put(stamp, now);
    if (inserting && model.idType) row[model.id.column] = await this.#newId(reached);
    // An event may have taken the only change back.
    if (!inserting && Object.keys(row).length === 0) return;

    const transaction = database.current;
    const id = await this.#execute(reached, row);
    const restore = transaction && restorer(object, model, stamps);
    object.id = state.id = id;
    if (model.version) object.version = version;
    for (const stamp of stamps) object[stamp.name] = new Date(now);
    state.row = snapshot;
    state.rowTime = ++clock.now;
    if (inserting) clock.inserts++;
    if (!restore) return;
    noteWrite(transaction, object, model, inserting);
    // If the transaction was rolled back while the answer was on its way, this undoes the above at once.
    transaction.onRollback(restore);
  }

  async #newId(reached: Reached): Promise<unknown> {
    const { object, model } = reached;
    if (model.idType === 'uuid') return crypto.randomUUID();
    this.#checkType(reached, model.id, object.id);
    if (exceedsLimit(object, model, model.id))
      this.#refuse(reached, model.id, await confirmLimit(object, model, model.id));
    return columnValue(object, model.id);
  }

  /** Inserts or updates, and gives the row's id. */
  async #execute(reached: Reached, row: Row): Promise<Id> {
    const { object, model } = reached;
    const { store } = this;
    const { id } = stateOf(object);
    const send = () =>
      id === null ? insertRow(store, model, row) : updateRow(store, model, row, id, versionOf(object, model));
    const long = mayOverflowIndex(object, model, row, store.database.dialect);
    const mayBeRefused = this.isSingle && (model.uniqueKeys.length > 0 || long !== undefined);
    const needsSavepoint = mayBeRefused && store.database.dialect.errorsAbortTransactions && store.database.current;
    let result: unknown;
    try {
      result = await (needsSavepoint ? store.database.atomically(send) : send());
    } catch (error) {
      if (long && store.database.dialect.indexLimit!.isExceeded(error)) this.#refuse(reached, long, TOO_LONG_FOR_INDEX);
      throw this.#explain(reached, error);
    }
    if (result === false) throw stale(object, model);
    return id ?? (decode(model.id, result ?? undefined) as Id);
  }

  /** Holds even where validation was skipped, or an event has set the value since. */
  #checkType(reached: Reached, property: Property, value: unknown): void {
    this.#refuse(reached, property, typeMismatch(reached.object, property, value));
  }

  #refuse(reached: Reached, property: Property, violation: Violation | undefined): void {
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

  async #writeChange(change: CollectionChange): Promise<void> {
    const { owner, collection, added, removed } = change;
    const { database } = this.store;
    const relation = relationOf(collection);
    if (relation.join && relation.owning) {
      if (added.some((member) => stateOf(member).id === null)) throw unsaved(collection);
      const { key, column } = relation.join;
      const name = database.dialect.nameOf(relation.join);
      const ownerId = stateOf(owner).id;
      for (const batch of batches(removed.map((member) => stateOf(member).id))) {
        await database.knex(name).where(key, ownerId).whereIn(column, batch).delete().catch(withoutValues);
      }
      const pairs = added.map((member) => ({ [key]: ownerId, [column]: stateOf(member).id }));
      for (const batch of batches(pairs, PAIRS_PER_INSERT))
        await database.knex(name).insert(batch).onConflict().ignore().catch(withoutValues);
    }
    database.current!.onRollback(settle(change));
  }
}

/** Each object after those that it refers to. It reads the references late, since an event may set them. */
function* targetsFirst(reached: ReadonlyMap<Instance, Reached>): Generator<Reached> {
  const begun = new Set<Reached>();
  for (const first of reached.values()) {
    const stack = begun.has(first) ? [] : [first];
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      const { object, model } = top;
      begun.add(top);
      const target = model.references
        .map((reference) => reached.get(valueOf(object, reference) as Instance))
        .find((next) => next && !begun.has(next));
      if (target) stack.push(target);
      else yield stack.pop()!;
    }
  }
}

/** A function that puts back what a write changes in the object. */
function restorer(object: Instance, model: Model, stamps: readonly Column[]): () => void {
  const state = stateOf(object);
  const { id, row, rowTime } = state;
  const values: Row = { id: object.id, version: object.version };
  for (const { name } of stamps) values[name] = object[name];
  const targets = model.references.map((reference) => valueOf(object, reference));
  return () => {
    Object.assign(state, { id, row, rowTime });
    Object.assign(object, values);
    // A refresh may have replaced a target by its id, which the same rollback may be about to take away.
    model.references.forEach((reference, index) => {
      const target = targets[index];
      if (!isTarget(reference, target) || isLoaded(object, reference)) return;
      if (refersTo(object, reference, target)) setReference(object, reference, target);
    });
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
