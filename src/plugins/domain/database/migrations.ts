// Finds the app's knex migrations, and runs them while no other replica does.
import { existsSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { extname, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import type { Knex } from 'knex';
import { HeddleError } from '../../../index.js';
import { DEFAULT_TIMEOUT, MEMORY, type Address, type PoolOptions } from './connect.js';
import { sqlite } from './dialects.js';
import { extensionOf } from './knex-client.js';
import { SqliteSession } from './session.js';

interface MigrationFile {
  /** What the table of migrations calls it. */
  readonly name: string;
  readonly path: string;
}

const JAVASCRIPT = /\.[cm]?js$/;
const TYPESCRIPT = /\.[cm]?ts$/;
/** What compilers, editors and SQLite put beside migrations, and notes. */
const NO_MIGRATION = /^\.|~$|\.(d\.[cm]?ts|map|tsbuildinfo|md|txt|json|(db|sqlite3?)(-[\w-]+)?)$/i;
/** Any number will do, as long as all processes use the same. */
const MIGRATION_LOCK = 0x48_65_64_6d;

/**
 * Gives the names of the migrations that ran.
 *
 * @param open Opens another connection, to hold the lock on.
 */
export async function migrate(
  knex: Knex,
  config: Knex.MigratorConfig,
  { address, pool }: { readonly address: Address; readonly pool: PoolOptions },
  open: (address: Address) => Promise<Knex>,
): Promise<string[]> {
  let names: string[] = [];
  const run = async (): Promise<void> => {
    [, names] = await knex.migrate.latest(await withOwnSource(knex, config));
  };
  const { session } = extensionOf(knex);
  const work = async () => {
    if (!(session instanceof SqliteSession)) return run();
    await session.rebuilds.duringMigration(run);
    // The app goes on with this connection, on which a migration may have switched them off.
    await knex.raw('pragma foreign_keys = on');
  };
  if (address.location === MEMORY) return work().then(() => names);

  // knex's own lock fails a second replica instead of making it wait, and does not cover making its tables.
  const isSqlite = address.dialect === sqlite;
  const lock = await open(isSqlite ? { ...address, location: `${address.location}-lock` } : address);
  try {
    // On SQLite, beginning the transaction is what takes the lock. Either lock ends with its process.
    await lock.transaction(
      async (transaction) => {
        if (!isSqlite) await takeAdvisoryLock(transaction, pool.acquireTimeoutMillis ?? DEFAULT_TIMEOUT);
        await work();
      },
      { isolationLevel: 'read committed' },
    );
  } finally {
    await lock.destroy();
  }
  return names;
}

/** The names of those that have not run. A folder that does not exist yet has none. */
export async function pendingMigrations(knex: Knex, config: Knex.MigratorConfig): Promise<string[]> {
  const directory = [config.directory ?? './migrations'].flat().filter((folder) => existsSync(folder));
  const { migrationSource: source } = await withOwnSource(
    knex,
    config.migrationSource ? config : { ...config, directory },
  );
  const extensions = config.loadExtensions ?? ['.js', '.cjs', '.ts'];
  // knex's own list() would make its tables.
  const names = source
    ? (await source.getMigrations(extensions)).map((migration) => source.getMigrationName(migration))
    : directory.flatMap((folder) => readdirSync(folder)).filter((name) => extensions.includes(extname(name)));
  const recorded = new Set(await recordedNames(knex, config));
  return names.filter((name) => !recorded.has(name));
}

/** Polls, because a statement that waited would in turn hold up a migration's `create index concurrently`. */
async function takeAdvisoryLock(transaction: Knex, timeout: number): Promise<void> {
  const PAUSE = 50;
  const attempt = `select 1 where pg_try_advisory_xact_lock(${MIGRATION_LOCK}, hashtext(coalesce(current_schema(), '')))`;
  await transaction.raw('set local idle_in_transaction_session_timeout = 0');
  for (let waited = 0; (await transaction.raw(attempt)).rowCount === 0; waited += PAUSE) {
    if (waited >= timeout) {
      throw new HeddleError('MIGRATION_FAILED', `Another process has been running migrations for ${timeout} ms.`, {
        hint: 'If they need longer, raise dataSource.pool.acquireTimeoutMillis and timeouts.start.',
      });
    }
    await sleep(PAUSE);
  }
}

/** Whoever tells knex how to find the files keeps that. */
async function withOwnSource(knex: Knex, config: Knex.MigratorConfig): Promise<Knex.MigratorConfig> {
  const { directory = './migrations', ...rest } = config;
  if (rest.migrationSource || rest.loadExtensions || rest.sortDirsSeparately !== undefined) return config;
  const files = await filesToRun([directory].flat(), await recordedNames(knex, config));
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
async function filesToRun(folders: readonly string[], recorded: readonly string[]): Promise<MigrationFile[]> {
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
        if (compiled.has(stemOf(entry.name)) || !(ranAs || (await isTypeScriptMigration(path, entry.name)))) continue;
      } else if (!JAVASCRIPT.test(entry.name)) {
        if (!entry.isDirectory() || isNumbered(entry.name)) warnSkipped(path, 'is neither JavaScript nor TypeScript');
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

async function isTypeScriptMigration(path: string, name: string): Promise<boolean> {
  try {
    if ((await load(path)).up !== undefined) return true;
    warnSkipped(path, 'exports no up()');
  } catch (cause) {
    if (isNumbered(name)) {
      throw new HeddleError('MIGRATION_FAILED', `The migration ${path} cannot be loaded.`, {
        details: [String(cause)],
        hint: 'TypeScript needs Node 22.18 or later, or a loader such as tsx. Or point at the compiled files.',
        cause,
      });
    }
    warnSkipped(path, `cannot be loaded (${String(cause)})`);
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

function warnSkipped(path: string, reason: string): void {
  const hint = 'If it is no migration, move it out of that folder.';
  process.emitWarning(new HeddleError('MIGRATION_SKIPPED', `${path} was not run, because it ${reason}.`, { hint }));
}
