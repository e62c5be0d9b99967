import { expect } from 'chai';
import fc from 'fast-check';
import { Service } from 'heddle';
import { aspects, Cacheable, CacheEvict, ConcurrencyLimit, currentSignal, Timeout } from 'heddle/aspects';
import { Transactional, transactionStatus } from 'heddle/transactions';
import { start } from '../../support/apps.js';
import { rejection, thrown, warningsDuring } from '../../support/errors.js';
import { signal } from '../web/serve.js';
import { addRow, beanOf, fakeClock, never, outcomeOf, Row, rows, serviceWith, storedBeanOf, turn } from './support.js';

/** A cached method that gives the number of its call. */
async function counter(options = {}) {
  let calls = 0;
  return beanOf(serviceWith([Cacheable(options)], () => ++calls));
}

describe('the keys of @Cacheable', () => {
  it('tell types apart, and null from undefined', async () => {
    const lists = [
      ...[1, '1', 1n, 0, -0, Number.NaN, true, 'true', null, 'null', undefined, '', '\0[null]', [], {}].map((x) => [x]),
      ...[[1], [[1]], [null], [undefined], { a: undefined }, { a: null }, { 'a":1,"b': 2 }, { a: 1, b: 2 }].map((x) => [
        x,
      ]),
      ...[new Date(1), new Map([[1, 2]]), new Set([[1, 2]]), Buffer.from('1'), new URL('a:1')].map((x) => [x]),
      ...['x'.repeat(300), `${'x'.repeat(300)}y`, [1, 2], '1,2'].map((x) => [x]),
      [1, 2],
      [undefined, 1],
    ];
    const work = await counter();
    const numbers = lists.map((_, index) => index + 1);
    expect(lists.map((args) => work.run(...args))).to.deep.equal(numbers);
    expect(lists.map((args) => work.run(...args))).to.deep.equal(numbers);
  });

  it('are the same exactly when the values are', async () => {
    const work = await beanOf(serviceWith([Cacheable()], (value) => ({ value })));
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 2 },
        fc.constantFrom(0, '0', null, undefined, '', ',', '"', '[]'),
        fc.array(tie('value'), { maxLength: 2 }),
        fc.dictionary(fc.constantFrom('a', 'b', '":'), tie('value'), { maxKeys: 2, noNullPrototype: true }),
      ),
    }));
    const holds = (each) => {
      const served = work.run(each);
      expect(served.value).to.deep.equal(each);
      expect(work.run(structuredClone(each))).to.equal(served);
    };
    fc.assert(fc.property(value, holds), { seed: 19, numRuns: 500 });
  });

  it('ignore the order of properties, and an optional argument that is undefined', async () => {
    const work = await counter();
    expect([work.run({ a: 1, b: 2 }), work.run({ b: 2, a: 1 }, undefined), work.run(7), work.run(7, undefined)]).to.eql(
      [1, 1, 2, 2],
    );
  });

  it('tell apart two beans of one class', async () => {
    const type = serviceWith([Cacheable({ name: 'shared' })], () => ({}));
    const app = await start({ beans: { workService: { class: type }, other: { class: type } }, plugins: [aspects()] });
    const results = ['workService', 'other', 'workService', 'other'].map((name) => app.get(name).run());
    expect(results.map((result) => results.indexOf(result))).to.deep.equal([0, 1, 0, 1]);
  });

  it('refuse what they cannot encode', async () => {
    const work = await counter();
    const cycle = [];
    cycle.push(cycle, cycle);
    let wide = [];
    for (let n = 0; n < 60; n++) wide = [wide, wide];
    for (const value of [() => {}, Symbol('a'), new (class Note {})(), /a/, { [Symbol('a')]: 1 }, cycle, wide]) {
      expect(thrown(() => work.run(value)).code).to.equal('INVALID_CACHE_KEY');
    }
  });

  it('come from "key", which sees the bean', async () => {
    const work = await counter({
      key(note) {
        return [this.tenant, note.id];
      },
    });
    expect([work.run({ id: 1, f() {} }), work.run({ id: 1 })]).to.deep.equal([1, 1]);
    work.tenant = 'other';
    expect(work.run({ id: 1 })).to.equal(2);
  });

  it('refuse undefined from "key", which all calls would share', async () => {
    const work = await counter({ key: (note) => note.id });
    expect(thrown(() => work.run({ ID: 1 })).code).to.equal('INVALID_CACHE_KEY');
    expect([work.run({ id: null }), work.run({ id: [undefined] })]).to.deep.equal([1, 2]);
  });

  it('evict the whole cache for an undefined key, which may be a typo', async () => {
    let loads = 0;
    class NoteService {
      @Cacheable({ name: 'a' }) find(_id) {
        return ++loads;
      }
      @CacheEvict({ name: 'a', key: (note) => note.id }) run(_note) {}
    }
    const work = await beanOf(NoteService);
    const afterSaving = (note) => (work.run(note), [work.find(1), work.find(2)]);
    expect([{ id: 1 }, { id: 1 }, { ID: 1 }].map(afterSaving)).to.deep.equal([
      [1, 2],
      [3, 2],
      [4, 5],
    ]);
  });

  it('refuse a single key from "keys", before the method runs', async () => {
    class NoteService {
      @Cacheable({ name: 'a' }) find() {}
      @CacheEvict({ name: 'a', keys: (ids) => ids }) run() {
        expect.fail('ran');
      }
    }
    const work = await beanOf(NoteService);
    for (const ids of ['tea', 7, undefined]) expect(thrown(() => work.run(ids)).code).to.equal('INVALID_CACHE_KEY');
  });
});

