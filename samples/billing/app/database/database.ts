import { joiningPool } from 'heddle/transactions';
import { Kysely, PostgresDialect, type Generated } from 'kysely';
import pg from 'pg';

/** The column `tenant` is left out: PostgreSQL fills it in and filters by it. */
interface Tables {
  invoices: { id: Generated<string>; owner: string; cents: number; due: string; status: Generated<Status> };
  payments: { invoice: string; key: string; charge: string };
  receipts: { invoice: string; text: string };
  tenants: { tenant: string };
}
type Status = 'open' | 'overdue' | 'paid';

export type Database = Kysely<Tables>;

// pg would make a Date of a day, at midnight in this machine's time zone.
const types = new pg.TypeOverrides();
types.setTypeParser(pg.types.builtins.DATE, String);

export function openPool(connectionString: string | undefined) {
  if (!connectionString) throw new Error('Set BILLING_DATABASE_URL to the URL of a PostgreSQL database.');
  // A superuser or a table's owner passes row-level security, so each connection gives up the login's rights.
  const onConnect = (client: pg.ClientBase) => client.query('set role billing_app');
  return joiningPool(new pg.Pool({ connectionString, connectionTimeoutMillis: 10_000, onConnect, types }));
}

export function openDatabase(pool: pg.Pool): Database {
  return new Kysely({ dialect: new PostgresDialect({ pool }) });
}
