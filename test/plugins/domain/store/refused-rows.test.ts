import { createHash } from 'node:crypto';
import { expect } from 'chai';
import { rejection } from '../../../support/errors.js';
import { codesOf, entity, onEachDatabase } from '../databases.js';

/** Text that does not compress. */
const noise = (length: number) =>
  createHash('shake256', { outputLength: length }).update(String(length)).digest('base64').slice(0, length);

onEachDatabase('a row that only the database can refuse', (database) => {
  const outcome = async (object) => ((await object.save()) ? 'saved' : codesOf(object).join());
  const tooLong = (field) => (database.isSqlite ? 'saved' : `${field}:indexSize.exceeded`);

  for (const index of [{ unique: true }, { index: true }]) {
    it(`fails validation if it is too long for ${JSON.stringify(index)}, and the transaction goes on`, async () => {
      const Link = entity('Link', { body: { type: String }, href: { type: String, ...index } });
      await database.start([Link]);
      const link = (href) => Link.build({ href, body: noise(30_000) });
      await Link.withTransaction(async () => {
        expect(await outcome(link(noise(4000)))).to.equal(tooLong('href'));
        expect(await outcome(link(noise(20_000)))).to.equal(tooLong('href'));
        const kept = link('a'.repeat(9000));
        expect(await outcome(kept)).to.equal('saved');
        expect(await outcome(kept.assign({ href: noise(5000) }))).to.equal(tooLong('href'));
      });
      expect(await Link.count()).to.equal(database.isSqlite ? 3 : 1);
    });
  }

  it('names the id, or the longest field of an index that no class declares', async () => {
    const Page = entity('Page', { site: { type: String }, path: { type: String } }, { idType: 'assigned' });
    await database.during([Page], {}, (db) => db.raw('create index by_place on page (site, path)'));
    await database.start([Page]);
    expect(await outcome(Page.build({ id: noise(4000), site: 'a', path: 'b' }))).to.equal(tooLong('id'));
    expect(await outcome(Page.build({ id: 'a', site: noise(1500), path: noise(1600) }))).to.equal(tooLong('path'));
  });

  if (database.isSqlite) return;
  const tagClass = () => entity('Tag', {}, { idType: 'assigned' });
  const COLUMNS = '(id text primary key, version bigint not null)';

  it('fails validation if its id is taken in a partition', async () => {
    await database.run(
      `create table tag ${COLUMNS} partition by hash (id)`,
      'create table tag_0 partition of tag for values with (modulus 1, remainder 0)',
    );
    const Tag = tagClass();
    await database.start([Tag]);
    await Tag.build({ id: 'a' }).save();
    const late = Tag.build({ id: 'a' });
    expect([await late.save({ validate: false }), codesOf(late)]).to.deep.equal([null, ['id:unique']]);
  });

  it('is not blamed for the duplicate that a trigger writes elsewhere', async () => {
    await database.run(
      `create table tag ${COLUMNS}`,
      `create table seen as select 'a' as id; create unique index on seen (id)`,
      `create function note() returns trigger language plpgsql as 'begin insert into seen values (new.id); return new; end'`,
      'create trigger note after insert on tag for each row execute function note()',
    );
    const Tag = tagClass();
    await database.start([Tag]);
    expect(await rejection(Tag.build({ id: 'a' }).save())).to.include({ code: '23505', table: 'seen' });
  });
});
