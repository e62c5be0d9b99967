/** A member's place in a roster. */
export interface Place<T> {
  readonly member: T;
  before: Place<T> | undefined;
  after: Place<T> | undefined;
}

/**
 * What is under way, oldest first, where members come and go with each request. A long-lived Set would keep those that
 * have gone in its outgrown tables, and so the collector would move whole requests to the old generation.
 */
export class Roster<T> {
  #first: Place<T> | undefined;
  #last: Place<T> | undefined;

  add(member: T): Place<T> {
    const place: Place<T> = { member, before: this.#last, after: undefined };
    if (this.#last) this.#last.after = place;
    else this.#first = place;
    return (this.#last = place);
  }

  /** A second call does nothing. */
  remove(place: Place<T>): void {
    const { before, after } = place;
    if (before) before.after = after;
    else if (this.#first === place) this.#first = after;
    else return;
    if (after) after.before = before;
    else this.#last = before;
    place.before = place.after = undefined;
  }

  list(): T[] {
    const members: T[] = [];
    for (let place = this.#first; place; place = place.after) members.push(place.member);
    return members;
  }
}
