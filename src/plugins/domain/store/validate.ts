import { show } from '../../../internal.js';
import { isThenable } from '../../../support/promises.js';
import { Catalog } from '../database/catalog.js';
import { exceededLimit, hasIndexLimit, hasLimit, readLimits } from '../database/column-limits.js';
import type { Dialect } from '../database/dialects.js';
import { decode } from '../database/values.js';
import { holdsMembers, itemsOf } from '../model/collections.js';
import { columnValue, isTarget, valueOf } from '../model/references.js';
import { isLoaded } from '../model/unloaded.js';
import { comparable } from '../model/value-types.js';
import { roundHalfUp, type Violation } from '../model/constraints.js';
import { Errors, type FieldError } from '../model/errors.js';
import { modelOf, type Model } from '../model/model.js';
import type { Column, Property } from '../model/properties.js';
import { stateOf, type Instance } from '../model/state.js';
import { compare } from '../query/conditions.js';
import { Query } from '../query/query.js';
import type { Cascade, Reached } from './cascade.js';
import { selectBy } from './read.js';
import { findStore, storeOf } from './registry.js';
import { rowsOf, type Row } from './run.js';
import { matching } from './statements.js';

export const NOT_UNIQUE: Violation = { code: 'unique', message: 'must be unique' };
export const TOO_LONG_FOR_INDEX: Violation = { code: 'indexSize.exceeded', message: 'is too long for its index' };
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
  const rejectedValue = !property ? object[field] : shownValue(object, property);
  const messages = findStore(model)?.messages ?? {};
  const key = [`${model.name}.${field}.${code}`, code].find((candidate) => Object.hasOwn(messages, candidate));
  if (key === undefined) return { field, code, rejectedValue, message: `${field} ${violation.message}` };
  const parts = [field, model.name, rejectedValue, ...args].map((part) =>
    typeof part === 'string' ? part : show(part),
  );
  const message = messages[key]!.replace(/\{(\d+)\}/g, (whole, index: string) => parts[Number(index)] ?? whole);
  return { field, code, rejectedValue, message };
}

function shownValue(object: Instance, property: Property): unknown {
  if (property.hidden) return '[hidden]';
  const value = currentValue(object, property);
  if (property.kind === 'scalar' || typeof value !== 'object' || value === null) return value;
  // A domain object hides its own fields. Raw data that was given in its place does not.
  return typeMismatch(object, property, value) && reachesHidden(modelOf(property.target)) ? '[hidden]' : value;
}

/** Whether the class has a hidden field, or is associated with one that has, directly or not. */
function reachesHidden(model: Model): boolean {
  const reached = new Set([model]);
  for (const { properties } of reached) {
    for (const property of properties) {
      if (property.hidden) return true;
      if (property.kind !== 'scalar') reached.add(modelOf(property.target));
    }
  }
  return false;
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
  if (column === model.id) return !row;
  return !row || row[model.columns.indexOf(column)] !== columnValue(object, column);
}

/** Whether the column, as it was at boot, cannot hold the field's new value. The value is of the field's type. */
export function exceedsLimit(object: Instance, model: Model, column: Column): boolean {
  if (column.kind === 'reference' || !hasLimit(column)) return false;
  return isChanged(object, model, column) && exceededLimit(column, columnValue(object, column)) !== undefined;
}

/** Looks at the column again, since a migration may have widened it while the app runs. */
export async function confirmLimit(object: Instance, model: Model, column: Column): Promise<Violation | undefined> {
  const { knex, dialect } = storeOf(model).database;
  await readLimits(new Catalog(knex, dialect), model);
  return exceededLimit(column, columnValue(object, column));
}

/** The longest indexed column that `row` writes, if the database may refuse it. Only a try can tell, since it compresses. */
export function mayOverflowIndex(
  object: Instance,
  model: Model,
  row: Row,
  { indexLimit }: Dialect,
): Column | undefined {
  if (!indexLimit) return undefined;
  let longest: Column | undefined;
  let [most, total] = [0, 0];
  for (const column of [model.id, ...model.columns]) {
    const value = hasIndexLimit(column) && columnValue(object, column);
    const bytes = typeof value === 'string' ? Buffer.byteLength(value) : 0;
    total += bytes;
    if (bytes > most && Object.hasOwn(row, column.column)) [longest, most] = [column, bytes];
  }
  return total > indexLimit.safeBytes ? longest : undefined;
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
    for (const property of only ?? model.validated) {
      const slow = checkValue(object, model, property);
      const limited = slow !== undefined && property.kind !== 'collection' && exceedsLimit(object, model, property);
      const violation = limited && (await confirmLimit(object, model, property));
      // The field's own constraint may have said the same.
      if (violation && !stateOf(object).errors?.getFieldErrors(property.name).length)
        report(object, model, property, violation);
      if (!violation && slow) await checkFurther(object, model, property, cascade.orphans);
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

/** The checks that need nothing but the value. Returns whether others are left to run; nothing if there is no value to check. */
function checkValue(object: Instance, model: Model, property: Property): boolean | undefined {
  if (property.kind === 'collection' && !isLoaded(object, property)) return undefined;
  let value = currentValue(object, property);
  if (value === null) {
    if (!(property as Column).nullable && !model.isTimestamp(property)) report(object, model, property, NULL);
    return undefined;
  }
  const blank = property.kind === 'scalar' && !property.blank && typeof value === 'string' && value.trim() === '';
  const fatal = typeMismatch(object, property, value) ?? (blank ? BLANK : undefined);
  if (fatal) {
    report(object, model, property, fatal);
    return undefined;
  }
  if (property.kind === 'scalar' && property.scale !== undefined && isChanged(object, model, property)) {
    object[property.name] = value = roundHalfUp(value as number, property.scale);
  }
  // So that the object shows what its row will: '1.50' for '1.5', and a UUID in lower case.
  if (property.kind === 'scalar' && property.type.toKey && !property.type.fromKey) {
    object[property.name] = value = comparable(property.type, value);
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
  // Without an app, as in a unit test, the checks that need a database are skipped.
  const store = findStore(model);
  if (store && property.kind === 'reference' && !isLoaded(object, property) && isChanged(object, model, property)) {
    // It is not kept: JSON of the object would then show a row that a request had merely named.
    const target = modelOf(property.target);
    [value] = await selectBy(store, target, target.id, [value]);
    if (!value) return report(object, model, property, NOT_FOUND);
  } else if (property.kind === 'reference' && isTarget(property, value) && stateOf(value).deleted) {
    return report(object, model, property, NOT_FOUND);
  }
  const key = model.uniqueKeys.find(([first]) => first === property);
  if (store && key && (await isTaken(object, model, key, orphans))) report(object, model, property, NOT_UNIQUE);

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
  const store = storeOf(model);
  const query = new Query(
    model,
    key.map((column) => compare(column, '=', valueOf(object, column))),
  );
  const [rival] = await rowsOf(store, matching(store, query).select(model.id.column).limit(1));
  if (!rival) return false;
  const id = decode(model.id, rival[model.id.column]);
  return ![object, ...orphans].some((known) => known.constructor === model.type && stateOf(known).id === id);
}
