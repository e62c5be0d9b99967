// Runs the app's knex migrations.
import { existsSync } from 'node:fs';
import type { Knex } from 'knex';
import { HeddleError } from '../../../index.js';
import { warn } from '../../../support/reports.js';
import { extensionOf } from './knex-client.js';
import { listMigrations, runsInOneTransaction, type MigrationList } from './migration-files.js';
import { withKnexLock, withReplicaLock, type Target } from './migration-locks.js';
import { SqliteSession } from './session.js';

export interface Migrated {
  /** The names of the migrations that ran. */
  readonly names: string[];
  /** Whether another version of the app has taken the schema further. */
  readonly isSchemaNewer: boolean;
}

export async function migrate(knex: Knex, config: Knex.MigratorConfig, target: Target): Promise<Migrated> {
  let list = await listMigrations(knex, config);
  for (const warning of list.skipped) warn(target.app, warning);
  let names: string[] = [];
  // A replica with nothing to run does not wait for the migrations of a newer one.
  if (list.pending.length > 0 || list.recorded.length === 0) {
    names = await withReplicaLock(target, async (checkLock) => {
      list = await listMigrations(knex, config);
      if (!config.disableMigrationsListValidation) refuseDiverged(list);
      const isAtomic = await runsInOneTransaction(list);
      return withKnexLock({ knex, config: list.config, target, checkLock, isAtomic }, (wasInterrupted) =>
        run(knex, list, target, wasInterrupted),
      );
    });
  }
  const isSchemaNewer = list.unknown.length > 0 && !config.disableMigrationsListValidation;
  if (isSchemaNewer) {
    const summary = `The database has run migrations that this version of the app lacks: ${list.unknown.join(', ')}.`;
    const hint = 'That is usual during a deploy or after a rollback. Otherwise, restore their files.';
    warn(target.app, new HeddleError('SCHEMA_NEWER', summary, { hint }));
  }
  return { names, isSchemaNewer };
}

/** The names of those that have not run. A folder that does not exist yet has none. */
export async function pendingMigrations(knex: Knex, config: Knex.MigratorConfig): Promise<readonly string[]> {
  const directory = [config.directory ?? './migrations'].flat().filter((folder) => existsSync(folder));
  const { pending, skipped } = await listMigrations(knex, config.migrationSource ? config : { ...config, directory });
  for (const warning of skipped) warn(undefined, warning);
  return pending;
}

/** A file that was renamed looks like this, and would run a second time. */
function refuseDiverged({ pending, unknown }: MigrationList): void {
  if (pending.length === 0 || unknown.length === 0) return;
  throw new HeddleError('MIGRATION_FAILED', 'The app and the database each have migrations that the other lacks.', {
    details: [`Only in the database: ${unknown.join(', ')}`, `Only in the app: ${pending.join(', ')}`],
    hint: 'Restore the missing files under their old names. To run the new ones anyway, set dataSource.migrations.disableMigrationsListValidation.',
  });
}

async function run(
  knex: Knex,
  { config, pending }: MigrationList,
  target: Target,
  wasInterrupted: boolean,
): Promise<string[]> {
  if (wasInterrupted && pending.length > 0) {
    const summary = `The last run of migrations was cut short, so ${pending[0]} runs from its start.`;
    const hint = 'If it has no transaction, a part of it may have been done already.';
    warn(target.app, new HeddleError('MIGRATION_INTERRUPTED', summary, { hint }));
  }
  let names: string[] = [];
  const latest = async (): Promise<void> => {
    [, names] = await knex.migrate.latest({ ...config, disableMigrationsListValidation: true });
  };
  const { session } = extensionOf(knex);
  if (!(session instanceof SqliteSession)) return latest().then(() => names);
  await session.rebuilds.duringMigration(latest);
  // The app goes on with this connection, on which a migration may have switched them off.
  await knex.raw('pragma foreign_keys = on');
  return names;
}
