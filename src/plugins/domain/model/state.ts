import { HeddleError } from '../../../index.js';
import type { Errors } from './errors.js';

export type Id = number | string;

const ENTITY_OF_ANY_COPY = Symbol.for('heddle.entity');

/** What is known of a collection beside its property. */
export interface Members {
  /** While the collection is loaded, its members when it was last read or written. */
  stored: readonly Instance[];
  /** While the collection is not loaded, the members added since the last save. */
  added: Instance[] | undefined;
  /**
   * The objects of which the database may or may not know, by id or else by themselves. The next save writes each as a
   * member if it is in the list, and as none if it is not, whatever `stored` says.
   */
  unsettled?: Map<unknown, Instance>;
  /** The objects whose reference has been pointed at the owner (true) or away from it (false) since the last save. */
  pointed?: Map<Instance, boolean>;
  /** The members that were saved while the collection was not loaded. */
  savedUnloaded?: WeakSet<Instance>;
}

/** What the plugin knows of one domain object. */
export class State {
  /** The id of its row, which a change to the `id` property does not reach. */
  id: Id | null = null;
  /** The comparable value of each column when the row was last read or written. */
  row: readonly unknown[] | undefined;
  /** The columns whose stored number has more digits than the object's, each with its comparable value as read. */
  rounded: Map<object, unknown> | undefined;
  /** The `clock` when `row` was set. */
  rowTime = 0;
  /** Whether it was read from the database, so that its collections start as not loaded. */
  fromRow = false;
  deleted = false;
  /** Whether it was read from an update that has since been rolled back. */
  stale = false;
  /** Whether its fields have been set up and its services injected. */
  prepared = false;
  writing = false;
  errors: Errors | undefined;
  /** Takes back what `beforeValidate` changed in a save that validation refused, before it runs again. */
  undoValidation: (() => void) | undefined;
  /** The ids behind the references that are not loaded, by name. A Map would take longer to make than the object. */
  unloaded: Record<string, Id | undefined> | undefined;
  /** By the model's property. */
  collections: Map<object, Members> | undefined;
}

/** Counters that only rise: `now` whenever a row is read or written, and `inserts` whenever an object gets an id. */
export const clock = { now: 0, inserts: 0 };

/** Nothing for an object that only has a domain class's prototype, such as a deep clone or a Proxy. */
export let findState: (object: object) => State | undefined;

/** The base of `Entity`. It lets the modules that `Entity` calls know a domain object without importing it. */
export class Stateful {
  readonly #state = new State();

  static {
    findState = (object) => (#state in object ? object.#state : undefined);
    Object.defineProperty(this, ENTITY_OF_ANY_COPY, { value: this });
    // Otherwise Jest reads every inherited accessor to make a diff, and those of unloaded associations throw.
    Object.defineProperty(this.prototype, Symbol.for('@jest/serializableProperties'), {
      get(this: object) {
        return Object.keys(this);
      },
    });
  }
}

export function stateOf(object: Stateful): State {
  return findState(object) ?? refuseCopy(object);
}

function refuseCopy({ constructor: { name } }: object): never {
  throw new HeddleError('INVALID_ARGUMENT', `This ${name} is a clone or a Proxy of one, and belongs to no row.`, {
    hint: `Use the original, read it again with ${name}.get(id), or make a new one with ${name}.build(values).`,
  });
}

/** A domain object, as the plugin reads and writes it. */
export type Instance = Stateful & Record<string, unknown>;

export type InstanceClass = new () => Instance;

export function isEntityClass(type: unknown): type is InstanceClass {
  return typeof type === 'function' && type.prototype instanceof Stateful;
}

/** Whether the class extends the `Entity` of another copy of Heddle, whose state this one cannot reach. */
export function isForeignEntityClass(type: object): boolean {
  return !isEntityClass(type) && ENTITY_OF_ANY_COPY in type && !isCopyOfEntityClass(type);
}

/** Whether the class has this `Entity`'s members without extending it, as a mixin library copies or forwards them. */
export function isCopyOfEntityClass(type: object): boolean {
  return !isEntityClass(type) && Reflect.get(type, ENTITY_OF_ANY_COPY) === Stateful;
}

/** Equal for two objects of one class when they stand for one row. */
export function identityOf(object: Instance): unknown {
  return stateOf(object).id ?? object;
}