describe('@Cacheable', () => {
  it('keeps null and undefined, but no error and nothing that "unless" names', async () => {
    const calls = [];
    const body = async (value) => (calls.push(value) && value === 'bad' ? expect.fail('bad') : value);
    const work = await beanOf(serviceWith([Cacheable({ unless: (result) => result === 0 })], body));
    for (const value of [null, undefined, 'bad', 0].flatMap((each) => [each, each])) await outcomeOf(work.run(value));
    expect(calls).to.deep.equal([null, undefined, 'bad', 'bad', 0, 0]);
  });

  it('drops a result after its ttl, and the least recently used past its max', async () => {
    const clock = fakeClock();
    const work = await counter({ ttl: 100, max: 2 });
    expect(['a', 'b', 'a', 'c', 'a', 'b'].map((key) => work.run(key))).to.deep.equal([1, 2, 1, 3, 1, 4]);
    clock.tick(99);
    expect(work.run('a')).to.equal(1);
    clock.tick(1);
    expect(work.run('a')).to.equal(5);
  });

  it('shares one load, and its failure, among concurrent misses', async () => {
    let calls = 0;
    const body = () => turn().then(() => (++calls === 1 ? expect.fail('down') : calls));
    const work = await beanOf(serviceWith([Cacheable()], body));
    expect(await Promise.all([work.run(), work.run()].map(outcomeOf))).to.deep.equal(['down', 'down']);
    expect([...(await Promise.all([work.run(), work.run()])), await work.run()]).to.deep.equal([2, 2, 2]);
  });

  it("does not fail those who wait with the first caller's timeout", async () => {
    @Service
    class PriceService {
      @Timeout(10)
      async hurried() {
        return this.price();
      }
      @Cacheable
      async price() {
        const abort = currentSignal();
        return abort ? new Promise((_, reject) => (abort.onabort = () => reject(abort.reason))) : 5;
      }
    }
    const [prices, clock] = [await beanOf(PriceService), fakeClock()];
    const outcomes = Promise.all([prices.hurried(), prices.price()].map(outcomeOf));
    await clock.tickAsync(10);
    expect(await outcomes).to.deep.equal(['CALL_TIMEOUT', 5]);
  });

  it('does not wait for its own load, nor for one that needs its slot', async () => {
    @Service
    @ConcurrencyLimit(1)
    class TreeService {
      depth = 0;
      @Cacheable
      async size() {
        await turn();
        return ++this.depth < 3 ? this.size() : this.depth;
      }
      async report() {
        await turn();
        return this.size();
      }
    }
    const tree = await beanOf(TreeService);
    expect(await Promise.all([tree.report(), tree.size()])).to.deep.equal([3, 4]);
  });

  it('does not let two callers wait for the loads of each other', async () => {
    const next = { a: 'b', b: 'c', c: 'a' };
    async function walk(node, hops) {
      await turn();
      return hops === 0 ? 'end' : this.run(next[node], hops - 1);
    }
    const work = await beanOf(serviceWith([Cacheable({ key: (node) => node })], walk));
    expect(await Promise.all(['a', 'b', 'c'].map((node) => work.run(node, 1)))).to.deep.equal(['end', 'end', 'end']);
  });

  it('never shares a live entity or an iterator, and warns once', async () => {
    for (const body of [async () => ({ found: [await Row.get(1)] }), async () => [1].values()]) {
      const work = await storedBeanOf(serviceWith([Cacheable()], body));
      await addRow('a');
      const warnings = await warningsDuring(async () => {
        expect(new Set([...(await Promise.all([work.run(), work.run()])), await work.run()]).size).to.equal(3);
      });
      expect(warnings.map(({ code }) => code)).to.deep.equal(['RESULT_NOT_CACHED']);
      await work.heddleApp.close();
    }
  });
});

