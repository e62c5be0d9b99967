// Two locks cover a run of migrations. Ours makes replicas wait, and ends with its process. knex's is a row, which
// keeps knex's own command out, and which a crash can leave locked.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Knex } from 'knex';
import { HeddleError } from '../../../index.js';
import { connect, DEFAULT_TIMEOUT, MEMORY, type Address, type PoolOptions } from './connect.js';
import { sqlite } from './dialects.js';

export interface Target {
  readonly address: Address;
  readonly pool: PoolOptions;
}

/** Any number will do, as long as all processes use the same. */
const MIGRATION_LOCK = 0x48_65_64_6d;
/** The `index` of knex's row during a run of ours. knex never reads that column. */
const OUR_RUN = -1;
const PAUSE = 50;

/** Runs `work` while no other replica does. knex's lock would fail the second, and does not cover making its tables. */
export async function withReplicaLock<T>(target: Target, work: () => Promise<T>): Promise<T> {
  const { address, pool } = target;
  if (address.location === MEMORY) return work();
  const isSqlite = address.dialect === sqlite;
  const lock = await connect(isSqlite ? { ...address, location: `${address.location}-lock` } : address, pool);
  try {
    // On SQLite, beginning the transaction is what takes the lock.
    return await lock.transaction(
      async (transaction) => {
        if (!isSqlite) await takeAdvisoryLock(transaction, target);
        return work();
      },
      { isolationLevel: 'read committed' },
    );
  } finally {
    await lock.destroy();
  }
}

/** Polls, because a statement that waited would in turn hold up a migration's `create index concurrently`. */
async function takeAdvisoryLock(transaction: Knex, target: Target): Promise<void> {
  const attempt = `select 1 where pg_try_advisory_xact_lock(${MIGRATION_LOCK}, hashtext(coalesce(current_schema(), '')))`;
  await transaction.raw('set local idle_in_transaction_session_timeout = 0');
  await waitUntil(async () => (await transaction.raw(attempt)).rowCount > 0, target);
}

/**
 * Runs `work` once knex's lock is free, and marks the row as ours meanwhile. Call it under the replicas' lock: a row
 * that is locked and marked then belongs to a process that has ended. Any other may have a live owner, and is waited for.
 *
 * @param work Is told whether the last run was cut short.
 */
export async function withKnexLock<T>(
  knex: Knex,
  config: Knex.MigratorConfig,
  target: Target,
  work: (wasInterrupted: boolean) => Promise<T>,
): Promise<T> {
  const { tableName = 'knex_migrations', schemaName } = config;
  const name = `${tableName}_lock`;
  const table = () => (schemaName ? knex(name).withSchema(schemaName) : knex(name));
  // This makes knex's tables.
  await knex.migrate.currentVersion(config);
  const rows: { index?: number }[] = await table().select();
  // Old releases of knex made the table without that column.
  const mark = async (index: number) => rows.length === 1 && 'index' in rows[0]! && table().update({ index });
  const wasInterrupted =
    rows[0]?.index === OUR_RUN && (await table().where({ is_locked: 1 }).update({ is_locked: 0 })) > 0;
  const wayOut = `If it has crashed: see what it left half done, and run "update ${name} set is_locked = 0".`;
  await waitUntil(async () => (await table().where({ is_locked: 0 }).first()) !== undefined, target, wayOut);
  await mark(OUR_RUN);
  try {
    return await work(wasInterrupted);
  } finally {
    // If knex could not free its lock, as in an outage, the mark stays for the next boot.
    const isFree = await table()
      .where({ is_locked: 0 })
      .first()
      .catch(() => undefined);
    if (isFree) await mark(1);
  }
}

async function waitUntil(isFree: () => Promise<boolean>, { pool }: Target, wayOut = ''): Promise<void> {
  const timeout = pool.acquireTimeoutMillis ?? DEFAULT_TIMEOUT;
  for (let waited = 0; !(await isFree()); waited += PAUSE) {
    if (waited >= timeout) {
      throw new HeddleError('MIGRATION_FAILED', `Another process has been running migrations for ${timeout} ms.`, {
        hint: `If they need longer, raise dataSource.pool.acquireTimeoutMillis and timeouts.start. ${wayOut}`.trim(),
      });
    }
    await sleep(PAUSE);
  }
}
