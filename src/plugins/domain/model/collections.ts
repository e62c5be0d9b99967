// Collections in memory: what has changed since the last save, and keeping both sides of an association in step.
import { HeddleError } from '../../../index.js';
import { show } from '../../../internal.js';
import { putInList, removeFromList, replaceList } from './member-list.js';
import type { Collection, Reference } from './properties.js';
import { isTarget, refersTo, setReference, valueOf } from './references.js';
import { relationOf } from './relations.js';
import { identityOf, stateOf, type Instance, type Members, type State } from './state.js';
import { removeProperty, setLoaded } from './unloaded.js';

/** What a save has to write of one collection. */
export interface CollectionChange {
  readonly owner: Instance;
  readonly collection: Collection;
  readonly added: readonly Instance[];
  readonly removed: readonly Instance[];
}

/** Those of `objects` whose rows are not among `others`. */
export function without(objects: readonly Instance[], others: readonly Instance[]): Instance[] {
  const excluded = new Set(others.map(identityOf));
  return objects.filter((object) => !excluded.has(identityOf(object)));
}

/** One object for each row: the last given, in the place of the first. */
function distinct(objects: readonly Instance[]): Instance[] {
  return [...new Map(objects.map((object) => [identityOf(object), object])).values()];
}

export function membersOf(owner: Instance, collection: Collection): Members {
  const state = stateOf(owner);
  const collections = (state.collections ??= new Map());
  let members = collections.get(collection);
  if (!members) collections.set(collection, (members = { stored: [], added: state.fromRow ? [] : undefined }));
  return members;
}

/** The live list of the members in memory: all if the collection is loaded, else those added to it. */
export function itemsOf(owner: Instance, collection: Collection): Instance[] {
  return membersOf(owner, collection).added ?? ((owner[collection.name] ??= []) as Instance[]);
}

export function holdsMembers(collection: Collection, value: unknown): value is Instance[] {
  return Array.isArray(value) && value.every((item) => isTarget(collection, item));
}

export function unloadCollections(owner: Instance, state: State, collections: readonly Collection[]): void {
  state.fromRow = true;
  state.collections = undefined;
  for (const collection of collections) removeProperty(owner, collection);
}

/** Fills a collection from the database, and keeps the additions and removals that are not saved yet. */
export function fillCollection(owner: Instance, collection: Collection, found: readonly Instance[]): void {
  const members = membersOf(owner, collection);
  const { added } = members;
  if (!added) return;
  const unsettled = unsettledOf(members);
  members.added = undefined;
  if (added.length + unsettled.length === 0) {
    members.stored = found;
    return setLoaded(owner, collection, [...found]);
  }
  const inMemory = new Map([...unsettled, ...added].map((member) => [identityOf(member), member]));
  members.stored = found.map((member) => inMemory.get(identityOf(member)) ?? member);
  setLoaded(owner, collection, [...without(members.stored, without(unsettled, added)), ...without(added, found)]);
}

/** @param isNew It has just been built, so the list cannot hold it yet and the database does not know it. */
export function addMember(owner: Instance, collection: Collection, member: Instance, isNew = false): void {
  const items = itemsOf(owner, collection);
  if (stateOf(member).deleted && !items.includes(member)) throw deletedMember(collection);
  putInList(items, member);
  if (!isNew) unsettle(owner, collection, member);
  linkOtherSide(owner, collection, member);
}

export function removeMember(owner: Instance, collection: Collection, member: unknown): void {
  if (!isTarget(collection, member)) throw notAMember(collection, member);
  takeOut(owner, collection, member);
  unlinkOtherSide(owner, collection, member);
}

/** Makes a loaded collection hold just `wanted`. Those that it holds already keep their order, ahead of the rest. */
export function replaceMembers(owner: Instance, collection: Collection, wanted: readonly Instance[]): void {
  const items = itemsOf(owner, collection);
  const [leaving, arriving] = [without(items, wanted), without(wanted, items)];
  if (arriving.some((member) => stateOf(member).deleted)) throw deletedMember(collection);
  replaceList(items, distinct([...without(items, leaving), ...wanted]));
  for (const member of leaving) {
    notePointed(owner, collection, member, false);
    unlinkOtherSide(owner, collection, member);
  }
  for (const member of arriving) unsettle(owner, collection, member);
  takeFromOtherOwners(owner, collection, items);
  for (const member of items) linkOtherSide(owner, collection, member);
}

/** In one pass over each of their arrays, where taking them out one by one would move the rest each time. */
function takeFromOtherOwners(owner: Instance, collection: Collection, members: readonly Instance[]): void {
  const { back } = relationOf(collection);
  if (!back) return;
  const others = members.filter((member) => !refersTo(member, back, owner)).map((member) => valueOf(member, back));
  const moving = new Set(members.map(identityOf));
  const stays = (item: Instance) => !isTarget(collection, item) || !moving.has(identityOf(item));
  for (const previous of new Set(others.filter((other) => isTarget(back, other)))) {
    const items = itemsOf(previous, collection);
    for (const item of items) if (!stays(item)) notePointed(previous, collection, item, false);
    replaceList(items, items.filter(stays));
  }
  for (const member of members) setReference(member, back, owner);
}

function linkOtherSide(owner: Instance, collection: Collection, member: Instance): void {
  const relation = relationOf(collection);
  if (relation.back) {
    const previous = valueOf(member, relation.back);
    const moves = isTarget(relation.back, previous) && !refersTo(member, relation.back, owner);
    if (moves) takeOut(previous, collection, member);
    setReference(member, relation.back, owner);
    notePointed(owner, collection, member, true);
  } else if (relation.opposite) {
    putInList(itemsOf(member, relation.opposite), owner);
    if (!relation.owning) unsettle(member, relation.opposite, owner);
  }
}

