import { promisify } from 'node:util';
import { expect } from 'chai';
import { drizzle } from 'drizzle-orm/node-postgres';
import { pgTable, text } from 'drizzle-orm/pg-core';
import { isolate } from 'heddle/testing';
import knex from 'knex';
import { Kysely, PostgresDialect, sql } from 'kysely';
import { rejection } from '../../../support/errors.js';
import { gate } from '../../domain/databases.js';
import { onPostgres } from '../postgres.js';
import { boom, fail, ignore, useFixture } from './fixture.js';

const item = pgTable('item', { name: text() });

/** Drizzle wraps the driver's errors. */
const codeOf = (error) => error.code ?? error.cause?.code;

async function byHand(client, send, body, { isolation = '', readOnly = false } = {}) {
  try {
    await send(`BEGIN ${isolation && `ISOLATION LEVEL ${isolation}`} ${readOnly ? 'READ ONLY' : ''}`);
    await body(client);
    await send('COMMIT');
  } catch (error) {
    await send('ROLLBACK');
    throw error;
  } finally {
    client.release();
  }
}

const withCallback = (db, ...args) => promisify(db.query).apply(db, args);

const LIBRARIES = {
  pg: {
    open: (pool) => pool,
    insert: (db, name) => db.query('insert into item values ($1)', [name]),
    async transaction(db, body, modes?) {
      const client = await db.connect();
      await byHand(client, (statement) => client.query(statement), body, modes);
    },
  },
  'pg with callbacks': {
    open: (pool) => pool,
    insert: (db, name) => withCallback(db, { text: 'insert into item values ($1)' }, [name]),
    async transaction(db, body, modes?) {
      const client = await promisify(db.connect).call(db);
      await byHand(client, (statement) => withCallback(client, statement), body, modes);
    },
  },
  Kysely: {
    open: (pool) => new Kysely({ dialect: new PostgresDialect({ pool }) }),
    insert: (db, name) => db.insertInto('item').values({ name }).execute(),
    transaction(db, body, { isolation, readOnly }: any = {}) {
      const builder = isolation ? db.transaction().setIsolationLevel(isolation) : db.transaction();
      return (readOnly ? builder.setAccessMode('read only') : builder).execute(body);
    },
  },
  Drizzle: {
    open: (pool) => drizzle(pool),
    insert: async (db, name) => await db.insert(item).values({ name }),
    transaction: (db, body, modes?) =>
      db.transaction(body, modes && { isolationLevel: modes.isolation, accessMode: modes.readOnly && 'read only' }),
    savepoints: true,
  },
  knex: {
    open: (connectionPool) => knex({ client: 'pg', version: '15', connectionPool, log: { warn: ignore } }),
    insert: async (db, name) => await db('item').insert({ name }),
    transaction: async (db, body, { isolation, readOnly }: any = {}) =>
      await db.transaction(body, { isolationLevel: isolation, readOnly }),
    savepoints: true,
  },
};

