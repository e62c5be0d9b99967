import { drizzle } from 'drizzle-orm/node-postgres';
import { joiningPool, pgAdapter, transactions } from 'heddle/transactions';
import { PostgresDialect } from 'kysely';
import pg from 'pg';

export const pool: pg.Pool = joiningPool(new pg.Pool());
export const dialect = new PostgresDialect({ pool: joiningPool(new pg.Pool()) });
drizzle(joiningPool(new pg.Pool()));
transactions({ source: 'pool', adapter: pgAdapter() });

// @ts-expect-error One connection is no pool.
joiningPool(new pg.Client());
// @ts-expect-error Nor are its settings.
joiningPool({ connectionString: '' });
