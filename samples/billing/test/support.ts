import { randomUUID } from 'node:crypto';
import pg from 'pg';

/** A superuser's URL. Without it, the tests that need a database are skipped. */
export const postgres = process.env.HEDDLE_TEST_POSTGRES;

export const jwtSecret = 'a secret that only these tests use';

/** A database of its own, so that nothing else on the server is touched. */
export async function emptyDatabase() {
  const name = `billing_${randomUUID().replaceAll('-', '')}`;
  const admin = new pg.Pool({ connectionString: postgres });
  await admin.query(`create database ${name}`);
  const url = new URL(postgres!);
  url.pathname = name;
  const drop = () => admin.query(`drop database ${name} with (force)`).finally(() => admin.end());
  return { url: url.href, drop };
}
