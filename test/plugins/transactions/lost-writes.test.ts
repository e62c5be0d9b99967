import { expect } from 'chai';
import pg from 'pg';
import { rejection, warningsDuring } from '../../support/errors.js';
import { gate } from '../domain/databases.js';
import { CHILD_TABLE, codeOf, FOREIGN_KEY, onEachSource, READ_ONLY } from './databases.js';

const ignore = () => {};
const NESTED = { propagation: 'NESTED' };

onEachSource('all or nothing', (source) => {
  const { database, library, run, numbers, transact } = source;
  const insert = (n, client?) => run(`insert into t values (${n})`, client);
  const isKnex = library === 'knex';

  if (isKnex && database !== 'SQLite') {
    it('lets knex cancel a statement, which it does on another connection', async () => {
      const sleep = `select ${database === 'PostgreSQL' ? 'pg_sleep' : 'sleep'}(20)`;
      const error = await rejection(transact(() => source.db().raw(sleep).timeout(50, { cancel: true })));
      expect(error.message).to.contain('Defined query timeout');
    });
  }

  it('commits none of the statements that were queued behind a failed one', async () => {
    let statements;
    await rejection(transact(() => Promise.all((statements = [1, 1, 2, 3, 4, 5].map((n) => insert(n))))));
    await Promise.allSettled(statements);
    expect(await numbers()).to.deep.equal([]);
  });

  it('goes on after a caught error only where the database does', async () => {
    const work = transact(async () => {
      await insert(1);
      await insert(1).catch(ignore);
    });
    if (database === 'PostgreSQL') {
      const error = await rejection(work);
      expect([error.code, error.cause.code]).to.deep.equal(['TRANSACTION_ROLLED_BACK', '23505']);
    } else await work;
    await transact(async () => {
      await rejection(transact(() => insert(2).then(() => insert(2)), NESTED));
      await insert(3);
    });
    expect(await numbers()).to.deep.equal(database === 'PostgreSQL' ? [3] : [1, 3]);
  });

  it('refuses writes under readOnly, with or without an isolation level, and only until its end', async () => {
    for (const isolation of [undefined, 'serializable']) {
      const error = await rejection(transact(() => insert(1), { readOnly: true, isolation }));
      expect(codeOf(error)).to.equal(READ_ONLY[database]);
      expect(await transact(numbers, { readOnly: true, isolation })).to.deep.equal([]);
    }
    await insert(2);
    await transact(() => insert(3));
    expect(await numbers()).to.deep.equal([2, 3]);
  });

  if (database !== 'MariaDB') {
    it('rolls back a commit that the database refused', async () => {
      await run(CHILD_TABLE);
      const error = await rejection(transact(() => insert(1).then(() => run('insert into child values (5)'))));
      expect(codeOf(error)).to.equal(FOREIGN_KEY[database]);
      await transact(() => insert(2));
      expect(await numbers()).to.deep.equal([2]);
    });
  }

  /** Ways to meet an error and go on. `fatal` is the statement at which the database may give up. */
  const carryingOn: Record<string, (fatal: string, n: number) => Promise<unknown>> = {
    'as its last statement': (fatal) => run(fatal).catch(ignore),
    'before a further write': (fatal, n) =>
      run(fatal)
        .catch(ignore)
        .then(() => insert(n)),
    'with writes queued behind': (fatal, n) => Promise.allSettled([run(fatal), insert(n)]),
    'in a savepoint': (fatal, n) =>
      transact(() => run(fatal), NESTED)
        .catch(ignore)
        .then(() => insert(n)),
  };
  if (isKnex) {
    carryingOn["in knex's own savepoint"] = (fatal, n) =>
      source
        .db()
        .transaction((own) =>
          run(fatal, own)
            .catch(ignore)
            .then(() => insert(n, own)),
        )
        .catch(ignore);
  }

  for (const [where, carryOn] of Object.entries(carryingOn)) {
    if (database === 'SQLite') {
      it(`fails when SQLite has rolled back by itself, ${where}`, async () => {
        const work = transact(() => insert(1).then(() => carryOn('insert or rollback into t values (1)', 2)));
        expect((await rejection(work)).code).to.equal('TRANSACTION_ROLLED_BACK');
        await transact(() => insert(3));
        expect(await numbers()).to.deep.equal([3]);
      });
    }
    if (database === 'MariaDB') it(`fails the victim of a deadlock, ${where}`, () => deadlock(carryOn));
  }

  async function deadlock(carryOn) {
    await run('insert into t values (1), (2)');
    const locked = { 1: gate(), 2: gate() };
    const lock = (n) => `select n from t where n = ${n} for update`;
    const crossing = (first, second) =>
      transact(async () => {
        await insert(first * 10);
        await run(lock(first));
        locked[first].open();
        await locked[second].opened;
        await carryOn(lock(second), first * 10 + 1);
      }).then(() => first, codeOf);
    const outcomes = await Promise.all([crossing(1, 2), crossing(2, 1)]);
    const winner = outcomes.find((outcome) => typeof outcome === 'number');
    expect(outcomes).to.have.members([winner, 'TRANSACTION_ROLLED_BACK']);
    const written = (await numbers()).filter((n) => n >= 10);
    expect([...new Set(written.map((n) => Math.floor(n / 10)))]).to.deep.equal([winner]);
  }

  if (database === 'MariaDB') {
    it('fails the victim of a deadlock that a stream met', () =>
      deadlock(async (fatal, n) => {
        const db = source.db();
        const wanted = Number(/\d/.exec(fatal));
        const query = isKnex ? db('t').where('n', wanted) : db.selectFrom('t').selectAll().where('n', '=', wanted);
        try {
          for await (const row of query.forUpdate().stream()) expect(row.n).to.equal(wanted);
        } catch (error) {
          expect(error.code).to.equal('ER_LOCK_DEADLOCK');
        }
        await insert(n);
      }));

    it('knows that a transaction whose connection was lost has rolled back', async () => {
      const work = transact(async () => {
        await insert(1);
        await run('kill connection_id()').catch(ignore);
      });
      const { code, commitUnknown } = await rejection(work);
      expect([code, commitUnknown, await numbers()]).to.deep.equal(['TRANSACTION_ROLLED_BACK', undefined, []]);
    });

    it('applies the isolation level that comes with readOnly', async () => {
      const seesLaterCommit = async (n) => {
        const before = await numbers();
        await insert(n, source.root());
        return (await numbers()).length > before.length;
      };
      expect(await transact(() => seesLaterCommit(1), { readOnly: true, isolation: 'read committed' })).to.equal(true);
      expect(await transact(() => seesLaterCommit(2), { readOnly: true })).to.equal(false);
    });

    it('warns of a statement before which MySQL commits', async () => {
      const codes = async (sql) => (await warningsDuring(() => transact(() => run(sql)))).map(({ code }) => code);
      expect(await codes('create temporary table harmless (n int)')).to.deep.equal([]);
      expect(await codes('truncate t')).to.deep.equal(['NOT_TRANSACTIONAL']);
    });
  }

  if (database === 'PostgreSQL') {
    it('sends nothing between the last statement and the commit', async () => {
      const { query } = pg.Client.prototype;
      const sent = [];
      pg.Client.prototype.query = function (config, ...rest) {
        sent.push((config.text ?? config).toLowerCase().replace(';', ''));
        return query.call(this, config, ...rest);
      };
      await transact(() => insert(1)).finally(() => (pg.Client.prototype.query = query));
      expect(sent).to.deep.equal(['begin', 'insert into t values (1)', 'commit']);
    });
  }

  if (database === 'PostgreSQL' && isKnex) {
    it('notices a failure in a stream, or on the bare connection', async () => {
      const failures = [
        (db) => db.raw('select 1 / (n - 1) from t').stream().toArray(),
        async (db) => (await db.client.acquireConnection()).query('select 1 / 0'),
      ];
      for (const fail of failures) {
        const work = transact(() => insert(1).then(() => rejection(fail(source.db()))));
        expect((await rejection(work)).code).to.equal('TRANSACTION_ROLLED_BACK');
      }
    });
  }
});