for (const where of ['memory', 'a store']) {
  describe(`a cache in ${where}`, () => {
    const cached = { name: 'notes', ttl: 60_000 };
    const options = () => (where === 'memory' ? {} : { cacheStores: { notes: new Map() } });

    @Service
    class NoteService {
      version = 1;
      gate;
      @Cacheable(cached)
      async title(id) {
        const { version } = this;
        await this.gate;
        return `title ${id} v${version}`;
      }
      @Cacheable(cached)
      async page(...args) {
        return `page ${args.join('/')} v${this.version}`;
      }
      @CacheEvict({ name: 'notes', key: (key) => key })
      async change(_key, fails = false) {
        this.version++;
        if (fails) throw new Error('no');
      }
      @CacheEvict({ name: 'notes', keys: (ids) => ids })
      async changeSome(_ids) {
        this.version++;
      }
      @CacheEvict({ name: 'notes' })
      async changeAll() {
        this.version++;
      }
    }

    it('evicts a key from all methods, several keys, or everything, and nothing after a throw', async () => {
      const notes = await beanOf(NoteService, options());
      const read = async () => [
        await notes.title(1),
        await notes.page(1),
        await notes.title(2),
        await notes.page(1, 2),
      ];
      const versions = async () => (await read()).map((text) => text.at(-1)).join('');
      expect(await read()).to.deep.equal(['title 1 v1', 'page 1 v1', 'title 2 v1', 'page 1/2 v1']);
      const warnings = await warningsDuring(() => notes.change(1));
      expect([await versions(), warnings.map(({ code }) => code)]).to.eql(['2211', ['INVALID_CACHE_KEY']]);
      await notes.changeSome([2, [1, 2]]);
      expect(await versions()).to.equal('2233');
      await rejection(notes.change(1, true));
      expect(await versions()).to.equal('2233');
      await notes.changeAll();
      expect(await versions()).to.equal('5555');
    });

    for (const [name, evict] of Object.entries({
      'its key': (notes) => notes.change(1),
      everything: (notes) => notes.changeAll(),
      'its key and then thousands': (notes) => notes.changeSome(Array.from({ length: 3000 }, (_, n) => n + 1)),
    })) {
      it(`neither stores nor shares a load that began before an eviction of ${name}`, async () => {
        const notes = await beanOf(NoteService, options());
        const gate = (notes.gate = signal());
        const slow = notes.title(1);
        await turn();
        await evict(notes);
        notes.gate = undefined;
        expect(await notes.title(1)).to.equal('title 1 v2');
        gate.give();
        expect([await slow, await notes.title(1)]).to.deep.equal(['title 1 v1', 'title 1 v2']);
      });
    }

    describe('beside transactions', () => {
      @Service
      class RowService {
        loads = 0;
        @Cacheable(cached)
        async all() {
          this.loads++;
          return rows();
        }
        @CacheEvict({ name: 'notes' })
        @Transactional
        async add(text) {
          await addRow(text);
        }
        @CacheEvict({ name: 'notes' })
        async addThenFail(text) {
          await Row.withTransaction(() => addRow(text));
          throw new Error('no');
        }
        @Transactional
        @Cacheable(cached)
        async preview(text) {
          await addRow(text);
          transactionStatus().setRollbackOnly();
          this.loads++;
          return rows();
        }
      }
      let service;
      beforeEach(async () => (service = await storedBeanOf(RowService, options())));
      const rolledBack = (work, settings = {}) =>
        rejection(Row.withTransaction(settings, () => work().then(expect.fail)));

      it('stores what a transaction read only once it has committed', async () => {
        await rolledBack(() => addRow('undone').then(() => service.all()));
        await Row.withTransaction(async () => {
          await rolledBack(() => addRow('undone').then(() => service.all()), { propagation: 'NESTED' });
        });
        await Row.withTransaction(() => addRow('kept').then(() => service.all()));
        expect([await service.all(), service.loads]).to.deep.equal([['kept'], 3]);
      });

      it('stores at once what a read-only transaction read', async () => {
        await Row.withTransaction({ readOnly: true }, () => service.all().then(() => service.all()));
        expect(service.loads).to.equal(1);
      });

      it('does not store what a transaction read from a snapshot', async () => {
        for (const readOnly of [true, false]) {
          await Row.withTransaction({ readOnly, isolation: 'serializable' }, () => service.all());
        }
        await service.all();
        expect(service.loads).to.equal(3);
      });

      it('does not store what a method returned from a transaction that it rolled back', async () => {
        await Promise.all([service.preview('a'), service.preview('a')]);
        await service.preview('a');
        expect(service.loads).to.equal(3);
      });

      it('shows a transaction its own write, and others the old value until it commits', async () => {
        await service.all();
        const [written, checked] = [signal(), signal()];
        const writing = Row.withTransaction(async () => {
          await service.add('a');
          written.give(await service.all());
          await checked;
        });
        expect([await written, await service.all()]).to.deep.equal([['a'], []]);
        checked.give();
        await writing;
        expect(await service.all()).to.deep.equal(['a']);
      });

      it('evicts nothing on a rollback, but does for a method that fails after a commit', async () => {
        await service.all();
        await rolledBack(() => service.add('undone'));
        expect([await service.all(), service.loads]).to.deep.equal([[], 1]);
        await rejection(service.addThenFail('kept'));
        expect(await service.all()).to.deep.equal(['kept']);
      });

      it('does not make a transaction wait for a load that waits for its connection', async () => {
        const [begun, loading] = [signal(), signal()];
        const writing = Row.withTransaction(async () => {
          begun.give();
          await loading;
          return service.all();
        });
        await begun;
        const reading = service.all();
        await turn();
        loading.give();
        expect([await writing, await reading]).to.deep.equal([[], []]);
      });
    });

    if (where === 'memory') return;

    it('is shared with another process, whose slow load does not undo an eviction', async () => {
      const shared = options();
      const [one, other] = [await beanOf(NoteService, shared), await beanOf(NoteService, shared)];
      one.version = 7;
      expect([await one.title(1), await other.title(1)]).to.deep.equal(['title 1 v7', 'title 1 v7']);
      one.gate = signal();
      const slow = one.title(2);
      await turn();
      await other.change(2);
      one.gate.give();
      await slow;
      expect(await other.title(2)).to.equal('title 2 v2');
    });

    for (const failing of ['get', 'set', 'delete']) {
      it(`counts a failing ${failing} as a miss, and reports it`, async () => {
        const [store, logged] = [new Map(), []];
        const onError = ({ code, cause }) => logged.push(`${code} ${cause.message}`);
        const config = { beans: { redis: { value: store } } };
        const notes = await beanOf(NoteService, { cacheStores: { notes: 'redis' }, onError }, config);
        await notes.title(1);
        store[failing] = async () => expect.fail('down');
        await notes.change(1);
        expect(await notes.title(1)).to.equal('title 1 v2');
        delete store[failing];
        expect(await notes.title(1)).to.equal('title 1 v2');
        expect(new Set(logged)).to.deep.equal(new Set(['CACHE_STORE_FAILED down']));
      });
    }

    it('tells a delete that quietly failed from one that found nothing', async () => {
      const [store, reports] = [new Map(), []];
      const onError = ({ cause }) => reports.push(cause.message);
      const notes = await beanOf(NoteService, { cacheStores: { notes: store }, onError });
      await notes.change(1);
      expect([await notes.title(1), reports]).to.eql(['title 1 v2', []]);
      store.delete = () => false;
      await notes.change(1);
      expect(reports).to.eql(['It kept a key that it was told to delete.']);
      expect(await notes.title(1)).to.equal('title 1 v3');
    });

    it('sees no failure where two evictions of a key overlap with a look-up', async () => {
      const [held, reports, store] = [new Map(), [], {}];
      for (const command of ['get', 'set', 'delete'])
        store[command] = (...args) => turn().then(() => held[command](...args));
      const onError = ({ cause }) => reports.push(cause.message);
      const notes = await beanOf(NoteService, { cacheStores: { notes: store }, onError });
      await Promise.all([notes.title(1), notes.change(1), notes.change(1)]);
      expect([reports, await notes.title(1)]).to.eql([[], 'title 1 v3']);
    });

    it('warns of a failing store if there is no onError', async () => {
      const store = Object.assign(new Map(), { get: () => expect.fail('down') });
      const notes = await beanOf(NoteService, { cacheStores: { notes: store } });
      const warnings = await warningsDuring(() => notes.title(1));
      expect(warnings.map(({ summary }) => summary)).to.eql([
        'Reading from the store of the cache "notes" failed: down',
      ]);
    });

    describe('that hangs', () => {
      let store, notes, clock, reports;
      beforeEach(async () => {
        [store, reports] = [new Map(), []];
        const onError = ({ summary }) => reports.push(summary);
        notes = await beanOf(NoteService, { cacheStores: { notes: store }, onError });
        clock = fakeClock();
      });
      async function afterTheWait(call) {
        await clock.tickAsync(999);
        await turn();
        expect(await Promise.race([call, 'waiting'])).to.equal('waiting');
        await clock.tickAsync(1);
        return call;
      }

      for (const hanging of ['get', 'set']) {
        it(`in ${hanging} holds up one call for a second, and then one every five seconds`, async () => {
          store[hanging] = never;
          expect(await afterTheWait(notes.title(1))).to.equal('title 1 v1');
          clock.tick(4999);
          expect(await notes.title(2)).to.equal('title 2 v1');
          clock.tick(1);
          const trying = notes.title(3);
          expect([await notes.title(4), await afterTheWait(trying)]).to.eql(['title 4 v1', 'title 3 v1']);
          const report = 'Reading from the store of the cache "notes" failed: It did not answer within 1000 ms.';
          expect(reports).to.eql([report, report]);

          delete store[hanging];
          clock.tick(5000);
          await notes.title(1);
          notes.version++;
          expect([await notes.title(1), clock.countTimers()]).to.eql(['title 1 v1', 0]);
        });
      }

      it('while a result is written still gives that result', async () => {
        notes.gate = signal();
        const call = notes.title(1);
        await turn();
        store.set = never;
        notes.gate.give();
        expect([await afterTheWait(call), reports.length]).to.eql(['title 1 v1', 1]);
      });

      it('in an eviction lets the write end, and never serves what should have gone', async () => {
        await notes.title(1);
        store.delete = never;
        await afterTheWait(notes.change(1));
        expect(await notes.title(1)).to.equal('title 1 v2');
        delete store.delete;
        clock.tick(5000);
        expect(await notes.title(1)).to.equal('title 1 v2');
      });

      it('makes up for a lost eviction with the next, for the processes that only read', async () => {
        const reader = await beanOf(NoteService, { cacheStores: { notes: store } });
        await reader.title(1);
        store.delete = never;
        await afterTheWait(notes.change(1));
        delete store.delete;
        await notes.change(2);
        reader.version = 3;
        expect(await reader.title(1)).to.equal('title 1 v3');
      });

      it('does not let a slow eviction of everything excuse one that failed after it', async () => {
        const answered = signal();
        store.delete = (key) => (Map.prototype.delete.call(store, key), answered);
        const slow = notes.changeAll();
        await turn();
        await notes.title(1);
        store.delete = () => expect.fail('down');
        await notes.change(1);
        answered.give();
        await slow;
        delete store.delete;
        expect(await notes.title(1)).to.equal('title 1 v3');
      });
    });
  });
}

describe('@Cacheable on a class that is no bean', () => {
  class Shape {
    static sides = 0;
    @Cacheable
    static describe() {
      return { sides: this.sides };
    }
    @Cacheable
    area() {}
  }
  class Square extends Shape {
    static override sides = 4;
  }
  const boot = () => start({ weaveClasses: [Shape], plugins: [aspects()] });

  it('keeps the results of a static method apart for each subclass', async () => {
    await boot();
    expect([Shape.describe(), Square.describe()]).to.deep.equal([{ sides: 0 }, { sides: 4 }]);
    expect(Square.describe()).to.equal(Square.describe());
  });

  it('needs a key that tells its instances apart', async () => {
    await boot();
    expect(thrown(() => new Shape().area()).code).to.equal('INVALID_CACHE_KEY');
  });
});
