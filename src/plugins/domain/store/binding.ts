// Making domain objects, and setting their fields from values.
import { show } from '../../../internal.js';
import { isPlainObject } from '../../../support/values.js';
import { holdsMembers, notAMember, replaceMembers } from '../model/collections.js';
import { isTarget, setReference, setReferenceId } from '../model/references.js';
import { isLoaded } from '../model/unloaded.js';
import { badInput } from '../bad-input.js';
import { modelOf, type Model } from '../model/model.js';
import type { Collection, Column, Property } from '../model/properties.js';
import { Stateful, stateOf, type Id, type Instance } from '../model/state.js';
import { convert } from '../model/value-types.js';
import { HIDDEN } from './injection.js';
import { findStore } from './registry.js';
import type { Row } from './run.js';

const DEEPEST_INPUT = 100;
const MOST_NESTED_OBJECTS = 100_000;

/** Gives the fields their empty values, and then injects: so no bean lands in a field that shares its name. */
export function prepare(object: Instance, model: Model, fresh = false): void {
  if (stateOf(object).prepared) return;
  object.id ??= null;
  object.version ??= null;
  for (const property of model.properties) {
    if (fresh || property.kind === 'scalar' || isLoaded(object, property)) {
      object[property.name] ??= property.kind === 'collection' ? [] : null;
    }
  }
  hideFields(object, model);
  injectServices(object, model, fresh);
}

export function hideFields(object: Instance, model: Model): void {
  for (const name of model.hiddenNames) if (Object.hasOwn(object, name)) Object.defineProperty(object, name, HIDDEN);
}

/** For an object whose fields all have values. */
export function injectServices(object: Instance, model: Model, fresh: boolean): void {
  const store = findStore(model);
  if (!store) return;
  store.injector.inject(object, model, fresh);
  stateOf(object).prepared = true;
}

export function create(model: Model): Instance {
  const object = new model.type();
  prepare(object, model, true);
  return object;
}

/** Copies the declared, bindable fields. A value that cannot be converted is kept as it is, for validation to refuse. */
export function assign(object: Instance, model: Model, values: unknown): Instance {
  if (typeof values !== 'object' || values === null || Array.isArray(values)) {
    throw badInput(`The values for ${model.name} must be an object, not ${show(values)}.`);
  }
  if (model.collections.length > 0) checkNesting(model, values);
  return copyValues(object, model, values);
}

/** Refuses, before anything is changed, values that would take the stack or the heap. */
function checkNesting(root: Model, given: object): void {
  let count = 0;
  const refuse = (excess: string) =>
    badInput(`The values for ${root.name} ${excess}.`, 'Build the objects in parts, and join them with addTo().');
  const visit = (model: Model, values: object, depth: number): void => {
    if (depth > DEEPEST_INPUT) throw refuse(`are nested more than ${DEEPEST_INPUT} levels deep`);
    for (const collection of model.collections) {
      const members = valueFor(model, collection, values);
      for (const member of Array.isArray(members) ? members : []) {
        if (!isPlainObject(member)) continue;
        if (++count > MOST_NESTED_OBJECTS) throw refuse(`describe more than ${MOST_NESTED_OBJECTS} objects`);
        visit(modelOf(collection.target), member, depth + 1);
      }
    }
  };
  visit(root, given, 0);
}

function valueFor(model: Model, property: Property, values: object): unknown {
  if (!property.bindable || model.isTimestamp(property)) return undefined;
  // Another domain object may have associations that are not loaded.
  if (values instanceof Stateful && !Object.hasOwn(values, property.name)) return undefined;
  return (values as Row)[property.name];
}

function copyValues(object: Instance, model: Model, values: object): Instance {
  // An assigned id can be given until there is a row.
  for (const property of stateOf(object).id === null ? model.validated : model.properties) {
    const value = valueFor(model, property, values);
    if (value === undefined) continue;
    if (property.kind === 'collection') assignMembers(object, property, value);
    else setColumn(object, property, value);
  }
  return object;
}

export function setColumn(object: Instance, column: Column, given: unknown): void {
  const value = convert(column.type, given);
  if (column.kind === 'scalar') object[column.name] = value;
  else if (column.type.holds(value)) setReferenceId(object, column, value as Id);
  else setReference(object, column, value);
}

function assignMembers(owner: Instance, collection: Collection, given: unknown): void {
  const fits = Array.isArray(given) && given.every((item) => isTarget(collection, item) || isPlainObject(item));
  // Either way this throws for a collection that is not loaded.
  const current = owner[collection.name];
  if (!fits) return void (owner[collection.name] = given);
  if (!holdsMembers(collection, current)) owner[collection.name] = [];
  const model = modelOf(collection.target);
  const members = given.map((item) =>
    isPlainObject(item) ? copyValues(create(model), model, item) : asMember(collection, item),
  );
  replaceMembers(owner, collection, members);
}

/** The object itself, or a new one built from values. */
export function asMember(collection: Collection, given: unknown): Instance {
  const model = modelOf(collection.target);
  if (isPlainObject(given)) return assign(create(model), model, given);
  if (!isTarget(collection, given)) throw notAMember(collection, given);
  prepare(given, model);
  return given;
}
