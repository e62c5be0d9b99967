// Compares the tables that the classes need with those in the database, and adds what is missing.
import type { Knex } from 'knex';
import { HeddleError } from '../../../index.js';
import type { SqliteFormat } from '../model/declaration.js';
import { relationOf } from '../model/relations.js';
import { modelOf, type Model } from '../model/model.js';
import { indexName } from '../model/names.js';
import { mappingFault, type Column } from '../model/properties.js';
import type { ValueTypeName } from '../model/value-types.js';
import { postgres, sqlite, type Dialect } from './dialects.js';

interface ColumnPlan {
  readonly name: string;
  /** The property that needs it. */
  readonly label: string;
  readonly type: ValueTypeName;
  readonly nullable: boolean;
  readonly role?: 'id' | 'version' | undefined;
  readonly references?: Model | undefined;
  readonly sqliteFormat?: SqliteFormat | undefined;
}

export interface TablePlan {
  readonly name: string;
  readonly label: string;
  readonly columns: readonly ColumnPlan[];
  readonly uniqueKeys: readonly (readonly string[])[];
}

type ReconcileMode = 'update' | 'validate' | 'create-drop';

/** Any number will do, as long as all processes use the same. */
const SCHEMA_LOCK = 0x48_65_64_64;

export function planTables(models: readonly Model[]): TablePlan[] {
  const plans = models.flatMap((model) => [tableOf(model), ...joinTablesOf(model)]);
  const taken = new Map<string, TablePlan>();
  for (const plan of plans) {
    const rival = taken.get(plan.name.toLowerCase());
    if (rival) {
      const hint = 'Give one its own, with static mapping = { table } or joinTable: { name }.';
      throw mappingFault(`${rival.label} and ${plan.label} share the table "${plan.name}".`, hint);
    }
    taken.set(plan.name.toLowerCase(), plan);
  }
  return plans;
}

function tableOf(model: Model): TablePlan {
  const plan = (property: Column, role?: ColumnPlan['role']): ColumnPlan => {
    const { column: name, label, type, nullable, sqliteFormat } = property;
    const references = property.kind === 'reference' ? modelOf(property.target) : undefined;
    return { name, label, type: type.name, nullable, role, references, sqliteFormat };
  };
  const version = model.version ? [plan(model.version, 'version')] : [];
  return {
    name: model.table,
    label: model.name,
    columns: [plan(model.id, 'id'), ...version, ...model.columns.map((column) => plan(column))],
    uniqueKeys: model.uniqueKeys.map((key) => key.map(({ column }) => column)),
  };
}

function joinTablesOf(model: Model): TablePlan[] {
  return model.collections.flatMap((collection) => {
    const relation = relationOf(collection);
    if (!relation.join || !relation.owning) return [];
    const { name, key, column } = relation.join;
    const shared = { label: collection.label, type: 'integer', nullable: false } as const;
    const columns = [
      { ...shared, name: key, references: model },
      { ...shared, name: column, references: modelOf(collection.target) },
    ];
    return [{ name, label: collection.label, columns, uniqueKeys: [[key, column]] }];
  });
}

/** The models whose id is SQLite's row id, which an insert reports far more cheaply than through `returning`. */
export async function modelsWithRowIds(knex: Knex, dialect: Dialect, models: readonly Model[]): Promise<Set<Model>> {
  const found = new Set<Model>();
  for (const model of dialect === sqlite ? models : []) {
    if ((await dialect.generatedColumns(knex, model.table)).includes(model.id.column)) found.add(model);
  }
  return found;
}

/** SQLite gives a new row the id of the last one, if that was deleted, unless the column says AUTOINCREMENT. */
export async function warnOfReusedIds(knex: Knex, withRowIds: Iterable<Model>): Promise<void> {
  for (const { name, table, id } of withRowIds) {
    const row = await knex('sqlite_master')
      .whereRaw("type = 'table' and name = ? collate nocase", [table])
      .first('sql');
    const keywords = (row?.sql as string | undefined)?.replace(/"[^"]*"|`[^`]*`|'[^']*'|--.*|\/\*[^]*?\*\//g, '');
    if (keywords === undefined || /\bautoincrement\b/i.test(keywords)) continue;
    const warning = new HeddleError(
      'IDS_REUSED',
      `The column "${table}.${id.column}" reuses the ids of deleted rows.`,
      {
        details: [
          `An object of ${name} whose row was deleted could overwrite a new row, and no version check would notice.`,
        ],
        hint: 'Declare it INTEGER PRIMARY KEY AUTOINCREMENT in a migration.',
      },
    );
    process.emitWarning(warning);
  }
}

/** On PostgreSQL only in the first schema of the search path: the tables of later ones are not the app's to drop. */
export function dropTables(knex: Knex, dialect: Dialect, plans: readonly TablePlan[]): Promise<void> {
  return knex.transaction(async (transaction) => {
    const prefix = dialect === postgres ? `${await firstSchema(transaction)}.` : '';
    await dialect.dropTables(
      transaction,
      plans.map(({ name }) => prefix + name),
    );
  });
}

