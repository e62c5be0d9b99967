// What @Field, @BelongsTo and @HasMany record on a property, for the model to read.
import { annotation } from '../../../index.js';
import type { Errors } from './errors.js';

/** Nothing or `true` passes, `false` fails, a string is the error's code, and a list is the code and its arguments. */
export type Verdict = boolean | string | readonly [code: string, ...args: unknown[]] | null | undefined | void;

/** Written as a method, so that a validator may narrow `object` to its own class. */
export type Validator<V, O = object> = {
  check(value: V, object: O, errors: Errors): Verdict | Promise<Verdict>;
}['check'];

/** The text of SQLite's `datetime()`, or of `toISOString()`; both in UTC. */
export type SqliteFormat = 'datetime' | 'iso';

/** A type of your own, for `@Field({ type })`. Neither function is given null. */
export interface CustomType<V> {
  /** The type of a new column, on either database. */
  readonly sqlType: string;
  /** Gives what the driver is to bind. Throwing refuses the value, as the validation error `typeMismatch`. */
  toDb(value: V): unknown;
  /** Gets what the driver has read, whose type only `sqlType` tells. */
  // oxlint-disable-next-line typescript/no-explicit-any
  fromDb(stored: any): V;
}

export interface Declaration {
  readonly decorator: '@Field' | '@BelongsTo' | '@HasMany';
  readonly target?: unknown;
  /** As written, and checked when the class is first used. */
  readonly options: unknown;
}

export const Persistent = annotation<Declaration>('heddle.Persistent');
