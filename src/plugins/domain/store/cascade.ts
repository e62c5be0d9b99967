// Finds all that one save reaches.
import { isThenable } from '../../../support/promises.js';
import { changeOf, holdsMembers, itemsOf, pointMembers, type CollectionChange } from '../model/collections.js';
import { valueOf } from '../model/references.js';
import { relationOf } from '../model/relations.js';
import { modelOf, type Model } from '../model/model.js';
import type { Collection, Reference } from '../model/properties.js';
import { stateOf, type Instance } from '../model/state.js';
import { prepare } from './binding.js';
import { EventJournal } from './event-journal.js';

export interface Reached {
  readonly object: Instance;
  readonly model: Model;
  /** Empty for the object being saved, else like `books[0].`. */
  readonly path: string;
}

export interface Cascade {
  /** The object being saved first, and every owner before its members. */
  readonly reached: Map<Instance, Reached>;
  readonly changes: CollectionChange[];
  readonly orphans: Instance[];
}

/** A member that has left a collection which deletes its orphans, and its reference to the owner. */
type OrphanCandidate = readonly [Instance, Reference];

/**
 * On the way, it points members that were put into or taken out of an array by hand at their owner, or at none.
 *
 * @param events Fires `beforeValidate`; nothing if validation is skipped.
 */
export async function cascadeFrom(
  root: Instance,
  model: Model,
  events: Pick<EventJournal, 'fire'> | undefined,
): Promise<Cascade> {
  const cascade: Cascade = { reached: new Map([[root, { object: root, model, path: '' }]]), changes: [], orphans: [] };
  const candidates: OrphanCandidate[] = [];
  // A map's loop also visits what is added during it.
  for (const next of cascade.reached.values()) {
    prepare(next.object, next.model);
    const state = stateOf(next.object);
    if (events) state.undoValidation?.();
    state.undoValidation = undefined;
    const event = events?.fire(next.object, 'beforeValidate');
    if (isThenable(event)) await event;
    for (const collection of next.model.collections) follow(cascade, next, collection, candidates);
  }
  // Only now is it known that no other owner has taken them in.
  for (const [member, back] of candidates) if (valueOf(member, back) === null) cascade.orphans.push(member);
  return cascade;
}

function follow(
  cascade: Cascade,
  { object: owner, path }: Reached,
  collection: Collection,
  candidates: OrphanCandidate[],
): void {
  const items = itemsOf(owner, collection);
  // Validation reports it.
  if (!holdsMembers(collection, items)) return;
  const { back, saves, deletesOrphans } = relationOf(collection);
  if (back) pointMembers(owner, collection, back);
  const change = changeOf(owner, collection);
  const { added, removed } = change;
  if (added.length + removed.length > 0) cascade.changes.push(change);

  const model = modelOf(collection.target);
  const reach = (object: Instance, index: number | string) => {
    if (!saves || stateOf(object).deleted || cascade.reached.has(object)) return;
    cascade.reached.set(object, { object, model, path: `${path}${collection.name}[${index}].` });
  };
  items.forEach(reach);
  if (!back) return;
  for (const member of removed) {
    if (valueOf(member, back) !== null) continue;
    if (deletesOrphans) candidates.push([member, back]);
    else reach(member, 'removed');
  }
}
