import { inspect } from 'node:util';
import { expect } from 'chai';
import { rejection } from '../../../support/errors.js';
import { codesOf, entity, onEachDatabase } from '../databases.js';

onEachDatabase('awkward values', (database) => {
  async function existing(sqlType, type) {
    const id = database.isSqlite ? 'integer primary key autoincrement' : 'serial primary key';
    await database.run(`create table item (id ${id}, value ${sqlType as string})`);
    const Item = entity('Item', { value: { type, nullable: true } }, { version: false });
    return [Item, (await database.start([Item])).get('dataSource')];
  }

  it("count JSON's own null as null in queries, as the field does", async () => {
    const [Item, db] = await existing('jsonb', 'json');
    await db('item').insert(['null', null, '"null"', '1'].map((value) => ({ value })));
    expect((await Item.list()).map(({ value }) => value)).to.deep.equal([null, null, 'null', 1]);
    const counts = [Item.countByValue(null), Item.countByValueIsNotNull(), Item.countByValueNotEqual(1)];
    expect(await Promise.all(counts)).to.deep.equal([2, 2, 1]);
    expect(await Item.withCriteria((c) => c.projections((p) => p.count('value')))).to.deep.equal([2]);
    expect(await Item.withCriteria((c) => c.projections((p) => p.distinct('value')))).to.have.members([
      null,
      'null',
      1,
    ]);
  });

  it('never store a tiny decimal as zero', async () => {
    const [Item] = await existing('numeric', 'decimal');
    const item = Item.build({ value: '1e-400' });
    await item.save();
    if (database.isSqlite) expect(codesOf(item)).to.deep.equal(['value:precision.exceeded']);
    else expect((await Item.get(item.id)).value).to.equal(`0.${'1'.padStart(400, '0')}`);
  });

  it('say so when a sum of integers is past what a number holds', async () => {
    const [Item] = await existing('bigint', 'integer');
    for (const value of [Number.MAX_SAFE_INTEGER, 2]) await Item.build({ value }).save();
    const error = await rejection(Item.withCriteria((c) => c.projections((p) => p.sum('value'))));
    expect(error.summary).to.equal('The sum of Item.value is too large for a number to hold exactly.');
  });

  it('name the field whose fromDb throws, and quote no hidden value', async () => {
    const type = { sqlType: 'text', toDb: String, fromDb: (text) => new URL(text) };
    const Open = entity('Open', { link: { type } });
    const Closed = entity('Closed', { link: { type, hidden: true } });
    const db = (await database.start([Open, Closed])).get('dataSource');
    for (const table of ['open', 'closed']) await db(table).insert({ link: 'secret' });
    const [open, closed] = [await rejection(Open.list()), await rejection(Closed.list())];
    expect([open.code, open.cause.code]).to.deep.equal(['UNREADABLE_VALUE', 'ERR_INVALID_URL']);
    expect(closed.summary).to.include('Closed.link');
    expect(inspect([closed, await rejection(Closed.findAllByLinkInList('secret'))])).to.not.include('secret');
  });
});
