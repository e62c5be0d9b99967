// Who is affected by a change to a holder: its watchers, and its descendants (the changed objects that inherit from it).
import { changeOf, type Change } from './change.js';
import { chainOf, parentOf, type HolderState } from './state.js';
import type { MemberName } from '../reflect/classes.js';
import { shared } from '../reflect/shared-state.js';

/** `name` is undefined when it is the missing hooks that changed. A throw refuses a new change. */
export type Watcher = (holder: object, name: MemberName | undefined) => void;

interface Watch {
  readonly watched: object;
  readonly watcher: Watcher;
}

interface Descendant {
  readonly ref: WeakRef<object>;
  readonly listedIn: readonly Set<WeakRef<object>>[];
}

const watches = shared('watches', () => new WeakMap<object, Set<Watch>>());
const descendants = shared('descendants', () => new WeakMap<object, Set<WeakRef<object>>>());
const listings = shared('listings', () => new WeakMap<object, Descendant>());
const collected = shared('collected', () => new FinalizationRegistry(unlist));

/** Tells `watcher` after each change or undo on `watched`, on what it inherits from, and on what inherits from it. */
export function watch(watched: object, watcher: Watcher): Change {
  const entry = { watched, watcher };
  const sets = chainOf(watched).map((holder) => setIn(watches, holder).add(entry));
  return changeOf(() => sets.forEach((set) => set.delete(entry)));
}

/** Holds the listener weakly, so that a watch does not keep alive an app that was dropped without being closed. */
export function watchWeakly(watched: object, listener: { readonly onMetaclassChange: Watcher }): Change {
  const ref = new WeakRef(listener);
  const watching = watch(watched, (holder, name) => {
    const alive = ref.deref();
    if (alive) alive.onMetaclassChange(holder, name);
    else watching.undo();
  });
  return watching;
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
export function descendantsOf(holder: object): object[] {
  return Array.from(descendants.get(holder) ?? [], (ref) => ref.deref()).filter((each) => each !== undefined);
}

/** Lists a holder, weakly, with its ancestors for as long as it has changes. */
export function trackDescendant({ holder, slots, interceptors }: HolderState): void {
  const listing = listings.get(holder);
  const hasChanges = slots.size > 0 || interceptors.length > 0;
  if (hasChanges && !listing) {
    const ref = new WeakRef(holder);
    const descendant = {
      ref,
      listedIn: chainOf(parentOf(holder)).map((ancestor) => setIn(descendants, ancestor).add(ref)),
    };
    listings.set(holder, descendant);
    collected.register(holder, descendant, descendant);
  } else if (!hasChanges && listing) {
    unlist(listing);
    listings.delete(holder);
    collected.unregister(listing);
  }
}

function unlist({ ref, listedIn }: Descendant): void {
  for (const set of listedIn) set.delete(ref);
}

function setIn<T>(sets: WeakMap<object, Set<T>>, key: object): Set<T> {
  let set = sets.get(key);
  if (!set) sets.set(key, (set = new Set()));
  return set;
}
