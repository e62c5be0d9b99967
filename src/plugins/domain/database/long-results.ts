// better-sqlite3 makes arrays in half the time that it takes to make objects. So a statement asks for arrays
// unless its last result was short, and they become the usual objects here, before knex and its listeners see them.
import { generate } from '../../../support/codegen.js';

/** Below this many rows, asking for the names of the columns costs more than arrays save. */
const LONG = 32;
const MOST_SHAPES = 500;

export interface Reader {
  readonly reader: boolean;
  all(bindings: unknown): unknown[];
  raw(asArrays: boolean): unknown;
  columns(): readonly { readonly name: string }[];
}

type ToObjects = (rows: unknown[]) => unknown[];

const converters = new Map<string, ToObjects | undefined>();

export function speedUpLongResults(statement: Reader): void {
  if (!statement.reader || !converterFor([])) return;
  const all = statement.all.bind(statement);
  let asArrays = true;
  statement.raw(true);
  statement.all = (bindings) => {
    const given = all(bindings);
    // The names are asked for each time, and only now: running the statement is what tells it of a new schema.
    const rows = asArrays ? converterFor(statement.columns().map(({ name }) => name))!(given) : given;
    const isLong = rows.length >= LONG;
    if (asArrays !== isLong) statement.raw((asArrays = isLong));
    return rows;
  };
}

/** Nothing where code cannot be generated. */
function converterFor(names: readonly string[]): ToObjects | undefined {
  const shape = names.map((name) => `${name}\0`).join('');
  if (!converters.has(shape)) {
    if (converters.size >= MOST_SHAPES) converters.clear();
    const members = names.map((_, n) => `[name${n}]: row[${n}]`);
    const constants = Object.fromEntries(names.map((name, n) => [`name${n}`, name]));
    const body = `return (rows) => {
      for (let index = 0; index < rows.length; index++) {
        const row = rows[index];
        rows[index] = { ${members.join(', ')} };
      }
      return rows;
    };`;
    converters.set(shape, generate(constants, body));
  }
  return converters.get(shape);
}
