// Finds the app's knex migrations, and compares them with those that the database has run.
import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { extname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Knex } from 'knex';
import { HeddleError } from '../../../index.js';

interface MigrationFile {
  /** What the table of migrations calls it. */
  readonly name: string;
  readonly path: string;
}

const JAVASCRIPT = /\.[cm]?js$/;
const TYPESCRIPT = /\.[cm]?ts$/;
/** What compilers, editors and SQLite put beside migrations, and notes. */
const NO_MIGRATION = /^\.|~$|\.(d\.[cm]?ts|map|tsbuildinfo|md|txt|json|(db|sqlite3?)(-[\w-]+)?)$/i;
/** What knex looks for by itself. */
const KNEX_EXTENSIONS = ['.co', '.coffee', '.eg', '.iced', '.js', '.cjs', '.litcoffee', '.ls', '.ts'];

type Skip = (path: string, reason: string) => void;

export interface MigrationList {
  /** The options with which knex finds the same migrations. */
  readonly config: Knex.MigratorConfig;
  readonly recorded: readonly string[];
  readonly pending: readonly string[];
  /** Those that the database has run, and that the app does not have. */
  readonly unknown: readonly string[];
  /** A warning for each file that is not run. */
  readonly skipped: readonly HeddleError[];
}

export async function listMigrations(knex: Knex, given: Knex.MigratorConfig): Promise<MigrationList> {
  const recorded = await recordedNames(knex, given);
  const skipped: HeddleError[] = [];
  const config = await withOwnSource(given, recorded, (path, reason) => {
    const hint = 'If it is no migration, move it out of that folder.';
    skipped.push(new HeddleError('MIGRATION_SKIPPED', `${path} was not run, because it ${reason}.`, { hint }));
  });
  const names = await namesIn(config);
  const [ran, known] = [new Set(recorded), new Set(names)];
  const pending = names.filter((name) => !ran.has(name));
  return { config, recorded, pending, unknown: recorded.filter((name) => !known.has(name)), skipped };
}

/** As knex decides it. False where only knex can load the files. */
export async function runsInOneTransaction({ config, pending }: MigrationList): Promise<boolean> {
  const source = sourceOf(config);
  if (!source || config.disableTransactions) return false;
  const names = new Set(pending);
  for (const migration of await source.getMigrations(KNEX_EXTENSIONS)) {
    if (!names.has(source.getMigrationName(migration))) continue;
    const loaded = (await source.getMigration(migration)) as { config?: { transaction?: unknown } } | undefined;
    if (loaded?.config?.transaction === false) return false;
  }
  return true;
}

/** Any option about files makes knex drop the source. */
function sourceOf({ migrationSource, directory, loadExtensions, sortDirsSeparately }: Knex.MigratorConfig) {
  return !directory && !loadExtensions && sortDirsSeparately === undefined ? migrationSource : undefined;
}

/** knex's own list() would make its tables. */
async function namesIn(config: Knex.MigratorConfig): Promise<string[]> {
  const { directory, loadExtensions } = config;
  const extensions = loadExtensions ?? KNEX_EXTENSIONS;
  const source = sourceOf(config);
  if (source) {
    return (await source.getMigrations(extensions)).map((migration) => source.getMigrationName(migration));
  }
  const names = [directory ?? './migrations'].flat().flatMap((folder) => readdirSync(folder));
  return names.filter((name) => extensions.includes(extname(name)));
}

/** Whoever tells knex how to find the files keeps that. */
async function withOwnSource(
  config: Knex.MigratorConfig,
  recorded: readonly string[],
  skip: Skip,
): Promise<Knex.MigratorConfig> {
  const { directory = './migrations', ...rest } = config;
  if (rest.migrationSource || rest.loadExtensions || rest.sortDirsSeparately !== undefined) return config;
  const files = await filesToRun([directory].flat(), recorded, skip);
  const migrationSource: Knex.MigrationSource<MigrationFile> = {
    getMigrations: async () => files,
    getMigrationName: ({ name }) => name,
    getMigration: ({ path }) => load(path),
  };
  return { ...rest, migrationSource };
}

async function recordedNames(knex: Knex, { tableName = 'knex_migrations', schemaName }: Knex.MigratorConfig) {
  if (!(await (schemaName ? knex.schema.withSchema(schemaName) : knex.schema).hasTable(tableName))) return [];
  const table = schemaName ? knex(tableName).withSchema(schemaName) : knex(tableName);
  return (await table.pluck('name')) as string[];
}

/** A migration is the same one whether it is found as TypeScript or compiled, so it keeps the name that it ran under. */
async function filesToRun(
  folders: readonly string[],
  recorded: readonly string[],
  skip: Skip,
): Promise<MigrationFile[]> {
  const stemOf = (name: string) => name.replace(/\.[cm]?[jt]s$/, '');
  const exactNames = new Set(recorded);
  const namesByStem = new Map(recorded.map((name) => [stemOf(name), name]));
  const files: MigrationFile[] = [];
  for (const folder of folders) {
    const entries = readdirSync(folder, { withFileTypes: true }).filter(({ name }) => !NO_MIGRATION.test(name));
    const compiled = new Set(entries.filter(({ name }) => JAVASCRIPT.test(name)).map(({ name }) => stemOf(name)));
    for (const entry of entries) {
      const path = resolve(folder, entry.name);
      const ranAs = exactNames.has(entry.name) ? entry.name : namesByStem.get(stemOf(entry.name));
      if (TYPESCRIPT.test(entry.name)) {
        if (compiled.has(stemOf(entry.name)) || !(ranAs || (await isTypeScriptMigration(path, entry.name, skip))))
          continue;
      } else if (!JAVASCRIPT.test(entry.name)) {
        if (!entry.isDirectory() || isNumbered(entry.name)) skip(path, 'is neither JavaScript nor TypeScript');
        continue;
      }
      files.push({ name: ranAs ?? entry.name, path });
    }
  }
  return files.sort((a, b) => (a.name < b.name ? -1 : Number(a.name > b.name)));
}

/** Migrations are run in the order of their names, so one that does not begin with a digit may be a helper. */
function isNumbered(name: string): boolean {
  return /^\d/.test(name);
}

async function isTypeScriptMigration(path: string, name: string, skip: Skip): Promise<boolean> {
  try {
    if ((await load(path)).up !== undefined) return true;
    skip(path, 'exports no up()');
  } catch (cause) {
    if (isNumbered(name)) {
      throw new HeddleError('MIGRATION_FAILED', `The migration ${path} cannot be loaded.`, {
        details: [String(cause)],
        hint: 'TypeScript needs Node 22.18 or later, or a loader such as tsx. Or point at the compiled files.',
        cause,
      });
    }
    skip(path, `cannot be loaded (${String(cause)})`);
  }
  return false;
}

async function load(path: string): Promise<Knex.Migration> {
  const require = createRequire(path);
  const module = await import(pathToFileURL(path).href).catch((error: NodeJS.ErrnoException) => {
    // Some loaders of TypeScript hook require() alone.
    if (error.code === 'ERR_UNKNOWN_FILE_EXTENSION' && '.ts' in require.extensions) return require(path);
    throw error;
  });
  // Node finds only some of the names that a CommonJS file exports.
  return module.default?.up ? module.default : module;
}
