// Finds all that one save reaches.
import { isThenable } from '../options.js';
import { itemsOf, membersOf, pointMembers, valueOf, without } from '../model/associations.js';
import { relationOf } from '../model/relations.js';
import { modelOf, type Model } from '../model/model.js';
import type { Collection, Reference } from '../model/properties.js';
import { stateOf, type Instance } from '../model/state.js';
import { fire } from './events.js';
import { holdsMembers, prepare } from './binding.js';

export interface Reached {
  readonly object: Instance;
  readonly model: Model;
  /** Empty for the object being saved, else like `books[0].`. */
  readonly path: string;
}

export interface CollectionChange {
  readonly owner: Instance;
  readonly collection: Collection;
  readonly added: readonly Instance[];
  readonly removed: readonly Instance[];
}

export interface Cascade {
  /** The object being saved first, and every owner before its members. */
  readonly reached: Map<Instance, Reached>;
  readonly changes: CollectionChange[];
  readonly orphans: Instance[];
}

/** A member that has left a collection which deletes its orphans, and its reference to the owner. */
type OrphanCandidate = readonly [Instance, Reference];

/** On the way, it points members that were put into or taken out of an array by hand at their owner, or at none. */
export async function cascadeFrom(root: Instance, model: Model, validating: boolean): Promise<Cascade> {
  const cascade: Cascade = { reached: new Map([[root, { object: root, model, path: '' }]]), changes: [], orphans: [] };
  const candidates: OrphanCandidate[] = [];
  // A map's loop also visits what is added during it.
  for (const next of cascade.reached.values()) {
    prepare(next.object, next.model);
    const event = validating ? fire(next.object, 'beforeValidate') : undefined;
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
  const { stored } = membersOf(owner, collection);
  const alive = (member: Instance) => !stateOf(member).deleted;
  const added = without(items, stored).filter(alive);
  const removed = without(stored, items).filter(alive);
  if (added.length + removed.length > 0) cascade.changes.push({ owner, collection, added, removed });

  const model = modelOf(collection.target);
  const reach = (object: Instance, index: number | string) => {
    if (!saves || !alive(object) || cascade.reached.has(object)) return;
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
