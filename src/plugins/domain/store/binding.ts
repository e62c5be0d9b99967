// Making domain objects: from values, and from rows.
import { HeddleError } from '../../../index.js';
import { isRecord, show } from '../options.js';
import {
  addMember,
  isLoaded,
  isTarget,
  itemsOf,
  notAMember,
  removeMember,
  setReference,
  setReferenceId,
  unloadCollections,
  without,
} from '../model/associations.js';
import { modelOf, type Model } from '../model/model.js';
import type { Collection, Column } from '../model/properties.js';
import { Stateful, stateOf, type Instance } from '../model/state.js';
import { comparable, convert, DATE, FLAG, INTEGER, STRING } from '../model/value-types.js';
import { findStore, type Store } from './registry.js';

export type Row = Record<string, unknown>;

const HIDDEN = { enumerable: false };

/** Gives the fields their empty values, and then injects: so no bean lands in a field that shares its name. */
export function prepare(object: Instance, model: Model, fresh = false): void {
  const state = stateOf(object);
  if (state.prepared) return;
  object.id ??= null;
  object.version ??= null;
  for (const property of model.properties) {
    if (fresh || property.kind === 'scalar' || isLoaded(object, property)) {
      object[property.name] ??= property.kind === 'collection' ? [] : null;
    }
  }
  const store = findStore(model);
  if (!store) return;
  const known = store.injected.get(model);
  const names = known ?? injectAndCompare(object, store);
  if (known?.length) store.autowire(object);
  // Only a fresh object tells: on another, the services may have been set by hand.
  if (!known && fresh) store.injected.set(model, names);
  // Keeps them out of spreads, logs and comparisons.
  for (const name of names) Object.defineProperty(object, name, HIDDEN);
  state.prepared = true;
}

/** Injects, and gives the names of the fields that got something. */
function injectAndCompare(object: Instance, store: Store): string[] {
  const before = Object.getOwnPropertyDescriptors(object);
  store.autowire(object);
  return Object.entries(Object.getOwnPropertyDescriptors(object))
    .filter(([name, after]) => !Object.is(after.value, before[name]?.value) || after.get !== before[name]?.get)
    .map(([name]) => name);
}

export function create(model: Model): Instance {
  const object = new model.type();
  prepare(object, model, true);
  return object;
}

/** Copies the declared, bindable fields. A value that cannot be converted is kept as it is, for validation to refuse. */
export function assign(object: Instance, model: Model, values: unknown): Instance {
  if (typeof values !== 'object' || values === null || Array.isArray(values)) {
    throw new HeddleError('INVALID_ARGUMENT', `The values for ${model.name} must be an object, not ${show(values)}.`);
  }
  for (const property of model.properties) {
    if (!property.bindable || model.isTimestamp(property)) continue;
    if (values instanceof Stateful && !Object.prototype.propertyIsEnumerable.call(values, property.name)) continue;
    const value = (values as Row)[property.name];
    if (value === undefined) continue;
    if (property.kind === 'collection') assignMembers(object, property, value);
    else setColumn(object, property, value);
  }
  return object;
}

export function setColumn(object: Instance, column: Column, given: unknown): void {
  const value = convert(column.type, given);
  if (column.kind === 'scalar') object[column.name] = value;
  else if (INTEGER.holds(value)) setReferenceId(object, column, value as number);
  else setReference(object, column, value);
}

function assignMembers(owner: Instance, collection: Collection, given: unknown): void {
  const fits = Array.isArray(given) && given.every((item) => isTarget(collection, item) || isRecord(item));
  // Either way this throws for a collection that is not loaded.
  const current = owner[collection.name];
  if (!fits) return void (owner[collection.name] = given);
  if (!holdsMembers(collection, current)) owner[collection.name] = [];
  const members = given.map((item) => asMember(collection, item));
  for (const member of without(itemsOf(owner, collection), members)) removeMember(owner, collection, member);
  members.forEach((member, index) => addMember(owner, collection, member, member !== given[index]));
}

export function holdsMembers(collection: Collection, value: unknown): value is Instance[] {
  return Array.isArray(value) && value.every((item) => isTarget(collection, item));
}

/** The object itself, or a new one built from values. */
export function asMember(collection: Collection, given: unknown): Instance {
  const model = modelOf(collection.target);
  if (isRecord(given)) return assign(create(model), model, given);
  if (!isTarget(collection, given)) throw notAMember(collection, given);
  prepare(given, model);
  return given;
}

/** Makes `object` what the row says, with no association loaded. */
export function fill(object: Instance, model: Model, row: Row): void {
  const state = stateOf(object);
  const { columns } = model;
  // All are read before any is set, so that a refresh that fails changes nothing.
  const values = columns.map((column) => decode(column, row[column.column]));
  object.id = state.id = decode(model.id, row[model.id.column]) as number;
  if (model.version) object.version = decode(model.version, row[model.version.column]);
  for (let index = 0; index < columns.length; index++) {
    const [column, value] = [columns[index]!, values[index]];
    if (column.kind === 'scalar') object[column.name] = value;
    else if (value === null) setReference(object, column, null);
    else setReferenceId(object, column, value as number);
    values[index] = comparable(value);
  }
  unloadCollections(object, model.collections);
  state.row = values;
  state.stale = false;
  state.errors = undefined;
}

/** SQLite's own date functions write this form, in UTC. */
const SQL_TIME = /^(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)$/;

/** The value of a field, from what the driver gave. */
export function decode({ type, label, column }: Column, stored: unknown): unknown {
  if (stored === null || (type === STRING && typeof stored === 'string')) return stored;
  let value: unknown = stored;
  if (typeof stored === 'string') value = type.parse(type === DATE ? stored.replace(SQL_TIME, '$1T$2Z') : stored);
  else if (type === DATE && typeof stored === 'number') value = new Date(stored);
  else if (type === FLAG && (stored === 0 || stored === 1)) value = stored === 1;
  if (type.holds(value)) return value;
  const found = stored === undefined ? 'is missing' : `holds ${show(stored)}`;
  throw new HeddleError('UNREADABLE_VALUE', `The column "${column}" ${found}, but ${label} must be ${type.expected}.`, {
    hint: 'Mend the data, or change the type of the field.',
  });
}
