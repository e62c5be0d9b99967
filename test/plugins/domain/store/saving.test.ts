import { expect } from 'chai';
import fc from 'fast-check';
import { Domain, Service } from 'heddle';
import { Entity, Field } from 'heddle/domain';
import { bootFault, rejection, thrown } from '../../../support/errors.js';
import { codesOf, gate, onEachDatabase, statementsOf } from '../databases.js';

@Domain
class Note extends Entity {
  @Field({ type: String, blank: false, maxSize: 200 }) title!: string;
  @Field({ type: Date, nullable: true }) due!: Date | null;
}

@Domain
class Sample extends Entity {
  @Field({ type: String }) text!: string;
  @Field({ type: Number }) real!: number;
  @Field({ type: 'integer' }) whole!: number;
  @Field({ type: Boolean }) flag!: boolean;
  @Field({ type: Date }) moment!: Date;
}

@Domain
class Stamped extends Entity {
  @Field({ type: String }) text = 'first';
  @Field({ type: Date }) dateCreated!: Date;
  @Field({ type: Date }) lastUpdated!: Date;
}

@Domain
class Account extends Entity {
  @Field({ type: String, unique: true }) login!: string;
  @Field({ type: String, nullable: true }) team!: string | null;
  @Field({ type: 'integer', nullable: true, unique: 'team' }) seat!: number | null;
  pause;
  beforeInsert() {
    return this.pause?.();
  }
  beforeUpdate() {
    return this.pause?.();
  }
}

