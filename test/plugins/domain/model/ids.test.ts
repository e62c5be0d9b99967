import { expect } from 'chai';
import { BelongsTo, HasMany } from 'heddle/domain';
import { bootFault, rejection } from '../../../support/errors.js';
import { codesOf, entity, onEachDatabase } from '../databases.js';

const name = { type: String, nullable: true };

onEachDatabase('ids', (database) => {
  it('are random UUIDs from the first save on, which a request cannot choose', async () => {
    const Doc = entity('Doc', { name }, { idType: 'uuid' });
    await database.start([Doc]);
    const doc = Doc.build({ id: crypto.randomUUID() });
    await Doc.withTransaction((status) => doc.save().then(() => status.setRollbackOnly()));
    expect(doc.id).to.equal(null);
    const { id } = await doc.save();
    expect(id).to.match(/^[\da-f]{8}-[\da-f]{4}-4/);
    await (await Doc.get(id.toUpperCase())).assign({ name: 'a' }).save();
    expect([
      await Doc.get('nonsense'),
      await Doc.findById('nonsense'),
      await Doc.countByIdInList(['1', id]),
    ]).to.deep.equal([null, null, 1]);
    expect((await rejection(doc.delete())).code).to.equal('OPTIMISTIC_LOCK');
  });

  it('may be assigned, and are then required, unique and fixed', async () => {
    const Country = entity('Country', { name }, { idType: 'assigned', idField: { type: String, size: [2, 2] } });
    await database.start([Country]);
    const first = await Country.build({ id: 'NL', name: 'first' }).save();
    for (const [id, code] of [
      [undefined, 'nullable'],
      ['NL', 'unique'],
      ['NLD', 'size.toobig'],
      [1, 'typeMismatch'],
    ]) {
      const country = Country.build({ id });
      expect([await country.save(), codesOf(country)]).to.deep.equal([null, [`id:${code as string}`]]);
    }
    const twin = Country.build({ id: 'NL' });
    await Country.withTransaction(async () => {
      expect([await twin.save({ validate: false }), codesOf(twin)]).to.deep.equal([null, ['id:unique']]);
      expect(await Country.get('NL')).to.include({ name: 'first' });
    });
    expect(first.assign({ id: 'BE' }).id).to.equal('NL');
    expect((await rejection(Object.assign(first, { id: 'BE' }).save())).code).to.equal('ID_CHANGED');
  });

  it('refuse an idField that does not apply', async () => {
    for (const mapping of [
      { idField: { type: String } },
      { idType: 'assigned', idField: { type: Date } },
      { idType: 'serial' },
    ]) {
      expect((await bootFault(database.config([entity('Item', {}, mapping)]))).code).to.equal('INVALID_MAPPING');
    }
  });

  const kinds = {
    uuid: [{ idType: 'uuid' }, () => undefined],
    'assigned text': [{ idType: 'assigned' }, (number) => `00${number as number}`],
    'assigned numbers': [{ idType: 'assigned', idField: { type: 'integer' } }, (number) => number - 1],
    'a schema of their own': [{ schema: `shop_${process.pid}` }, () => undefined],
  };
  for (const [kind, [mapping, idOf]] of Object.entries(kinds)) {
    it(`work in every kind of association: ${kind}`, async () => {
      const Owner = entity('Owner', { name, pets: HasMany(() => Pet), tags: HasMany(() => Tag) }, mapping);
      const Pet = entity('Pet', { name: { ...name, unique: 'owner' }, owner: BelongsTo(() => Owner) }, mapping);
      const Tag = entity('Tag', { name, owners: HasMany(() => Owner, { mappedBy: 'tags' }) }, mapping);
      await database.during([Owner, Pet, Tag], {}, () => {});
      const app = await database.start([Owner, Pet, Tag], { dataSource: { dbCreate: 'validate' } });
      const db = app.get('dataSource');
      try {
        const { id } = await Owner.build({
          id: idOf(1),
          pets: [{ id: idOf(1), name: 'a' }],
          tags: [{ id: idOf(1), name: 't' }],
        }).save({ failOnError: true });
        const pet = await Pet.build({ id: idOf(2), name: 'b', owner: id }).save({ failOnError: true });
        expect([pet.ownerId, pet.toJSON().owner, await Pet.countByOwner(id)]).to.deep.equal([id, { id }, 2]);
        const owner = await Owner.get(id, { fetch: ['pets', 'tags.owners'] });
        expect([owner.pets.length, owner.tags[0].owners[0].id]).to.deep.equal([2, id]);
        expect(
          await Owner.withCriteria((c) => c.association('tags', (tag) => tag.eq('name', 't')).sizeEq('pets', 2)),
        ).to.have.length(1);
        if (mapping.schema && !database.isSqlite)
          expect(await db(`${mapping.schema as string}.owner_tags`)).to.have.length(1);
        await owner.removeFrom('tags', owner.tags[0]).save();
        expect(await Tag.countByOwnersIsEmpty()).to.equal(1);
        await owner.delete();
        expect(await Pet.count()).to.equal(0);
      } finally {
        if (mapping.schema && !database.isSqlite) await db.schema.dropSchema(mapping.schema, true);
      }
    });
  }
});
