// How the aspects meet the moments around a commit, and the other plugins.
import { expect } from 'chai';
import { aspects, Cacheable, CacheEvict, ConcurrencyLimit, currentSignal, Retryable, Timeout } from 'heddle/aspects';
import { persistence } from 'heddle/domain';
import { events, On } from 'heddle/events';
import { jobs, Scheduled } from 'heddle/jobs';
import { isolate } from 'heddle/testing';
import { Transactional, transactionManager, transactionStatus } from 'heddle/transactions';
import { start } from '../../support/apps.js';
import { rejection } from '../../support/errors.js';
import { gate } from '../domain/databases.js';
import { ITEM_TABLE, libraries, sourceOf } from '../transactions/libraries.js';
import { onPostgres } from '../transactions/postgres.js';
import { addRow, beanOf, fakeClock, never, outcomeOf, Row, rows, serviceWith, storedBeanOf, turn } from './support.js';

for (const [where, ttl] of [['in memory'], ['in a store', 600_000]] as const) {
  describe(`a cache ${where}`, () => {
    class ListService {
      heddleApp;
      @Cacheable({ name: 'rows', ttl })
      async all() {
        return rows();
      }
      @CacheEvict({ name: 'rows' })
      @Transactional({ noRollbackFor: [RangeError] })
      async add(text, then = (): unknown => undefined) {
        await addRow(text);
        return then();
      }
    }
    let list;
    beforeEach(async () => {
      list = await storedBeanOf(ListService, ttl ? { cacheStores: { rows: new Map() } } : {});
      await list.all();
    });

    it("is evicted before a commit's callbacks run, whoever began the transaction", async () => {
      const seen = [];
      const look = () => transactionStatus().afterCommit(async () => seen.push(await list.all()));
      await list.add('a', look);
      await Row.withTransaction(() => (look(), list.add('b')));
      expect(seen).to.deep.equal([['a'], ['a', 'b']]);
    });

    it("shows the evicting method its own transaction's write", async () => {
      expect(await list.add('a', () => list.all())).to.deep.equal(['a']);
    });

    it("is evicted when the caller's transaction commits what a failed call wrote", async () => {
      await Row.withTransaction(() => rejection(list.add('a', () => Promise.reject(new RangeError()))));
      expect(await list.all()).to.deep.equal(['a']);
    });

    it('serves nothing from an isolation that has been undone', async () => {
      for (const text of ['a', 'b']) {
        const isolation = await isolate(list.heddleApp);
        await list.add(text);
        expect(await list.all()).to.deep.equal([text]);
        await isolation.undo();
        expect(await list.all()).to.deep.equal([]);
      }
    });
  });
}

describe('a call that has timed out', () => {
  it('leaves the work after its rollback a time limit of its own', async () => {
    const [begun, ended] = [gate(), gate()];
    let outcome;
    class OrderService {
      @Timeout(100)
      @Transactional
      async place() {
        transactionStatus().afterRollback(async () => {
          outcome = [currentSignal(), await outcomeOf(this.refund())];
          ended.open();
        });
        begun.open();
        await never();
      }
      @Timeout(100)
      async refund() {
        return 'refunded';
      }
    }
    const [orders, clock] = [await storedBeanOf(OrderService), fakeClock()];
    const placed = outcomeOf(orders.place());
    await begun.opened;
    clock.tick(100);
    await ended.opened;
    expect([await placed, outcome]).to.deep.equal(['CALL_TIMEOUT', [undefined, 'refunded']]);
  });

  it('does not make later callers wait for its cache load, which may never end', async () => {
    let loads = 0;
    class PriceService {
      @Timeout(10)
      async hurried() {
        return this.price();
      }
      @Cacheable
      async price() {
        return ++loads === 1 ? never() : loads;
      }
    }
    const [prices, clock] = [await beanOf(PriceService), fakeClock()];
    await Promise.all([rejection(prices.hurried()), clock.tickAsync(10)]);
    expect(await Promise.all([prices.price(), prices.price()])).to.deep.equal([2, 2]);
  });
});

describe('a transaction that would wait at @ConcurrencyLimit', () => {
  it('is refused if the call ahead needs its connection', async () => {
    const work = await storedBeanOf(serviceWith([ConcurrencyLimit(1), Transactional()], async (text) => addRow(text)));
    const [begun, ahead] = [gate(), gate()];
    const behind = Row.withTransaction(() => (begun.open(), ahead.opened.then(() => work.run('behind'))));
    await begun.opened;
    const first = work.run('ahead');
    ahead.open();
    expect(await outcomeOf(behind)).to.equal('NO_SECOND_CONNECTION');
    await first;
    await Row.withTransaction(() => Promise.all([work.run('b'), work.run('c')]));
    expect(await rows()).to.deep.equal(['ahead', 'b', 'c']);
  });
});

