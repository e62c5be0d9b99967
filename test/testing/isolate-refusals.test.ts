import { expect } from 'chai';
import { isolate } from 'heddle/testing';
import { transactionManager } from 'heddle/transactions';
import { CHILD_TABLE, codeOf, FOREIGN_KEY, onEachSource, READ_ONLY } from '../plugins/transactions/databases.js';
import { rejection } from '../support/errors.js';

const NESTED = { propagation: 'NESTED' };
const REQUIRES_NEW = { propagation: 'REQUIRES_NEW' };

onEachSource('isolate refuses what production would', (source) => {
  const { database, run, numbers, transact, ownTransaction } = source;
  const insert = (n, client?) => run(`insert into t values (${n})`, client);
  const refer = (n, client?) => run(`insert into child values (${n})`, client);
  // Heddle does not see such an adapter's statements.
  const isOwnAdapter = source.library === 'an adapter of your own';
  const failure = async (work) => codeOf(await rejection(work));

  it('refuses writes under readOnly, in its savepoints too, and after them', async () => {
    await using _ = await isolate(source.app);
    const writes = [
      () => insert(1),
      () => transact(() => insert(1), NESTED),
      () => transact(numbers, NESTED).then(() => insert(1)),
    ];
    for (const write of writes)
      expect(await failure(transact(write, { readOnly: true }))).to.equal(READ_ONLY[database]);
    if (database !== 'SQLite') {
      expect(await failure(ownTransaction((own) => insert(1, own), true))).to.equal(READ_ONLY[database]);
      await ownTransaction((own) => run('select 1', own).then(numbers), true);
    }
    await transact(numbers, { readOnly: true });
    await insert(2);
    await ownTransaction((own) => insert(3, own));
    expect(await numbers()).to.deep.equal([2, 3]);
  });

  it('lets what leaves a readOnly transaction write', async () => {
    await using _ = await isolate(source.app);
    const work = async (status) => {
      await transact(() => insert(1), REQUIRES_NEW);
      await transact(() => transact(() => insert(2), { propagation: 'NOT_SUPPORTED' }), NESTED);
      status.afterCommit(() => insert(3));
    };
    await transact(work, { readOnly: true });
    expect(await numbers()).to.deep.equal([1, 2, 3]);
  });

  if (database === 'MariaDB') return;

  it('checks deferred constraints at each commit, and not before', async () => {
    await run(CHILD_TABLE);
    await using _ = await isolate(source.app);
    const heard = [];
    const refused = (status) => {
      status.afterCommit(() => heard.push('commit'));
      status.afterRollback(() => heard.push('rollback'));
      return refer(1);
    };
    for (const work of [() => transact(refused), () => refer(1), () => ownTransaction((own) => refer(1, own))]) {
      expect(await failure(work())).to.equal(FOREIGN_KEY[database]);
    }
    for (const n of [1, 2]) {
      await transact(async () => {
        await transact(() => refer(n), NESTED);
        await transact(numbers, REQUIRES_NEW);
        await insert(n);
      });
    }
    expect([heard, await run('select parent from child order by 1')]).to.deep.equal([
      ['rollback'],
      [{ parent: 1 }, { parent: 2 }],
    ]);
  });

  it('defers other constraints only for the transaction that asks', async () => {
    await run('create table child (parent int references t deferrable initially immediate)');
    await using _ = await isolate(source.app);
    const defer = () => run(database === 'SQLite' ? 'pragma defer_foreign_keys = on' : 'set constraints all deferred');
    expect(await failure(transact(() => defer().then(() => refer(1))))).to.equal(FOREIGN_KEY[database]);
    await transact(() =>
      defer()
        .then(() => refer(1))
        .then(() => insert(1)),
    );
    expect(await failure(transact(() => refer(2).then(() => insert(2))))).to.equal(FOREIGN_KEY[database]);
  });

  if (database === 'SQLite') {
    it('does not blame a commit for rows that were broken before', async () => {
      for (const sql of [
        CHILD_TABLE,
        'pragma foreign_keys = off',
        'insert into child values (9)',
        'pragma foreign_keys = on',
      ])
        await run(sql);
      await using _ = await isolate(source.app);
      await transact(() => insert(1));
      expect(await failure(transact(() => refer(9)))).to.equal(FOREIGN_KEY.SQLite);
    });
    return;
  }

  const settings = async (client?) => {
    const sql = `select current_user::text as who, current_setting('lock_timeout') as timeout,
      coalesce(current_setting('app.tenant', true), '') as tenant`;
    return (await run(sql, client))[0];
  };

  it('ends SET LOCAL with the transaction, and not with its savepoint', async () => {
    if (isOwnAdapter) await run(`create view tenant as select current_setting('app.tenant')`);
    await using _ = await isolate(source.app);
    const before = await settings();
    const set = async (client?) => {
      await run(`select set_config('app.tenant', 'a', true)`, client);
      await run(`set local lock_timeout = '7s'`, client);
      await run('set local role pg_monitor', client);
    };
    await transact(async () => {
      await transact(() => set(), NESTED);
      await transact(() => run(`set local lock_timeout = '9s'`), REQUIRES_NEW);
      expect(await settings()).to.deep.equal({ who: 'pg_monitor', timeout: '7s', tenant: 'a' });
    });
    expect(await settings()).to.deep.equal(before);
    await ownTransaction(set);
    expect(await settings()).to.deep.equal(before);
  });

  it('keeps what was set for the whole connection', async () => {
    const { who } = await settings();
    await run(`set app.before = 'kept'`);
    await using _ = await isolate(source.app);
    await run(`set lock_timeout = '5s'`);
    await run(`set app.tenant = 'kept'`);
    await transact(() => run(isOwnAdapter ? 'select 1' : `set local app.tenant = 'a'`));
    expect(await settings()).to.include({ timeout: '5s', tenant: 'kept' });
    expect(await run(`select current_setting('app.before') as value`)).to.eql([{ value: 'kept' }]);
    if (isOwnAdapter) return;
    await transact(async () => {
      await run(`SET SESSION lock_timeout TO '6s'`);
      await run(`select set_config('app.tenant', 'b', false)`);
      await run('set local role pg_monitor');
    });
    expect(await settings()).to.eql({ who, timeout: '6s', tenant: 'b' });
  });

  it('ends a setting whose name a function or a value holds', async () => {
    await run(`create function enter() returns text language sql as $$ select set_config('app.tenant', 'a', true) $$`);
    await using _ = await isolate(source.app);
    await transact(() => run('select enter()'));
    expect(await settings()).to.include({ tenant: '' });
    if (isOwnAdapter) return;
    const manager = transactionManager(source.app);
    const sql = 'select set_config(key, value, true) from json_each_text($1)';
    await transact(() => manager.adapter.query(manager.client, sql, ['{"jwt.user":"a"}']));
    expect(await run(`select current_setting('jwt.user') as value`)).to.eql([{ value: '' }]);
  });

  if (!source.library.includes('Kysely')) {
    it("keeps the library's own savepoints in a readOnly transaction, whatever runs in them", async () => {
      await using _ = await isolate(source.app);
      const inSavepoint = (body) => source.db().transaction(body);
      const work = async () => {
        await inSavepoint((own) => own.transaction(() => transact(numbers, NESTED)));
        await inSavepoint(() => transact(() => insert(1), REQUIRES_NEW));
        const stop = new Error('stop');
        const stopped = inSavepoint(() => transact(numbers, NESTED).then(() => Promise.reject(stop)));
        expect(await rejection(stopped)).to.equal(stop);
      };
      await transact(work, { readOnly: true });
      const write = () => inSavepoint((own) => transact(numbers, NESTED).then(() => insert(2, own)));
      expect(await failure(transact(write, { readOnly: true }))).to.equal(READ_ONLY[database]);
      expect(await numbers()).to.eql([1]);
    });
  }

  it('still reports a caught error as a rollback', async () => {
    await using _ = await isolate(source.app);
    const work = transact(() => run('select 1 / 0').catch(() => {}), { readOnly: true });
    expect(await failure(work)).to.equal('TRANSACTION_ROLLED_BACK');
  });
});
