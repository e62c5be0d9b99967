// Where SQLite and PostgreSQL differ in ways that knex leaves to its callers.
import type { Knex } from 'knex';
import type { SqliteFormat } from '../model/declaration.js';
import type { ValueTypeName } from '../model/value-types.js';

export type PatternOperator = 'like' | 'ilike' | 'rlike';

export interface Dialect {
  readonly name: 'SQLite' | 'PostgreSQL';
  /** Whether a failed statement spoils the rest of its transaction. */
  readonly errorsAbortTransactions: boolean;
  /** The rows in the result of `knex.raw`. */
  rowsOf(result: unknown): Record<string, unknown>[];
  /** What to bind for an instant, given in milliseconds. */
  bindInstant(time: number, format: SqliteFormat | undefined): string | number;
  /** SQL that folds the case of the column `??` as `fold` folds a value. */
  readonly foldedColumn: string;
  /** The SQL type to bind whole numbers as, where one that is too large for its column would be an error. */
  readonly widestInteger?: string;
  /** SQL over a column `??` and a value `?`, and the value to bind. */
  pattern(operator: PatternOperator, pattern: string): readonly [sql: string, value: string];
  /** Whether a column of this SQL type gives such values back unchanged. */
  canStore(sqlType: string, type: ValueTypeName): boolean;
  /** The columns of each unique index that covers the whole table. */
  uniqueIndexes(knex: Knex, table: string): Promise<string[][]>;
  /** Each column that is part of a foreign key, with the table that it refers to. */
  foreignKeys(knex: Knex, table: string): Promise<ForeignKey[]>;
  /** The columns that the database fills in although they show no default. */
  generatedColumns(knex: Knex, table: string): Promise<string[]>;
  /** Drops tables that may refer to each other, within a transaction. */
  dropTables(knex: Knex, tables: readonly string[]): Promise<void>;
  /** The columns of the unique index that `error` reports as violated. */
  violatedColumns(error: unknown, table: string): string[] | undefined;
  isForeignKeyViolation(error: unknown): boolean;
}

export interface ForeignKey {
  readonly name: string;
  readonly target: string;
}

interface DriverError {
  readonly code?: string;
  readonly message?: string;
  readonly detail?: string;
  readonly table?: string;
}

/** Lower case letter by letter, as PostgreSQL does it: JavaScript treats a final sigma and a dotted I apart. */
export function fold(text: string): string {
  return text.replaceAll('Σ', 'σ').replaceAll('İ', 'i').toLowerCase();
}