describe('close()', () => {
  const made = { aspects, events, jobs };
  for (const order of ['aspects jobs events', 'events jobs aspects', 'jobs aspects events']) {
    it(`stops timers and waits first, and then awaits jobs and all that they publish: ${order}`, async () => {
      const log = [];
      const clock = fakeClock();
      class Noted {
        constructor(readonly takes: number) {}
      }
      class WorkService {
        eventBus;
        @Scheduled({ every: 50 }) tick() {
          log.push('tick');
        }
        @Scheduled({ pause: 10 }) async job() {
          log.push(await outcomeOf(this.flaky()));
          await new Promise((resolve) => setTimeout(resolve, 200));
          void this.eventBus.publish(new Noted(300));
        }
        @Retryable({ delay: () => 900 }) async flaky() {
          throw new Error('down');
        }
        @On(Noted) async hear({ takes }: Noted) {
          await new Promise((resolve) => setTimeout(resolve, takes));
          log.push(takes);
        }
      }
      const plugins = order.split(' ').map((name) => made[name]());
      const app = await start({ classes: [WorkService], env: 'development', plugins });
      await clock.tickAsync(20);
      void app.get<any>('eventBus').publish(new Noted(100));
      const closed = app.close().then(() => log.push('closed'));
      await turn();
      await clock.tickAsync(5000);
      await closed;
      expect(log).to.deep.equal(['APP_CLOSED', 100, 300, 'closed']);
    });
  }
});

onPostgres('@Cacheable where the database reads from snapshots by default', (database) => {
  it('stores nothing from a transaction that is older than an eviction', async () => {
    let loads = 0;
    class ListService {
      @Cacheable({ name: 'rows' }) async all() {
        loads++;
        return rows();
      }
      @CacheEvict({ name: 'rows' }) async add(text) {
        await addRow(text);
      }
    }
    const url = new URL(database.url);
    url.searchParams.set('options', `${url.searchParams.get('options')} -c default_transaction_isolation=serializable`);
    const plugins = [aspects(), persistence({ dataSource: { url: url.href, dbCreate: 'create-drop' } })];
    const list = (await start({ env: 'test', classes: [ListService, Row], plugins })).get(ListService);
    const [begun, added] = [gate(), gate()];
    const old = Row.withTransaction(async () => {
      await rows().then(begun.open);
      await added.opened;
      return list.all();
    });
    await begun.opened;
    await list.add('a').then(added.open);
    expect(await old).to.deep.equal([]);
    expect([await Row.withTransaction(() => list.all()), await list.all(), loads]).to.deep.equal([['a'], ['a'], 2]);
  });
});

onPostgres('@Retryable on PostgreSQL', (database) => {
  beforeEach(() => database.sql(ITEM_TABLE));

  for (const [name, library] of Object.entries(libraries)) {
    it(`stops at once when a statement of ${name} has aborted the caller's transaction`, async () => {
      let calls = 0;
      class ItemService {
        db;
        @Retryable({ delay: 0 }) async add() {
          if (++calls === 1) throw new Error('harmless');
          await library.insert(this.db, 'twice');
          await library.insert(this.db, 'twice');
        }
      }
      const app = await start({ classes: [ItemService], plugins: [aspects(), sourceOf(library, database.url)] });
      const error = await rejection(transactionManager(app).transact({}, () => app.get(ItemService).add()));
      expect([calls, error.code ?? error.cause.code]).to.deep.equal([2, '23505']);
    });
  }

  const atCommit = {
    'loses its connection': ['perform pg_terminate_backend(pg_backend_pid()); perform pg_sleep(60)', true, ['begun']],
    'is refused': ["raise exception 'no'", undefined, ['begun', 'rolled back', 'begun', 'rolled back']],
  } as const;
  for (const [what, [sql, commitUnknown, expected]] of Object.entries(atCommit)) {
    it(`tells of a rollback and tries again only if that is certain: a commit that ${what}`, async () => {
      await database.sql(`create function at_commit() returns trigger language plpgsql as $$ begin ${sql}; end $$;
        create constraint trigger at_commit after insert on item initially deferred for each row execute function at_commit()`);
      const log = [];
      class ItemService {
        dataSource;
        @Retryable({ attempts: 2, delay: 0 })
        @Transactional
        async add() {
          log.push('begun');
          transactionStatus().afterCommit(() => log.push('committed'));
          transactionStatus().afterRollback(() => log.push('rolled back'));
          await this.dataSource('item').insert({ name: 'a' });
        }
      }
      const plugins = [aspects(), persistence({ dataSource: { url: database.url }, log() {} })];
      const app = await start({ classes: [ItemService], plugins });
      expect([(await rejection(app.get(ItemService).add())).commitUnknown, log]).to.deep.equal([
        commitUnknown,
        expected,
      ]);
    });
  }
});
