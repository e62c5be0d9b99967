// pg-boss, in the forms of version 10 and of the current one. It stores, leases, retries and purges the jobs.
import { setTimeout as sleep } from 'node:timers/promises';
import { HeddleError } from '../../index.js';
import { checkVersion, schemaFault } from './boss-version.js';

export interface BossJob<Data> {
  readonly id: string;
  readonly data: Data;
  readonly retryCount: number;
}

interface Through {
  readonly db?: { executeSql(sql: string, values: unknown[]): Promise<{ rows: unknown[] }> } | undefined;
}

/** What is used of an instance of pg-boss. */
export interface Boss {
  on(event: 'error', listener: (error: unknown) => void): unknown;
  /** Such as of a slow query or a long queue. Version 10 has none. */
  on(event: 'warning', listener: (warning: { message: string }) => void): unknown;
  start(): Promise<unknown>;
  schemaVersion(): Promise<number | null>;
  stop(options: object): Promise<void>;
  getDb(): { executeSql(sql: string, values: unknown[]): Promise<{ rows: unknown[] }>; close?(): Promise<void> };
  createQueue(name: string, options: object): Promise<void>;
  send(name: string, data: object, options: Record<string, unknown> & Through): Promise<string | null>;
  fetch<Data>(name: string, options: object): Promise<BossJob<Data>[]>;
  complete(name: string, job: unknown, output: undefined, options: Through): Promise<{ affected: number }>;
  fail(name: string, job: unknown, output: object): Promise<unknown>;
  deleteJob(name: string, id: string): Promise<unknown>;
  /** Renews a lease. Version 10 cannot. */
  touch?(name: string, job: unknown): Promise<{ affected: number }>;
}

/** The class that pg-boss exports. */
export type BossClass = new (options: never) => object;

const PACKAGE = 'pg-boss';
/** A deadlock, a duplicate key, or a schema or table that exists already: what a replica that also boots can cause. */
const LOST_RACE = new Set(['40P01', '23505', '42P06', '42P07']);

export async function loadBoss(): Promise<BossClass> {
  try {
    const module = await import(PACKAGE);
    return module.PgBoss ?? module.default;
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw cause;
    throw bossMissing({ cause });
  }
}

export function bossMissing(more?: { cause: unknown }): HeddleError {
  const hint = 'Run: npm install pg-boss, or on Node 20: npm install pg-boss@10';
  return new HeddleError('LIBRARY_MISSING', `The package "${PACKAGE}" is not installed.`, { hint, ...more });
}

/** As pg-boss reads it: empty text means its default. */
export function schemaOf({ schema }: { readonly schema?: string }): string {
  return schema || 'pgboss';
}

/** @param checkSeconds How often to look for jobs whose lease has run out. */
export async function startBoss(
  PgBoss: BossClass,
  given: { readonly schema?: string },
  checkSeconds: number,
  onError: (error: unknown) => void,
) {
  const checks =
    'touch' in PgBoss.prototype
      ? { superviseIntervalSeconds: checkSeconds, monitorIntervalSeconds: checkSeconds }
      : { maintenanceIntervalSeconds: checkSeconds };
  const start = async () => {
    // Its own cron counts in minutes, and is not used.
    const boss = new PgBoss({ schedule: false, ...checks, ...given } as never) as Boss;
    checkVersion(boss);
    boss.on('error', onError);
    try {
      // Another version's schema explains a failure best, and pg-boss 10 starts on one without noticing.
      await boss.start().finally(async () => {
        const fault = await schemaFault(boss, schemaOf(given));
        if (fault) throw fault;
      });
      return boss;
    } catch (error) {
      // After a failed start, stop() leaves the pool open.
      await stopBoss(boss)
        .then(() => boss.getDb().close?.())
        .catch(() => {});
      throw error;
    }
  };
  return despiteReplicas(start).catch((cause: NodeJS.ErrnoException) => {
    if (cause instanceof HeddleError) throw cause;
    const details = [cause.message || String(cause.code)];
    throw new HeddleError('DATABASE_UNAVAILABLE', 'pg-boss cannot start.', {
      details,
      hint: 'Check "postgres" in jobs().',
      cause,
    });
  });
}

export function stopBoss(boss: Boss): Promise<void> {
  return boss.stop({ graceful: false, close: true });
}

export async function despiteReplicas<T>(step: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await step();
    } catch (error) {
      if (attempt === 10 || !LOST_RACE.has(String((error as NodeJS.ErrnoException).code))) throw error;
      await sleep(Math.random() * 50 * attempt);
    }
  }
}

/** What names one attempt at a job. The current version so ignores a worker whose lease has passed to another. */
export function attemptOf(boss: Boss, { id, retryCount }: BossJob<unknown>): unknown {
  return boss.touch ? { id, retryCount } : id;
}

/** pg-boss allows only some characters in the name of a queue. */
export function queueName(kind: string, name: string): string {
  return `heddle/${kind}/${name.replace(/[^\w.-]/gu, (character) => `/${character.codePointAt(0)}/`)}`;
}