/** SQLite's LIKE ignores case, in ASCII only, so patterns go to its GLOB. */
function toGlob(like: string): string {
  return like.replace(/\\([^])|[%_*?[]/gu, (found, escaped: string | undefined) => {
    if (escaped === undefined && (found === '%' || found === '_')) return found === '%' ? '*' : '?';
    const literal = escaped ?? found;
    return '*?['.includes(literal) ? `[${literal}]` : literal;
  });
}

/** By the rules of sqlite.org/datatype3.html. */
function affinity(sqlType: string): string {
  if (sqlType.includes('int')) return 'integer';
  if (/char|clob|text/.test(sqlType)) return 'text';
  if (sqlType === '' || sqlType.includes('blob')) return 'none';
  return /real|floa|doub/.test(sqlType) ? 'real' : 'numeric';
}

export const sqlite: Dialect = {
  name: 'SQLite',
  errorsAbortTransactions: false,
  rowsOf: (result) => result as [],
  bindInstant(time, format) {
    // As knex binds a Date, so that queries on the dataSource bean agree.
    if (!format) return time;
    const iso = new Date(time).toISOString();
    return format === 'iso' ? iso : iso.replace('T', ' ').replace(/(\.000)?Z$/, '');
  },
  foldedColumn: 'heddle_fold(??)',
  pattern(operator, pattern) {
    if (operator === 'rlike') return ['?? regexp ?', pattern];
    return operator === 'like' ? ['?? glob ?', toGlob(pattern)] : ['heddle_fold(??) glob ?', toGlob(fold(pattern))];
  },
  canStore(sqlType, type) {
    // Such columns would take any number, but the ones in them mean something else.
    if (sqlType.startsWith('bool')) return type === 'boolean';
    if (/^(date|timestamp)/.test(sqlType)) return type === 'date';
    const kind = affinity(sqlType);
    if (kind === 'real') return type === 'number';
    return kind === 'none' || (kind === 'text') === (type === 'string');
  },
  foreignKeys: (knex, table) =>
    knex.raw('select "from" as name, "table" as target from pragma_foreign_key_list(?)', [table]),
  async uniqueIndexes(knex, table) {
    const rows: { columns: string }[] = await knex.raw(
      `select json_group_array(part.name) as columns
       from pragma_index_list(?) as list, pragma_index_info(list.name) as part
       where list."unique" and not list.partial group by list.name`,
      [table],
    );
    return rows.map((row) => JSON.parse(row.columns));
  },
  async generatedColumns(knex, table) {
    // A primary key that needs no index is the row id.
    const rows: { name: string }[] = await knex.raw(
      `select name from pragma_table_info(:table)
       where pk and not exists (select 1 from pragma_index_list(:table) where origin = 'pk')`,
      { table },
    );
    return rows.map(({ name }) => name);
  },
  async dropTables(knex, tables) {
    await knex.raw('pragma defer_foreign_keys = on');
    for (const table of tables) await knex.schema.dropTableIfExists(table);
  },
  violatedColumns(error, table) {
    const { code, message = '' } = error as DriverError;
    if (code !== 'SQLITE_CONSTRAINT_UNIQUE') return undefined;
    const names = message.slice(message.lastIndexOf(': ') + 2).split(', ');
    const prefix = `${table}.`.toLowerCase();
    return names.filter((name) => name.toLowerCase().startsWith(prefix)).map((name) => name.slice(prefix.length));
  },
  isForeignKeyViolation: (error) => (error as DriverError).message?.endsWith('FOREIGN KEY constraint failed') === true,
};

const POSTGRES_TYPES: Record<ValueTypeName, readonly string[]> = {
  string: ['text', 'character varying', 'uuid', 'USER-DEFINED'],
  number: ['double precision', 'numeric'],
  integer: ['bigint', 'integer', 'smallint', 'numeric'],
  boolean: ['boolean'],
  date: ['timestamp with time zone', 'timestamp without time zone'],
};

export const postgres: Dialect = {
  name: 'PostgreSQL',
  errorsAbortTransactions: true,
  rowsOf: (result) => (result as { rows: [] }).rows,
  // The driver would write local time, and drop the seconds of old zone offsets.
  bindInstant: (time) => new Date(time).toISOString(),
  foldedColumn: 'lower(??::text)',
  widestInteger: 'bigint',
  pattern: (operator, pattern) => [`??::text ${operator === 'rlike' ? '~' : operator} ?`, pattern],
  canStore: (sqlType, type) => POSTGRES_TYPES[type].includes(sqlType),
  async uniqueIndexes(knex, table) {
    const { rows } = await knex.raw<{ rows: { columns: string[] }[] }>(
      `select array(select attname::text from pg_attribute where attrelid = indrelid and attnum = any(indkey)) as columns
       from pg_index where indrelid = quote_ident(?)::regclass
       and indisunique and indisvalid and indpred is null and indexprs is null`,
      [table],
    );
    return rows.map((row) => row.columns);
  },
  async foreignKeys(knex, table) {
    const { rows } = await knex.raw<{ rows: ForeignKey[] }>(
      `select attname as name, relname as target from pg_constraint
       join pg_attribute on attrelid = conrelid and attnum = any(conkey) join pg_class on pg_class.oid = confrelid
       where contype = 'f' and conrelid = quote_ident(?)::regclass`,
      [table],
    );
    return rows;
  },
  generatedColumns: (knex, table) =>
    knex('pg_attribute')
      .whereRaw("attrelid = quote_ident(?)::regclass and (attidentity <> '' or attgenerated <> '')", [table])
      .pluck('attname'),
  async dropTables(knex, tables) {
    if (tables.length > 0) await knex.raw(`drop table if exists ${tables.map(() => '??').join(', ')}`, tables);
  },
  violatedColumns(error, table) {
    const { code, detail = '', table: violated } = error as DriverError;
    if (code !== '23505' || violated !== table) return undefined;
    return /\((.+?)\)=/
      .exec(detail)?.[1]!
      .split(', ')
      .map((name) => name.replaceAll('"', ''));
  },
  isForeignKeyViolation: (error) => (error as DriverError).code === '23503',
};
