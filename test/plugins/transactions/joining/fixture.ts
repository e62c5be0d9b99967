// An app on a joining pool, with a table of names.
import { joiningPool, pgAdapter, transactionManager, transactions } from 'heddle/transactions';
import pg from 'pg';
import { start } from '../../../support/apps.js';
import { ITEM_TABLE } from '../libraries.js';
import type { Postgres } from '../postgres.js';

export const boom = new Error('boom');
export const fail = () => Promise.reject(boom);
export const ignore = () => {};

export async function openApp(url: string, { max = 3, config = {} as any, options = {}, beans = {} } = {}) {
  /** All that reaches the driver. */
  const sent: string[] = [];
  class Spy extends pg.Client {
    query(...args): any {
      sent.push(args[0]?.text ?? args[0]);
      return super.query(...(args as [string]));
    }
  }
  const plain = new pg.Pool({ connectionString: url, max, Client: Spy as any });
  const pool = joiningPool(plain);
  const app = await start({
    ...config,
    beans: { pool: { factory: () => pool, destroy: 'end' }, ...beans },
    plugins: [transactions({ source: 'pool', adapter: pgAdapter(), ...options }), ...(config.plugins ?? [])],
  });
  const transact = (work, how = {}): Promise<any> => transactionManager(app)!.transact(how, work);
  return {
    app,
    plain,
    pool,
    sent,
    transact,
    nested: (work) => transact(work, { propagation: 'NESTED' }),
    write: (name, on: any = pool) => on.query('insert into item values ($1)', [name]),
    /** The names that the caller sees. */
    seen: async () => (await pool.query('select name from item order by 1')).rows.map((row) => row.name),
  };
}

export type Fixture = Awaited<ReturnType<typeof openApp>> & { stored(): Promise<string[]> };

/** The fixture's members are new for each test. */
export function useFixture(database: Postgres): Fixture {
  const stored = async () => (await database.sql('select name from item order by 1')).map((row) => row.name);
  const fixture = { stored } as Fixture;
  beforeEach(async () => {
    await database.sql(ITEM_TABLE);
    Object.assign(fixture, await openApp(database.url));
  });
  return fixture;
}
