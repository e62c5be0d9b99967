import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { Domain } from 'heddle';
import { Entity, Field, HasMany, transactionStatus } from 'heddle/domain';
import { rejection, thrown } from '../../../support/errors.js';
import { gate, onEachDatabase } from '../databases.js';

@Domain
class Entry extends Entity {
  @Field({ type: String }) text!: string;
  @Field({ type: Date }) lastUpdated!: Date;
}

const boom = new Error('boom');
const write = (text) => Entry.build({ text }).save({ failOnError: true });
const texts = async () => (await Entry.list({ sort: 'text' })).map(({ text }) => text);
const inMode = (propagation, work) => Entry.withTransaction({ propagation }, work);
const writeAndFail = (text) => async () => {
  await write(text);
  throw boom;
};

onEachDatabase('transactions', (database) => {
  let app;
  let dataSource;
  const restart = async (options = {}) => {
    await app?.close();
    app = await database.start([Entry], options);
    dataSource = app.get('dataSource');
  };
  beforeEach(() => restart());

  it('commits, and gives what the work returns', async () => {
    expect(await Entry.withTransaction(async () => (await write('a')).text)).to.equal('a');
    expect(await texts()).to.deep.equal(['a']);
  });

  it('rolls back on anything thrown, and throws the same thing on', async () => {
    for (const value of [boom, 'text', undefined, null]) {
      const failing = Entry.withTransaction(async () => {
        await write('a');
        await sleep(1);
        throw value;
      });
      expect(await rejection(failing)).to.equal(value);
    }
    expect(await texts()).to.deep.equal([]);
  });

  it('puts ids, versions and timestamps back after a rollback, so the objects can be saved again', async () => {
    const [changed, deleted, fresh] = [await write('a'), await write('b'), Entry.build({ text: 'c' })];
    const { lastUpdated } = changed;
    await Entry.withTransaction(async (status) => {
      for (const text of ['x', 'y']) await changed.assign({ text }).save();
      await inMode('NESTED', () => fresh.save());
      await fresh.assign({ text: 'z' }).save();
      await deleted.delete();
      status.setRollbackOnly();
    });
    expect(changed).to.include({ id: 1, version: 0, lastUpdated });
    expect(fresh).to.include({ id: null, version: null, lastUpdated: null });
    expect(await texts()).to.deep.equal(['a', 'b']);
    for (const entry of [changed, fresh, deleted.assign({ text: 'w' })]) await entry.save();
    expect(await texts()).to.deep.equal(['w', 'y', 'z']);
  });

  const rolledBack = (work, propagation = 'REQUIRED') =>
    inMode(propagation, (status) => work().finally(() => status.setRollbackOnly()));

  it('lets no object that was read from a rolled-back update overwrite a later one', async () => {
    const [entry, refreshed] = [await write('a'), await Entry.get(1)];
    const [before, ...copies] = await rolledBack(async () => {
      const first = await Entry.get(1);
      await entry.assign({ text: 'never' }).save();
      await entry.refresh();
      return [first, await Entry.get(1), await refreshed.refresh()];
    });
    expect(entry.version).to.equal(0);
    await before.assign({ text: 'later' }).save();
    for (const copy of copies) {
      for (const use of [() => copy.save(), () => copy.assign({ text: 'lost' }).save(), () => copy.delete()]) {
        expect((await rejection(use())).code).to.equal('OPTIMISTIC_LOCK');
      }
    }
    expect(await texts()).to.deep.equal(['later']);
    await (await refreshed.refresh()).assign({ text: 'last' }).save();
    expect(await texts()).to.deep.equal(['last']);
  });

  it('lets no object that was read from a rolled-back insert stand for the next row', async () => {
    const copy = await rolledBack(async () => Entry.get((await write('never')).id));
    await write('next');
    for (const use of [() => copy.assign({ text: 'lost' }).save(), () => copy.delete(), () => copy.refresh()]) {
      expect((await rejection(use())).code).to.equal('OPTIMISTIC_LOCK');
    }
    expect(await texts()).to.deep.equal(['next']);
  });

  it('keeps an object usable that a rolled-back savepoint only read', async () => {
    await Entry.withTransaction(async () => {
      const { id } = await write('a');
      const copy = await rolledBack(() => Entry.get(id), 'NESTED');
      await copy.assign({ text: 'b' }).save();
    });
    expect(await texts()).to.deep.equal(['b']);
  });

  it("takes setRollbackOnly in a cascade's event for the whole transaction, and never for a success", async () => {
    @Domain
    class Journal extends Entity {
      @HasMany(() => Entry) entries!: Entry[];
      afterInsert() {
        transactionStatus().setRollbackOnly();
      }
    }
    await app.close();
    await database.start([Entry, Journal]);
    const save = () => Journal.build({ entries: [{ text: 'member' }] }).save();
    await Entry.withTransaction(() => write('a').then(save));
    expect((await rejection(save())).code).to.equal('TRANSACTION_ROLLED_BACK');
    expect([await texts(), await Journal.count()]).to.deep.equal([[], 0]);
  });

  it('rolls back without an error when a joined call asks for it', async () => {
    const result = await Entry.withTransaction(async (status) => {
      await write('a');
      await Entry.withTransaction(() => transactionStatus().setRollbackOnly());
      return status.isRollbackOnly();
    });
    expect([result, await texts()]).to.deep.equal([true, []]);
    expect(thrown(transactionStatus).code).to.equal('TRANSACTION_REQUIRED');
  });

  it('does not commit half of a joined call whose error was caught', async () => {
    const error = await rejection(Entry.withTransaction(() => inMode('REQUIRED', writeAndFail('a')).catch(() => {})));
    expect(error).to.include({ code: 'TRANSACTION_ROLLED_BACK', cause: boom });
    expect(await texts()).to.deep.equal([]);
  });

  it('lets the nearest class in rollbackFor and noRollbackFor decide', async () => {
    class Mild extends Error {}
    class Grave extends Mild {}
    for (const Type of [Mild, Grave, Error]) {
      const failing = Entry.withTransaction({ noRollbackFor: [Mild], rollbackFor: [Grave, Error] }, async () => {
        await write(Type.name);
        throw new Type();
      });
      expect(await rejection(failing)).to.be.instanceOf(Type);
    }
    expect(await texts()).to.deep.equal(['Mild']);
  });

  it('refuses writes when readOnly, and allows them again afterwards', async () => {
    const error = await rejection(
      Entry.withTransaction({ readOnly: true, isolation: 'serializable' }, () => write('a')),
    );
    expect(error.message).to.match(/read-?only/);
    await write('b');
    expect(await texts()).to.deep.equal(['b']);
  });

  describe('propagation', () => {
    const outside = { REQUIRED: [], REQUIRES_NEW: [], NESTED: [], SUPPORTS: ['a'], NOT_SUPPORTED: ['a'], NEVER: ['a'] };
    for (const [mode, left] of Object.entries(outside)) {
      it(`${mode} outside a transaction ${left.length > 0 ? 'runs without one' : 'begins one'}`, async () => {
        expect(await rejection(inMode(mode, writeAndFail('a')))).to.equal(boom);
        expect(await texts()).to.deep.equal(left);
      });
    }

    for (const mode of ['REQUIRED', 'SUPPORTS', 'MANDATORY', 'NESTED']) {
      it(`${mode} inside a transaction is rolled back with it`, async () => {
        await rejection(Entry.withTransaction(() => inMode(mode, () => write('a')).then(writeAndFail('b'))));
        expect(await texts()).to.deep.equal([]);
      });
    }

    it('MANDATORY needs a transaction, and NEVER refuses one', async () => {
      expect((await rejection(inMode('MANDATORY', () => write('a')))).code).to.equal('TRANSACTION_REQUIRED');
      const never = Entry.withTransaction(() => inMode('NEVER', () => write('a')));
      expect((await rejection(never)).code).to.equal('TRANSACTION_FORBIDDEN');
      expect((await rejection(inMode('required', () => {}))).code).to.equal('INVALID_CONFIG');
    });

    it('NESTED rolls back alone, even among concurrent writes of the same transaction', async () => {
      await Entry.withTransaction(() =>
        Promise.allSettled([
          inMode('NESTED', () => write('lost').then(() => sleep(10).then(writeAndFail('lost too')))),
          write('a'),
          sleep(3).then(() => write('b')),
          inMode('NESTED', () => write('c')),
        ]),
      );
      expect(await texts()).to.deep.equal(['a', 'b', 'c']);
    });

    for (const mode of ['REQUIRES_NEW', 'NOT_SUPPORTED']) {
      if (database.isSqlite) {
        it(`${mode} inside a transaction is refused before it runs`, async () => {
          const error = await rejection(Entry.withTransaction(() => inMode(mode, () => expect.fail('it ran'))));
          expect(error.code).to.equal('NO_SECOND_CONNECTION');
        });
      } else {
        it(`${mode} inside a transaction outlasts its rollback`, async () => {
          await rejection(Entry.withTransaction(() => inMode(mode, () => write('a')).then(writeAndFail('b'))));
          expect(await texts()).to.deep.equal(['a']);
        });
      }
    }

    if (!database.isSqlite) {
      it('refuses the one call that would leave the whole pool waiting for itself', async () => {
        await restart({ dataSource: { pool: { max: 2 } } });
        const { open, opened } = gate();
        let begun = 0;
        const outer = () =>
          Entry.withTransaction(async () => {
            if (++begun === 2) open();
            await opened;
            return (await inMode('REQUIRES_NEW', () => write('a'))).text;
          }).catch((error) => error.code);
        expect(await Promise.all([outer(), outer()])).to.have.members(['a', 'NO_SECOND_CONNECTION']);
      });
    }
  });

  describe('work that outlives its transaction', () => {
    it('fails, unless it begins its own', async () => {
      const { open, opened } = gate();
      const late = await Entry.withTransaction(() =>
        [
          () => write('a'),
          () => Entry.count(),
          () => dataSource('entry'),
          () => Entry.withTransaction(() => write('b')),
          () => inMode('REQUIRES_NEW', () => write('own')),
        ].map((work) => opened.then(work).catch((error) => error.code)),
      );
      open();
      expect((await Promise.all(late)).slice(0, 4)).to.deep.equal(Array(4).fill('TRANSACTION_ENDED'));
      expect(await texts()).to.deep.equal(['own']);
    });

    it('loses the whole of a nested transaction that was not awaited', async () => {
      const { open, opened } = gate();
      let nested;
      await Entry.withTransaction(async () => {
        await write('a');
        nested = rejection(inMode('NESTED', () => write('half').then(() => (open(), new Promise(() => {})))));
        await opened;
      });
      expect((await nested).code).to.equal('TRANSACTION_ENDED');
      expect(await texts()).to.deep.equal(['a']);
    });

    it('leaves no id on objects whose saves were under way at the rollback', async () => {
      const entries = Array.from({ length: 20 }, () => Entry.build({ text: 'a' }));
      let saves;
      await rejection(
        Entry.withTransaction(async () => {
          saves = entries.map((entry) => entry.save());
          await Promise.race(saves);
          throw boom;
        }),
      );
      await Promise.allSettled(saves);
      expect(entries.filter(({ id }) => id !== null)).to.deep.equal([]);
      expect(await texts()).to.deep.equal([]);
    });
  });

  it('ends the wait when a nested transaction awaits work of the one around it', async () => {
    await restart({ dataSource: { pool: { acquireTimeoutMillis: 1000 } } });
    const stuck = Entry.withTransaction(() => {
      const outerWork = sleep(20).then(() => write('a'));
      return inMode('NESTED', () => outerWork);
    });
    expect((await rejection(stuck)).code).to.equal('TRANSACTION_TIMEOUT');
  });

  describe('the dataSource bean', () => {
    const insert = (knex, text) => knex('entry').insert({ text, last_updated: new Date() });

    it('joins the transaction around it', async () => {
      await rejection(Entry.withTransaction(() => insert(dataSource, 'a').then(writeAndFail('b'))));
      await Entry.withTransaction((status) => (status.setRollbackOnly(), insert(dataSource, 'c')));
      expect(await texts()).to.deep.equal([]);
    });

    it('takes domain objects into a transaction of its own, and nests it within ours', async () => {
      const entry = Entry.build({ text: 'a' });
      await Entry.withTransaction(async () => {
        const failing = dataSource.transaction(async (knex) => {
          await Promise.all([entry.save(), insert(knex, 'b')]);
          throw boom;
        });
        expect(await rejection(failing)).to.equal(boom);
        await dataSource.transaction(() => write('c'));
      });
      expect([entry.id, await texts()]).to.deep.equal([null, ['c']]);
    });

    it('can still be committed and rolled back by hand', async () => {
      for (const ending of ['commit', 'rollback']) {
        const knex = await dataSource.transaction();
        await insert(knex, ending);
        await knex[ending]();
      }
      const entry = Entry.build({ text: 'a' });
      await dataSource.transaction((knex) => entry.save().then(() => knex.rollback()));
      expect([entry.id, await texts()]).to.deep.equal([null, ['commit']]);
    });
  });

  it('never reports a commit that the database did not make', async () => {
    const spoil = database.isSqlite ? 'insert or rollback into entry (text) values (null)' : 'select 1 / 0';
    const entry = Entry.build({ text: 'a' });
    const error = await rejection(
      Entry.withTransaction(async () => {
        await entry.save();
        await dataSource.raw(spoil).catch(() => {});
        await write('b').catch(() => {});
      }),
    );
    expect(error.code).to.equal('TRANSACTION_ROLLED_BACK');
    expect([entry.id, await texts()]).to.deep.equal([null, []]);
  });

  if (!database.isSqlite) {
    it('reports a lost connection as the cause, and goes on with another', async () => {
      const entry = Entry.build({ text: 'a' });
      const cut = () => dataSource.raw('select pg_terminate_backend(pg_backend_pid())');
      expect((await rejection(Entry.withTransaction(() => entry.save().then(cut)))).message).to.include('terminat');
      await Entry.withTransaction(() => write('b'));
      expect([entry.id, await texts()]).to.deep.equal([null, ['b']]);
    });
  }

  it('leaves nothing open when the commit itself is refused', async () => {
    await dataSource.raw('create table late (entry_id bigint references entry (id) deferrable initially deferred)');
    const entry = Entry.build({ text: 'a' });
    const refused = Entry.withTransaction(() => entry.save().then(() => dataSource('late').insert({ entry_id: 99 })));
    expect((await rejection(refused)).message).to.match(/foreign key/i);
    await Entry.withTransaction(() => write('b'));
    expect([entry.id, await texts()]).to.deep.equal([null, ['b']]);
  });

  it('keeps 200 concurrent transactions, of which half fail, apart from each other and from outside writes', async () => {
    const work = Array.from({ length: 200 }, (_, i) => [
      Entry.withTransaction(async () => {
        await write(`${i} first`);
        await sleep(i % 3);
        await write(`${i} second`);
        if (i % 2 === 1) throw boom;
      }),
      sleep(i).then(() => write(`${i} outside`)),
    ]);
    const results = await Promise.allSettled(work.flat());
    expect(results.filter(({ status }) => status === 'rejected').map(({ reason }) => reason)).to.deep.equal(
      Array(100).fill(boom),
    );
    const expected = work.flatMap((_, i) => [`${i} outside`, ...(i % 2 === 0 ? [`${i} first`, `${i} second`] : [])]);
    expect((await texts()).sort()).to.deep.equal(expected.sort());
  });

  it('loses no increment made under a lock', async () => {
    await write('0');
    const increment = async () => {
      const entry = await Entry.get(1, { lock: true });
      await entry.assign({ text: String(Number(entry.text) + 1) }).save();
    };
    await Promise.all(Array.from({ length: 20 }, () => Entry.withTransaction(increment)));
    expect(await texts()).to.deep.equal(['20']);
    expect((await rejection(increment())).code).to.equal('TRANSACTION_REQUIRED');
  });

  it('has every committed row and no other after its process is killed in mid-transaction', async () => {
    await app.close();
    const script = fileURLToPath(new URL('killed-writer.js', import.meta.url));
    const child = spawn(process.execPath, [script, database.url], { stdio: ['pipe', 'pipe', 'inherit'] });
    const exited = once(child, 'exit');
    await Promise.race([once(child.stdout, 'data'), exited]);
    child.kill('SIGKILL');
    expect(await exited).to.deep.equal([null, 'SIGKILL']);
    await restart({ dataSource: { dbCreate: 'validate' } });
    expect(await texts()).to.deep.equal(['committed 0', 'committed 1', 'committed 2', 'outside']);
  });
});
