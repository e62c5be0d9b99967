import { expect } from 'chai';
import { Domain, PostConstruct, Service } from 'heddle';
import { Entity, Field } from 'heddle/domain';
import { bootFault, rejection } from '../../../support/errors.js';
import { scratch } from '../../../support/paths.js';
import { onEachDatabase } from '../databases.js';
import { Author, library, Publisher, stock } from '../library.js';

/** One release's version of the class Item. */
function itemWith(fields, mapping = {}) {
  class Item extends Entity {
    static mapping = mapping;
  }
  for (const [name, options] of Object.entries(fields)) Field(options)(Item.prototype, name);
  Domain()(Item);
  return Item;
}

const name = { type: String };
const mode = (dbCreate) => ({ dataSource: { dbCreate } });

onEachDatabase('the schema', (database) => {
  const serial = database.isSqlite ? 'integer primary key' : 'integer generated always as identity primary key';
  const seed = (fields, ...rows) => {
    const Item = itemWith(fields);
    return database.during([Item], {}, () => Promise.all(rows.map((row) => Item.build(row).save())));
  };

  it("is ready before any of the app's init hooks", async () => {
    @Service
    class SeedService {
      @PostConstruct
      async seed() {
        await stock();
      }
    }
    await database.start([SeedService, ...library]);
    expect(await Author.count()).to.equal(3);
  });

  it('passes validate, and update has nothing to report, once update has made it', async () => {
    const lines = [];
    for (const dbCreate of ['update', 'update', 'validate']) {
      await database.during(library, { ...mode(dbCreate), log: (line) => lines.push(line) }, () => {});
    }
    expect(lines).to.deep.equal([]);
  });

  it('update adds columns, keys and indexes, keeps all data, and reports what it leaves', async () => {
    await seed({ name, old: { type: Number, nullable: true, unique: true } }, { name: 'a', old: 1.5 });
    const author = { type: () => Author, nullable: true };
    const Item = itemWith({ name: { ...name, unique: true }, rank: { type: 'integer' }, author });
    const lines = [];
    const dataSource = (await database.start([Item, ...library], { log: (line) => lines.push(line) })).get(
      'dataSource',
    );
    expect(await dataSource('item').first('name', 'old', 'rank')).to.deep.equal({ name: 'a', old: 1.5, rank: null });
    expect(lines).to.deep.equal([
      'The column "item.rank" of Item.rank was added as nullable, since the existing rows have no value for it.',
      'The column "item.old" belongs to no field of Item, and is left as it is.',
      'The unique index on "item" (old) is not declared in Item, and is left as it is.',
    ]);
    expect((await rejection(dataSource('item').insert({ name: 'a' }))).message).to.match(/unique/i);
    expect((await rejection(dataSource('item').insert({ name: 'b', author_id: 9 }))).message).to.match(/foreign key/i);
  });

  it('update lists all that it cannot do, and then changes nothing', async () => {
    const row = { name: 'a', code: 1, note: 'n', gone: 'g' };
    const before = { name, code: { type: Number }, note: name, gone: name };
    await seed(before, row, row);
    const after = { name: { ...name, unique: true }, code: name, note: { ...name, nullable: true }, added: name };
    const fault = await bootFault(database.config([itemWith(after)]));
    expect(fault.code).to.equal('SCHEMA_MISMATCH');
    expect(fault.details.map((line) => line.replace(/float|double precision/, 'double'))).to.deep.equal([
      'The column "item.code" has the type double, which cannot hold the string Item.code.',
      'The column "item.note" refuses null, but Item.note is nullable.',
      'The column "item.gone" belongs to no field of Item, but needs a value in every new row.',
      'The unique index on "item" (name) cannot be made: rows share a value.',
    ]);
    await database.during([itemWith(before)], mode('validate'), async (dataSource) => {
      expect(await dataSource('item').columnInfo()).to.not.have.property('added');
    });
  });

  it('refuses a field whose new type would misread the numbers in its column', async () => {
    await seed({ done: { type: Boolean }, due: { type: Date }, price: { type: Number } });
    const Item = itemWith({ done: { type: Date }, due: { type: 'integer' }, price: { type: 'integer' } });
    const { details } = await bootFault(database.config([Item]));
    expect(details.map((line) => line.split('cannot hold the ')[1])).to.deep.equal([
      'date Item.done.',
      'integer Item.due.',
      'integer Item.price.',
    ]);
  });

  it('refuses a reference whose column leads to the table of another class', async () => {
    const referringTo = (target) => [itemWith({ owner: { type: () => target } }), ...library];
    await database.during(referringTo(Author), {}, () => {});
    for (const dbCreate of ['update', 'validate']) {
      expect((await bootFault(database.config(referringTo(Publisher), mode(dbCreate)))).details).to.deep.equal([
        'The column "item.owner_id" refers to the table "author", but Item.owner refers to "publisher".',
      ]);
    }
  });

  it('compares a narrow existing column with numbers that it could not hold', async () => {
    await database.run(`create table item (id ${serial}, version integer, rank smallint)`);
    const Item = itemWith({ rank: { type: 'integer' } });
    await database.start([Item]);
    await Item.build({ rank: 7 }).save();
    expect(await Item.get('99999999999')).to.equal(null);
    const counts = [Item.countByRankLessThan(1e5), Item.countByIdInList([1, 2 ** 40]), Item.countByIdNotInList([])];
    expect(await Promise.all(counts)).to.deep.equal([1, 1, 1]);
  });

  it('production validates by default, and refuses create-drop', async () => {
    const faultOf = (fields, options) => bootFault(database.config([itemWith(fields)], options, { env: 'production' }));
    expect((await faultOf({ name })).details).to.deep.equal(['The table "item" of Item is missing.']);
    await seed({ name });
    expect((await faultOf({ name, more: name })).details[0]).to.include('"item.more" of Item.more is missing');
    expect((await faultOf({ name: { ...name, unique: true } })).details[0]).to.include('unique index');
    expect((await faultOf({ name }, mode('create-drop'))).message).to.include('refused in production');
  });

  it('create-drop starts empty, and drops only its own tables', async () => {
    await seed({ name }, { name: 'kept' });
    await database.during(library, {}, stock);
    await database.during(library, mode('create-drop'), async () => {
      expect(await Author.count()).to.equal(0);
      await stock();
    });
    await database.during([], mode('none'), async (dataSource) => {
      expect(await dataSource.schema.hasTable('author')).to.equal(false);
      expect(await dataSource('item').pluck('name')).to.deep.equal(['kept']);
    });
  });

  it('none touches nothing', async () => {
    const app = await database.start([itemWith({ name })], mode('none'));
    expect(await app.get('dataSource').schema.hasTable('item')).to.equal(false);
  });

  it('runs knex migrations once, and then validates', async () => {
    const migrations = scratch({
      '001_item.d.ts': '',
      '001_item.js': `
        export async function up(knex) {
          await knex.schema.createTable('item', (table) => {
            table.increments('id');
            table.integer('version').defaultTo(0);
            table.string('name');
          });
          await knex('item').insert({ name: 'migrated' });
        }
        export async function down() {}`,
    });
    const Item = itemWith({ name });
    for (let boot = 0; boot < 2; boot++) {
      await database.during([Item], { dataSource: { migrations } }, async (dataSource) => {
        expect((await Item.list()).map((item) => item.name)).to.deep.equal(['migrated']);
        expect(await dataSource.migrate.latest({ directory: migrations, loadExtensions: ['.js'] })).to.deep.equal([
          1,
          [],
        ]);
      });
    }
    const ahead = database.config([itemWith({ name, more: name })], { dataSource: { migrations } });
    expect((await bootFault(ahead)).code).to.equal('SCHEMA_MISMATCH');
  });

  it('maps onto the names and types of an existing table', async () => {
    await database.run(
      `create table "Old Items" ("ItemNo" ${serial}, "Label" varchar(20) not null unique, price numeric(8, 2), seen timestamp)`,
      `insert into "Old Items" ("Label", price, seen) values ('007', 1.25, '2020-01-02 03:04:05')`,
    );
    const fields = {
      name: { ...name, column: 'Label', unique: true },
      price: { type: Number, nullable: true },
      lastUpdated: { type: Date, column: 'seen', sqliteFormat: 'datetime' },
    };
    const Item = itemWith(fields, { table: 'Old Items', id: 'ItemNo', version: false, autoTimestamp: false });
    if (database.isSqlite) {
      const inMillis = itemWith({ ...fields, lastUpdated: { type: Date, column: 'seen' } }, Item.mapping);
      expect((await bootFault(database.config([inMillis]))).details[0]).to.include('sqliteFormat');
    }
    await database.start([Item], mode('validate'));
    const lastUpdated = new Date('2020-01-02T03:04:05Z');
    const item = await Item.findByNameAndLastUpdated('007', lastUpdated);
    expect(item.toJSON()).to.deep.equal({ id: 1, name: '007', price: 1.25, lastUpdated });
    await item.assign({ price: 2 }).save();
    await Item.build({ name: 'b', lastUpdated: '2021-01-01' }).save();
    expect((await Item.list({ sort: 'lastUpdated' })).map((each) => [each.price, each.lastUpdated])).to.deep.equal([
      [2, lastUpdated],
      [null, new Date('2021-01-01')],
    ]);
  });

  it('gives a version to old rows that have none, and still notices a stale one', async () => {
    await database.run(
      `create table item (id ${serial}, version integer, name text)`,
      "insert into item (name) values ('a'), ('b')",
    );
    const Item = itemWith({ name });
    await database.start([Item]);
    const [first, twin, second] = await Promise.all([1, 1, 2].map((id) => Item.get(id)));
    for (const version of [0, 1]) expect(await first.assign({ name: `v${version}` }).save()).to.include({ version });
    expect((await rejection(twin.assign({ name: 'late' }).save())).code).to.equal('OPTIMISTIC_LOCK');
    expect(await second.delete()).to.equal(true);
  });

  it('refuses a table whose ids the database does not generate', async () => {
    await database.run('create table item (id bigint primary key, version integer)');
    expect((await bootFault(database.config([itemWith({})]))).details[0]).to.include('does not generate');
  });

  it('refuses to read a value that it would change', async () => {
    const Item = itemWith({ big: { type: 'integer' } });
    await (await database.start([Item])).get('dataSource').raw('insert into item (big) values (9007199254740993)');
    expect((await rejection(Item.get(1))).code).to.equal('UNREADABLE_VALUE');
  });
});
