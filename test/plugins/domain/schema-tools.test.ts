import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { BelongsTo, inspectSchema, runMigrations } from 'heddle/domain';
import { classes, Shipment, values } from './fixtures/column-types.js';
import { rejection } from '../../support/errors.js';
import { scratch } from '../../support/paths.js';
import { entity, onEachDatabase } from './databases.js';

onEachDatabase('generated migrations', (database) => {
  let migrations: string;
  let written: number;
  beforeEach(() => void ([migrations, written] = [scratch(), 0]));
  const configOf = (types, more = {}) => database.config(types, { dataSource: { migrations, ...more } });

  async function generate(types, more = {}) {
    const report = await inspectSchema(configOf(types, more));
    writeFileSync(join(migrations, `${++written}.mjs`), report.migration);
    return report;
  }

  it('make every type of column, although they were made from SQLite in memory', async () => {
    await generate(classes, { url: 'sqlite::memory:' });
    expect((await inspectSchema(configOf(classes))).pending).to.deep.equal(['1.mjs']);
    expect([await runMigrations(configOf(classes)), await runMigrations(configOf(classes))]).to.deep.equal([
      ['1.mjs'],
      [],
    ]);
    expect(await inspectSchema(configOf(classes))).to.deep.include({ missing: [], pending: [], migration: null });
    await database.start(classes, { dataSource: { migrations } }, { env: 'production' });
    const { id } = await Shipment.build({ ...values, parcels: [{}], route: [{ id: 'NL' }] }).save({
      failOnError: true,
    });
    expect(await Shipment.get(id)).to.deep.include(values);
  });

  it('add columns and indexes, keep all rows, and leave drops and retypes as comments', async () => {
    const Before = entity('Item', {
      name: { type: String },
      old: { type: String, nullable: true },
      size: { type: Number },
    });
    await generate([Before]);
    await database.during([Before], { dataSource: { migrations } }, () =>
      Before.build({ name: 'a', old: 'kept', size: 1 }).save(),
    );

    const Owner = entity('Owner');
    const After = entity('Item', {
      name: { type: String, index: 'owner' },
      size: { type: String },
      owner: BelongsTo(() => Owner),
    });
    const { missing, conflicts, migration } = await generate([After, Owner]);
    expect(missing).to.deep.equal([
      'The column "item.owner_id" of Item.owner is missing.',
      'The index on "item" (name, owner_id) is missing.',
      'The table "owner" of Owner is missing.',
    ]);
    expect(migration).to.include(`// ${conflicts[0]}`).and.include('// The column "item.old" belongs to no field');
    expect(migration.replace(/^\/\/.*/gm, '')).to.not.match(/drop|\.alter\(|size|'old'/);
    await runMigrations(configOf([After, Owner]));
    expect(await inspectSchema(configOf([After, Owner]))).to.deep.include({ missing: [], conflicts });
    await database.during([], { dataSource: { dbCreate: 'none' } }, async (db) => {
      expect(await db('item').select('old', 'owner_id')).to.deep.equal([{ old: 'kept', owner_id: null }]);
    });
  });

  it('name the table that a renamed class leaves behind', async () => {
    await generate([entity('Before')]);
    await runMigrations(configOf([]));
    const { remarks, migration } = await generate([entity('After')]);
    expect(remarks).to.deep.equal(['The table "before" belongs to no domain class, and is left as it is.']);
    expect(migration).to.include(`// ${remarks[0]}`).and.not.include('drop');
  });

  it('are not needed for an index, whose absence validate only reports', async () => {
    await database.during([entity('Item', { name: { type: String } })], {}, () => {});
    const Item = entity('Item', { name: { type: String, index: true } });
    const lines = [];
    for (const dbCreate of ['validate', 'update', 'validate']) {
      await database.during([Item], { dataSource: { dbCreate }, log: (line) => lines.push(line) }, () => {});
    }
    expect(lines).to.deep.equal(['The index on "item" (name) is missing.']);
  });

  it("use the driver's options, which rank above the URL", async () => {
    await database.run('create table item (id integer)');
    const connection = database.isSqlite ? { readonly: true } : { application_name: 'from options' };
    const url = database.isSqlite ? database.url : `${database.url}&application_name=url`;
    await database.during([], { dataSource: { url, connection, dbCreate: 'none' } }, async (db) => {
      expect(await db('item')).to.deep.equal([]);
      if (database.isSqlite) expect((await rejection(db('item').insert({ id: 1 }))).code).to.equal('SQLITE_READONLY');
      else expect((await db.raw('show application_name')).rows).to.deep.equal([{ application_name: 'from options' }]);
    });
  });
});
