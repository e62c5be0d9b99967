// Compares the tables that the classes need with those in the database. It changes nothing.
import type { Knex } from 'knex';
import type { Catalog, StoredColumn } from './catalog.js';
import { postgres, sqlite } from './dialects.js';
import { defineColumn, defineIndex, type SchemaChange } from './schema-changes.js';
import type { ColumnPlan, TablePlan } from './table-plans.js';

export interface Difference {
  readonly text: string;
  /** What to say instead once the changes have been made. */
  readonly afterwards?: string;
  /**
   * - `missing`: the classes cannot work without it, and `changes` adds it.
   * - `slow`: an index that they can work without, and that `changes` adds.
   * - `conflict`: the classes cannot work, and adding does not mend it.
   * - `remark`: it stops nothing, and is left.
   */
  readonly kind: 'missing' | 'slow' | 'conflict' | 'remark';
}

export interface SchemaDiff {
  readonly differences: readonly Difference[];
  readonly changes: readonly SchemaChange[];
}

export async function compareSchema(catalog: Catalog, plans: readonly TablePlan[]): Promise<SchemaDiff> {
  const comparison = new Comparison(catalog);
  for (const plan of plans) await comparison.compareTable(plan);
  const { differences, schemas, created, altered } = comparison;
  const inSchemas = [...schemas].map((schema) => ({ kind: 'createSchema', schema }) as const);
  // Foreign keys come last, since tables may refer to each other.
  return { differences, changes: [...inSchemas, ...created, ...altered] };
}

class Comparison {
  readonly differences: Difference[] = [];
  readonly schemas = new Set<string>();
  readonly created: SchemaChange[] = [];
  readonly altered: SchemaChange[] = [];

  constructor(readonly catalog: Catalog) {}

  async compareTable(plan: TablePlan): Promise<void> {
    const stored = await this.catalog.columns(plan);
    if (stored.length === 0) return this.#create(plan);
    const found = new Map(stored.map((column) => [column.name, column]));
    let complete = true;
    for (const column of plan.columns) {
      if (found.has(column.name)) await this.#compareColumn(plan, column, found.get(column.name)!);
      else if (!(await this.#add(plan, column, stored))) complete = false;
    }
    for (const { name, nullable, hasDefault, generated } of stored) {
      if (generated || plan.columns.some((column) => column.name === name)) continue;
      const text = `${this.#columnText(plan, name)} belongs to no field of ${plan.label}`;
      if (nullable || hasDefault) this.#note('remark', `${text}, and is left as it is.`);
      else this.#note('conflict', `${text}, but needs a value in every new row.`);
    }
    await this.#compareTargets(plan);
    if (complete) await this.#compareIndexes(plan, found);
  }

  #note(kind: Difference['kind'], text: string): void {
    this.differences.push({ kind, text });
  }

  #alter({ schema, table }: TablePlan, ...chains: ReturnType<typeof defineColumn>[]): void {
    if (chains.length > 0) this.altered.push({ kind: 'alterTable', schema, table, chains });
  }

