import { expect } from 'chai';
import { aspects, Cacheable, CacheEvict } from 'heddle/aspects';
import { events, On } from 'heddle/events';
import { idle } from 'heddle/testing';
import { Transactional } from 'heddle/transactions';
import { start } from '../../support/apps.js';
import { warningsDuring } from '../../support/errors.js';
import { addRow, beanOf, Row, rows, serviceWith, storedBeanOf } from './support.js';

describe("a class's @Cacheable", () => {
  @Cacheable({ name: 'notes' })
  class NoteService {
    runs = 0;
    rows: any[] = [];
    async find() {
      this.runs++;
      return rows();
    }
    @Transactional({ readOnly: true })
    async findInTransaction() {
      this.runs++;
      return rows();
    }
    @CacheEvict({ name: 'notes', key: () => 0 })
    async evicts() {
      return ++this.runs;
    }
    async callsOneThatEvicts() {
      return this.evicts();
    }
    @Transactional
    async transacts() {
      return ++this.runs;
    }
    async saves() {
      await addRow('a');
      return ++this.runs;
    }
    @Transactional
    async savesInTransaction() {
      await addRow('a');
      return ++this.runs;
    }
    async deletes() {
      await this.rows.pop().delete();
      return ++this.runs;
    }
    async returnsNothing() {
      this.runs++;
    }
    @Cacheable
    @Transactional
    async marked() {
      this.runs++;
    }
  }
  async function runsOf(method) {
    const notes = await storedBeanOf(NoteService);
    for (const text of 'abc') notes.rows.push(await addRow(text));
    await Promise.all([notes[method](), notes[method]()]);
    await notes[method]();
    return notes.runs;
  }

  for (const method of ['evicts', 'callsOneThatEvicts', 'transacts', 'saves', 'deletes', 'returnsNothing'])
    it(`skips no call of a method that ${method}`, async () => expect(await runsOf(method)).to.equal(3));

  for (const method of ['find', 'findInTransaction', 'marked'])
    it(`caches ${method}`, async () => expect(await runsOf(method)).to.equal(1));

  it('warns once of a method that only its transaction marks as a writer', async () => {
    const notes = await storedBeanOf(NoteService);
    const warnings = await warningsDuring(async () => {
      for (const method of ['transacts', 'savesInTransaction', 'evicts', 'findInTransaction', 'transacts'])
        await notes[method]();
    });
    expect(warnings.map(({ code, message }) => [code, message.includes('NoteService.transacts')])).to.eql([
      ['RESULT_NOT_CACHED', true],
    ]);
  });

  it('skips no call that publishes a durable event', async () => {
    class Invited {}
    let heard = 0;
    @Cacheable
    class InviteService {
      eventBus;
      async invite() {
        await this.eventBus.publish(new Invited());
        return true;
      }
    }
    class MailService {
      @On(Invited, { durable: true }) mail() {
        heard++;
      }
    }
    const app = await start({ classes: [InviteService, MailService], env: 'test', plugins: [aspects(), events()] });
    for (const _ of [1, 2]) await app.get(InviteService).invite();
    await idle(app);
    expect(heard).to.equal(2);
  });

  it("does not skip a write in its caller's transaction", async () => {
    const notes = await storedBeanOf(NoteService);
    for (const _ of [1, 2]) await Row.withTransaction(() => notes.saves());
    expect(await rows()).to.eql(['a', 'a']);
  });
});

describe('an eviction key that is shorter than the cached keys', () => {
  async function warningsOf(cached, args, ...evictions) {
    class TitleService {
      @Cacheable({ name: 'titles', ...cached }) find(..._args) {}
      rename() {}
    }
    for (const each of evictions) CacheEvict({ name: 'titles', ...each })(TitleService.prototype, 'rename');
    const titles = await beanOf(TitleService);
    titles.find(...args);
    return (await warningsDuring(() => [titles.rename(), titles.rename()])).map(({ code }) => code);
  }

  it('brings one warning', async () => {
    expect(await warningsOf({}, [1, 'en'], { key: () => 1 })).to.eql(['INVALID_CACHE_KEY']);
    expect(await warningsOf({}, [1, 'en', 2], { keys: () => [[1, 'en']] })).to.eql(['INVALID_CACHE_KEY']);
    expect(await warningsOf({ key: (id) => ['north', id] }, [1], { key: () => 1 })).to.eql(['INVALID_CACHE_KEY']);
  });

  it('brings none beside a whole key, or for no key at all', async () => {
    for (const other of [{ key: () => [1, 'en'] }, {}])
      expect(await warningsOf({}, [1, 'en'], { key: () => 1 }, other)).to.eql([]);
    expect(await warningsOf({}, [1, 'en'], { keys: () => [] })).to.eql([]);
    expect(await warningsOf({}, [1, undefined], { key: () => 1 })).to.eql([]);
    expect(await warningsOf({ key: (id) => id }, [1, 'en'], { key: () => 1 })).to.eql([]);
  });
});

describe('a cached result that can be read only once', () => {
  it('is loaded for each caller, with one warning', async () => {
    const work = await beanOf(serviceWith([Cacheable()], async () => new Map([['page', new Response('rates')]])));
    const read = async () => (await work.run()).get('page').text();
    const warnings = await warningsDuring(async () => {
      expect([...(await Promise.all([read(), read()])), await read()]).to.eql(['rates', 'rates', 'rates']);
    });
    expect(warnings.map(({ code }) => code)).to.eql(['RESULT_NOT_CACHED']);
  });
});