for (const [title, library] of Object.entries(LIBRARIES)) {
  onPostgres(`a joining pool under ${title}`, (database) => {
    const the = useFixture(database);
    let db;
    beforeEach(() => void (db = library.open(the.pool)));
    const write = (name, on = db) => library.insert(on, name);
    const own = (body, modes?) => library.transaction(db, body, modes);

    it('keeps callers apart that wake in one tick, and sends only their statements, BEGIN and COMMIT', async () => {
      const calls = Array.from({ length: 12 }, (_, index) =>
        the.transact(async () => {
          await Promise.all([write(`${index}a`), write(`${index}b`)]);
          if (index % 4 > 0) throw boom;
        }),
      );
      await Promise.allSettled([...calls, write('outside')]);
      expect(await the.stored()).to.have.members(['0a', '0b', '4a', '4b', '8a', '8b', 'outside']);
      expect(the.sent.filter((each) => !each.startsWith('insert')).sort()).to.eql(
        [Array(12).fill('begin'), Array(3).fill('commit'), Array(9).fill('rollback')].flat(),
      );
    });

    it('follows the propagation, and leaves the transaction for after-commit work', async () => {
      const inner = (propagation) => the.transact(() => write(propagation), { propagation });
      const outer = the.transact(async () => {
        for (const propagation of ['NESTED', 'REQUIRES_NEW', 'NOT_SUPPORTED', 'REQUIRED']) await inner(propagation);
        throw boom;
      });
      expect(await rejection(outer)).to.equal(boom);
      await the.transact(async (status) => {
        status.afterCommit(() => write('after'));
        await Promise.all([the.nested(() => write('lost').then(fail)).catch(ignore), write('beside')]);
      });
      expect(await the.stored()).to.have.members(['NOT_SUPPORTED', 'REQUIRES_NEW', 'after', 'beside']);
    });

    it("makes the library's transaction a savepoint", async () => {
      await the.transact(async () => {
        await own((trx) => write('kept', trx));
        expect(await rejection(own((trx) => write('lost', trx).then(fail)))).to.equal(boom);
        expect(codeOf(await rejection(own((trx) => write('kept', trx))))).to.equal('23505');
        await own((trx) => the.nested(() => write('handed on', trx)).then(() => write('on the root')));
      });
      await the.transact(() => own((trx) => write('undone', trx)).then(fail)).catch(ignore);
      await own((trx) => write('alone', trx).then(fail)).catch(ignore);
      expect(await the.stored()).to.eql(['handed on', 'kept', 'on the root']);
    });

    it('commits those that overlap, and fails whole if a rollback would take another along', async () => {
      const overlap = (end) => {
        const [first, second] = [gate(), gate()];
        return Promise.allSettled([
          own((trx) =>
            write('a', trx)
              .then(first.open)
              .then(() => second.opened)
              .then(end),
          ),
          own((trx) =>
            first.opened
              .then(() => write('b', trx))
              .then(second.open)
              .then(() => write('c', trx)),
          ),
        ]);
      };
      expect((await rejection(the.transact(() => overlap(fail)))).code).to.equal('TRANSACTION_ROLLED_BACK');
      expect(await the.stored()).to.eql([]);
      await the.transact(() => overlap(ignore));
      expect(await the.stored()).to.eql(['a', 'b', 'c']);
    });

    if ('savepoints' in library) {
      it("keeps the library's own savepoints apart, though they have the same name", async () => {
        await the.transact(async () => {
          await Promise.all(['a', 'b', 'c'].map((name) => own((trx) => trx.transaction((sub) => write(name, sub)))));
          await own(async (trx) => {
            await trx.transaction((sub) => write('lost', sub).then(fail)).catch(ignore);
            await trx.transaction((sub) => write('a', sub)).catch(ignore);
            await write('d', trx);
          });
        });
        const beside = (trx) => trx.transaction(() => write('beside').then(fail)).catch(ignore);
        expect((await rejection(the.transact(() => own(beside)))).code).to.equal('TRANSACTION_ROLLED_BACK');
        expect(await the.stored()).to.eql(['a', 'b', 'c', 'd']);
      });
    }

    it('never lets a caught SQL error pass for a commit', async () => {
      const twice = (on) => write('a', on).then(() => write('a', on).catch(ignore));
      const error = await rejection(the.transact(() => twice(db)));
      expect([error.code, error.cause.code]).to.eql(['TRANSACTION_ROLLED_BACK', '23505']);
      await the.transact(async () => {
        expect(codeOf(await rejection(own(twice)))).to.equal('TRANSACTION_ROLLED_BACK');
        expect(codeOf(await rejection(the.nested(() => twice(db))))).to.equal('TRANSACTION_ROLLED_BACK');
        await write('b');
      });
      expect(await the.stored()).to.eql(['b']);
    });

    it('refuses an inner mode that differs, and takes one that is the same', async () => {
      await the.transact(async () => {
        for (const modes of [{ isolation: 'serializable' }, { readOnly: true }]) {
          const error = await rejection(own((trx) => write('never', trx), modes));
          expect(codeOf(error)).to.equal('TRANSACTION_CONTROL_REFUSED');
        }
        await own((trx) => write('a', trx), { isolation: 'read committed' });
      });
      const modes = { isolation: 'serializable', readOnly: true };
      await the.transact(() => own(async () => {}, modes), modes);
      expect(await the.stored()).to.eql(['a']);
    });

    it('refuses a statement after the end, and a commit around a transaction that is still open', async () => {
      const [begun, ended] = [gate(), gate()];
      let late;
      const outer = the.transact(async () => {
        late = Promise.all([
          rejection(ended.opened.then(() => write('late'))),
          rejection(
            own((trx) =>
              write('half', trx)
                .then(begun.open)
                .then(() => ended.opened)
                .then(() => write('x', trx)),
            ),
          ),
        ]);
        await begun.opened;
      });
      expect((await rejection(outer)).message).to.contain('still open');
      await the.transact(async () => {
        ended.open();
        expect((await late).map(codeOf)).to.eql(['TRANSACTION_ENDED', 'TRANSACTION_ENDED']);
      });
      expect(await the.stored()).to.eql([]);
    });

    it('is covered by isolate(), in and outside transactions', async () => {
      const isolation = await isolate(the.app);
      await Promise.allSettled([
        write('a'),
        write('a'),
        own((trx) => write('lost', trx).then(fail)),
        own((trx) => write('b', trx), { isolation: 'serializable' }),
        the.transact(() => own((trx) => write('c', trx))),
        the.transact(() => write('undone').then(fail)),
        own((trx) => write('read only', trx), { readOnly: true }),
      ]);
      await own((trx) => write('d').then(() => the.transact(() => write('e', trx))));
      expect(await the.seen()).to.eql(['a', 'b', 'c', 'd', 'e']);
      await isolation.undo();
      await write('afterwards');
      expect(await the.stored()).to.eql(['afterwards']);
    });
  });
}

onPostgres("a joining pool and Kysely's hooks", (database) => {
  const the = useFixture(database);

  it('has onCreateConnection run once for a transaction, not for each statement', async () => {
    let created = 0;
    const onCreateConnection = async () => {
      created++;
    };
    const db = new Kysely({ dialect: new PostgresDialect({ pool: the.pool, onCreateConnection }) });
    await the.transact(async () => {
      for (let round = 0; round < 3; round++) await sql`select 1`.execute(db);
    });
    expect(created).to.equal(1);
  });
});
