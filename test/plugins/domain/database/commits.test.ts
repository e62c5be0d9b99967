import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { createApp, Domain, Service } from 'heddle';
import { Entity, Field, Transactional } from 'heddle/domain';
import { rejection } from '../../../support/errors.js';
import { gate, onEachDatabase, statementsOf } from '../databases.js';

@Domain
class Line extends Entity {
  @Field({ type: String }) text!: string;
}

@Service
class LineService {
  @Transactional async run(work) {
    return await work();
  }
}

@Service({ lazy: true, init: 'load' })
class CountService {
  count;
  async load() {
    this.count = await Line.count();
  }
}

@Service({ lazy: true })
class ReportService {
  countService!: CountService;
}

const write = (text) => Line.build({ text }).save({ failOnError: true });
const texts = async () => (await Line.list({ sort: 'text' })).map(({ text }) => text);
const nested = (work) => Line.withTransaction({ propagation: 'NESTED' }, work);

onEachDatabase('commits', (database) => {
  let app;
  let db;
  const restart = async (dataSource = {}) => {
    await app?.close();
    app = await database.start([Line, LineService, CountService, ReportService], { dataSource });
    db = app.get('dataSource');
  };
  beforeEach(() => restart());
  const spoil = (knex) =>
    knex.raw(database.isSqlite ? 'insert or rollback into line (text) values (null)' : 'select 1 / 0');

  it('are not reported after a rollback in raw SQL, and later statements do not commit by themselves', async () => {
    const work = Line.withTransaction(async () => {
      await write('a');
      await db.raw('rollback');
      await write('b').catch(() => {});
    });
    expect([(await rejection(work)).code, await texts()]).to.deep.equal(['TRANSACTION_ROLLED_BACK', []]);
  });

  it('by hand reject when the database had given the transaction up', async () => {
    const transaction = await db.transaction();
    await transaction('line').insert({ text: 'a' });
    const cause = await rejection(spoil(transaction));
    expect(await rejection(transaction.commit())).to.include({ code: 'TRANSACTION_ROLLED_BACK', cause });
    expect(await texts()).to.deep.equal([]);
  });

  it('are known to be impossible once the database has given the transaction up', async () => {
    const seen = [];
    await rejection(
      Line.withTransaction(async (status) => {
        seen.push(status.isRollbackOnly());
        await spoil(db).catch(() => {});
        seen.push(status.isRollbackOnly());
      }),
    );
    expect(seen).to.deep.equal([false, true]);
  });

  it('release every savepoint, also one that was rolled back', async () => {
    const statements = await statementsOf(app, () =>
      db.transaction(async (transaction) => {
        await nested(() => write('a'));
        await nested((status) => write('b').then(status.setRollbackOnly));
        await transaction.transaction((inner) => write('c').then(() => inner.rollback()));
      }),
    );
    const count = (pattern) => statements.filter((sql) => pattern.test(sql)).length;
    expect([count(/^SAVEPOINT/), count(/RELEASE SAVEPOINT/), await texts()]).to.deep.equal([3, 3, ['a']]);
  });

  it('allow queries while a stream is read, however long it is', async () => {
    await restart({ pool: { max: 1 } });
    await db.batchInsert(
      'line',
      Array.from({ length: 400 }, () => ({ text: 'old' })),
      200,
    );
    const touchEach = async () => {
      let count = 0;
      for await (const { id } of db('line').orderBy('id').stream()) {
        if (count++ % 100 === 0) await db('line').where({ id }).update({ text: 'new' });
      }
      return count;
    };
    expect([await Line.withTransaction(touchEach), await touchEach()]).to.deep.equal([400, 400]);
    await Line.withTransaction(async () => {
      for await (const { id } of db('line').where({ text: 'old' }).stream()) return db('line').where({ id }).del();
    });
    const rows = [];
    await Line.withTransaction(() =>
      db('line')
        .where({ text: 'new' })
        .stream((stream) => stream.on('data', (row) => rows.push(row))),
    );
    expect([rows.length, await Line.count()]).to.deep.equal([4, 399]);
  });

  it('take a change of the schema with them', async () => {
    await db.schema.createTable('extra', (table) => ['a', 'b', 'c'].forEach((name) => table.text(name)));
    const alter = (name) =>
      db.schema.alterTable('extra', (table) => (table.dropColumn(name), table.string('c').alter()));
    await Line.withTransaction(() => alter('a'));
    await Line.withTransaction((status) => alter('b').then(status.setRollbackOnly));
    expect(await db('extra').columnInfo()).to.have.all.keys('b', 'c');
  });

  it("leave the caller of a @Transactional method in an error's stack", async () => {
    const failures = [
      () => expect.fail('at once'),
      () => write('a').then(() => expect.fail('later')),
      async () => await app.get(LineService).run(async () => expect.fail(String(await Line.count()))),
    ];
    await db.raw('create table parent (id integer primary key)');
    await db.raw('create table child (id integer references parent deferrable initially deferred)');
    failures.push(
      async () => await db.raw('select * from nowhere'),
      async () => await db('child').insert({ id: 1 }),
      async () => [await db.schema.dropTable('line'), await Line.count()],
    );
    const checkout = async (work) => await app.get(LineService).run(work);
    for (const work of failures) expect((await rejection(checkout(work))).stack).to.include('checkout');
  });

  it("are not reported after a rollback in the user's own SQL", async () => {
    const work = () => write('a').then(() => db.raw('/* give up */ rollback'));
    expect((await rejection(Line.withTransaction(work))).code).to.equal('TRANSACTION_ROLLED_BACK');
  });

  it('refuse at once a lazy bean that needs the connection of the transaction that waits for it', async () => {
    await restart({ pool: { max: 1 } });
    const error = await rejection(Line.withTransaction(() => app.getAsync(ReportService)));
    expect(error.message).to.include('NO_SECOND_CONNECTION');
    const { open, opened } = gate();
    const unrelated = Line.withTransaction(() => write('a').then(() => (open(), sleep(20))));
    await opened;
    expect((await app.getAsync(ReportService)).countService.count).to.equal(1);
    await unrelated;
  });

  it('let the app be closed from inside a transaction', async () => {
    await Line.withTransaction(() => write('a').then(() => app.close()));
    await restart();
    expect(await texts()).to.deep.equal(['a']);
  });

  if (database.isSqlite) {
    it('wait for another connection that writes, without blocking the process', async () => {
      const other = await createApp(database.config([]));
      const held = await other.get('dataSource').transaction();
      await held('line').insert({ text: 'other' });
      expect(await Line.withTransaction({ readOnly: true }, () => Line.count())).to.equal(0);
      const waiting = Line.withTransaction(async () => write(`after ${await Line.count()}`));
      await sleep(30);
      await held.commit();
      await waiting;
      await other.close();
      expect(await texts()).to.deep.equal(['after 1', 'other']);
    });

    it('give up on a lock after acquireTimeoutMillis, without running the work', async () => {
      await restart({ pool: { acquireTimeoutMillis: 500 } });
      await database.during([], {}, async (other) => {
        const held = await other.transaction();
        const error = await rejection(Line.withTransaction(() => expect.fail('it ran')));
        await held.rollback();
        expect(error.code).to.equal('SQLITE_BUSY');
      });
      expect((await Line.withTransaction(() => write('a'))).id).to.equal(1);
    });
    return;
  }

  it('are not reported when a statement that nobody awaited fails', async () => {
    const work = Line.withTransaction(async () => {
      await db.raw('set local statement_timeout = 100');
      await write('a');
      await db
        .raw('select pg_sleep(5)')
        .timeout(10)
        .catch(() => {});
    });
    expect([(await rejection(work)).code, await texts()]).to.deep.equal(['TRANSACTION_ROLLED_BACK', []]);
  });

  it('go on after a savepoint in which an error was caught', async () => {
    await Line.withTransaction(async () => {
      const error = await rejection(nested(() => write('lost').then(() => spoil(db).catch(() => {}))));
      expect([error.code, error.cause.code]).to.deep.equal(['TRANSACTION_ROLLED_BACK', '22012']);
      await write('a');
    });
    expect(await texts()).to.deep.equal(['a']);
  });
});
