// Two locks cover a run of migrations. Ours makes replicas wait, and ends with its process. knex's is a row, which
// keeps knex's own command out, and which a crash can leave locked.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Knex } from 'knex';
import { HeddleError, type App } from '../../../index.js';
import { warn } from '../../../support/reports.js';
import { connect, DEFAULT_TIMEOUT, MEMORY, type Address, type PoolOptions } from './connect.js';
import { sqlite } from './dialects.js';
import { extensionOf, type Queryable } from './knex-client.js';

export interface Target {
  readonly address: Address;
  readonly pool: PoolOptions;
  /** Whose logger gets the warnings. */
  readonly app?: App;
}

/** Any number will do, as long as all processes use the same. */
const MIGRATION_LOCK = 0x48_65_64_6d;
const RUNNING_LOCK = 0x48_65_64_72;
const SCHEMA_KEY = "hashtext(coalesce(current_schema(), ''))";
/** The `index` of knex's row during a run of ours. knex never reads that column. */
const OUR_RUN = -1;
const PAUSE = 50;

/** Rejects if the replicas' lock has been lost. */
type CheckLock = () => Promise<void>;

/** Runs `work` while no other replica does. knex's lock would fail the second, and does not cover making its tables. */
export async function withReplicaLock<T>(target: Target, work: (checkLock: CheckLock) => Promise<T>): Promise<T> {
  const { address, pool, app } = target;
  if (address.location === MEMORY) return work(async () => {});
  const isSqlite = address.dialect === sqlite;
  const lock = await connect(isSqlite ? { ...address, location: `${address.location}-lock` } : address, pool, app);
  let outcome: Promise<T> | undefined;
  try {
    // On SQLite, beginning the transaction is what takes the lock.
    await lock.transaction(
      async (transaction) => {
        if (!isSqlite) await takeAdvisoryLock(transaction, target);
        await (outcome = work(() => transaction.raw('select 1').then(() => {}, lockLost)));
      },
      { isolationLevel: 'read committed' },
    );
  } catch (error) {
    // A lock that cannot be given back says nothing of how the work went.
    if (!outcome) throw error;
  } finally {
    await lock.destroy();
  }
  return outcome!;
}

function lockLost(cause: unknown): never {
  throw new HeddleError(
    'MIGRATION_FAILED',
    'The migrations were stopped, since their lock was lost with its connection.',
    {
      hint: 'The next boot runs the unfinished one again.',
      cause,
    },
  );
}

/** Polls, because a statement that waited would in turn hold up a migration's `create index concurrently`. */
async function takeAdvisoryLock(transaction: Knex, target: Target): Promise<void> {
  await transaction.raw('set local idle_in_transaction_session_timeout = 0');
  await waitUntil(() => tryLock(transaction, MIGRATION_LOCK), target);
}

/** Outside a transaction, it only tells that nobody holds the lock. */
async function tryLock(knex: Knex, lock: number): Promise<boolean> {
  return (await knex.raw(`select 1 where pg_try_advisory_xact_lock(${lock}, ${SCHEMA_KEY})`)).rowCount > 0;
}

interface Run {
  readonly knex: Knex;
  readonly config: Knex.MigratorConfig;
  readonly target: Target;
  readonly checkLock: CheckLock;
  /** Whether knex does it all in one transaction, which a crash undoes together with knex's lock. */
  readonly isAtomic: boolean;
}

/**
 * Runs `work` once knex's lock is free; call it under the replicas' lock. A run that could leave the row locked marks it
 * as ours, and such a row is freed once that run has ended. Any other may have a live owner, and is waited for.
 *
 * @param work Is told whether the last run was cut short.
 */
export async function withKnexLock<T>(run: Run, work: (wasInterrupted: boolean) => Promise<T>): Promise<T> {
  const { knex, config, target } = run;
  const isSqlite = target.address.dialect === sqlite;
  const { tableName = 'knex_migrations', schemaName } = config;
  const name = `${tableName}_lock`;
  const table = () => (schemaName ? knex(name).withSchema(schemaName) : knex(name));
  const isFree = async () => (await table().where({ is_locked: 0 }).first()) !== undefined;
  // This makes knex's tables.
  await knex.migrate.currentVersion(config);
  const rows: { index?: number }[] = await table().select();
  // Old releases of knex made the table without that column.
  const mark = async (index: number) => rows.length === 1 && 'index' in rows[0]! && table().update({ index });
  const hint = `If it has crashed: see what it left half done, and run "update ${name} set is_locked = 0".`;
  let wasInterrupted = false;
  if (rows[0]?.index === OUR_RUN) {
    const forPooler = 'A pooler may keep the lock of a crashed process: then make it reconnect.';
    if (!isSqlite) await waitUntil(() => tryLock(knex, RUNNING_LOCK), target, forPooler);
    wasInterrupted = (await table().where({ index: OUR_RUN, is_locked: 1 }).update({ is_locked: 0 })) > 0;
    await mark(1);
  }
  if (!(await isFree())) {
    // Said at once, since the boot may time out before the wait does.
    const summary = 'Waiting for another program, which holds the lock on the migrations.';
    warn(target.app, new HeddleError('MIGRATION_LOCKED', summary, { hint }));
    await waitUntil(isFree, target, hint);
  }
  if (run.isAtomic) return work(wasInterrupted);
  const marked = async () => {
    await mark(OUR_RUN);
    try {
      return await work(wasInterrupted);
    } finally {
      // If knex could not free its lock, as in an outage, the mark stays for the next boot.
      if (await isFree().catch(() => false)) await mark(1);
    }
  };
  return isSqlite ? marked() : withRunningLock(run, marked);
}

/**
 * On PostgreSQL the replicas' lock can be lost while the run goes on: its connection is cut, or the server finishes the
 * statement of a killed process. So each connection of the run holds a lock too, and none joins once that one is lost.
 */
async function withRunningLock<T>({ knex, checkLock }: Run, work: () => Promise<T>): Promise<T> {
  const extension = extensionOf(knex);
  // Read once, since a migration may change the search path.
  const key = `${RUNNING_LOCK}, ${(await knex.raw(`select ${SCHEMA_KEY} as key`)).rows[0].key}`;
  const [holding, admitted] = [new Set<Queryable>(), new WeakSet<Queryable>()];
  extension.beforeUse = async (connection) => {
    if (admitted.has(connection)) return;
    if (!holding.has(connection)) await connection.query(`select pg_advisory_lock_shared(${key})`);
    holding.add(connection);
    await checkLock();
    admitted.add(connection);
  };
  try {
    return await work();
  } finally {
    extension.beforeUse = undefined;
    // A connection that has ended holds nothing.
    await Promise.allSettled(
      Array.from(holding, (connection) => connection.query(`select pg_advisory_unlock_shared(${key})`)),
    );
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
