// What `heddle schema` and `heddle migrate` do. They open an app's database without starting the app.
import { existsSync } from 'node:fs';
import { HeddleError, inspectApp, type App, type AppConfig } from '../../index.js';
import { Catalog } from './database/catalog.js';
import { connect, MEMORY } from './database/connect.js';
import { sqlite } from './database/dialects.js';
import { migrate, pendingMigrations } from './database/migrations.js';
import { writeMigration } from './database/schema-changes.js';
import { compareSchema, type Difference } from './database/schema-diff.js';
import { planTables, type TablePlan } from './database/table-plans.js';
import { mappingOf, type AppMapping } from './persistence.js';

/** How the database differs from the domain classes. */
export interface SchemaReport {
  /** The tables, columns and indexes that it lacks, each in a sentence. */
  readonly missing: readonly string[];
  /** What stops the classes from working, and takes a drop, a retype or a change of data to mend. */
  readonly conflicts: readonly string[];
  /** Differences that stop nothing. */
  readonly remarks: readonly string[];
  /** The migrations that have not run yet. They may add some of what is missing. */
  readonly pending: readonly string[];
  /** The text of a knex migration that adds what is missing, with the rest as comments. Null if there is neither. */
  readonly migration: string | null;
  /** The folder of `dataSource.migrations`; the last, if it names several. */
  readonly directory: string | null;
}

/** Compares the app's database with its domain classes, and changes nothing. One in memory is migrated first. */
export async function inspectSchema(config: AppConfig): Promise<SchemaReport> {
  const { settings, models } = await readMapping(config);
  const { address, migrations, pool } = settings;
  const { dialect, location } = address;
  // Opening a SQLite file would make it.
  const isAbsent = dialect === sqlite && !existsSync(location);
  const knex = await connect(isAbsent ? { dialect, location: MEMORY } : address, pool);
  try {
    let pending = migrations ? await pendingMigrations(knex, migrations) : [];
    if (location === MEMORY && pending.length > 0) {
      await migrate(knex, migrations!, settings);
      pending = [];
    }
    const [catalog, plans] = [new Catalog(knex, dialect), planTables(models, dialect)];
    const { differences: ofClasses, changes } = await compareSchema(catalog, plans);
    const differences = [...ofClasses, ...(await unmappedTables(catalog, plans, migrations?.tableName))];
    const texts = (...kinds: string[]) =>
      differences.filter(({ kind }) => kinds.includes(kind)).map(({ text }) => text);
    return {
      missing: texts('missing', 'slow'),
      conflicts: texts('conflict'),
      remarks: texts('remark'),
      pending,
      migration: differences.length === 0 ? null : writeMigration(changes, texts('conflict', 'remark')),
      directory:
        migrations && !migrations.migrationSource ? [migrations.directory ?? 'migrations'].flat().at(-1)! : null,
    };
  } finally {
    await knex.destroy();
  }
}

/** What a class that was removed or renamed leaves behind. The boot does not report these, since many are meant. */
async function unmappedTables(catalog: Catalog, plans: readonly TablePlan[], migrationsTable = 'knex_migrations') {
  const { dialect } = catalog;
  const tables = [...plans.map(({ table }) => table), migrationsTable, `${migrationsTable}_lock`];
  const known = new Set(tables.map((table) => table.toLowerCase()));
  const found: Difference[] = [];
  for (const schema of new Set(plans.map((plan) => (dialect === sqlite ? undefined : plan.schema)))) {
    for (const table of await catalog.tables(schema)) {
      if (known.has(table.toLowerCase())) continue;
      const text = `The table "${dialect.nameOf({ schema, table })}" belongs to no domain class, and is left as it is.`;
      found.push({ kind: 'remark', text });
    }
  }
  return found;
}

/** Runs the app's migrations as its boot would, and gives the names of those that ran. */
export async function runMigrations(config: AppConfig): Promise<string[]> {
  const { settings } = await readMapping(config);
  const { address, migrations, pool } = settings;
  if (!migrations) {
    throw new HeddleError('INVALID_CONFIG', 'The app has no migrations.', {
      hint: 'Set dataSource.migrations to their folder.',
    });
  }
  const knex = await connect(address, pool);
  try {
    return (await migrate(knex, migrations, settings)).names;
  } finally {
    await knex.destroy();
  }
}

async function readMapping(config: AppConfig): Promise<AppMapping> {
  let mapping: AppMapping | undefined;
  const reader = { name: 'heddle.schema', verify: [(app: App) => void (mapping = mappingOf(app))] };
  const { faults } = await inspectApp({ ...config, plugins: [...(config.plugins ?? []), reader] });
  // After a fault, a domain class may be missing, or the URL may be another than was meant.
  if (faults.length > 0) throw HeddleError.gather(faults, 'The app has faults, so its database was not opened.');
  if (mapping) return mapping;
  throw new HeddleError('INVALID_CONFIG', 'The app has no database.', { hint: 'Add the plugin persistence().' });
}
