import { expect } from 'chai';
import { rejection } from '../../../support/errors.js';
import { entity, onEachDatabase } from '../databases.js';

onEachDatabase('statements that are sent again', (database) => {
  async function items() {
    const Item = entity('Item', { name: { type: String }, note: { type: String, nullable: true } });
    const app = await database.start([Item], { dataSource: { dbCreate: 'update' } });
    await Item.build({ name: 'first', note: 'a' }).save();
    expect(await Item.get(1)).to.include({ name: 'first', note: 'a' });
    return { Item, db: app.get('dataSource') };
  }

  it('follow a table whose columns have moved', async () => {
    const { Item, db } = await items();
    await db.raw('alter table item drop column note');
    await db.raw("alter table item add column extra text default 'extra'");
    await db.raw("alter table item add column note text default 'b'");
    await Item.build({ name: 'second', note: 'c' }).save();
    expect(await Item.get(1)).to.include({ name: 'first', note: 'b' });
    expect(await Item.get(2)).to.include({ name: 'second', note: 'c' });
  });

  it('fail while their table is away, and work once it is back', async () => {
    const { Item, db } = await items();
    await db.raw('alter table item rename to away');
    expect((await rejection(Item.get(1))).message).to.match(/no such table|does not exist/);
    await db.raw('alter table away rename to item');
    expect(await Item.get(1)).to.include({ name: 'first' });
  });

  it('cannot write in a read-only transaction', async () => {
    const { Item, db } = await items();
    const saving = db.transaction(() => Item.build({ name: 'second', note: 'b' }).save(), { readOnly: true });
    expect((await rejection(saving)).message).to.match(/read-?only/);
    expect(await Item.count()).to.equal(1);
  });

  if (!database.isSqlite) return;
  it('are prepared once', async () => {
    const { Item, db } = await items();
    const connection = await db.client.acquireConnection();
    await db.client.releaseConnection(connection);
    const prepare = connection.prepare.bind(connection);
    const prepared: string[] = [];
    connection.prepare = (sql) => (prepared.push(sql), prepare(sql));
    await Item.build({ name: 'second', note: 'b' }).save();
    expect(await Item.get(2)).to.include({ name: 'second' });
    await db.raw('select 1');
    expect(prepared).to.deep.equal(['select 1']);
  });
});
