import { isThenable } from '../../../index.js';
import { holdsMembers, itemsOf } from '../model/collections.js';
import { columnValue, isTarget, valueOf } from '../model/references.js';
import { isLoaded } from '../model/unloaded.js';
import { show } from '../options.js';
import { roundHalfUp, type Violation } from '../model/constraints.js';
import { Errors, type FieldError } from '../model/errors.js';
import { modelOf, type Model } from '../model/model.js';
import type { Column, Property } from '../model/properties.js';
import { stateOf, type Instance } from '../model/state.js';
import { bindable } from '../query/conditions.js';
import type { Cascade, Reached } from './cascade.js';
import { selectBy } from './read.js';
import { findStore, storeOf } from './registry.js';

export const NOT_UNIQUE: Violation = { code: 'unique', message: 'must be unique' };
const NULL: Violation = { code: 'nullable', message: 'cannot be null' };
const BLANK: Violation = { code: 'blank', message: 'cannot be blank' };
const NOT_FOUND: Violation = { code: 'notFound', message: 'refers to a row that does not exist' };

/** An owner lists its members' errors until there are this many, or their paths are this long together. */
const MOST_MEMBER_ERRORS = 1000;
const LONGEST_PATHS = 100_000;

export function errorsOf(object: Instance, model: Model): Errors {
  return (stateOf(object).errors ??= new Errors((field, code) =>
    fieldError(object, model, field, { code, message: 'is not valid' }),
  ));
}

function fieldError(object: Instance, model: Model, field: string, violation: Violation): FieldError {
  const { code, args = [] } = violation;
  const property = model.byName.get(field);
  const rejectedValue = property ? currentValue(object, property) : object[field];
  const messages = findStore(model)?.messages ?? {};
  const key = [`${model.name}.${field}.${code}`, code].find((candidate) => Object.hasOwn(messages, candidate));
  if (key === undefined) return { field, code, rejectedValue, message: `${field} ${violation.message}` };
  const parts = [field, model.name, rejectedValue, ...args].map((part) =>
    typeof part === 'string' ? part : show(part),
  );
  const message = messages[key]!.replace(/\{(\d+)\}/g, (whole, index: string) => parts[Number(index)] ?? whole);
  return { field, code, rejectedValue, message };
}

/** Records an error on the object, and under its path on the object being saved. */
export function reject(root: Reached, { object, model, path }: Reached, field: string, violation: Violation): void {
  const error = fieldError(object, model, field, violation);
  errorsOf(object, model).allErrors.push(error);
  if (path) errorsOf(root.object, root.model).allErrors.push({ ...error, field: path + field });
}

function currentValue(object: Instance, property: Property): unknown {
  return property.kind === 'collection' ? itemsOf(object, property) : valueOf(object, property);
}

/** Why the property cannot hold the value, which is not null. */
export function typeMismatch(object: Instance, property: Property, value: unknown): Violation | undefined {
  let expected: string;
  if (property.kind === 'scalar') {
    if (property.type.holds(value)) return undefined;
    expected = property.type.expected;
  } else if (property.kind === 'reference') {
    if (!isLoaded(object, property) || isTarget(property, value)) return undefined;
    expected = `an object of the class ${property.target.name}`;
  } else {
    if (holdsMembers(property, value)) return undefined;
    expected = `a list of ${property.target.name} objects`;
  }
  return { code: 'typeMismatch', message: `must be ${expected}` };
}

export function isChanged(object: Instance, model: Model, column: Column): boolean {
  const { row } = stateOf(object);
  return !row || row[model.columns.indexOf(column)] !== columnValue(object, column);
}

