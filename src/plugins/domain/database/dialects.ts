// Where SQLite and PostgreSQL differ in ways that knex leaves to its callers.
import type { Knex } from 'knex';
import type { SqliteFormat } from '../model/declaration.js';
import type { TableName } from '../model/names.js';
import type { ValueTypeName } from '../model/value-types.js';
import { compilePattern } from './regexp.js';
import { fold } from './sqlite-functions.js';

export type PatternOperator = 'like' | 'ilike' | 'rlike';

export interface Dialect {
  readonly name: 'SQLite' | 'PostgreSQL';
  /** Whether a failed statement spoils the rest of its transaction. */
  readonly errorsAbortTransactions: boolean;
  /** How many values one statement can bind. */
  readonly mostBindings: number;
  /** What knex calls the table. SQLite has no schemas, and leaves them out. */
  nameOf(table: TableName): string;
  /** The rows in the result of `knex.raw`. */
  rowsOf(result: unknown): Record<string, unknown>[];
  /** What to bind for an instant, given in milliseconds. */
  bindInstant(time: number, format: SqliteFormat | undefined): string | number;
  /** A value that is at most the stored form of that instant, and greater than that of every earlier one. */
  instantBound(time: number, format: SqliteFormat | undefined): string | number;
  /** SQL that cuts the instant in the column `??` to whole milliseconds, in the form that `bindInstant` gives. */
  wholeInstant(format: SqliteFormat | undefined): string;
  /** SQL that folds the case of the column `??` as `fold` folds a value. */
  readonly foldedColumn: string;
  /** The SQL type to bind whole numbers as, where one that is too large for its column would be an error. */
  readonly widestInteger?: string;
  /** SQL over a column `??` and a value `?`, and the value to bind. */
  pattern(operator: PatternOperator, pattern: string): readonly [sql: string, value: string];
  /** Whether a column of this SQL type gives such values back unchanged. */
  canStore(sqlType: string, type: ValueTypeName): boolean;
  /** Drops tables that may refer to each other, within a transaction. */
  dropTables(knex: Knex, tables: readonly string[]): Promise<void>;
  /** The columns of the unique index that `error` reports as violated. */
  violatedColumns(error: unknown, table: string): string[] | undefined;
  isForeignKeyViolation(error: unknown): boolean;
  /** For a database that limits the size of an index's entries. */
  readonly indexLimit?: {
    /** Values of up to so many bytes together always fit. Longer ones do if they compress well. */
    readonly safeBytes: number;
    isExceeded(error: unknown): boolean;
  };
}

interface DriverError {
  readonly code?: string;
  readonly message?: string;
  readonly detail?: string;
  readonly table?: string;
  readonly where?: string;
}

const BPCHAR = 1042;
const asIs = (text: string) => text;

/** PostgreSQL pads a char(n) with spaces, which mean nothing. */
function unpad(text: string): string {
  let end = text.length;
  while (text[end - 1] === ' ') end--;
  return text.slice(0, end);
}

/** The options of a query on PostgreSQL whose results are to arrive as text. */
export const AS_TEXT = { types: { getTypeParser: (id: number) => (id === BPCHAR ? unpad : asIs) } };

