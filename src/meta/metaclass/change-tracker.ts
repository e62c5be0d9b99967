import { HeddleError } from '../../errors/heddle-error.js';
import type { Change } from '../patching/change.js';
import { undoAll } from '../patching/layers.js';

/**
 * The changes that one app has made. They are held weakly, since a change refers to its object: the object keeps its own
 * changes alive, and one that is dropped needs no undoing.
 */
export class ChangeTracker {
  /** Oldest first. */
  readonly #refs = new Set<WeakRef<Change>>();
  readonly #refOf = new WeakMap<Change, WeakRef<Change>>();
  readonly #collected = new FinalizationRegistry<WeakRef<Change>>((ref) => this.#refs.delete(ref));
  #closed = false;

  checkOpen(): void {
    if (!this.#closed) return;
    throw new HeddleError('APP_CLOSED', 'This metaclass belongs to an app that has closed.', {
      hint: 'Nothing would undo the change. For one that outlives the app, import the function metaClass.',
    });
  }

  add(change: Change): void {
    const ref = new WeakRef(change);
    this.#refs.add(ref);
    this.#refOf.set(change, ref);
    this.#collected.register(change, ref, ref);
  }

  has(change: Change): boolean {
    return this.#refOf.has(change);
  }

  delete(change: Change): void {
    const ref = this.#refOf.get(change)!;
    this.#refs.delete(ref);
    this.#collected.unregister(ref);
  }

  /** Undoes the changes that are still in force, newest first, and refuses new ones. */
  close(): void {
    this.#closed = true;
    undoAll(Array.from(this.#refs, (ref) => ref.deref()).filter((change) => change !== undefined));
  }
}
