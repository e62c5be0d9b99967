// What the events of a save or delete have changed in memory. If the write fails or is rolled back, the events run again
// at the next attempt, so their changes are taken back: a password must not be hashed twice.
import { isThenable } from '../../../support/promises.js';
import type { Transaction } from '../../transactions/index.js';
import { addMember, holdsMembers, itemsOf, removeMember, without } from '../model/collections.js';
import { replaceList } from '../model/member-list.js';
import { modelOfObject } from '../model/model.js';
import type { Collection, Column } from '../model/properties.js';
import { isTarget, setReference, setReferenceId, valueOf } from '../model/references.js';
import { relationOf } from '../model/relations.js';
import { clock, stateOf, type Id, type Instance } from '../model/state.js';
import { isLoaded } from '../model/unloaded.js';
import { comparable } from '../model/value-types.js';
import { fire, type EventName } from './events.js';

type Undo = () => void;

/** How many references away an event's changes are seen. Without a bound, saving a chain would take quadratic time. */
const MOST_HOPS = 4;

export class EventJournal {
  #steps: Undo[] = [];
  #transaction: Transaction | undefined;
  readonly #root: Instance | undefined;

  /** @param root The object being saved. */
  constructor(transaction: Transaction | undefined, root?: Instance) {
    this.#root = root;
    this.#transaction = transaction;
  }

  get isEmpty(): boolean {
    return this.#steps.length === 0;
  }

  /** Fires the event, and notes what it changes in the object and in those around it. */
  fire(object: Instance, event: EventName): unknown {
    if (typeof object[event] !== 'function') return undefined;
    // Asked for before any write, so that a rollback has put the rows back by the time it gets here.
    this.#transaction?.onRollback(() => this.undo());
    this.#transaction = undefined;
    const watchers = [
      watch(object, true),
      ...neighboursOf(object, object === this.#root).map((other) => watch(other, false)),
    ];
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

function membersIn(object: Instance, collection: Collection): Instance[] {
  const items = itemsOf(object, collection);
  return holdsMembers(collection, items) ? items : [];
}

/** Its members and what it refers to. For the object being saved, also all that the save cascades to. */
function neighboursOf(object: Instance, isRoot: boolean): Instance[] {
  const found = new Set([object]);
  // A set's loop also visits what is added during it.
  for (const owner of isRoot ? found : []) {
    for (const collection of modelOfObject(owner).collections) {
      if (relationOf(collection).saves) for (const member of membersIn(owner, collection)) found.add(member);
    }
  }
  for (const collection of modelOfObject(object).collections) {
    for (const member of membersIn(object, collection)) found.add(member);
  }
  let level = [object];
  for (let hops = 0; hops < MOST_HOPS; hops++) {
    level = [...new Set(level.flatMap(targetsOf))];
    for (const target of level) found.add(target);
  }
  found.delete(object);
  return [...found];
}

function targetsOf(object: Instance): Instance[] {
  return modelOfObject(object).references.flatMap((reference) => {
    const value = valueOf(object, reference);
    return isTarget(reference, value) ? [value] : [];
  });
}

/** Like `watch`, for one collection. Adding a saved member twice does no harm, but a new one would be built twice. */
function watchCollection(owner: Instance, collection: Collection, isOwn: boolean): () => Undo[] {
  const takeOut = (members: readonly Instance[]) =>
    members
      .filter((member) => isTarget(collection, member) && stateOf(member).id === null)
      .map((member) => () => removeMember(owner, collection, member));
  if (!isOwn) {
    // Each member's event watches its owner, so there is time to look only at the end of the list.
    const { length } = itemsOf(owner, collection);
    return () => (Array.isArray(itemsOf(owner, collection)) ? takeOut(itemsOf(owner, collection).slice(length)) : []);
  }
  const before = [...membersIn(owner, collection)];
  return () => {
    const after = membersIn(owner, collection);
    const removed = without(before, after);
    const steps = takeOut(without(after, before));
    return removed.length > 0 ? [() => putBack(owner, collection, removed, before), ...steps] : steps;
  };
}

function putBack(owner: Instance, collection: Collection, removed: readonly Instance[], order: readonly Instance[]) {
  const { back } = relationOf(collection);
  for (const member of removed) {
    const presentOwner = back && valueOf(member, back);
    // One that has been given to another owner stays there.
    if (!stateOf(member).deleted && (!presentOwner || presentOwner === owner)) addMember(owner, collection, member);
  }
  const places = new Map(order.map((member, place) => [member, place]));
  const placeOf = (member: Instance) => places.get(member) ?? order.length;
  const items = membersIn(owner, collection);
  replaceList(
    items,
    items.toSorted((first, second) => placeOf(first) - placeOf(second)),
  );
}

/** Gives a function to call after the event, which gives the way to undo the event's changes, if it made any. */
function watch(object: Instance, isOwn: boolean): () => Undo | undefined {
  const model = modelOfObject(object);
  const started = clock.now;
  const columns = model.columns.filter((column) => !model.isTimestamp(column));
  const before = columns.map((column) => valueIn(object, column));
  const properties = Object.fromEntries(Object.entries(object));
  const collections = model.collections.map((collection) => watchCollection(object, collection, isOwn));

  return () => {
    const steps: Undo[] = [];
    columns.forEach((column, index) => {
      const after = valueIn(object, column);
      if (Object.is(after.key, before[index]!.key)) return;
      // What has been set since is the user's, and stays.
      steps.push(() => Object.is(valueIn(object, column).key, after.key) && restore(object, column, before[index]!));
    });
    for (const finish of collections) for (const step of finish()) steps.push(step);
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
