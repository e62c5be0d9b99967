// Which declarations an error or a description is about. Only the command turns them into files and lines.
import { HeddleError, ungather } from './heddle-error.js';

/** A class, one of its members, or a parameter of its constructor. A superclass may be what declares it. */
export interface InClass {
  /** Undefined for an object of no known class, which has no place. */
  readonly type: object | undefined;
  readonly member?: string | symbol | undefined;
  readonly isStatic?: boolean | undefined;
  readonly access?: 'get' | 'set' | undefined;
  readonly parameter?: number | undefined;
}

export type Subject = InClass | { readonly fn: object } | { readonly file: string; readonly className: string };

/** For a fault whose `path` must not be taken to lead to a bean's class. */
export const NO_DECLARATION: Subject = { type: undefined };

const subjects = new WeakMap<object, readonly Subject[]>();

/** The likeliest place of the mistake comes first. */
export function subjectsOf(thing: object): readonly Subject[] {
  return subjects.get(thing) ?? (thing instanceof HeddleError ? thing.errors.flatMap(subjectsOf) : []);
}

/** Gives `thing` back. It keeps the subjects that it has, since the code nearest to a mistake knows best. */
export function about<T extends object>(thing: T, given: Subject | readonly Subject[] | undefined): T {
  const list = [given ?? []].flat();
  if (list.length === 0) return thing;
  for (const each of thing instanceof HeddleError ? ungather(thing) : [thing]) {
    if (subjectsOf(each).length === 0) subjects.set(each, list);
  }
  return thing;
}

/** Runs `step`. A fault that it throws is about `subject`. */
export function checking<T>(subject: Subject | undefined, step: () => T): T {
  try {
    return step();
  } catch (error) {
    throw error instanceof HeddleError ? about(error, subject) : error;
  }
}
