// Additions to the schema, as calls on knex's schema builder. They are data, so that the same ones can be run by
// dbCreate 'update' or be written out as a migration. A migration runs on either database, whichever it was made from.
import type { Knex } from 'knex';
import { indexName, type TableName } from '../model/names.js';
import type { ValueType, ValueTypeName } from '../model/value-types.js';
import { postgres, type Dialect } from './dialects.js';
import type { ColumnPlan } from './table-plans.js';

class ByDialect {
  constructor(
    readonly postgres: string,
    readonly sqlite: string,
  ) {}
}

/** `table.text('a').notNullable()` is `[['text', 'a'], ['notNullable']]`. */
type Chain = readonly (readonly [method: string, ...args: unknown[]])[];

export type SchemaChange =
  | { readonly kind: 'createSchema'; readonly schema: string }
  | (TableName & { readonly kind: 'createTable' | 'alterTable'; readonly chains: readonly Chain[] });

/** knex's method for each type that it spells rightly on both databases. */
const METHODS: Readonly<Partial<Record<ValueTypeName, string>>> = {
  string: 'text',
  number: 'double',
  integer: 'bigInteger',
  boolean: 'boolean',
  date: 'datetime',
  bigint: 'bigInteger',
  day: 'date',
  uuid: 'uuid',
  bytes: 'binary',
};

/** SQLite would store a decimal, or JSON that is just a number, as a floating-point number in any column but text. */
function sqlTypeOf({ name, custom, precision, scale }: ValueType): string | ByDialect {
  if (custom) return custom.sqlType;
  if (name === 'json') return new ByDialect('jsonb', 'text');
  return new ByDialect(precision === undefined ? 'numeric' : `numeric(${precision}, ${scale})`, 'text');
}

/** With references(), knex would copy and drop a SQLite table to add the key. */
function foreignKeyOf({ type, references }: ColumnPlan): string | ByDialect {
  const { schema, table, id } = references!;
  const sqlType = type.name === 'integer' ? 'bigint' : 'text';
  const onPostgres = `${type.name === 'uuid' ? 'uuid' : sqlType} references ${schema === undefined ? '' : `"${schema}".`}`;
  const [first, second] = [onPostgres, `${sqlType} references `].map((start) => `${start}"${table}" ("${id.column}")`);
  return first === second ? first! : new ByDialect(first!, second!);
}

export function defineColumn(column: ColumnPlan, nullable: boolean): Chain {
  const { name, type, role, references } = column;
  if (role === 'serial') return [['bigIncrements', name]];
  const method = references ? undefined : METHODS[type.name];
  return [
    method ? [method, name] : ['specificType', name, references ? foreignKeyOf(column) : sqlTypeOf(type)],
    ...(nullable ? [] : [['notNullable'] as const]),
    ...(role === 'version' ? [['defaultTo', 0] as const] : role === 'id' ? [['primary'] as const] : []),
  ];
}

export function defineIndex(table: string, columns: readonly string[], kind: 'unique' | 'index'): Chain {
  const name = indexName(table, columns, kind);
  return [[kind, columns, kind === 'unique' ? { indexName: name } : name]];
}

export async function applyChanges(knex: Knex, dialect: Dialect, changes: readonly SchemaChange[]): Promise<void> {
  const isPostgres = dialect === postgres;
  const resolve = (arg: unknown) => (arg instanceof ByDialect ? (isPostgres ? arg.postgres : arg.sqlite) : arg);
  for (const change of changes) {
    if (change.kind === 'createSchema') {
      if (isPostgres) await knex.schema.createSchemaIfNotExists(change.schema);
      continue;
    }
    const builder = isPostgres && change.schema !== undefined ? knex.schema.withSchema(change.schema) : knex.schema;
    await builder[change.kind](change.table, (table) => {
      for (const chain of change.chains) {
        chain.reduce<object>((on, [method, ...args]) => Reflect.get(on, method).apply(on, args.map(resolve)), table);
      }
    });
  }
}

/** The text of a module. `notes` become comments. */
export function writeMigration(changes: readonly SchemaChange[], notes: readonly string[]): string {
  const body = changes.flatMap((change) => {
    if (change.kind === 'createSchema') {
      return [`if (isPostgres) await knex.schema.createSchemaIfNotExists(${literal(change.schema)});`];
    }
    const { kind, schema, table, chains } = change;
    const builder =
      schema === undefined ? 'knex.schema' : `(isPostgres ? knex.schema.withSchema(${literal(schema)}) : knex.schema)`;
    const calls = chains.map((chain) =>
      chain.map(([method, ...args]) => `.${method}(${args.map(literal).join(', ')})`),
    );
    return [
      `await ${builder}.${kind}(${literal(table)}, (table) => {`,
      ...calls.map((call) => `  table${call.join('')};`),
      '});',
    ];
  });
  if (body.some((line) => line.includes('isPostgres')))
    body.unshift("const isPostgres = knex.client.dialect === 'postgresql';");
  // A note may quote a name from the database, which must not be able to end its comment.
  const comments = notes.map((note) => `// ${note.replace(/[\n\r\u2028\u2029]/g, ' ')}`);
  return [
    ...(notes.length > 0
      ? ['// These differences need a decision, so nothing is done about them here:', ...comments, '']
      : []),
    'export async function up(knex) {',
    ...body.map((line) => `  ${line}`),
    '}',
    '',
    'export async function down() {',
    "  throw new Error('Undoing this migration would delete data, so the way back has to be written by hand.');",
    '}',
    '',
  ].join('\n');
}

function literal(value: unknown): string {
  if (value instanceof ByDialect) return `isPostgres ? ${literal(value.postgres)} : ${literal(value.sqlite)}`;
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (typeof value === 'string') return /['\\\n\r]/.test(value) ? JSON.stringify(value) : `'${value}'`;
  if (typeof value === 'number') return String(value);
  return `{ ${Object.entries(value as object)
    .map(([key, item]) => `${key}: ${literal(item)}`)
    .join(', ')} }`;
}
