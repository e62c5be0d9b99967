// What must hold on every library.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { isolate } from 'heddle/testing';
import { transactionStatus } from 'heddle/transactions';
import { LIBRARIES } from './libraries.js';
import { installedVersion, namedVersion } from './manual.js';
import { round } from './round.js';
import { causedBy, committed, Placed, running, start, stored, storedKeys, Undo, until } from './support.js';

/** What is stored when the inner call writes and the caller then fails, and when it writes and fails with no caller. */
const PROPAGATIONS = {
  REQUIRED: { inside: [], alone: [] },
  NESTED: { inside: [], alone: [] },
  REQUIRES_NEW: { inside: ['inner'], alone: [] },
  SUPPORTS: { inside: [], alone: ['inner'] },
  NOT_SUPPORTED: { inside: ['inner'], alone: ['inner'] },
  MANDATORY: { inside: [] },
  NEVER: { alone: ['inner'] },
};

// It may be that of another version of pg-boss.
before(() => committed('drop schema if exists pgboss cascade'));

for (const [name, { installedAs, open }] of Object.entries(LIBRARIES)) {
  describe(name, () => {
    const library = running(open);
    let app, run, transact, undone, insert, has;
    before(() => void ({ app, run, transact, undone, insert, has } = library));
    const ownUndone = (key) =>
      assert.rejects(
        library.transaction(async (insertInOwn) => {
          await insertInOwn(key);
          throw new Undo();
        }),
        Undo,
      );

    if (installedAs) {
      it('is installed in the version that the manual names', () => {
        assert.equal(installedVersion(installedAs).split('.', 2).join('.'), namedVersion(name));
      });
    }

    describe('keeps 50 transactions on 10 connections apart', () => {
      it('when they run freely', () => round(library, { inStep: false }));

      it('when they wake in the same tick', () => round(library, { inStep: true }));

      it("with the library's own transactions inside", () =>
        round(library, { inStep: true, inside: inOwnTransactions }));

      async function inOwnTransactions(key, wake) {
        await library.transaction((insertInOwn) => insertInOwn(`${key} kept`));
        await wake();
        await ownUndone(`${key} undone`);
        return [`${key} kept`];
      }
    });

    describe('propagation', () => {
      for (const [propagation, { inside, alone }] of Object.entries(PROPAGATIONS)) {
        const inner = () => transact({ propagation }, () => insert('inner'));

        it(`${propagation} in a transaction`, async () => {
          if (!inside) return assert.rejects(run(inner), { code: 'TRANSACTION_FORBIDDEN' });
          await undone(async () => {
            await insert('before');
            const seen = await transact({ propagation }, () => has('before'));
            assert.equal(seen, inside.length === 0);
            await inner();
            await insert('after');
          });
          await stored(...inside);
        });

        it(`${propagation} outside one`, async () => {
          if (!alone) return assert.rejects(inner(), { code: 'TRANSACTION_REQUIRED' });
          await undone(() => insert('inner'), { propagation });
          await stored(...alone);
        });
      }

      it('NESTED fails alone, also by an SQL error', async () => {
        await run(async () => {
          await insert('before');
          await undone(() => insert('undone'), { propagation: 'NESTED' });
          await assert.rejects(transact({ propagation: 'NESTED' }, () => library.sql('select 1 / 0')));
          await transact({ propagation: 'NESTED' }, () => insert('kept'));
          assert.equal(await has('undone'), false);
        });
        await stored('before', 'kept');
      });

      it('never loses a write that runs beside a failing NESTED call', async () => {
        const slowly = async () => {
          await insert('undone');
          await sleep(30);
        };
        const outcome = run(() =>
          Promise.all([insert('first'), undone(slowly, { propagation: 'NESTED' }), sleep(15, 'late').then(insert)]),
        );
        await outcome.then(
          () => stored('first', 'late'),
          (error) => causedBy(/TRANSACTION_ROLLED_BACK/)(error) && stored(),
        );
      });
    });

    it('runs a lazy query that the method returns without awaiting', async () => {
      await transact({}, (status) => {
        status.setRollbackOnly();
        return insert('undone');
      });
      await run(() => insert('kept'));
      await stored('kept');
    });

    it('runs after-commit work outside the transaction', async () => {
      await run(async () => {
        await insert('first');
        transactionStatus().afterCommit(async () => insert(`after ${(await storedKeys()).join()}`));
      });
      await stored('first', 'after first');
    });

    it('does not let a caught SQL error pass for a commit', async () => {
      let hasRunAfterCommit = false;
      const call = run(async () => {
        await insert('lost');
        transactionStatus().afterCommit(() => (hasRunAfterCommit = true));
        await assert.rejects(async () => library.sql('select 1 / 0'), causedBy(/division by zero/));
      });
      await assert.rejects(call, causedBy(/TRANSACTION_ROLLED_BACK|25P02|is aborted/));
      assert.equal(hasRunAfterCommit, false);
      await stored();
    });

    it('reports a commit that the database refuses', async () => {
      const call = run(async () => {
        await insert('lost');
        await library.sql("insert into parts values ('orphan', 'nobody')");
      });
      await assert.rejects(call, causedBy(/foreign ?key/i));
      await stored();
    });

    it('refuses a statement after the end', async () => {
      let proceed, late;
      await run(() => void (late = new Promise((resolve) => (proceed = resolve)).then(() => insert('late'))));
      proceed();
      await assert.rejects(late, causedBy(/TRANSACTION_ENDED/));
      await stored();
    });

    it('obeys readOnly and isolation', async () => {
      await assert.rejects(
        transact({ readOnly: true }, () => insert('refused')),
        causedBy(/read-only/),
      );
      const record = "insert into items (key) select current_setting('transaction_isolation')";
      await transact({ isolation: 'repeatable read' }, () => library.sql(record));
      await stored('repeatable read');
    });

    it('outlives a connection that is lost in a transaction', async () => {
      const call = run(async () => {
        await insert('lost');
        await committed(`select pg_terminate_backend(pid, 5000) from pg_stat_activity
          where datname = current_database() and state = 'idle in transaction'`);
      });
      await assert.rejects(call);
      await run(() => insert('next'));
      await stored('next');
    });

    it('says that the outcome is unknown if the connection is lost in the commit', async () => {
      await committed(`
        create or replace function hang_up() returns trigger language plpgsql as
          'begin perform pg_terminate_backend(pg_backend_pid()); perform pg_sleep(5); return null; end';
        create constraint trigger hang_up after insert on items initially deferred
          for each row when (new.key = 'hang up') execute function hang_up()`);
      await assert.rejects(
        run(() => insert('hang up')),
        { commitUnknown: true },
      );
      // Prisma hands the connection out once more if its socket has yet to close.
      await until(() =>
        run(() => has('any')).then(
          () => true,
          () => false,
        ),
      );
    });

    it('undoes everything under isolate()', async () => {
      const isolation = await isolate(app);
      try {
        await insert('bare');
        await assert.rejects(async () => library.sql('select 1 / 0'));
        await Promise.all([run(() => insert('kept')), undone(() => insert('undone')), insert('beside')]);
        await run(() => transact({ propagation: 'REQUIRES_NEW' }, () => insert('new')));
        await library.transaction((insertInOwn) => insertInOwn('own'));
        await ownUndone('own undone');
        for (const key of ['bare', 'kept', 'beside', 'new', 'own']) assert.equal(await has(key), true, key);
        for (const key of ['undone', 'own undone']) assert.equal(await has(key), false, key);
        await stored();
      } finally {
        await isolation.undo();
      }
      assert.equal(await has('bare'), false);
      await insert('for good');
      await stored('for good');
    });

    it('refuses under isolate() what production refuses', async () => {
      const isolation = await isolate(app);
      try {
        await assert.rejects(
          run(() => library.sql("insert into parts values ('orphan', 'nobody')")),
          causedBy(/foreign ?key/i),
        );
        await assert.rejects(
          transact({ readOnly: true }, () => insert('refused')),
          causedBy(/read-only/),
        );
        await run(() => insert('next'));
      } finally {
        await isolation.undo();
      }
    });

    it('stores a durable event with the transaction, and delivers it in another', async () => {
      const own = await open();
      const heard = [];
      const onPlaced = async ({ key }) => {
        heard.push(key);
        await own.insert(`heard ${key}`);
      };
      const { app, run, undone } = await start(own, { onPlaced });
      try {
        const place = (key) => async () => {
          await own.insert(key);
          await app.get('eventBus').publish(new Placed(key));
        };
        await undone(place('undone'));
        await run(place("it's $1?"));
        await app.get('eventBus').publish(new Placed('bare'));
        await until(async () => (await storedKeys()).length === 3);
      } finally {
        await app.close();
        await own.close();
      }
      assert.deepEqual(heard.sort(), ['bare', "it's $1?"]);
      await stored("it's $1?", "heard it's $1?", 'heard bare');
    });
  });
}
