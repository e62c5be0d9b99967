// Once a class has had 100 rows, generated code fills its objects, and on SQLite long results are read as arrays.
import { inspect } from 'node:util';
import { expect } from 'chai';
import { Domain, Service } from 'heddle';
import { BelongsTo, Entity, Field, HasMany } from 'heddle/domain';
import { rejection, thrown } from '../../../support/errors.js';
import { entity, onEachDatabase } from '../databases.js';

const ROWS = 120;
const times = (length: number, make) => Array.from({ length }, (_, index) => make(index));

@Service
class MailService {}

onEachDatabase('many rows', (database) => {
  /** A class with `ROWS` rows, none of which it has read. */
  async function filled(fields, valuesOf, mapping = {}) {
    const Item = entity('Item', fields, mapping);
    const app = await database.start([Item]);
    await Item.withTransaction(async () => {
      for (const values of times(ROWS, valuesOf)) await Item.build(values).save({ failOnError: true });
    });
    return { Item, db: app.get('dataSource') };
  }

  const lookOf = (object) => ({
    keys: Reflect.ownKeys(object),
    properties: Object.getOwnPropertyDescriptors(object),
    json: JSON.stringify(object),
    printed: inspect(object),
    dirty: object.isDirty(),
  });

  it('give the objects that single rows give, for every type', async () => {
    const cents = { sqlType: 'integer', toDb: ({ amount }) => amount, fromDb: (amount) => ({ amount }) };
    const samples = {
      text: [String, 'a'],
      whole: ['integer', -7],
      real: [Number, 1.5],
      flag: [Boolean, false],
      moment: [Date, new Date(1e12)],
      data: ['json', { b: [1], a: null }],
      price: ['decimal', '12.5'],
      big: [BigInt, 2n ** 60n],
      day: ['day', '2030-01-31'],
      token: ['uuid', '0a1b2c3d-0000-4000-8000-000000000000'],
      bytes: [Uint8Array, new Uint8Array([1, 2])],
      cost: [cents, { amount: 3 }],
      "odd'); name": [String, 'b', { column: 'odd' }],
    };
    const each = (pick) => Object.fromEntries(Object.entries(samples).map(([name, sample]) => [name, pick(sample)]));
    const fields = each(([type, , more]) => ({ type, nullable: true, ...more }));
    const values = each(([, value]) => value);
    const { Item } = await filled(fields, (n) => (n % 2 ? {} : values));
    const cold = [await Item.get(1), await Item.get(2)];
    const hot = (await Item.list()).slice(0, 2);
    expect(hot.map(lookOf)).to.deep.equal(cold.map(lookOf));
    expect(Object.assign({}, hot[0])).to.deep.equal({ id: 1, version: 0, ...values });
    hot[0].moment.setTime(0);
    hot[0].data.b.push(2);
    expect(['moment', 'data', 'text'].map((name) => hot[0].isDirty(name))).to.deep.equal([true, true, false]);
  });

  it('give them the same associations, hidden fields, services and events', async () => {
    @Domain
    class Node extends Entity {
      @BelongsTo(() => Node, { nullable: true }) parent!: Node | null;
      @Field({ type: String, hidden: true }) secret = 's';
      mailService!: MailService;
      @HasMany(() => Node, { mappedBy: 'parent' }) children!: Node[];
      seen = [];
      afterLoad() {
        this.seen.push(this.id, this.mailService);
      }
    }
    const app = await database.start([Node, MailService]);
    await Node.build({ children: times(ROWS, () => ({})) }).save({ failOnError: true });
    const cold = [await Node.get(1), await Node.get(2)];
    const [root, child] = await Node.list();
    expect([root, child].map(lookOf)).to.deep.equal(cold.map(lookOf));
    expect(Object.assign({}, child)).to.deep.equal({ id: 2, version: 0, seen: [2, app.get(MailService)] });
    expect([root.parent, child.parentId, child.secret]).to.deep.equal([null, 1, 's']);
    for (const name of ['parent', 'children']) expect(thrown(() => child[name]).code).to.equal('NOT_LOADED');

    expect((await child.fetch('parent')).parent.id).to.equal(1);
    child.parent = null;
    await child.refresh();
    expect([thrown(() => child.parent).code, child.isDirty()]).to.deep.equal(['NOT_LOADED', false]);
    await (await Node.get(2)).assign({ parent: null }).save({ failOnError: true });
    expect((await child.refresh()).parent).to.equal(null);
  });

  it('have their assigned ids, and no version if the class has none', async () => {
    const { Item } = await filled({}, (n) => ({ id: `k${1000 + n}` }), { idType: 'assigned', version: false });
    const cold = await Item.get('k1000');
    expect(lookOf((await Item.list())[0])).to.deep.equal(lookOf(cold));
  });

  it('refuse a value that does not fit, and leave a refreshed object as it was', async () => {
    const { Item, db } = await filled({ name: { type: String }, size: { type: 'integer' } }, () => ({
      name: 'a',
      size: 1,
    }));
    const [first] = await Item.list();
    await db.raw("update item set name = 'b', size = 9007199254740993 where id = 1");
    for (const read of [() => Item.list(), () => first.refresh()]) {
      expect((await rejection(read())).code).to.equal('UNREADABLE_VALUE');
    }
    expect(first).to.include({ name: 'a', size: 1 });
  });

  it('know of a number that has been rounded', async () => {
    const { Item, db } = await filled({ data: { type: 'json' } }, () => ({ data: {} }));
    await db.raw(`update item set data = '{"n": 12345678901234567890123}'`);
    const [first] = await Item.list();
    first.data.more = true;
    expect((await rejection(first.save())).code).to.equal('VALUE_ROUNDED');
  });

  it('follow a table whose columns have moved, whether the last result was long or short', async () => {
    const { Item, db } = await filled({ note: { type: String, nullable: true } }, () => ({ note: 'a' }));
    for (const [step, last] of [ROWS, ROWS, 2, 2, ROWS, ROWS].entries()) {
      await db.raw('alter table item drop column note');
      await db.raw(`alter table item add column extra${step} text default 'extra'`);
      await db.raw(`alter table item add column note text default 'step ${step}'`);
      const notes = (await Item.findAllByIdLessThanEquals(last)).map(({ note }) => note);
      expect(notes).to.deep.equal(times(last, () => `step ${step}`));
    }
  });

  if (!database.isSqlite) return;
  it("reach knex's listeners as objects", async () => {
    const { Item, db } = await filled({ name: { type: String } }, () => ({ name: 'a' }));
    const responses = [];
    db.on('query-response', (rows) => responses.push(rows));
    await Item.list();
    await Item.list();
    const rows = times(ROWS, (n) => ({ id: n + 1, version: 0, name: 'a' }));
    expect(responses).to.deep.equal([rows, rows]);
  });
});