async function firstSchema(knex: Knex): Promise<string> {
  return (await knex.raw('select current_schema() as name')).rows[0].name;
}

/**
 * Checks the tables, and with `update` adds to them, all in one transaction.
 *
 * @returns The differences that it left, and that do not stop objects from being saved.
 * @throws {HeddleError} `SCHEMA_MISMATCH` with all the others; nothing is changed then.
 */
export function reconcile(knex: Knex, dialect: Dialect, plans: readonly TablePlan[], mode: ReconcileMode) {
  const update = mode !== 'validate';
  // A replica that has waited for the lock must see the tables that another has made meanwhile.
  const config = { isolationLevel: 'read committed', readOnly: !update } as const;
  return knex.transaction(async (transaction): Promise<string[]> => {
    if (update && dialect === postgres) await transaction.raw('select pg_advisory_xact_lock(?)', [SCHEMA_LOCK]);
    const schema = new Reconciliation(transaction, dialect, mode);
    const present: TablePlan[] = [];
    for (const plan of plans) if (await schema.ensureTable(plan)) present.push(plan);
    for (const plan of present) await schema.ensureContents(plan);
    if (schema.faults.length === 0) return update ? schema.remarks : [];
    throw new HeddleError('SCHEMA_MISMATCH', 'The database does not fit the domain classes.', {
      details: schema.faults,
      hint: update
        ? "dbCreate 'update' only adds, so it changed nothing. Write a migration, or change the class."
        : "Write a migration, or set dbCreate to 'update' to add what is missing.",
    });
  }, config);
}

class Reconciliation {
  readonly faults: string[] = [];
  readonly remarks: string[] = [];

  readonly update: boolean;

  constructor(
    readonly knex: Knex,
    readonly dialect: Dialect,
    readonly mode: ReconcileMode,
  ) {
    this.update = mode !== 'validate';
  }

