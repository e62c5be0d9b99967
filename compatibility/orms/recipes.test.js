// What only the manual's recipes for MikroORM and Sequelize have to get right.
import assert from 'node:assert/strict';
import { LIBRARIES } from './libraries.js';
import { committed, running, stored } from './support.js';

const NESTED = { propagation: 'NESTED' };

describe('The recipe for MikroORM', () => {
  const on = running(LIBRARIES.MikroORM.open);
  const create = (key) => void on.orm.em.persist(on.items.create({ key }));

  it('flushes before the commit', async () => {
    await on.run(() => create('first'));
    await on.run(async () => ((await on.items.findOneOrFail('first')).value = 1));
    assert.deepEqual(await committed('select key, value from items'), [{ key: 'first', value: 1 }]);
  });

  it('forgets an entity that was rolled back', () =>
    on.request(async () => {
      await on.undone(async () => {
        create('undone');
        await on.orm.em.flush();
      });
      assert.equal(await on.items.findOne('undone'), null);
    }));

  it('writes a change to an entity of the request only if its transaction commits', () =>
    on.request(async () => {
      await committed("insert into items (key) values ('a')");
      const change = (value) => async () => ((await on.items.findOneOrFail('a')).value = value);
      await on.items.findOneOrFail('a');
      await on.run(change(1));
      await on.undone(change(2));
      await on.orm.em.flush();
      assert.deepEqual(await committed('select value from items'), [{ value: 1 }]);
    }));

  it('drops the unflushed work of a NESTED call that fails, and keeps that around it', async () => {
    await on.run(async () => {
      create('around');
      await on.undone(async () => {
        create('flushed');
        await on.orm.em.flush();
        create('unflushed');
      }, NESTED);
      await on.transact(NESTED, () => create('kept'));
    });
    await stored('around', 'kept');
  });

  it('reads dates as MikroORM does on its own pool', async () => {
    const sql = "select '2020-02-03'::date as day, array['2020-02-03'::date] as days, '1 hour'::interval as span";
    assert.deepEqual(await on.run(() => on.sql(sql)), [{ day: '2020-02-03', days: ['2020-02-03'], span: '01:00:00' }]);
  });
});

describe('The recipe for Sequelize', () => {
  const on = running(LIBRARIES.Sequelize.open);

  it('takes findOrCreate along', async () => {
    const findOrCreate = async (key) => (await on.Item.findOrCreate({ where: { key } }))[1];
    await on.undone(() => findOrCreate('undone'));
    assert.deepEqual(await on.run(async () => [await findOrCreate('kept'), await findOrCreate('kept')]), [true, false]);
    await stored('kept');
  });

  it('refuses a transaction inside that could not be a savepoint', () =>
    on.run(async () => {
      await assert.rejects(on.sequelize.transaction(), /only a callback/);
      const serializable = on.sequelize.transaction({ isolationLevel: 'SERIALIZABLE' }, async () => {});
      await assert.rejects(serializable, /only a callback/);
    }));

  it('leaves transactions outside alone, and a query that asks for none', async () => {
    const transaction = await on.sequelize.transaction();
    await on.Item.create({ key: 'undone' }, { transaction });
    await transaction.rollback();
    await on.undone(() => on.Item.create({ key: 'kept' }, { transaction: null }));
    await stored('kept');
  });
});