/** SQLite's LIKE ignores case, in ASCII only, so patterns go to its GLOB. */
function toGlob(like: string): string {
  return like.replace(/\\([^])|[%_*?[]/gu, (found, escaped: string | undefined) => {
    if (escaped === undefined && (found === '%' || found === '_')) return found === '%' ? '*' : '?';
    const literal = escaped ?? found;
    return '*?['.includes(literal) ? `[${literal}]` : literal;
  });
}

/** By the rules of sqlite.org/datatype3.html. */
export function affinityOf(sqlType: string): string {
  if (sqlType.includes('int')) return 'integer';
  if (/char|clob|text/.test(sqlType)) return 'text';
  if (sqlType === '' || sqlType.includes('blob')) return 'none';
  return /real|floa|doub/.test(sqlType) ? 'real' : 'numeric';
}

const SQLITE_TYPES: Readonly<Record<string, readonly ValueTypeName[]>> = {
  text: ['string', 'json', 'decimal', 'day', 'uuid'],
  integer: ['integer', 'bigint', 'number', 'boolean', 'date'],
  numeric: ['integer', 'bigint', 'number', 'boolean', 'date', 'decimal'],
  real: ['number', 'decimal'],
};

/** Declared types that say more than their affinity, which is numeric. */
const SQLITE_NAMES: Readonly<Partial<Record<ValueTypeName, RegExp>>> = {
  json: /^jsonb?$/,
  day: /^date$/,
  uuid: /^(uuid|guid)$/,
  bytes: /^(bytea|(var)?binary)$/,
};

export const sqlite: Dialect = {
  name: 'SQLite',
  errorsAbortTransactions: false,
  mostBindings: 32_766,
  nameOf: ({ table }) => table,
  rowsOf: (result) => result as [],
  bindInstant(time, format) {
    // As knex binds a Date, so that queries on the dataSource bean agree.
    if (!format) return time;
    const iso = new Date(time).toISOString();
    return format === 'iso' ? iso : iso.replace('T', ' ').replace(/(\.000)?Z$/, '');
  },
  instantBound(time, format) {
    if (!format) return time;
    const iso = new Date(time).toISOString().replace(/^\+.*/, '9999-99');
    // Text sorts before any longer text that starts with it, so this also covers further digits.
    return format === 'iso' ? iso.replace('Z', '') : iso.replace('T', ' ').replace(/\.?0{0,3}Z$/, '');
  },
  wholeInstant(format) {
    if (!format) return '??';
    const padded = "substr(rtrim(??, 'Z') || substr('.000', min(length(rtrim(??, 'Z')) - 18, 5)), 1, 23)";
    return format === 'iso' ? `${padded} || 'Z'` : `replace(${padded}, '.000', '')`;
  },
  foldedColumn: 'heddle_fold(??)',
  pattern(operator, pattern) {
    if (operator === 'like') return ['?? glob ?', toGlob(pattern)];
    if (operator === 'ilike') return ['heddle_fold(??) glob ?', toGlob(fold(pattern))];
    // A wrong pattern is refused even where there is no row to try it on.
    compilePattern(pattern);
    return ['?? regexp ?', pattern];
  },
  canStore(sqlType, type) {
    if (SQLITE_NAMES[type]?.test(sqlType)) return true;
    // Such columns would take any number, but the ones in them mean something else.
    if (sqlType.startsWith('bool')) return type === 'boolean';
    if (/^(date|timestamp)/.test(sqlType)) return type === 'date';
    return SQLITE_TYPES[affinityOf(sqlType)]?.includes(type) ?? true;
  },
  async dropTables(knex, tables) {
    await knex.raw('pragma defer_foreign_keys = on');
    for (const table of tables) await knex.schema.dropTableIfExists(table);
  },
  violatedColumns(error, table) {
    const { code, message = '' } = error as DriverError;
    if (code !== 'SQLITE_CONSTRAINT_UNIQUE' && code !== 'SQLITE_CONSTRAINT_PRIMARYKEY') return undefined;
    const names = message.slice(message.lastIndexOf(': ') + 2).split(', ');
    const prefix = `${table}.`.toLowerCase();
    return names.filter((name) => name.toLowerCase().startsWith(prefix)).map((name) => name.slice(prefix.length));
  },
  isForeignKeyViolation: (error) => (error as DriverError).message?.endsWith('FOREIGN KEY constraint failed') === true,
};

const TEXT_TYPES = ['text', 'character varying', 'character'];
const INTEGER_TYPES = ['bigint', 'integer', 'smallint', 'numeric'];
const POSTGRES_TYPES: Readonly<Partial<Record<ValueTypeName, readonly string[]>>> = {
  string: [...TEXT_TYPES, 'uuid', 'USER-DEFINED'],
  number: ['double precision', 'real', 'numeric'],
  integer: INTEGER_TYPES,
  boolean: ['boolean'],
  date: ['timestamp with time zone', 'timestamp without time zone'],
  json: ['jsonb', 'json', 'text'],
  decimal: ['numeric'],
  bigint: INTEGER_TYPES,
  day: ['date'],
  uuid: ['uuid', ...TEXT_TYPES],
  bytes: ['bytea'],
};

/** The driver would write local time, and drop the seconds of old zone offsets. */
export function utcText(time: number): string {
  return new Date(time).toISOString().replace(/^\+0?/, '');
}

export const postgres: Dialect = {
  name: 'PostgreSQL',
  errorsAbortTransactions: true,
  mostBindings: 65_535,
  nameOf: ({ schema, table }) => (schema === undefined ? table : `${schema}.${table}`),
  rowsOf: (result) => (result as { rows: [] }).rows,
  bindInstant: utcText,
  instantBound: utcText,
  wholeInstant: () => "date_trunc('milliseconds', ??)",
  foldedColumn: 'lower(??::text)',
  widestInteger: 'bigint',
  pattern: (operator, pattern) => [`??::text ${operator === 'rlike' ? '~' : operator} ?`, pattern],
  canStore: (sqlType, type) => POSTGRES_TYPES[type]?.includes(sqlType) ?? false,
  async dropTables(knex, tables) {
    if (tables.length > 0) await knex.raw(`drop table if exists ${tables.map(() => '??').join(', ')}`, tables);
  },
  violatedColumns(error, table) {
    const { code, detail = '', table: violated, where } = error as DriverError;
    // The error names the partition, or the table behind a view. What a trigger writes elsewhere comes with a context.
    if (code !== '23505' || (violated !== table && where !== undefined)) return undefined;
    return /\((.+?)\)=/
      .exec(detail)?.[1]!
      .split(', ')
      .map((name) => name.replaceAll('"', ''));
  },
  // From version 18 on, a key that says ON DELETE RESTRICT has a code of its own.
  isForeignKeyViolation: (error) => ['23503', '23001'].includes((error as DriverError).code!),
  indexLimit: { safeBytes: 2000, isExceeded: (error) => (error as DriverError).code === '54000' },
};
