// What writes to a single object's row have in common.
import { HeddleError } from '../../../index.js';
import { show } from '../../../internal.js';
import { exceededLimit } from '../database/column-limits.js';
import type { Column } from '../model/properties.js';
import { badInput } from '../bad-input.js';
import type { Model } from '../model/model.js';
import { stateOf, type Id, type Instance } from '../model/state.js';
import { convert, INTEGER, NUMBER } from '../model/value-types.js';

export function checkId(object: Instance, model: Model): void {
  const { id } = stateOf(object);
  if ((object.id ?? null) === id || (id === null && model.idType === 'assigned')) return;
  throw new HeddleError('ID_CHANGED', `The id of this ${model.name} was changed from ${id} to ${show(object.id)}.`, {
    hint: `${model.idType === 'assigned' ? 'A row keeps its id' : 'The ids are generated'}. To change an existing row, start from ${model.name}.get(id).`,
  });
}

export function checkFresh(object: Instance, model: Model): void {
  const state = stateOf(object);
  if (state.stale || state.deleted) throw stale(object, model);
}

export function savedId(object: Instance, model: Model, action: string): Id {
  checkId(object, model);
  const { id } = stateOf(object);
  if (id !== null) return id;
  throw new HeddleError('NOT_SAVED', `This ${model.name} has not been saved, so there is nothing to ${action}.`);
}

/** The version that the object claims, which an app may have set from a form. */
export function versionOf(object: Instance, model: Model): number | null {
  const version = convert(INTEGER, object.version);
  if (version !== null && !INTEGER.holds(version)) {
    throw badInput(`${model.name}.version must be a whole number, not ${show(version)}.`);
  }
  // No row has a version that its column cannot hold.
  if (model.version && exceededLimit(model.version, version)) throw stale(object, model);
  return version as number | null;
}

/** A number that was read with fewer digits than it has must not replace the exact one, nor must any made from it. */
export function checkExact(object: Instance, model: Model, column: Column): void {
  const { rounded, row } = stateOf(object);
  if (!rounded?.has(column) || rounded.get(column) !== row![model.columns.indexOf(column)]) return;
  const summary = `${column.label} was rounded when it was read, so saving a change to it would lose digits.`;
  const way =
    column.kind === 'scalar' && column.type === NUMBER
      ? "Give the field the type 'decimal' or BigInt"
      : 'Keep such numbers as text';
  throw new HeddleError('VALUE_ROUNDED', summary, { hint: `${way}, or change the row through the dataSource bean.` });
}

export function stale(object: Instance, model: Model): HeddleError {
  const summary = `${model.name} ${stateOf(object).id} has been changed or deleted since this object was read.`;
  return new HeddleError('OPTIMISTIC_LOCK', summary, { hint: 'Read it again, and repeat the change.' });
}
