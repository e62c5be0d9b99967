// What the database says of its tables.
import type { Knex } from 'knex';
import type { TableName } from '../model/names.js';
import { AS_TEXT, sqlite, type Dialect } from './dialects.js';

export interface StoredColumn {
  readonly name: string;
  /** In lower case and without its size. On PostgreSQL, `USER-DEFINED` stands for an enum or an extension's type. */
  readonly type: string;
  readonly nullable: boolean;
  readonly hasDefault: boolean;
  /** The database fills it in, although it shows no default. */
  readonly generated: boolean;
  /** The sizes and the labels that PostgreSQL enforces. SQLite enforces none. */
  readonly length?: number | null;
  readonly precision?: number | null;
  readonly scale?: number | null;
  readonly labels?: readonly string[] | null;
}

export interface StoredIndex {
  readonly columns: readonly string[];
  readonly unique: boolean;
}

export interface ForeignKey {
  readonly name: string;
  readonly target: string;
  readonly schema: string | null;
}

/** Each is given the table as its parameter `table`. */
const QUERIES = {
  SQLite: {
    // A primary key that needs no index is the row id.
    columns: `select name, type, not "notnull" as nullable, dflt_value is not null as "hasDefault",
        pk and not exists (select 1 from pragma_index_list(:table) where origin = 'pk') as generated
      from pragma_table_info(:table)`,
    indexes: `select list."unique", json_group_array(part.name) as columns
      from pragma_index_list(:table) as list, pragma_index_info(list.name) as part
      where not list.partial group by list.name`,
    foreignKeys: 'select "from" as name, "table" as target, null as schema from pragma_foreign_key_list(:table)',
  },
  PostgreSQL: {
    // A domain counts as the type that it is made from.
    columns: `select attname as name, not (attnotnull or own.typnotnull) as nullable,
        atthasdef and attgenerated = '' as "hasDefault", attidentity <> '' or attgenerated <> '' as generated,
        case when base.typnamespace = to_regnamespace('pg_catalog') then format_type(base.oid, null)
          else 'USER-DEFINED' end as type,
        case when base.typname in ('varchar', 'bpchar') and size >= 0 then size end as length,
        case when base.typname = 'numeric' and size >= 0 then size >> 16 end as precision,
        case when base.typname = 'numeric' and size >= 0 then ((size & 2047) # 1024) - 1024 end as scale,
        (select json_agg(enumlabel order by enumsortorder) from pg_enum where enumtypid = base.oid) as labels
      from pg_attribute join pg_type as own on own.oid = atttypid
      join pg_type as base on base.oid = case own.typtype when 'd' then own.typbasetype else own.oid end,
      lateral (select greatest(atttypmod, own.typtypmod) - 4 as size) as sized
      where attrelid = to_regclass(:table) and attnum > 0 and not attisdropped order by attnum`,
    indexes: `select indisunique as "unique",
        (select json_agg(attname order by place) from unnest(indkey) with ordinality as part (number, place)
         join pg_attribute on attrelid = indrelid and attnum = number where place <= indnkeyatts) as columns
      from pg_index where indrelid = to_regclass(:table) and indisvalid and indpred is null and indexprs is null`,
    foreignKeys: `select attname as name, relname as target, nspname as schema from pg_constraint
      join pg_attribute on attrelid = conrelid and attnum = any(conkey) join pg_class on pg_class.oid = confrelid
      join pg_namespace on pg_namespace.oid = relnamespace where contype = 'f' and conrelid = to_regclass(:table)`,
  },
};

/** A table without a schema is looked up as a query would find it. One that does not exist has no columns. */
export class Catalog {
  constructor(
    readonly knex: Knex,
    readonly dialect: Dialect,
  ) {}

  async columns(table: TableName): Promise<StoredColumn[]> {
    const rows = await this.#ask<StoredColumn>('columns', table);
    if (this.dialect !== sqlite) return rows;
    return rows.map(({ name, type, nullable, hasDefault, generated }) => ({
      name,
      type: type.replace(/\(.*/s, '').trim().toLowerCase(),
      nullable: Boolean(nullable),
      hasDefault: Boolean(hasDefault),
      generated: Boolean(generated),
    }));
  }

  /** Those that cover the whole table. */
  async indexes(table: TableName): Promise<StoredIndex[]> {
    const rows = await this.#ask<{ columns: string | string[]; unique: unknown }>('indexes', table);
    return rows.map(({ columns, unique }) => ({
      columns: typeof columns === 'string' ? JSON.parse(columns) : columns,
      unique: Boolean(unique),
    }));
  }

  /** Each column that is part of a foreign key, with the table that it refers to. */
  foreignKeys(table: TableName): Promise<ForeignKey[]> {
    return this.#ask('foreignKeys', table);
  }

  /** Those in the schema, or else in the one where a table without a schema would be made. */
  async tables(schema?: string): Promise<string[]> {
    const { knex, dialect } = this;
    const query =
      dialect === sqlite
        ? knex.raw(
            "select name from pragma_table_list where schema = 'main' and type = 'table' and name not glob 'sqlite_*'",
          )
        : knex.raw(
            `select relname as name from pg_class join pg_namespace on pg_namespace.oid = relnamespace
            where nspname = coalesce(?, current_schema()) and relkind in ('r', 'p') and not relispartition`,
            [schema ?? null],
          );
    return dialect
      .rowsOf(await query)
      .map(({ name }) => name as string)
      .sort();
  }

  async hasSchema(name: string): Promise<boolean> {
    return (await this.knex('pg_namespace').where('nspname', name).first('nspname')) !== undefined;
  }

  async #ask<T>(question: keyof typeof QUERIES.SQLite, { schema, table }: TableName): Promise<T[]> {
    const sql = QUERIES[this.dialect.name][question];
    if (this.dialect === sqlite) return this.dialect.rowsOf(await this.knex.raw(sql, { table })) as T[];
    const quoted = [schema, table].flatMap((name) => (name === undefined ? [] : `"${name.replaceAll('"', '""')}"`));
    const query = this.knex.raw(`select to_json(found) as row from (${sql}) as found`, { table: quoted.join('.') });
    return this.dialect.rowsOf(await query.options(AS_TEXT)).map(({ row }) => JSON.parse(row as string));
  }
}