onEachDatabase('saving', (database) => {
  it('gives a new object its id and version, and reads it back', async () => {
    await database.start([Note]);
    const note = Note.build({ title: 'a' });
    expect([note.id, note.version]).to.deep.equal([null, null]);
    expect(await note.save()).to.equal(note);
    const read = await Note.get(note.id);
    expect(read).to.be.instanceOf(Note).and.not.equal(note);
    expect(Object.assign({}, read)).to.deep.equal({ id: 1, version: 0, title: 'a', due: null });
  });

  it('saves an object made with new', async () => {
    await database.start([Note]);
    const note = new Note();
    note.title = 'a';
    await note.save();
    expect(await Note.get(1)).to.deep.equal(note);
  });

  it('gives null for an invalid object, and writes nothing', async () => {
    await database.start([Note]);
    const note = Note.build({ title: ' ' });
    expect(await note.save()).to.equal(null);
    expect(note.errors.allErrors).to.deep.equal([
      { field: 'title', code: 'blank', rejectedValue: ' ', message: 'title cannot be blank' },
    ]);
    expect(await Note.count()).to.equal(0);
    await note.assign({ title: 'mended' }).save();
    expect(note.errors.hasErrors()).to.equal(false);
  });

  it('throws with failOnError, from the call or the plugin, and the call decides', async () => {
    await database.start([Note], { failOnError: true });
    const error = await rejection(Note.build().save());
    expect(error.code).to.equal('VALIDATION_FAILED');
    expect(error.fieldErrors).to.deep.equal([
      { field: 'title', code: 'nullable', rejectedValue: null, message: 'title cannot be null' },
    ]);
    expect(await Note.build().save({ failOnError: false })).to.equal(null);
    expect((await rejection(Note.build().save({ failOnErorr: true }))).suggestions).to.deep.equal(['failOnError']);
  });

  it('skips constraints with validate: false, but never stores a value of the wrong type', async () => {
    await database.start([Note]);
    expect(await Note.build({ title: '' }).save({ validate: false })).to.include({ id: 1 });
    const wrong = Note.build({ title: { toString: () => 'x' } });
    expect(await wrong.save({ validate: false })).to.equal(null);
    expect(codesOf(wrong)).to.deep.equal(['title:typeMismatch']);
  });

  it('writes only what has changed, and nothing when nothing has', async () => {
    const app = await database.start([Note]);
    const note = await Note.build({ title: 'a', due: new Date(0) }).save();
    expect(await statementsOf(app, () => note.save())).to.deep.equal([]);
    note.due.setTime(1);
    expect([note.isDirty(), note.isDirty('due'), note.isDirty('title')]).to.deep.equal([true, true, false]);
    const [update, ...more] = await statementsOf(app, () => note.save());
    expect(update).to.include('due').and.not.include('title');
    expect(more).to.deep.equal([]);
    expect(await Note.get(1)).to.deep.include({ version: 1, due: new Date(1) });
  });

  it('refuses a stale save or delete, and allows it after refresh', async () => {
    await database.start([Note]);
    const mine = await Note.build({ title: 'a' }).save();
    await (await Note.get(1)).assign({ title: 'theirs' }).save();
    expect((await rejection(mine.assign({ title: 'mine' }).save())).code).to.equal('OPTIMISTIC_LOCK');
    expect((await rejection(mine.delete())).code).to.equal('OPTIMISTIC_LOCK');
    expect(mine.version).to.equal(0);
    expect(await mine.refresh()).to.include({ title: 'theirs', version: 1 });
    expect(await mine.delete()).to.equal(true);
    expect(await Note.get(1)).to.equal(null);
    expect((await rejection(mine.save())).code).to.equal('OPTIMISTIC_LOCK');
    expect((await rejection(mine.refresh())).code).to.equal('OPTIMISTIC_LOCK');
  });

  it('lets one of many concurrent updates win', async () => {
    await database.start([Note]);
    await Note.build({ title: 'a' }).save();
    const copies = await Promise.all(Array.from({ length: 8 }, () => Note.get(1)));
    const results = await Promise.allSettled(copies.map((copy, i) => copy.assign({ title: `t${i}` }).save()));
    expect(results.filter(({ status }) => status === 'fulfilled')).to.have.length(1);
    expect((await Note.get(1)).version).to.equal(1);
  });

  it('checks the version that a form sent back', async () => {
    await database.start([Note]);
    const note = await Note.build({ title: 'a' }).save();
    await note.assign({ title: 'b' }).save();
    Object.assign(note, { title: 'c', version: '0' });
    expect((await rejection(note.save())).code).to.equal('OPTIMISTIC_LOCK');
  });

  it('refuses to save one object twice at once, so it never makes two rows', async () => {
    await database.start([Note]);
    const note = Note.build({ title: 'a' });
    const [, second] = await Promise.allSettled([note.save(), note.save()]);
    expect(second.reason.code).to.equal('CONCURRENT_SAVE');
    expect(await Note.count()).to.equal(1);
  });

  it('refuses an id that was set by hand, and a delete of what was never saved', async () => {
    await database.start([Note]);
    expect((await rejection(Object.assign(Note.build({ title: 'a' }), { id: 7 }).save())).code).to.equal('ID_CHANGED');
    expect((await rejection(Note.build().delete())).code).to.equal('NOT_SAVED');
  });

  it('gets by an id or its text, and refuses what is neither', async () => {
    await database.start([Note]);
    await Note.build({ title: 'a' }).save();
    expect((await Note.get('1')).title).to.equal('a');
    for (const id of [2, null, 'abc', '', '1 or 1=1']) expect(await Note.get(id)).to.equal(null);
    for (const id of [undefined, {}, [1], NaN, true]) {
      expect((await rejection(Note.get(id))).code).to.equal('INVALID_QUERY');
    }
  });

  for (const zone of ['UTC', 'Asia/Kathmandu', 'Europe/Amsterdam']) {
    it(`gives back exactly what was saved, in the time zone ${zone}`, async () => {
      await database.start([Sample]);
      const values = fc.record({
        text: fc.string({ unit: 'binary' }).filter((text) => !text.includes('\0')),
        real: fc.double({ noNaN: true, noDefaultInfinity: true }).map((real) => real + 0),
        whole: fc.maxSafeInteger(),
        flag: fc.boolean(),
        moment: fc.date({
          min: new Date('0001-01-01'),
          max: new Date('9999-12-31T23:59:59.999Z'),
          noInvalidDate: true,
        }),
      });
      const examples = [
        ['007', 0.1 + 0.2, '1880-01-01T00:00:00.001Z'],
        ["'; drop table sample; -- ? \\? $1", 2 ** 63, '0001-01-01T00:00:00.000Z'],
        ['1e3', 5e-324, '0004-02-29T00:10:00.000Z'],
        ['\ufeff👩‍👩‍👧 e\u0301 ', Number.MAX_VALUE, '0099-12-31T23:59:59.999Z'],
        ['', 3, '9999-12-31T23:59:59.999Z'],
      ].map(([text, real, moment]) => [{ text, real, whole: 2 ** 53 - 1, flag: false, moment: new Date(moment) }]);
      const original = process.env.TZ;
      process.env.TZ = zone;
      try {
        const roundTrips = fc.asyncProperty(values, async (given) => {
          const { id } = await Sample.build(given).save({ failOnError: true });
          const found = await Sample.withCriteria((c) => c.idEq(id).allEq(given));
          expect(found.map((sample) => Object.assign({}, sample))).to.deep.equal([{ id, version: 0, ...given }]);
        });
        await fc.assert(roundTrips, { seed: zone.length, numRuns: 60, examples });
      } finally {
        if (original === undefined) delete process.env.TZ;
        else process.env.TZ = original;
      }
    });
  }

  it('stamps the times of insert and update, and takes neither from build', async () => {
    await database.start([Stamped]);
    const before = Date.now();
    const stamped = await Stamped.build({ dateCreated: new Date(0) }).save();
    const created = stamped.dateCreated.getTime();
    expect(created).to.be.within(before, Date.now());
    expect(stamped.lastUpdated.getTime()).to.equal(created);
    await new Promise((resolve) => setTimeout(resolve, 5));
    await stamped.assign({ text: 'second' }).save();
    expect(stamped.dateCreated.getTime()).to.equal(created);
    expect(stamped.lastUpdated.getTime()).to.be.above(created);
    expect(await Stamped.get(1)).to.deep.equal(stamped);
  });

  describe('unique', () => {
    it("refuses a value that another row has, but not the row's own", async () => {
      await database.start([Account]);
      const first = await Account.build({ login: 'a', team: 'x', seat: 1 }).save();
      expect(await first.assign({ team: 'y' }).save()).to.equal(first);
      const second = Account.build({ login: 'a', team: 'y', seat: 1 });
      expect(await second.validate()).to.equal(false);
      expect(codesOf(second)).to.deep.equal(['login:unique', 'seat:unique']);
      expect(await second.assign({ login: 'b', team: 'x' }).save()).to.equal(second);
    });

    for (const kind of ['insert', 'update']) {
      it(`reports a race lost on ${kind} as the same error`, async () => {
        await database.start([Account]);
        const loser = kind === 'insert' ? Account.build() : await Account.build({ login: 'old' }).save();
        loser.assign({ login: 'mine', team: 'x', seat: 1 });
        loser.pause = () => Account.build({ login: 'theirs', team: 'x', seat: 1 }).save({ failOnError: true });
        expect(await loser.save()).to.equal(null);
        const raced = loser.errors.allErrors;
        expect(codesOf(loser)).to.deep.equal(['seat:unique']);
        await loser.validate();
        expect(loser.errors.allErrors).to.deep.equal(raced);
      });
    }

    it('leaves the transaction usable after a lost race', async () => {
      await database.start([Account]);
      await Account.withTransaction(async () => {
        const loser = Account.build({ login: 'a' });
        loser.pause = () => Account.build({ login: 'a' }).save();
        expect((await rejection(loser.save({ failOnError: true }))).code).to.equal('VALIDATION_FAILED');
        await Account.build({ login: 'b' }).save();
      });
      expect((await Account.list()).map(({ login }) => login)).to.deep.equal(['a', 'b']);
    });

    it('lets one of many simultaneous saves have the value', async () => {
      await database.start([Account]);
      const { open, opened } = gate();
      let validated = 0;
      const pause = () => (++validated === 20 && open(), opened);
      const rivals = Array.from({ length: 20 }, () => Object.assign(Account.build({ login: 'a' }), { pause }));
      await Promise.all(rivals.map((rival) => rival.save()));
      expect(rivals.flatMap(codesOf)).to.deep.equal(Array(19).fill('login:unique'));
    });
  });

  describe('events', () => {
    const heard: string[] = [];
    @Domain
    class Watched extends Entity {
      @Field({ type: String }) text = 'a';
      veto = '';
    }
    const actions = ['Insert', 'Update', 'Delete', 'Load'];
    for (const event of ['beforeValidate', ...actions.flatMap((action) => [`before${action}`, `after${action}`])]) {
      Watched.prototype[event] = async function () {
        await Promise.resolve();
        heard.push(`${event} ${this.id}`);
        if (event === 'beforeUpdate') this.text += '!';
        return this.veto !== event;
      };
    }
    beforeEach(() => void (heard.length = 0));

    it('runs and awaits each in order, and stores what they change', async () => {
      await database.start([Watched]);
      const watched = await Watched.build().save();
      await watched.assign({ text: 'b' }).save();
      expect((await Watched.get(1)).text).to.equal('b!');
      await watched.delete();
      expect(heard.join()).to.equal(
        'beforeValidate null,beforeInsert null,afterInsert 1,beforeValidate 1,beforeUpdate 1,afterUpdate 1,' +
          'beforeLoad null,afterLoad 1,beforeDelete 1,afterDelete 1',
      );
    });

    it('cancels the write when a before event gives false', async () => {
      await database.start([Watched]);
      const watched = Object.assign(Watched.build(), { veto: 'beforeInsert' });
      expect(await watched.save()).to.equal(null);
      await Object.assign(watched, { veto: 'beforeUpdate' }).save();
      expect(await watched.assign({ text: 'b' }).save()).to.equal(null);
      expect(await Object.assign(watched, { veto: 'beforeDelete' }).delete()).to.equal(false);
      expect((await Watched.list()).map(({ text }) => text)).to.deep.equal(['a']);
    });
  });

  describe('services', () => {
    @Service
    class SlugService {
      secret = 'not for JSON';
      slug(text) {
        return text.toLowerCase();
      }
    }
    @Domain
    class Page extends Entity {
      slugService!: SlugService;
      @Field({ type: String }) title!: string;
      @Field({ type: String, nullable: true }) slug!: string;
      beforeValidate() {
        this.slug = this.slugService.slug(this.title);
      }
    }

    it('injects them into built, constructed and loaded objects, and neither stores nor shows them', async () => {
      const app = await database.start([Page, SlugService]);
      await Page.build({ title: 'A' }).save();
      await Object.assign(new Page(), { title: 'B' }).save();
      const pages = await Page.list();
      expect(pages[1].slugService).to.equal(app.get(SlugService));
      expect(JSON.stringify(pages[1])).to.equal('{"id":2,"version":0,"title":"B","slug":"b"}');
      expect(Object.keys(pages[0])).to.deep.equal(['id', 'version', 'title', 'slug']);
      expect(await app.get('dataSource')('page').first()).to.have.all.keys('id', 'version', 'title', 'slug');
    });

    it("works in a bean's init and destroy hooks", async () => {
      @Service({ init: 'write', destroy: 'writeAgain' })
      class DiaryService {
        writeAgain() {
          return this.write();
        }
        async write() {
          await Page.build({ title: 'A' }).save({ failOnError: true });
        }
      }
      await database.during([Page, DiaryService, SlugService], {}, () => {});
      await database.start([Page, SlugService]);
      expect(await Page.countBySlug('a')).to.equal(2);
    });

    it('gives an object the request bean of the moment', async () => {
      const beans = { slugService: { scope: 'request', supplied: true } };
      const app = await database.start([Page], {}, { beans });
      const page = Page.build({ title: 'A' });
      await app.inRequest(() => page.save(), { slugService: { slug: () => 'mine' } });
      expect(Object.assign({}, page)).to.deep.equal({ id: 1, version: 0, title: 'A', slug: 'mine' });
    });

    it('never puts a bean into a persistent field of the same name', async () => {
      await database.start([Note], {}, { beans: { title: { value: 'bean' }, version: { value: '1.0' } } });
      expect(Object.assign({}, Note.build())).to.deep.equal({ id: null, version: null, title: null, due: null });
    });

    it('fails the boot when one is missing', async () => {
      expect((await bootFault(database.config([Page]))).code).to.equal('BEAN_NOT_FOUND');
    });
  });

  it('says so when no open app persists the class', async () => {
    const app = await database.start([Note]);
    await app.close();
    expect((await rejection(Note.build({ title: 'a' }).save())).code).to.equal('NOT_PERSISTED');
    expect((await rejection(Note.count())).code).to.equal('NOT_PERSISTED');
    expect(Note.findByTitle).to.equal(undefined);
    expect(thrown(() => [{}].map(Note.build)).code).to.equal('INVALID_ARGUMENT');
  });
});
