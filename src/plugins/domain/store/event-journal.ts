// What the events of a save or delete have changed in memory. If the write fails or is rolled back, the events run again
// at the next attempt, so their changes are taken back: a password must not be hashed twice.
import { isThenable } from '../../../index.js';
import type { Transaction } from '../../transactions/index.js';
import { holdsMembers, itemsOf, removeMember } from '../model/collections.js';
import { modelOfObject } from '../model/model.js';
import type { Column } from '../model/properties.js';
import { isTarget, setReference, setReferenceId, valueOf } from '../model/references.js';
import { clock, stateOf, type Id, type Instance } from '../model/state.js';
import { isLoaded } from '../model/unloaded.js';
import { comparable } from '../model/value-types.js';
import { fire, type EventName } from './events.js';

type Undo = () => void;

export class EventJournal {
  #steps: Undo[] = [];
  #transaction: Transaction | undefined;

  constructor(transaction: Transaction | undefined) {
    this.#transaction = transaction;
  }

  get isEmpty(): boolean {
    return this.#steps.length === 0;
  }

  /** Fires the event, and notes what it changes in the object and in those that the object holds. */
  fire(object: Instance, event: EventName): unknown {
    if (typeof object[event] !== 'function') return undefined;
    // Asked for before any write, so that a rollback has put the rows back by the time it gets here.
    this.#transaction?.onRollback(() => this.undo());
    this.#transaction = undefined;
    const watchers = [watch(object, true), ...neighboursOf(object).map((other) => watch(other, false))];
    const note = () => {
      for (const step of watchers.map((finish) => finish())) if (step) this.#steps.push(step);
    };
    let result: unknown;
    try {
      result = fire(object, event);
    } finally {
      if (!isThenable(result)) note();
    }
    return isThenable(result) ? Promise.resolve(result).finally(note) : result;
  }

  undo(): void {
    for (const step of this.#steps.splice(0).reverse()) step();
  }

  /** Lets the changes stand. */
  forget(): void {
    this.#steps = [];
  }
}

function neighboursOf(object: Instance): Instance[] {
  const { references, collections } = modelOfObject(object);
  const found = new Set<unknown>();
  for (const reference of references) {
    if (isTarget(reference, valueOf(object, reference))) found.add(valueOf(object, reference));
  }
  for (const collection of collections) {
    const items = itemsOf(object, collection);
    if (holdsMembers(collection, items)) for (const item of items) found.add(item);
  }
  found.delete(object);
  return [...found] as Instance[];
}

/** Gives a function to call after the event, which gives the way to undo the event's changes, if it made any. */
function watch(object: Instance, withCollections: boolean): () => Undo | undefined {
  const model = modelOfObject(object);
  const started = clock.now;
  const columns = model.columns.filter((column) => !model.isTimestamp(column));
  const before = columns.map((column) => valueIn(object, column));
  const properties = Object.fromEntries(Object.entries(object));
  const collections = (withCollections ? model.collections : []).flatMap((collection) => {
    const items = itemsOf(object, collection);
    return holdsMembers(collection, items) ? [{ collection, held: new Set(items) }] : [];
  });

  return () => {
    const steps: Undo[] = [];
    columns.forEach((column, index) => {
      const after = valueIn(object, column);
      if (Object.is(after.key, before[index]!.key)) return;
      // What has been set since is the user's, and stays.
      steps.push(() => Object.is(valueIn(object, column).key, after.key) && restore(object, column, before[index]!));
    });
    // Adding or removing a saved member twice does no harm, but a new one would be built twice.
    for (const { collection, held } of collections) {
      const items = itemsOf(object, collection);
      for (const member of holdsMembers(collection, items) ? items : []) {
        if (!held.has(member) && stateOf(member).id === null)
          steps.push(() => removeMember(object, collection, member));
      }
    }
    if (steps.length === 0) return undefined;
    // Other properties go with the fields, such as the plain password that a hash was made from.
    for (const [name, after] of Object.entries(object)) {
      if (name === 'version' || model.byName.has(name) || Object.is(after, properties[name])) continue;
      steps.push(() => Object.is(object[name], after) && Reflect.set(object, name, properties[name]));
    }
    return () => {
      // A row that was written since, and not rolled back, holds the changes.
      if (stateOf(object).rowTime <= started) for (const step of steps.toReversed()) step();
    };
  };
}

interface Value {
  readonly value: unknown;
  /** Tells a change that was made in place. */
  readonly key: unknown;
  readonly isId: boolean;
}

function valueIn(object: Instance, column: Column): Value {
  const value = valueOf(object, column);
  return { value, key: comparable(column.type, value), isId: column.kind === 'reference' && !isLoaded(object, column) };
}

function restore(object: Instance, column: Column, { value, key, isId }: Value): void {
  const isIntact = !column.type.fromKey || Object.is(comparable(column.type, value), key);
  if (column.kind === 'scalar') object[column.name] = isIntact ? value : column.type.fromKey!(key as never);
  else if (isId) setReferenceId(object, column, value as Id);
  else setReference(object, column, value);
}
