// Finds a row in a collection's array. A long array gets an index, so that adding or removing many members one by one
// takes time in line with their number. The array is the user's, who may change it at any time, so the index is checked.
import { clock, findState, stateOf, type Instance } from './state.js';

const LONGEST_UNINDEXED = 256;

const indexes = new WeakMap<readonly Instance[], Index>();

class Index {
  /** Where each object was put. Removals move it towards the start. */
  readonly #positions = new Map<Instance, number>();
  readonly #byId = new Map<unknown, Instance>();
  readonly #unsaved = new Set<Instance>();
  #inserts = clock.inserts;
  #length = 0;
  #last: Instance | undefined;

  constructor(readonly items: readonly Instance[]) {
    items.forEach((item, position) => this.add(item, position));
  }

  get isCurrent(): boolean {
    return this.#length === this.items.length && this.#last === this.items.at(-1);
  }

  /** Nothing if the array has been changed by hand in a way that the index did not foresee. */
  find(member: Instance): number | undefined {
    const item = this.#positions.has(member) ? member : this.#withId(stateOf(member).id);
    if (!item) return -1;
    const noted = this.#positions.get(item)!;
    const position = this.items[noted] === item ? noted : this.items.indexOf(item);
    return position !== -1 && isSameRow(item, member) ? position : undefined;
  }

  add(item: Instance, position: number): void {
    this.#positions.set(item, position);
    const id = idOf(item);
    if (id === null) this.#unsaved.add(item);
    else this.#byId.set(id, item);
    this.#noteShape();
  }

  remove(item: Instance): void {
    this.#positions.delete(item);
    this.#unsaved.delete(item);
    this.#byId.delete(idOf(item));
    this.#noteShape();
  }

  #noteShape(): void {
    this.#length = this.items.length;
    this.#last = this.items.at(-1);
  }

  #withId(id: unknown): Instance | undefined {
    if (id === null) return undefined;
    for (const item of this.#inserts === clock.inserts ? [] : this.#unsaved) {
      if (idOf(item) !== null && this.#unsaved.delete(item)) this.#byId.set(idOf(item), item);
    }
    this.#inserts = clock.inserts;
    return this.#byId.get(id);
  }
}

/** The array may hold anything until it is validated. */
function idOf(item: unknown): unknown {
  return (typeof item === 'object' && item !== null ? findState(item)?.id : null) ?? null;
}

function isSameRow(item: Instance, member: Instance): boolean {
  return item === member || (idOf(item) !== null && idOf(item) === stateOf(member).id);
}

function scan(items: readonly Instance[], member: Instance): number {
  const { id } = stateOf(member);
  if (id === null) return items.indexOf(member);
  // The property is far quicker to read than the state.
  return items.findIndex((item) => item === member || (item?.id === id && idOf(item) === id));
}

/**
 * Where `member`, or another object of its row, is in `items`; or -1. In a long array it can miss an object that
 * was put in another's place by hand.
 */
export function positionOf(items: readonly Instance[], member: Instance): number {
  if (items.length <= LONGEST_UNINDEXED) return scan(items, member);
  const index = indexes.get(items);
  const position = index?.isCurrent ? index.find(member) : undefined;
  return position ?? indexes.set(items, new Index(items)).get(items)!.find(member)!;
}

/** Appends `member`, or puts it in the place of another object of its row. */
export function putInList(items: Instance[], member: Instance): void {
  const found = positionOf(items, member);
  const [position, index] = [found === -1 ? items.length : found, currentIndex(items)];
  if (found !== -1) index?.remove(items[found]!);
  items[position] = member;
  index?.add(member, position);
}

/** Gives the object that was removed: `member`, or another of its row. */
export function removeFromList(items: Instance[], member: Instance): Instance | undefined {
  let position = positionOf(items, member);
  // A removal must not be missed, so here the index is not trusted.
  if (position === -1) position = scan(items, member);
  if (position === -1) return undefined;
  const index = currentIndex(items);
  const removed = position === 0 ? items.shift()! : items.splice(position, 1)[0]!;
  index?.remove(removed);
  return removed;
}

/** Replaces all of the array's contents. */
export function replaceList(items: Instance[], members: readonly Instance[]): void {
  indexes.delete(items);
  items.length = 0;
  for (const member of members) items.push(member);
}

function currentIndex(items: readonly Instance[]): Index | undefined {
  const index = indexes.get(items);
  if (index?.isCurrent) return index;
  indexes.delete(items);
  return undefined;
}
