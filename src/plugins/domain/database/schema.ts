// What happens to the schema at boot.
import type { Knex } from 'knex';
import { HeddleError, type App } from '../../../index.js';
import { warn } from '../../../support/reports.js';
import type { Model } from '../model/model.js';
import { Catalog } from './catalog.js';
import { storageOf } from './column-limits.js';
import { AS_TEXT, postgres, sqlite, type Dialect } from './dialects.js';
import { applyChanges } from './schema-changes.js';
import { compareSchema, type Difference } from './schema-diff.js';
import type { TablePlan } from './table-plans.js';

type ReconcileMode = 'update' | 'validate' | 'create-drop';

/** Any number will do, as long as all processes use the same. */
const SCHEMA_LOCK = 0x48_65_64_64;

/** The models whose id is SQLite's row id, which an insert reports far more cheaply than through `returning`. */
export function modelsWithRowIds(dialect: Dialect, models: readonly Model[]): Set<Model> {
  return new Set(models.filter(({ id, idType }) => dialect === sqlite && !idType && storageOf(id)?.generated));
}

/** SQLite gives a new row the id of the last one, if that was deleted, unless the column says AUTOINCREMENT. */
export async function warnOfReusedIds(app: App, knex: Knex, withRowIds: Iterable<Model>): Promise<void> {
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
    warn(app, warning);
  }
}

/** On PostgreSQL only in the first schema of the search path: the tables of later ones are not the app's to drop. */
export function dropTables(knex: Knex, dialect: Dialect, plans: readonly TablePlan[]): Promise<void> {
  return knex.transaction(async (transaction) => {
    const names = (await inFirstSchema(transaction, dialect, plans)).map((plan) => dialect.nameOf(plan));
    await dialect.dropTables(transaction, names);
  });
}

async function inFirstSchema(knex: Knex, dialect: Dialect, plans: readonly TablePlan[]): Promise<readonly TablePlan[]> {
  if (dialect !== postgres) return plans;
  const [{ name }] = (await knex.raw('select current_schema() as name').options(AS_TEXT)).rows;
  return plans.map((plan) => ({ ...plan, schema: plan.schema ?? name ?? undefined }));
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
    const tables = mode === 'create-drop' ? await inFirstSchema(transaction, dialect, plans) : plans;
    const { differences, changes } = await compareSchema(new Catalog(transaction, dialect), tables);
    const texts = (...kinds: Difference['kind'][]) =>
      differences.filter(({ kind }) => kinds.includes(kind)).map(({ text, afterwards }) => afterwards ?? text);
    const faults = update ? texts('conflict') : texts('conflict', 'missing');
    if (faults.length > 0) {
      throw new HeddleError('SCHEMA_MISMATCH', 'The database does not fit the domain classes.', {
        details: faults,
        hint: update
          ? "dbCreate 'update' only adds, so it changed nothing. Write a migration, or change the class."
          : `Write a migration ("heddle schema --write NAME" makes one of what is missing), or set dbCreate to 'update'.`,
      });
    }
    if (update) await applyChanges(transaction, dialect, changes);
    return texts(update ? 'remark' : 'slow');
  }, config);
}
