// Associations in memory. One that is not loaded is a property that throws when read, so it never passes for empty.
import { HeddleError } from '../../../index.js';
import { show } from '../options.js';
import { relationOf } from './relations.js';
import { capitalise } from './names.js';
import type { Association, Collection, Column, Reference } from './properties.js';
import { stateOf, type Instance, type Members } from './state.js';
import { comparable } from './value-types.js';

const guards = new WeakMap<Association, PropertyDescriptor>();

function guardOf(association: Association): PropertyDescriptor {
  let guard = guards.get(association);
  if (guard) return guard;
  const { label, name } = association;
  const refuse = (): never => {
    const without = association.kind === 'reference' ? `${name}Id` : `addTo${capitalise(name)}()`;
    throw new HeddleError('NOT_LOADED', `${label} is not loaded.`, {
      hint: `Query with { fetch: ['${name}'] }, or await object.fetch('${name}'). ${without} needs no loading.`,
    });
  };
  function set(this: Instance, value: unknown): void {
    // Replacing a list that was never seen would silently keep its members.
    if (association.kind === 'collection') refuse();
    else setReference(this, association, value);
  }
  guards.set(association, (guard = { get: refuse, set, enumerable: false, configurable: true }));
  return guard;
}

function setLoaded(object: Instance, { name }: Association, value: unknown): void {
  Object.defineProperty(object, name, { value, writable: true, enumerable: true, configurable: true });
}

export function isLoaded(object: Instance, association: Association): boolean {
  if (association.kind === 'reference') return !stateOf(object).unloaded?.has(association);
  return !membersOf(object, association).added;
}

/** Whether `value` can stand in `association`. A subclass cannot, since it has a table of its own. */
export function isTarget(association: Association, value: unknown): value is Instance {
  return value instanceof association.target && value.constructor === association.target;
}

export function setReference(object: Instance, reference: Reference, value: unknown): void {
  if (stateOf(object).unloaded?.delete(reference)) setLoaded(object, reference, value);
  else object[reference.name] = value;
}

export function setReferenceId(object: Instance, reference: Reference, id: number): void {
  (stateOf(object).unloaded ??= new Map()).set(reference, id);
  Object.defineProperty(object, reference.name, guardOf(reference));
}

/** The property's value; for a reference that is not loaded, the id. */
export function valueOf(object: Instance, column: Column): unknown {
  const id = column.kind === 'reference' ? stateOf(object).unloaded?.get(column) : undefined;
  return id ?? object[column.name] ?? null;
}

/** What the column would hold, in comparable form. An object that is not saved yet gives null. */
export function columnValue(object: Instance, column: Column): unknown {
  const value = valueOf(object, column);
  return column.kind === 'reference' && isTarget(column, value) ? stateOf(value).id : comparable(value);
}

/** Whether `reference` of `object` is `target`, or another object of the same row. */
function refersTo(object: Instance, reference: Reference, target: Instance): boolean {
  const { id } = stateOf(target);
  return valueOf(object, reference) === target || (id !== null && columnValue(object, reference) === id);
}

/** Equal for two objects of one class when they stand for one row. */
function identityOf(object: Instance): unknown {
  return stateOf(object).id ?? object;
}

/** Those of `objects` whose rows are not among `others`. */
export function without(objects: readonly Instance[], others: readonly Instance[]): Instance[] {
  const excluded = new Set(others.map(identityOf));
  return objects.filter((object) => !excluded.has(identityOf(object)));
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

export function unloadCollections(owner: Instance, collections: readonly Collection[]): void {
  const state = stateOf(owner);
  state.fromRow = true;
  state.collections = undefined;
  for (const collection of collections) Object.defineProperty(owner, collection.name, guardOf(collection));
}

/** Fills a collection from the database, and keeps the additions and removals that are not saved yet. */
export function fillCollection(owner: Instance, collection: Collection, found: readonly Instance[]): void {
  const members = membersOf(owner, collection);
  const { added, stored: removed } = members;
  if (!added) return;
  const inMemory = new Map([...removed, ...added].map((member) => [identityOf(member), member]));
  members.stored = found.map((member) => inMemory.get(identityOf(member)) ?? member);
  members.added = undefined;
  setLoaded(owner, collection, [...without(members.stored, without(removed, added)), ...without(added, found)]);
}

/** @param isNew It has just been built, which spares a search of the list. */
export function addMember(owner: Instance, collection: Collection, member: Instance, isNew = false): void {
  const relation = relationOf(collection);
  if (stateOf(member).deleted && !itemsOf(owner, collection).includes(member)) throw deletedMember(collection);
  if (isNew) itemsOf(owner, collection).push(member);
  else include(owner, collection, member);
  if (relation.back) {
    const previous = valueOf(member, relation.back);
    if (isTarget(relation.back, previous) && !refersTo(member, relation.back, owner))
      takeOut(previous, collection, member);
    setReference(member, relation.back, owner);
    tell(owner, collection, member, true);
  } else if (relation.opposite) include(member, relation.opposite, owner);
}

export function removeMember(owner: Instance, collection: Collection, member: unknown): void {
  if (!isTarget(collection, member)) throw notAMember(collection, member);
  const relation = relationOf(collection);
  if (relation.back && !refersTo(member, relation.back, owner)) return takeOut(owner, collection, member);
  exclude(owner, collection, member);
  if (relation.back) setReference(member, relation.back, null);
  else if (relation.opposite) exclude(member, relation.opposite, owner);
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
    if (members.told?.get(member) ?? !unstored.has(member)) continue;
    if (stateOf(member).deleted && !refersTo(member, back, owner)) throw deletedMember(collection);
    setReference(member, back, owner);
    tell(owner, collection, member, true);
  }
  const gone = without([...members.stored, ...(members.told?.keys() ?? [])], items);
  const leaving = [...new Set(gone)].filter((member) => members.told?.get(member) !== false);
  for (const member of leaving) {
    if (!stateOf(member).deleted && refersTo(member, back, owner)) setReference(member, back, null);
    tell(owner, collection, member, false);
  }
  // One that was saved by itself has a row to change, although the owner never stored it.
  const saved = leaving.filter((member) => stateOf(member).id !== null);
  if (saved.length > 0) members.stored = [...members.stored, ...without(saved, members.stored)];
}

function tell(owner: Instance, collection: Collection, member: Instance, isMember: boolean): void {
  if (relationOf(collection).back) (membersOf(owner, collection).told ??= new Map()).set(member, isMember);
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

function include(owner: Instance, collection: Collection, member: Instance): void {
  const items = itemsOf(owner, collection);
  const index = indexOf(items, member);
  items[index === -1 ? items.length : index] = member;
  const members = membersOf(owner, collection);
  // It may have been listed only to be removed, without ever having been a member.
  if (members.added) members.stored = without(members.stored, [member]);
}

function exclude(owner: Instance, collection: Collection, member: Instance): void {
  takeOut(owner, collection, member);
  tell(owner, collection, member, false);
  const members = membersOf(owner, collection);
  const mayBeStored = stateOf(member).id !== null && (members.added || relationOf(collection).back);
  if (mayBeStored) members.stored = [...without(members.stored, [member]), member];
}

function takeOut(owner: Instance, collection: Collection, member: Instance): void {
  const items = itemsOf(owner, collection);
  const index = indexOf(items, member);
  if (index !== -1) tell(owner, collection, items.splice(index, 1)[0]!, false);
}

function indexOf(items: readonly Instance[], member: Instance): number {
  const { id } = stateOf(member);
  return id === null ? items.indexOf(member) : items.findIndex((item) => item?.id === id);
}
