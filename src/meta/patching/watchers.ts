// Who must hear of a change: watchers, and the changed objects that inherit from the holder.
import { changeOf, type Change } from './change.js';
import { chainOf, parentOf, type HolderState } from './state.js';
import type { MemberName } from '../reflect/classes.js';

/** `name` is undefined when it is the missing hooks that changed. A throw refuses a new change. */
export type Watcher = (holder: object, name: MemberName | undefined) => void;

interface Watch {
  readonly watched: object;
  readonly watcher: Watcher;
}

interface Heir {
  readonly ref: WeakRef<object>;
  readonly listedIn: readonly Set<WeakRef<object>>[];
}

const watches = new WeakMap<object, Set<Watch>>();
const heirs = new WeakMap<object, Set<WeakRef<object>>>();
const listings = new WeakMap<object, Heir>();
const collected = new FinalizationRegistry(unlist);

/** Tells `watcher` after each change or undo on `watched`, on what it inherits from, and on what inherits from it. */
export function watch(watched: object, watcher: Watcher): Change {
  const entry = { watched, watcher };
  const sets = chainOf(watched).map((holder) => setIn(watches, holder).add(entry));
  return changeOf(() => sets.forEach((set) => set.delete(entry)));
}

/** Those who must hear of a change on `holder`. */
export function watchersOf(holder: object): Watcher[] {
  return chainOf(holder).flatMap((next) =>
    Array.from(watches.get(next) ?? [])
      .filter(({ watched }) => next === holder || next === watched)
      .map(({ watcher }) => watcher),
  );
}

/** The objects below `holder` that have changes of their own. */
export function heirsOf(holder: object): object[] {
  return Array.from(heirs.get(holder) ?? []).flatMap((ref) => {
    const heir = ref.deref();
    return heir ? [heir] : [];
  });
}

/** Lists a holder, weakly, with its ancestors for as long as it has changes. */
export function noteHeir({ holder, slots, interceptors }: HolderState): void {
  const listing = listings.get(holder);
  const hasChanges = slots.size > 0 || interceptors.length > 0;
  if (hasChanges && !listing) {
    const ref = new WeakRef(holder);
    const heir = { ref, listedIn: chainOf(parentOf(holder)).map((ancestor) => setIn(heirs, ancestor).add(ref)) };
    listings.set(holder, heir);
    collected.register(holder, heir, heir);
  } else if (!hasChanges && listing) {
    unlist(listing);
    listings.delete(holder);
    collected.unregister(listing);
  }
}

function unlist({ ref, listedIn }: Heir): void {
  for (const set of listedIn) set.delete(ref);
}

function setIn<T>(sets: WeakMap<object, Set<T>>, key: object): Set<T> {
  let set = sets.get(key);
  if (!set) sets.set(key, (set = new Set()));
  return set;
}
