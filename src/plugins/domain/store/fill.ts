// Makes an object what its row says, with no association loaded. `fill` is the rule. `generateFiller` writes the same
// steps out for one class, and leaves out those that the types of its columns make needless.
import { generate } from '../../../support/codegen.js';
import { decode, wasRounded } from '../database/values.js';
import { unloadCollections } from '../model/collections.js';
import type { Model } from '../model/model.js';
import type { Column } from '../model/properties.js';
import { setReference, setReferenceId } from '../model/references.js';
import { clock, type Id, type Instance, type State } from '../model/state.js';
import { removeProperty } from '../model/unloaded.js';
import { comparable, INTEGER, STRING } from '../model/value-types.js';
import type { Row } from './run.js';

export interface Filler {
  readonly construct: (model: Model) => Instance;
  readonly fill: (object: Instance, state: State, model: Model, row: Row) => void;
}

const GENERAL: Filler = { construct: (model) => new model.type(), fill };

/** Generating costs as much as filling some hundreds of objects, and many classes never have that many. */
const ROWS_BEFORE_GENERATING = 100;

/** For a class that has none yet, the number of its rows so far. */
const fillers = new WeakMap<Model, Filler | number>();

/** What to use for `count` more objects of the class. */
export function fillerFor(model: Model, count: number): Filler {
  const known = fillers.get(model) ?? 0;
  if (typeof known !== 'number') return known;
  const next = known + count < ROWS_BEFORE_GENERATING ? known + count : (generateFiller(model) ?? GENERAL);
  fillers.set(model, next);
  return typeof next === 'number' ? GENERAL : next;
}

function fill(object: Instance, state: State, model: Model, row: Row): void {
  const { columns } = model;
  // All are read before any is set, so that a refresh that fails changes nothing.
  const values = columns.map((column) => decode(column, row[column.column]));
  const id = decode(model.id, row[model.id.column]) as Id;
  const version = model.version && decode(model.version, row[model.version.column]);
  object.id = state.id = id;
  if (model.version) object.version = version;
  state.rounded = undefined;
  for (const [index, column] of columns.entries()) {
    if (column.kind === 'scalar') object[column.name] = values[index];
    values[index] = keyOf(state, column, values[index], row[column.column]);
  }
  // Last, since the object is slower to write to once it has lost a property.
  for (const reference of model.references) {
    const target = values[columns.indexOf(reference)] as Id | null;
    if (target === null) setReference(object, reference, null);
    else setReferenceId(object, reference, target);
  }
  finish(object, state, model, values);
}

/** The comparable form of a value that was just read. Notes if it is only near to the stored one. */
function keyOf(state: State, column: Column, value: unknown, stored: unknown): unknown {
  const key = comparable(column.type, value);
  if (wasRounded(column, stored)) (state.rounded ??= new Map()).set(column, key);
  return key;
}

function finish(object: Instance, state: State, model: Model, keys: readonly unknown[]): void {
  unloadCollections(object, state, model.collections);
  state.row = keys;
  state.rowTime = ++clock.now;
  state.stale = false;
  state.errors = undefined;
}

/** For the types whose values are their own comparable form: the test that the driver has given just that. */
const IS_READY = new Map([
  [STRING, (stored: string) => `typeof ${stored} === 'string'`],
  [INTEGER, (stored: string) => `Number.isSafeInteger(${stored})`],
]);

function generateFiller({ type: Type, columns, id, version }: Model): Filler | undefined {
  const constants: Record<string, unknown> = { Type, decode, keyOf, setReference, removeProperty, finish };
  const reads = [...columns, id, ...(version ? [version] : [])].map((column, n) => {
    Object.assign(constants, { [`field${n}`]: column, [`name${n}`]: column.name, [`column${n}`]: column.column });
    const isReady = IS_READY.get(column.type)?.(`stored${n}`) ?? 'false';
    return `const stored${n} = row[column${n}], value${n} = ${isReady} ? stored${n} : decode(field${n}, stored${n});`;
  });
  const scalars = columns.map(({ kind, type }, n) => {
    const key = IS_READY.has(type) ? `value${n}` : `keyOf(state, field${n}, value${n}, stored${n})`;
    return `${kind === 'scalar' ? `object[name${n}] = value${n};` : ''} const key${n} = ${key};`;
  });
  const references = columns.map(({ kind }, n) =>
    kind === 'scalar'
      ? ''
      : `if (key${n} === null) setReference(object, field${n}, null);
         else { (state.unloaded ??= {})[name${n}] = key${n}; removeProperty(object, field${n}); }`,
  );
  return generate(
    constants,
    `function fill(object, state, model, row) {
      ${reads.join('\n')}
      object.id = state.id = value${columns.length};
      ${version ? `object.version = value${columns.length + 1};` : ''}
      state.rounded = undefined;
      ${scalars.join('\n')}
      ${references.join('\n')}
      finish(object, state, model, [${columns.map((_, n) => `key${n}`).join(', ')}]);
    }
    return { construct: () => new Type(), fill };`,
  );
}