function unlinkOtherSide(owner: Instance, collection: Collection, member: Instance): void {
  const relation = relationOf(collection);
  if (relation.back && !refersTo(member, relation.back, owner)) return;
  unsettle(owner, collection, member);
  if (relation.back) {
    setReference(member, relation.back, null);
    notePointed(owner, collection, member, false);
  } else if (relation.opposite) {
    takeOut(member, relation.opposite, owner);
    unsettle(member, relation.opposite, owner);
  }
}

function takeOut(owner: Instance, collection: Collection, member: Instance): void {
  const removed = removeFromList(itemsOf(owner, collection), member);
  if (removed) notePointed(owner, collection, removed, false);
}

function unsettle(owner: Instance, collection: Collection, member: Instance): void {
  const { id } = stateOf(member);
  // Of a row that does not exist yet the database knows nothing, for certain.
  if (id !== null) (membersOf(owner, collection).unsettled ??= new Map()).set(id, member);
}

/** A rollback may have taken the id away again. */
function unsettledOf({ unsettled }: Members): Instance[] {
  return unsettled
    ? [...unsettled].filter(([id, member]) => stateOf(member).id === id).map(([, member]) => member)
    : [];
}

function notePointed(owner: Instance, collection: Collection, member: Instance, isMember: boolean): void {
  if (relationOf(collection).back) (membersOf(owner, collection).pointed ??= new Map()).set(member, isMember);
}

/**
 * Points members that were put into or taken out of the array by hand at their owner, or at none. It does so once for
 * each change, so that it never undoes what has since been done to a member's own reference.
 */
export function pointMembers(owner: Instance, collection: Collection, back: Reference): void {
  const members = membersOf(owner, collection);
  const items = itemsOf(owner, collection);
  const unstored = new Set(without(items, members.stored));
  for (const member of items) {
    if (members.pointed?.get(member) ?? !unstored.has(member)) continue;
    if (stateOf(member).deleted && !refersTo(member, back, owner)) throw deletedMember(collection);
    setReference(member, back, owner);
    notePointed(owner, collection, member, true);
  }
  for (const member of without([...members.stored, ...(members.pointed?.keys() ?? [])], items)) {
    if (members.pointed?.get(member) === false) continue;
    if (!stateOf(member).deleted && refersTo(member, back, owner)) setReference(member, back, null);
    notePointed(owner, collection, member, false);
    // One that was saved by itself has a row to change, although the owner never stored it.
    unsettle(owner, collection, member);
  }
}

export function changeOf(owner: Instance, collection: Collection): CollectionChange {
  const members = membersOf(owner, collection);
  const [items, unsettled] = [itemsOf(owner, collection), unsettledOf(members)];
  const alive = (member: Instance) => !stateOf(member).deleted;
  const added = distinct(without(items, without(members.stored, unsettled))).filter(alive);
  const gone = distinct(without([...members.stored, ...unsettled], items));
  return { owner, collection, added, removed: gone.filter((member) => alive(member) && stateOf(member).id !== null) };
}

/** Notes that the database has taken the change. Gives a function that makes it pending again, for a rollback. */
export function settle(change: CollectionChange): () => void {
  const { owner, collection, added, removed } = change;
  const members = membersOf(owner, collection);
  const items = itemsOf(owner, collection);
  // While the save ran, an event may have taken a change back, which is then still to be written.
  const takenBack = holdsMembers(collection, items) && [
    ...without(added, items),
    ...without(removed, without(removed, items)),
  ];
  const again = new Set(takenBack || []);
  for (const member of [...added, ...removed]) {
    if (again.has(member)) unsettle(owner, collection, member);
    else {
      members.unsettled?.delete(stateOf(member).id);
      members.pointed?.delete(member);
    }
  }
  if (members.added) {
    members.added = without(members.added, added);
    for (const member of added) (members.savedUnloaded ??= new WeakSet()).add(member);
  } else members.stored = distinct([...without(members.stored, removed), ...added]);
  return () => reopen(change);
}

/** Rollbacks undo the newest write first, so an object that is unsettled already has a later word on it. */
function reopen({ owner, collection, added, removed }: CollectionChange): void {
  // The collection may have been loaded or unloaded since.
  const members = membersOf(owner, collection);
  const { back } = relationOf(collection);
  const isLatest = (member: Instance) => !members.unsettled?.has(stateOf(member).id);
  if (members.added) {
    const pending = added.filter((member) => isLatest(member) && (!back || refersTo(member, back, owner)));
    for (const member of pending) notePointed(owner, collection, member, true);
    members.added = pending.concat(members.added);
  } else {
    const stored = new Set(members.stored);
    const written = added.filter((member) => stored.has(member) && !members.pointed?.has(member));
    for (const member of written) notePointed(owner, collection, member, true);
    members.stored = without(members.stored, added);
  }
  for (const member of [...added, ...removed].filter(isLatest)) unsettle(owner, collection, member);
}

function deletedMember({ label, target }: Collection): HeddleError {
  return new HeddleError('INVALID_ARGUMENT', `${label} cannot take a ${target.name} that has been deleted.`, {
    hint: 'Build a new one. To move a member, add it to its new owner with addTo() before the old one is saved.',
  });
}

export function notAMember(collection: Collection, value: unknown): HeddleError {
  return new HeddleError(
    'INVALID_ARGUMENT',
    `${collection.label} holds ${collection.target.name} objects, not ${show(value)}.`,
  );
}
