// What the tests of durable events and exclusive jobs share.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { onPostgres, type Postgres } from '../transactions/postgres.js';

/** The current pg-boss needs Node 22. */
export const PACKAGES = ['pg-boss', ...(Number.parseInt(process.versions.node) >= 22 ? ['pg-boss-current'] : [])];

export async function until(holds: () => unknown) {
  for (let tries = 0; !(await holds()); tries++) {
    if (tries > 6000) expect.fail(`never: ${holds.toString()}`);
    await sleep(10);
  }
}

/** Applies a method's decorators by hand, so that a test can choose them. */
export function decorated(type, method: string, ...decorators) {
  for (const each of decorators) each(type.prototype, method, Object.getOwnPropertyDescriptor(type.prototype, method));
  return type;
}

/** Gives the options of `jobs()`. */
type OptionsOf = (connection?: object) => Promise<object>;

export function onEachBoss(title: string, suite: (database: Postgres, optionsOf: OptionsOf, name: string) => void) {
  for (const name of PACKAGES) {
    onPostgres(`${title}, on ${name}`, (database) => {
      const optionsOf: OptionsOf = async (connection) => {
        const boss = await import(name);
        const postgres = { connectionString: database.url, schema: database.spareSchema, max: 3, ...connection };
        return { postgres, pgBoss: boss.PgBoss ?? boss.default, pollInterval: 50 };
      };
      suite(database, optionsOf, name);
    });
  }
}
