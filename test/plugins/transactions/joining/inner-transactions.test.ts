import { expect } from 'chai';
import { isolate } from 'heddle/testing';
import { Kysely, PostgresDialect, CompiledQuery } from 'kysely';
import Cursor from 'pg-cursor';
import { rejection, warningsDuring } from '../../../support/errors.js';
import { gate } from '../../domain/databases.js';
import { onPostgres } from '../postgres.js';
import { boom, fail, ignore, useFixture } from './fixture.js';

onPostgres("a library's own transaction on a joining pool", (database) => {
  const the = useFixture(database);
  const library = () => new Kysely({ dialect: new PostgresDialect({ pool: the.pool }) });
  const sender = (db) => async (sql, values?) => (await db.executeQuery(CompiledQuery.raw(sql, values))).rows[0];
  const own = (body): Promise<any> =>
    library()
      .transaction()
      .execute((trx) => body(sender(trx)));
  const SETTINGS = `select current_user::text as who, coalesce(current_setting('app.tenant', true), '') as tenant`;
  const settings = async () => (await the.pool.query(SETTINGS)).rows[0];
  const enter = (send, tenant) => send('select set_config($1, $2, true)', ['app.tenant', tenant]);

  it('ends its settings with it, and gives back those of the outer one', async () => {
    const work = async () => {
      await the.pool.query("set local app.tenant = 'outer'");
      const before = await settings();
      const body = async (send) => {
        await send('SET LOCAL ROLE pg_monitor');
        await enter(send, 'inner');
        expect(await send(SETTINGS)).to.eql({ who: 'pg_monitor', tenant: 'inner' });
      };
      await own(body);
      expect(await settings()).to.eql(before);
      expect(await rejection(own((send) => body(send).then(fail)))).to.equal(boom);
      expect(await settings()).to.eql(before);
    };
    await the.transact(work);
    await using _ = await isolate(the.app);
    await the.transact(work);
  });

  it('gives a narrower role back', async () => {
    await the.transact(async () => {
      await the.pool.query('set local role pg_signal_backend');
      await own((send) => send('set local role none').then(() => enter(send, 'a')));
      expect(await settings()).to.eql({ who: 'pg_signal_backend', tenant: '' });
    });
  });

  it('rolls back alone while a cursor that was opened before it is read', async () => {
    await the.transact(async () => {
      const client = await the.pool.connect();
      const cursor = client.query(new Cursor('select n from generate_series(1, 3) as n'));
      const rows = await cursor.read(1);
      const body = async (send) => {
        await send("insert into item values ('lost')");
        rows.push(...(await cursor.read(1)));
        throw boom;
      };
      expect(await rejection(own(body))).to.equal(boom);
      rows.push(...(await cursor.read(5)));
      client.release();
      await the.write(rows.map(({ n }) => n).join(''));
    });
    expect(await the.stored()).to.eql(['123']);
  });

  it('shares a setting with those that overlap, and refuses another value', async () => {
    const overlap = (tenants) => {
      const [entered, ended] = [gate(), gate()];
      const first = own((send) => enter(send, tenants[0]).then(() => entered.opened));
      const second = own((send) =>
        enter(send, tenants[1])
          .finally(entered.open)
          .then(() => ended.opened)
          .then(() => send(SETTINGS)),
      );
      return Promise.allSettled([first.finally(ended.open), second]) as Promise<any[]>;
    };
    await the.transact(async () => {
      expect((await overlap(['a', 'a']))[1].value.tenant).to.equal('a');
      expect((await settings()).tenant).to.equal('');
    });
    let outcomes;
    const error = await rejection(the.transact(async () => (outcomes = await overlap(['a', 'b']))));
    expect([error.code, outcomes[1].reason.code]).to.eql(['TRANSACTION_ROLLED_BACK', 'TRANSACTION_CONTROL_REFUSED']);
  });

  it('rolls back alone after reads beside it', async () => {
    await the.transact(async () => {
      await the.write('kept');
      const body = async (send) => {
        await send("insert into item values ('lost')");
        await Promise.all([the.seen(), sender(library())('with all_ as (select * from item) select * from all_')]);
        await the.nested(the.seen);
        throw boom;
      };
      expect(await rejection(own(body))).to.equal(boom);
    });
    expect(await the.stored()).to.eql(['kept']);
  });

  it('fails the whole transaction if what looked like a read had an effect', async () => {
    await database.sql(`
      insert into item values ('old');
      create function add() returns void language sql as $$ insert into item values ('new') $$;
      create function claim() returns void language sql as $$ select pg_advisory_xact_lock(1) $$`);
    for (const sql of [
      'select add()',
      'select claim()',
      'select * from item for update',
      'with gone as (delete from item returning name) select * from gone',
      "select pg_notify('channel', 'text')",
      "select 1; set local lock_timeout = '1s'",
    ]) {
      const error = await rejection(the.transact(() => own(() => the.pool.query(sql).then(fail)).catch(ignore)));
      expect(error.code, sql).to.equal('TRANSACTION_ROLLED_BACK');
    }
  });

  it("keeps its savepoint around a NESTED call in isolate()'s read-only transaction", async () => {
    await using _ = await isolate(the.app);
    expect(await the.transact(() => own(() => the.nested(the.seen)), { readOnly: true })).to.eql([]);
    await the.transact(() => own(() => the.nested(the.seen).then(fail)).catch(ignore), { readOnly: true });
    const write = (send) => the.nested(the.seen).then(() => send("insert into item values ('a')"));
    expect((await rejection(the.transact(() => own(write), { readOnly: true }))).code).to.equal('25006');
  });

  it('warns once of a client from outside that is used in a transaction, and not of its next holder', async () => {
    const warnings = await warningsDuring(async () => {
      const client = await the.pool.connect();
      await the.write('outside', client);
      await the.transact(() => the.write('a', client).then(() => the.write('b', client)));
      client.release();
      (await the.pool.connect()).release();
      await the.transact(() => the.write('c').then(() => the.write('d', the.plain)));
    });
    expect(warnings.map(({ code }) => code)).to.eql(['NOT_TRANSACTIONAL']);
  });
});