  /** Of the table that a query would find. knex by itself looks only in the first schema of the search path. */
  async #columnsOf(table: string): Promise<Record<string, Knex.ColumnInfo>> {
    if (this.dialect !== postgres || this.mode === 'create-drop') return this.knex(table).columnInfo();
    const { rows } = await this.knex.raw(
      `select nspname from pg_class join pg_namespace on pg_namespace.oid = relnamespace
       where pg_class.oid = to_regclass(quote_ident(?))`,
      [table],
    );
    return rows.length === 0 ? {} : this.knex(table).withSchema(rows[0].nspname).columnInfo();
  }

  /** Foreign keys are left for later, since tables may refer to each other. */
  async ensureTable(plan: TablePlan): Promise<boolean> {
    if (Object.keys(await this.#columnsOf(plan.name)).length > 0) return true;
    if (!this.update) {
      this.faults.push(`The table "${plan.name}" of ${plan.label} is missing.`);
      return false;
    }
    // Join tables come after their owner, so their first column can be made at once.
    const columns = plan.columns.filter((column, index) => index === 0 || !column.references);
    await this.knex.schema.createTable(plan.name, (table) => {
      for (const column of columns) this.#define(table, column, column.nullable);
    });
    return true;
  }

  async ensureContents(plan: TablePlan): Promise<void> {
    const found = new Map(Object.entries(await this.#columnsOf(plan.name)));
    let complete = true;
    for (const column of plan.columns) {
      const info = found.get(column.name);
      if (info) await this.#compare(plan, column, info);
      else if (!(await this.#add(plan, column, [...found.keys()]))) complete = false;
    }
    const generated = await this.dialect.generatedColumns(this.knex, plan.name);
    const id = plan.columns.find(({ role }) => role === 'id');
    if (id && found.get(id.name)?.defaultValue === null && !generated.includes(id.name)) {
      this.faults.push(`The column "${plan.name}.${id.name}" holds the id, but the database does not generate it.`);
    }
    for (const [name, { nullable, defaultValue }] of found) {
      if (generated.includes(name) || plan.columns.some((column) => column.name === name)) continue;
      const text = `The column "${plan.name}.${name}" belongs to no field of ${plan.label}`;
      if (nullable || defaultValue !== null) this.remarks.push(`${text}, and is left as it is.`);
      else this.faults.push(`${text}, but needs a value in every new row.`);
    }
    await this.#checkTargets(plan);
    if (complete) await this.#ensureUniqueKeys(plan);
  }

  async #compare(plan: TablePlan, column: ColumnPlan, info: Knex.ColumnInfo): Promise<void> {
    const text = `The column "${plan.name}.${column.name}"`;
    const isSqliteDate = this.dialect === sqlite && column.type === 'date';
    if (isSqliteDate && !(await this.#holdsDatesAsDeclared(plan, column))) {
      this.faults.push(`${text} holds dates in another form than the sqliteFormat of ${column.label} says.`);
    } else if (!(isSqliteDate && column.sqliteFormat) && !this.dialect.canStore(info.type, column.type)) {
      this.faults.push(`${text} has the type ${info.type}, which cannot hold the ${column.type} ${column.label}.`);
    } else if (column.nullable && !info.nullable) {
      this.faults.push(`${text} refuses null, but ${column.label} is nullable.`);
    } else if (!column.nullable && info.nullable && !column.role) {
      this.remarks.push(`${text} allows null, although ${column.label} is not nullable.`);
    }
  }

  /** The ids in a column that was made for another table would be read as those of unrelated rows. */
  async #checkTargets(plan: TablePlan): Promise<void> {
    if (!plan.columns.some(({ references }) => references)) return;
    const keys = await this.dialect.foreignKeys(this.knex, plan.name);
    for (const { name, label, references } of plan.columns) {
      const targets = keys.filter((key) => key.name === name).map(({ target }) => target);
      if (!references || targets.length === 0) continue;
      if (targets.some((target) => target.toLowerCase() === references.table.toLowerCase())) continue;
      const text = `The column "${plan.name}.${name}" refers to the table "${targets[0]}"`;
      this.faults.push(`${text}, but ${label} refers to "${references.table}".`);
    }
  }

  /** Dates in two forms would compare wrongly. One row is taken to speak for all. */
  async #holdsDatesAsDeclared(plan: TablePlan, { name, sqliteFormat }: ColumnPlan): Promise<boolean> {
    const sample: unknown = (await this.knex(plan.name).whereNotNull(name).first(name))?.[name];
    if (typeof sample !== 'string') return sample === undefined || !sqliteFormat;
    return sqliteFormat === (sample.includes('T') ? 'iso' : 'datetime');
  }

  async #add(plan: TablePlan, column: ColumnPlan, existing: readonly string[]): Promise<boolean> {
    const text = `The column "${plan.name}.${column.name}" of ${column.label}`;
    const lookalike = existing.find((name) => name.toLowerCase() === column.name.toLowerCase());
    if (!this.update || column.role === 'id' || lookalike) {
      this.faults.push(`${text} is missing${lookalike ? `, but there is "${lookalike}"` : ''}.`);
      return false;
    }
    const lacksValues = !column.nullable && !column.role && (await this.knex(plan.name).first()) !== undefined;
    if (lacksValues) this.remarks.push(`${text} was added as nullable, since the existing rows have no value for it.`);
    await this.knex.schema.alterTable(plan.name, (table) => {
      this.#define(table, column, column.nullable || lacksValues);
      if (column.references) table.index([column.name], indexName(plan.name, [column.name], 'index'));
    });
    return true;
  }

  async #ensureUniqueKeys({ name, label, uniqueKeys, columns }: TablePlan): Promise<void> {
    const signature = (key: readonly string[]) => key.toSorted().join(', ');
    const existing = new Set((await this.dialect.uniqueIndexes(this.knex, name)).map(signature));
    const wanted = new Map(uniqueKeys.map((key) => [signature(key), [...key]]));
    for (const key of existing) {
      if (wanted.has(key) || key === columns[0]!.name) continue;
      this.remarks.push(`The unique index on "${name}" (${key}) is not declared in ${label}, and is left as it is.`);
    }
    for (const [listed, key] of wanted) {
      if (existing.has(listed)) continue;
      const text = `The unique index on "${name}" (${listed})`;
      if (!this.update) this.faults.push(`${text} is missing.`);
      else if (await this.#hasDuplicates(name, key)) this.faults.push(`${text} cannot be made: rows share a value.`);
      else {
        const options = { indexName: indexName(name, key, 'unique') };
        await this.knex.schema.alterTable(name, (table) => void table.unique(key, options));
      }
    }
  }

  async #hasDuplicates(table: string, key: string[]): Promise<boolean> {
    const query = this.knex(table).first(key).groupBy(key).havingRaw('count(*) > 1');
    for (const column of key) void query.whereNotNull(column);
    return (await query) !== undefined;
  }

  #define(table: Knex.TableBuilder, { name, type, role, references }: ColumnPlan, nullable: boolean): void {
    if (role === 'id') return void table.bigIncrements(name);
    // With references(), knex would copy and drop a SQLite table to add the key.
    const key = references && this.knex.raw('bigint references ?? (??)', [references.table, references.id.column]);
    const column = key ? table.specificType(name, key.toQuery()) : COLUMN_TYPES[type](table, name);
    if (!nullable) column.notNullable();
    if (role === 'version') column.defaultTo(0);
  }
}

const COLUMN_TYPES: Record<ValueTypeName, (table: Knex.TableBuilder, name: string) => Knex.ColumnBuilder> = {
  string: (table, name) => table.text(name),
  number: (table, name) => table.double(name),
  integer: (table, name) => table.bigInteger(name),
  boolean: (table, name) => table.boolean(name),
  date: (table, name) => table.datetime(name),
};
