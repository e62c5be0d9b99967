import type { OptionRule } from '../../../index.js';

/** PostgreSQL cuts longer names short, in silence. */
const LONGEST_NAME = 63;

/** Leaves out what knex reads as syntax: dots, question marks, brackets, stars and " as ". */
export const SQL_NAME: OptionRule = [
  `a name of letters, digits, "_", "$", "-" and spaces, of at most ${LONGEST_NAME} bytes`,
  (name) =>
    typeof name === 'string' &&
    /^[\p{L}\p{N}_$-]+( [\p{L}\p{N}_$-]+)*$/u.test(name) &&
    !/ as /i.test(name) &&
    Buffer.byteLength(name) <= LONGEST_NAME,
];

/** `dateCreated` → `date_created`, `URLMapping` → `url_mapping`. */
export function snakeCase(name: string): string {
  return name.replace(/(?<=[\p{Ll}\p{N}])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, '_').toLowerCase();
}

export function capitalise(name: string): string {
  return name.charAt(0).toUpperCase() + name.slice(1);
}

/** Index names are shared by all tables, so the digest keeps `a_b (c)` and `a (b_c)` apart. */
export function indexName(table: string, columns: readonly string[], kind: 'unique' | 'index'): string {
  // Loaded late, since a boot that changes no table does not need it.
  const { createHash } = require('node:crypto') as typeof import('node:crypto');
  const parts = [table, ...columns];
  const ending = `_${kind}_${createHash('sha256').update(parts.join('.')).digest('hex').slice(0, 6)}`;
  const readable = parts.join('_').replace(/\W/g, '_');
  return readable.slice(0, LONGEST_NAME - ending.length) + ending;
}

export interface TableName {
  readonly schema: string | undefined;
  readonly table: string;
}
