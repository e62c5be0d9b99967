import type { Errors } from './errors.js';

/** What is known of a collection beside its property. */
export interface Members {
  /** The members that the database holds, as far as this object has met them. */
  stored: readonly Instance[];
  /** While the collection is not loaded, the members added since the last save. */
  added: Instance[] | undefined;
  /** Whether each was last put in or taken out, where its reference shows that and the owner is not saved yet. */
  told?: Map<Instance, boolean>;
}

/** What the plugin knows of one domain object. */
export class State {
  /** The id of its row, which a change to the `id` property does not reach. */
  id: number | null = null;
  /** The comparable value of each column when the row was last read or written. */
  row: readonly unknown[] | undefined;
  /** Whether it was read from the database, so that its collections start as not loaded. */
  fromRow = false;
  deleted = false;
  /** Whether it was read from an update that has since been rolled back. */
  stale = false;
  /** Whether its fields have been set up and its services injected. */
  prepared = false;
  writing = false;
  errors: Errors | undefined;
  /** The ids behind the references that are not loaded, by the model's property. */
  unloaded: Map<object, number> | undefined;
  /** By the model's property. */
  collections: Map<object, Members> | undefined;
}

export let stateOf: (object: Stateful) => State;

/** The base of `Entity`. It lets the modules that `Entity` calls know a domain object without importing it. */
export class Stateful {
  readonly #state = new State();

  static {
    stateOf = (object) => object.#state;
  }
}

/** A domain object, as the plugin reads and writes it. */
export type Instance = Stateful & Record<string, unknown>;

export type InstanceClass = new () => Instance;

export function isEntityClass(type: unknown): type is InstanceClass {
  return typeof type === 'function' && type.prototype instanceof Stateful;
}
