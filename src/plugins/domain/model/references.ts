// The value of a column in memory. A reference holds an object, or only its id while it is not loaded.
import type { Association, Column, Reference } from './properties.js';
import { stateOf, type Id, type Instance } from './state.js';
import { forgetId, removeProperty, setLoaded } from './unloaded.js';
import { comparable } from './value-types.js';

/** Whether `value` can stand in `association`. A subclass cannot, since it has a table of its own. */
export function isTarget(association: Association, value: unknown): value is Instance {
  return value instanceof association.target && value.constructor === association.target;
}

export function setReference(object: Instance, reference: Reference, value: unknown): void {
  if (forgetId(stateOf(object), reference)) setLoaded(object, reference, value);
  else object[reference.name] = value;
}

export function setReferenceId(object: Instance, reference: Reference, id: Id): void {
  (stateOf(object).unloaded ??= {})[reference.name] = id;
  removeProperty(object, reference);
}

/** The property's value; for a reference that is not loaded, the id. */
export function valueOf(object: Instance, column: Column): unknown {
  const id = column.kind === 'reference' ? stateOf(object).unloaded?.[column.name] : undefined;
  return id ?? object[column.name] ?? null;
}

/** What the column would hold, in comparable form. An object that is not saved yet gives null. */
export function columnValue(object: Instance, column: Column): unknown {
  const value = valueOf(object, column);
  return column.kind === 'reference' && isTarget(column, value) ? stateOf(value).id : comparable(column.type, value);
}

/** Whether `reference` of `object` is `target`, or another object of the same row. */
export function refersTo(object: Instance, reference: Reference, target: Instance): boolean {
  const { id } = stateOf(target);
  return valueOf(object, reference) === target || (id !== null && columnValue(object, reference) === id);
}
