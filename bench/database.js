// A case with `postgres: true` has an empty database for each contestant and round.
import { randomUUID } from 'node:crypto';

export const POSTGRES = process.env.HEDDLE_TEST_POSTGRES;
export const NEEDS_POSTGRES = 'Set HEDDLE_TEST_POSTGRES to the URL of a PostgreSQL where you may create databases.';

async function onServer(sql) {
  const { default: pg } = await import('pg');
  const client = new pg.Client(POSTGRES);
  await client.connect();
  await client.query(sql).finally(() => client.end());
}

export async function createDatabase() {
  if (!POSTGRES) throw new Error(NEEDS_POSTGRES);
  const name = `heddle_bench_${randomUUID().replaceAll('-', '')}`;
  await onServer(`create database ${name}`);
  const url = Object.assign(new URL(POSTGRES), { pathname: name }).href;
  return { url, drop: () => onServer(`drop database ${name} with (force)`) };
}
