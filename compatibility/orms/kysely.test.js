// What depends on the version of Kysely.
import assert from 'node:assert/strict';
import { kyselyAdapter, transactions } from 'heddle/transactions';
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { running, stored, url } from './support.js';

describe('kyselyAdapter()', () => {
  const on = running(() => {
    const db = new Kysely({ dialect: new PostgresDialect({ pool: new pg.Pool({ connectionString: url }) }) });
    const plugin = transactions({ source: 'kysely', bean: 'db', adapter: kyselyAdapter() });
    return { beans: { kysely: { value: db } }, plugin, close: () => db.destroy() };
  });
  const insert = (key) => () => on.app.get('db').insertInto('items').values({ key }).execute();

  it('never writes under readOnly, which it refuses before Kysely 0.28', async () => {
    const refusal =
      process.env.HEDDLE_VERSIONS === 'lowest' ? /Kysely 0.28 or later, for readOnly/ : /read-only transaction/;
    await assert.rejects(on.transact({ readOnly: true }, insert('refused')), refusal);
    await on.run(insert('kept'));
    await stored('kept');
  });
});
