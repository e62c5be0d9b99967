import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import sinon from 'sinon';
import { rejection } from '../../../support/errors.js';
import { entity, onEachDatabase } from '../databases.js';

onEachDatabase('a transaction that is held by hand', (database) => {
  let Line, app, db;
  const boot = async (max = 1) => {
    Line = entity('Line');
    app = await database.start([Line], { dataSource: { pool: { max } } });
    db = app.get('dataSource');
  };

  it("refuses its holder's other queries, and can still be committed", async () => {
    await boot();
    const begin = async () => await db.transaction();
    const transaction = await begin();
    await transaction('line').insert({ version: 0 });
    await sleep(1);
    const errors = await Promise.all([Line.count(), Line.build().save(), db('line'), db.transaction()].map(rejection));
    expect(errors.map(({ code }) => code)).to.deep.equal(Array(4).fill('NO_SECOND_CONNECTION'));
    await transaction.commit();
    expect(await Line.count()).to.equal(1);
  });

  it('lets other tasks wait, however long it is idle', async () => {
    await boot();
    const hold = async () => {
      const transaction = await db.transaction();
      await transaction('line').insert({ version: 0 });
      await sleep(700);
      await transaction.commit();
    };
    const [, count] = await Promise.all([hold(), sleep(20).then(() => Line.count())]);
    expect(count).to.equal(1);
  });

  it('lets its holder begin a query, and await it after the commit', async () => {
    await boot();
    const transaction = await db.transaction();
    const count = Line.count();
    await transaction('line').insert({ version: 0 });
    await transaction.commit();
    expect(await count).to.equal(1);
  });

  it('refuses them as a savepoint too', async () => {
    await boot();
    const work = async (outer) => {
      const savepoint = await outer.transaction();
      expect((await rejection(Line.build().save())).code).to.equal('NO_SECOND_CONNECTION');
      await savepoint.commit();
      await Line.build().save();
    };
    await Line.withTransaction(() => work(db));
    await db.transaction(work);
    expect(await Line.count()).to.equal(2);
  });

  it("does not hold up its holder's close()", async () => {
    await boot();
    const transaction = await db.transaction();
    await transaction('line').insert({ version: 0 });
    await app.close();
    await transaction.commit();
    await boot();
    expect(await Line.count()).to.equal(1);
  });

  it('begins, and reports a failed statement, under fake timers', async () => {
    await boot();
    const clock = sinon.useFakeTimers({ toFake: ['setImmediate', 'setInterval', 'clearInterval'] });
    try {
      const transaction = await db.transaction();
      expect((await rejection(transaction('nowhere'))).message).to.include('nowhere');
      await transaction.rollback();
    } finally {
      clock.restore();
    }
  });

  if (database.isSqlite) return;
  it('refuses only when all connections are held so', async () => {
    await boot(2);
    const transaction = await db.transaction();
    expect(await Line.count()).to.equal(0);
    const second = await db.transaction();
    expect((await rejection(Line.count())).code).to.equal('NO_SECOND_CONNECTION');
    await Promise.all([transaction.commit(), second.commit()]);
  });
});
