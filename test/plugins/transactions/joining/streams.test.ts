import { once } from 'node:events';
import { expect } from 'chai';
import { isolate } from 'heddle/testing';
import { inTransaction } from 'heddle/transactions';
import knex from 'knex';
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import Cursor from 'pg-cursor';
import QueryStream from 'pg-query-stream';
import { rejection } from '../../../support/errors.js';
import { onPostgres } from '../postgres.js';
import { boom, fail, ignore, useFixture } from './fixture.js';

const NAMES = 'select name from item order by 1';

async function* through(pool, text) {
  const client = await pool.connect();
  try {
    yield* client.query(new QueryStream(text, [], { batchSize: 1 }));
  } finally {
    client.release();
  }
}

const STREAMS = {
  'pg-query-stream': (pool, table) => through(pool, `select name from ${table} order by 1`),
  Kysely: (pool, table) =>
    new Kysely<any>({ dialect: new PostgresDialect({ pool, cursor: Cursor }) })
      .selectFrom(table)
      .select('name')
      .orderBy('name')
      .stream(1),
  knex: (connectionPool, table) =>
    knex({ client: 'pg', connectionPool })(table).select('name').orderBy('name').stream({ batchSize: 1 }),
};

onPostgres('streams on a joining pool', (database) => {
  const the = useFixture(database);

  it("parses a cursor's rows with the client's own parsers", async () => {
    const rows = await the.transact(async () => {
      const client = await the.pool.connect();
      client.setTypeParser(pg.types.builtins.INT8, BigInt);
      return client.query(new Cursor('select 1::int8 as n')).read(2).finally(client.release);
    });
    expect(rows).to.eql([{ n: 1n }]);
  });

  for (const [title, open] of Object.entries(STREAMS)) {
    const copy = async () => {
      await the.pool.query("insert into item values ('a'), ('b'), ('c')");
      for await (const { name } of open(the.pool, 'item')) await the.write(name + name);
      for await (const row of open(the.pool, 'item')) if (row) break;
      expect(await the.seen()).to.eql(['a', 'aa', 'b', 'bb', 'c', 'cc']);
    };
    const readMissing = async () => {
      for await (const row of open(the.pool, 'missing')) expect.fail(row);
    };

    it(`of ${title} see the transaction's rows, and let a statement run for each`, async () => {
      expect(await rejection(the.transact(() => copy().then(fail)))).to.equal(boom);
      expect(await the.stored()).to.eql([]);
    });

    it(`of ${title} fail the transaction with them, even if that is caught`, async () => {
      const error = await rejection(the.transact(() => readMissing().catch(ignore)));
      expect([error.code, error.cause.code]).to.eql(['TRANSACTION_ROLLED_BACK', '42P01']);
    });

    it(`of ${title} work under isolate(), and fail alone`, async () => {
      await using _ = await isolate(the.app);
      expect((await rejection(readMissing())).code).to.equal('42P01');
      await copy();
    });
  }

  it('call their listeners in the transaction', async () => {
    await the.transact(async () => {
      await the.write('a');
      const client = await the.pool.connect();
      const inside: boolean[] = [];
      const note = () => inside.push(inTransaction());
      await once(client.query(new QueryStream(NAMES)).on('data', note).on('end', note), 'close');
      await once(client.query(new pg.Query(NAMES)).on('row', note).on('end', note), 'end');
      const cursor = client.query(new Cursor(NAMES));
      await new Promise((resolve) => cursor.read(1, () => note() && cursor.close(() => resolve(note()))));
      expect(inside).to.eql(Array(6).fill(true));
    });
  });

  it('do not hold up the commit if they are left open, and are refused after it', async () => {
    let cursor;
    await the.transact(async () => {
      await Promise.all([the.write('a'), the.write('b')]);
      cursor = (await the.pool.connect()).query(new Cursor(NAMES));
      expect(await cursor.read(1)).to.eql([{ name: 'a' }]);
    });
    expect((await rejection(cursor.read(1))).code).to.equal('TRANSACTION_ENDED');
    await cursor.close();
    expect(await the.stored()).to.eql(['a', 'b']);
  });

  it('that keep the connection, as COPY does, are waited for, and do not hold up a rollback', async () => {
    const copy = (isFed) => ({
      submit: (connection) => connection.query('copy item from stdin'),
      handleCopyInResponse(connection) {
        if (!isFed) return;
        connection.sendCopyFromChunk(Buffer.from('copied\n'));
        connection.endCopyFrom();
      },
      handleCommandComplete: ignore,
      handleReadyForQuery: ignore,
      handleError: ignore,
    });
    const begin = async (isFed) => void (await the.pool.connect()).query(copy(isFed));
    expect(await rejection(the.transact(() => begin(false).then(fail)))).to.equal(boom);
    await the.transact(() => begin(true));
    expect(await the.stored()).to.eql(['copied']);
  });
});