/** Leaves the errors on each object, and its members' errors on the first. */
export async function validate(cascade: Cascade, deep: boolean, only?: readonly Property[]): Promise<boolean> {
  let root: Reached | undefined;
  let [listed, pathLength] = [0, 0];
  for (const reached of cascade.reached.values()) {
    const { object, model, path } = reached;
    root ??= reached;
    stateOf(object).errors = undefined;
    if (path && !deep) continue;
    for (const property of only ?? model.properties) {
      const slow = checkValue(object, model, property);
      if (slow) await checkFurther(object, model, property, cascade.orphans);
    }
    const found = path ? (stateOf(object).errors?.allErrors ?? []) : [];
    for (const error of found) {
      if (listed++ >= MOST_MEMBER_ERRORS || pathLength >= LONGEST_PATHS) break;
      pathLength += path.length;
      errorsOf(root.object, root.model).allErrors.push({ ...error, field: path + error.field });
    }
  }
  return !stateOf(root!.object).errors?.hasErrors();
}

function report(object: Instance, model: Model, { name }: Property, violation: Violation): void {
  errorsOf(object, model).allErrors.push(fieldError(object, model, name, violation));
}

/** The checks that need nothing but the value. Returns whether others are left to run. */
function checkValue(object: Instance, model: Model, property: Property): boolean {
  if (property.kind === 'collection' && !isLoaded(object, property)) return false;
  let value = currentValue(object, property);
  if (value === null) {
    if (!(property as Column).nullable && !model.isTimestamp(property)) report(object, model, property, NULL);
    return false;
  }
  const blank = property.kind === 'scalar' && !property.blank && typeof value === 'string' && value.trim() === '';
  const fatal = typeMismatch(object, property, value) ?? (blank ? BLANK : undefined);
  if (fatal) {
    report(object, model, property, fatal);
    return false;
  }
  if (property.kind === 'scalar' && property.scale !== undefined && isChanged(object, model, property)) {
    object[property.name] = value = roundHalfUp(value as number, property.scale);
  }
  for (const check of value === '' ? [] : property.checks) {
    const violation = check(value as never);
    if (violation) report(object, model, property, violation);
  }
  if (property.validator) return true;
  return property.kind === 'reference' || (property.kind === 'scalar' && property.uniqueWithin !== undefined);
}

async function checkFurther(object: Instance, model: Model, property: Property, orphans: readonly Instance[]) {
  let value = currentValue(object, property);
  if (property.kind === 'reference' && !isLoaded(object, property) && isChanged(object, model, property)) {
    // It is not kept: JSON of the object would then show a row that a request had merely named.
    const target = modelOf(property.target);
    [value] = await selectBy(storeOf(model), target, target.id, [value]);
    if (!value) return report(object, model, property, NOT_FOUND);
  } else if (property.kind === 'reference' && isTarget(property, value) && stateOf(value).deleted) {
    return report(object, model, property, NOT_FOUND);
  }
  const key = model.uniqueKeys.find(([first]) => first === property);
  if (key && (await isTaken(object, model, key, orphans))) report(object, model, property, NOT_UNIQUE);

  const { validator } = property;
  if (!validator || (property.kind === 'reference' && !isTarget(property, value))) return;
  let verdict: unknown = validator(value, object as never, errorsOf(object, model));
  if (isThenable(verdict)) verdict = await verdict;
  // As in GORM, one that takes the errors reports through them alone.
  if (validator.length >= 3 || verdict === true || verdict === undefined || verdict === null) return;
  const [code, ...args] = [verdict].flat();
  const named = typeof code === 'string' && code !== '';
  report(object, model, property, { code: named ? code : 'validator.invalid', message: 'is not valid', args });
}

async function isTaken(object: Instance, model: Model, key: readonly Column[], orphans: readonly Instance[]) {
  const unfit = (column: Column) =>
    columnValue(object, column) === null || typeMismatch(object, column, valueOf(object, column));
  if (key.some(unfit) || !key.some((column) => isChanged(object, model, column))) return false;
  const { knex, dialect } = storeOf(model).database;
  const query = knex(model.table).first(model.id.column);
  for (const column of key) void query.where(column.column, bindable(column, columnValue(object, column), dialect));
  const rival: Record<string, unknown> | undefined = await query;
  if (!rival) return false;
  const id = Number(rival[model.id.column]);
  return ![object, ...orphans].some((known) => known.constructor === model.type && stateOf(known).id === id);
}