  #rows(plan: TablePlan): Knex.QueryBuilder {
    return this.catalog.knex(this.catalog.dialect.nameOf(plan));
  }

  #columnText(plan: TablePlan, name: string): string {
    return `The column "${this.catalog.dialect.nameOf(plan)}.${name}"`;
  }

  async #create(plan: TablePlan): Promise<void> {
    const { schema, table, columns } = plan;
    this.#note('missing', `The table "${this.catalog.dialect.nameOf(plan)}" of ${plan.label} is missing.`);
    // Even to make a schema that exists takes a right that the app may lack.
    if (schema !== undefined && (this.catalog.dialect === sqlite || !(await this.catalog.hasSchema(schema)))) {
      this.schemas.add(schema);
    }
    // Join tables come after their owner, so their first column can be made at once.
    const first = columns.filter((column, index) => index === 0 || !column.references);
    const chains = first.map((column) => defineColumn(column, column.nullable));
    this.created.push({ kind: 'createTable', schema, table, chains });
    const rest = columns.filter((column) => !first.includes(column));
    const indexes = plan.indexes.filter((key) => !isIndexedAnyway(key, rest));
    this.#alter(
      plan,
      ...rest.flatMap((column) => withIndex(plan, column, column.nullable)),
      ...plan.uniqueKeys.filter(isFirstOfItsKind).map((key) => defineIndex(table, key, 'unique')),
      ...indexes.map((key) => defineIndex(table, key, 'index')),
    );
  }

  async #compareColumn(plan: TablePlan, column: ColumnPlan, stored: StoredColumn): Promise<void> {
    const { dialect } = this.catalog;
    const { label, type, role, sqliteFormat } = column;
    const text = this.#columnText(plan, column.name);
    const isSqliteDate = dialect === sqlite && type.name === 'date';
    // Of a custom type, only its author knows which columns suit it.
    const suits = type.custom || (isSqliteDate && sqliteFormat) || dialect.canStore(stored.type, type.name);
    if (isSqliteDate && !(await this.#holdsDatesAsDeclared(plan, column))) {
      this.#note('conflict', `${text} holds dates in another form than the sqliteFormat of ${label} says.`);
    } else if (!suits) {
      this.#note('conflict', `${text} has the type ${stored.type}, which cannot hold the ${type.name} ${label}.`);
    } else if (column.nullable && !stored.nullable) {
      this.#note('conflict', `${text} refuses null, but ${label} is nullable.`);
    } else if (!column.nullable && stored.nullable && !role) {
      this.#note('remark', `${text} allows null, although ${label} is not nullable.`);
    }
    if (role === 'serial' && !stored.hasDefault && !stored.generated) {
      this.#note('conflict', `${text} holds the id, but the database does not generate it.`);
    }
    const { precision, scale } = stored;
    if (type.precision && precision && (scale! < type.scale! || precision - scale! < type.precision - type.scale!)) {
      const wanted = `numeric(${type.precision}, ${type.scale})`;
      this.#note(
        'remark',
        `${text} is numeric(${precision}, ${scale}), which holds less than the ${wanted} of ${label}.`,
      );
    }
  }

  /** Dates in two forms would compare wrongly. One row is taken to speak for all. */
  async #holdsDatesAsDeclared(plan: TablePlan, { name, sqliteFormat }: ColumnPlan): Promise<boolean> {
    const sample: unknown = (await this.#rows(plan).whereNotNull(name).first(name))?.[name];
    if (typeof sample !== 'string') return sample === undefined || !sqliteFormat;
    return sqliteFormat === (sample.includes('T') ? 'iso' : 'datetime');
  }

  /** The ids in a column that was made for another table would be read as those of unrelated rows. */
  async #compareTargets(plan: TablePlan): Promise<void> {
    if (!plan.columns.some(({ references }) => references)) return;
    const { dialect } = this.catalog;
    const keys = await this.catalog.foreignKeys(plan);
    for (const { name, label, references } of plan.columns) {
      if (!references) continue;
      const isQualified = dialect === postgres && references.schema !== undefined;
      const targets = keys
        .filter((key) => key.name === name)
        .map((key) => (isQualified ? `${key.schema}.` : '') + key.target);
      const wanted = dialect.nameOf(references);
      if (targets.length === 0 || targets.some((target) => target.toLowerCase() === wanted.toLowerCase())) continue;
      const text = `${this.#columnText(plan, name)} refers to the table "${targets[0]}"`;
      this.#note('conflict', `${text}, but ${label} refers to "${wanted}".`);
    }
  }

  async #add(plan: TablePlan, column: ColumnPlan, existing: readonly StoredColumn[]): Promise<boolean> {
    const text = `${this.#columnText(plan, column.name)} of ${column.label}`;
    const lookalike = existing.find(({ name }) => name.toLowerCase() === column.name.toLowerCase());
    if (column.role === 'serial' || column.role === 'id' || lookalike) {
      this.#note('conflict', `${text} is missing${lookalike ? `, but there is "${lookalike.name}"` : ''}.`);
      return false;
    }
    this.#note('missing', `${text} is missing.`);
    const lacksValues = !column.nullable && !column.role && (await this.#rows(plan).first()) !== undefined;
    const asNullable = (verb: string) =>
      `${text} ${verb} added as nullable, since the existing rows have no value for it.`;
    if (lacksValues)
      this.differences.push({ kind: 'remark', text: asNullable('is to be'), afterwards: asNullable('was') });
    this.#alter(plan, ...withIndex(plan, column, column.nullable || lacksValues));
    return true;
  }

  async #compareIndexes(plan: TablePlan, found: ReadonlyMap<string, StoredColumn>): Promise<void> {
    const { table, label, columns } = plan;
    const name = this.catalog.dialect.nameOf(plan);
    const indexes = await this.catalog.indexes(plan);
    const existing = new Set(indexes.filter(({ unique }) => unique).map((index) => columnListOf(index.columns)));
    const wanted = new Set(plan.uniqueKeys.map(columnListOf));
    const id = columns[0]!;
    for (const key of existing) {
      if (wanted.has(key) || key === id.name) continue;
      this.#note('remark', `The unique index on "${name}" (${key}) is not declared in ${label}, and is left as it is.`);
    }
    // Only the database can keep two objects that are saved at once from taking one id.
    const lacksKey = id.role === 'id' && !found.get(id.name)!.generated;
    for (const key of [...(lacksKey ? [[id.name]] : []), ...plan.uniqueKeys.filter(isFirstOfItsKind)]) {
      if (existing.has(columnListOf(key))) continue;
      const text = `The unique index on "${name}" (${columnListOf(key)})`;
      if (key.every((column) => found.has(column)) && (await this.#hasDuplicates(plan, key))) {
        this.#note('conflict', `${text} cannot be made: rows share a value.`);
        continue;
      }
      this.#note('missing', `${text} is missing.`);
      this.#alter(plan, defineIndex(table, key, 'unique'));
    }
    const added = columns.filter((column) => !found.has(column.name));
    for (const key of plan.indexes) {
      const isCovered = indexes.some((index) => key.every((column, place) => index.columns[place] === column));
      if (isCovered || isIndexedAnyway(key, added)) continue;
      this.#note('slow', `The index on "${name}" (${key.join(', ')}) is missing.`);
      this.#alter(plan, defineIndex(table, key, 'index'));
    }
  }

  async #hasDuplicates(plan: TablePlan, key: readonly string[]): Promise<boolean> {
    const query = this.#rows(plan)
      .first([...key])
      .groupBy([...key])
      .havingRaw('count(*) > 1');
    for (const column of key) void query.whereNotNull(column);
    return (await query) !== undefined;
  }
}

/** The column, and an index on it if it is a reference. */
function withIndex({ table }: TablePlan, column: ColumnPlan, nullable: boolean) {
  return [defineColumn(column, nullable), ...(column.references ? [defineIndex(table, [column.name], 'index')] : [])];
}

function isIndexedAnyway(key: readonly string[], added: readonly ColumnPlan[]): boolean {
  return key.length === 1 && added.some(({ name, references }) => name === key[0] && references);
}

function columnListOf(key: readonly string[]): string {
  return key.toSorted().join(', ');
}

/** Two fields that are each unique within the other need one index. */
function isFirstOfItsKind(key: readonly string[], index: number, keys: readonly (readonly string[])[]): boolean {
  return keys.findIndex((other) => columnListOf(other) === columnListOf(key)) === index;
}
