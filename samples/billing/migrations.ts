import type { App } from 'heddle';
import { Migrator, sql, type Migration } from 'kysely';
import pg from 'pg';
import { openDatabase } from './app/database/database.js';

const firstTables = sql`
  -- Roles belong to the whole server, so another database may have made them.
  do $$ begin
    create role billing_app role current_user;
    create role billing_tenant role current_user;
  exception when duplicate_object or unique_violation then null;
  end $$;

  create function current_tenant() returns text language sql stable
    as $$ select nullif(current_setting('app.tenant', true), '') $$;

  -- Foreign keys are checked without row-level security, so each key includes the tenant.
  create table invoices (
    tenant text default current_tenant(),
    id uuid default gen_random_uuid(),
    owner text not null,
    cents integer not null check (cents > 0),
    due date not null,
    status text not null default 'open' check (status in ('open', 'overdue', 'paid')),
    primary key (tenant, id)
  );
  create table payments (
    tenant text default current_tenant(),
    invoice uuid,
    key text not null,
    charge text not null,
    primary key (tenant, invoice),
    foreign key (tenant, invoice) references invoices
  );
  create table receipts (
    tenant text default current_tenant(),
    invoice uuid,
    text text not null,
    primary key (tenant, invoice),
    foreign key (tenant, invoice) references payments
  );

  alter table invoices enable row level security;
  alter table payments enable row level security;
  alter table receipts enable row level security;
  create policy own_rows on invoices using (tenant = current_tenant());
  create policy own_rows on payments using (tenant = current_tenant());
  create policy own_rows on receipts using (tenant = current_tenant());
  grant select, insert, update on invoices, payments, receipts to billing_tenant;

  -- A view reads with its owner's rights. This one is all that shows outside a transaction.
  create view tenants as select distinct tenant from invoices;
  grant select on tenants to billing_app;

  -- A durable event is stored, and marked as done, in a tenant's transaction.
  grant usage on schema pgboss to billing_tenant;
  grant select, insert, update on all tables in schema pgboss to billing_tenant;
  alter default privileges in schema pgboss grant select, insert, update on tables to billing_tenant;
`;

const migrations: Record<string, Migration> = {
  '001 first tables': {
    async up(db) {
      await firstTables.execute(db);
    },
  },
};

/** Runs on a plain pool, with the login's own rights. Kysely lets one replica migrate at a time. */
export async function migrate({ settings }: App) {
  await using db = openDatabase(new pg.Pool({ connectionString: settings.databaseUrl }));
  const { error } = await new Migrator({ db, provider: { getMigrations: async () => migrations } }).migrateToLatest();
  if (error) throw error;
}
