import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import { Controller, Domain } from 'heddle';
import { Entity, Field, Transactional, transactionStatus } from 'heddle/domain';
import { events, On } from 'heddle/events';
import { failEach, idle, isolate } from 'heddle/testing';
import { transactions } from 'heddle/transactions';
import { Post, serve, web } from 'heddle/web';
import knex from 'knex';
import { onEachDatabase } from '../plugins/domain/databases.js';
import { start } from '../support/apps.js';
import { rejection } from '../support/errors.js';

@Domain
class Posting extends Entity {
  @Field({ type: Number }) amount;
}
class LedgerService {
  async post(amount) {
    await Posting.build({ amount }).save({ failOnError: true });
  }
}
class TransferService {
  ledgerService;
  async unsafe() {
    await this.ledgerService.post(-1);
    await this.ledgerService.post(1);
  }
  @Transactional async safe(afterCommit = () => {}) {
    transactionStatus().afterCommit(afterCommit);
    await this.unsafe();
  }
}
class Requested {}
class LateService {
  transferService;
  @On(Requested) async write() {
    await tick().then(tick);
    await this.transferService.unsafe();
  }
}
@Controller
class TransferController {
  transferService;
  @Post('/transfers') async create() {
    await this.transferService.safe();
    return {};
  }
}

onEachDatabase('isolate', (database) => {
  let app, transfers, isolation;
  beforeEach(async () => {
    const classes = [Posting, LedgerService, TransferService, LateService, TransferController];
    app = await database.start(classes, {}, { plugins: [web(), events()] });
    transfers = app.get(TransferService);
    await Posting.build({ amount: 0 }).save();
    isolation = await isolate(app);
  });
  const countsAroundUndo = async () => [await Posting.count(), await isolation.undo().then(() => Posting.count())];

  it("rolls back what a test wrote since beforeEach, and counts the code's own transaction as committed", async () => {
    let committed = false;
    await transfers.safe(() => (committed = true));
    await Promise.all([transfers.safe(), transfers.unsafe()]);
    expect([committed, ...(await countsAroundUndo())]).to.deep.equal([true, 7, 1]);
  });

  it('refuses queries and transactions that overtake it, when it was not awaited', async () => {
    await isolation.undo();
    const pending = isolate(app);
    const raw = async () => app.get('dataSource').raw('select 1').then();
    const early = [Posting.count(), transfers.safe(), raw()];
    const errors = await Promise.all(early.map((each) => rejection(each)));
    await (await pending).undo();
    expect(errors.map(({ code }) => code)).to.deep.equal(early.map(() => 'ISOLATION_PENDING'));
    expect(await Posting.count()).to.equal(1);
  });

  it('lets the app close while it is beginning, as when such a refusal has failed the test', async () => {
    await isolation.undo();
    const pending = isolate(app);
    await app.close();
    await pending;
    expect((await rejection(Posting.count())).code).to.equal('NOT_PERSISTED');
  });

  it('goes on after a failed statement', async () => {
    await transfers.unsafe();
    await rejection(Promise.resolve(app.get('dataSource').raw('select * from no_such_table')));
    await transfers.safe();
    expect(await countsAroundUndo()).to.deep.equal([5, 1]);
  });

  it('holds for work that comes over server.inject and over HTTP', async () => {
    const { url, server } = await serve(app, { port: 0, fastify: { logger: { level: 'silent' } } });
    try {
      await server.inject({ method: 'POST', url: '/transfers' });
      await (await fetch(`${url}/transfers`, { method: 'POST' })).text();
      expect(await countsAroundUndo()).to.deep.equal([5, 1]);
    } finally {
      await server.close();
    }
  });

  it('waits for background work before it rolls back', async () => {
    void app.get('eventBus').publish(new Requested());
    await isolation.undo();
    await idle(app);
    expect(await Posting.count()).to.equal(1);
  });

  it('lets failEach find a missing @Transactional, over HTTP too', async () => {
    const check = async () => expect((await Posting.list()).reduce((sum, { amount }) => sum + amount, 0)).to.equal(0);
    const { url, server } = await serve(app, { port: 0, fastify: { logger: { level: 'silent' } } });
    try {
      const run = async () => (await fetch(`${url}/transfers`, { method: 'POST' })).text();
      expect(await failEach(app, 'bean(ledgerService)', { run, check })).to.have.length(2);
    } finally {
      await server.close();
    }
    const error = await rejection(failEach(app, 'bean(ledgerService)', { run: () => transfers.unsafe(), check }));
    expect(error.summary).to.equal('The check failed after LedgerService.post was made to fail, as call 2 of 2.');
  });
});

onEachDatabase('isolate through an adapter', (database) => {
  it("rolls back another library's work", async () => {
    const connection = database.isSqlite
      ? { client: 'better-sqlite3', connection: { filename: ':memory:' }, useNullAsDefault: true }
      : { client: 'pg', connection: database.url };
    const adapter = {
      transaction: (client, _, run) => client.transaction(run),
      savepoint: (client, run) => client.transaction(run),
    };
    class TagService {
      db;
      @Transactional async add(name) {
        await this.db('tag').insert({ name });
      }
      async names() {
        return this.db('tag').pluck('name');
      }
    }
    const app = await start({
      classes: [TagService],
      beans: {
        pool: { factory: () => knex(connection), destroy: 'destroy' },
      },
      plugins: [transactions({ source: 'pool', bean: 'db', adapter })],
    });
    await app.get<any>('pool').schema.createTable('tag', (table) => table.text('name').unique());
    const tags = app.get(TagService);
    {
      await using _ = await isolate(app);
      await tags.add('a');
      await rejection(tags.add('a'));
      expect(await tags.names()).to.deep.equal(['a']);
    }
    expect(await tags.names()).to.deep.equal([]);
  });
});

describe('isolate', () => {
  it('refuses an app without a database, and what is no app', async () => {
    const booting = start({});
    expect((await rejection(isolate(booting as never))).hint).to.include('Await');
    expect((await rejection(isolate(await booting))).code).to.equal('NOTHING_TO_ISOLATE');
  });
});
