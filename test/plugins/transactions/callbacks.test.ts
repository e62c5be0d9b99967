import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { Domain, Service } from 'heddle';
import * as domain from 'heddle/domain';
import { Entity, Field } from 'heddle/domain';
import {
  inTransaction,
  NotTransactional,
  superviseTransactions,
  Transactional,
  transactionManager,
  transactionStatus,
} from 'heddle/transactions';
import { rejection, thrown, warningsDuring } from '../../support/errors.js';
import { gate, onEachDatabase, startInMemory } from '../domain/databases.js';

@Domain
class Row extends Entity {
  @Field({ type: String }) text!: string;
}

const boom = new Error('boom');
const fail = () => Promise.reject(boom);
const write = (text) => Row.build({ text }).save({ failOnError: true });
const texts = async () => (await Row.list({ sort: 'text' })).map(({ text }) => text);
const inMode = (propagation, work) => Row.withTransaction({ propagation }, work);

onEachDatabase('transaction callbacks', (database) => {
  let app;
  let log;
  beforeEach(async () => {
    app = await database.start([Row]);
    log = [];
  });
  const listen = (name, status = transactionStatus()) => {
    for (const phase of ['beforeCommit', 'afterCommit', 'afterRollback']) {
      status[phase](() => log.push(`${name} ${phase} ${inTransaction() ? 'inside' : 'outside'}`));
    }
  };

  it('run for the outermost commit alone, and not for a savepoint that rolled back', async () => {
    await Row.withTransaction(async () => {
      await inMode('REQUIRED', () => listen('joined'));
      await inMode('NESTED', () => listen('kept'));
      await inMode('NESTED', () => inMode('NESTED', () => listen('dropped')).then(fail)).catch(() => {});
      log.push('end');
    });
    expect(log).to.deep.equal([
      'end',
      'joined beforeCommit inside',
      'kept beforeCommit inside',
      'joined afterCommit outside',
      'kept afterCommit outside',
    ]);
  });

  it('run after a rollback, whatever its cause', async () => {
    await Row.withTransaction((status) => (listen('a'), status.setRollbackOnly()));
    await rejection(Row.withTransaction((status) => (status.beforeCommit(fail), listen('b'), write('lost'))));
    expect([log, await texts()]).to.deep.equal([['a afterRollback outside', 'b afterRollback outside'], []]);
  });

  it('can write before and after the commit, and what fails after it is only reported', async () => {
    const warnings = await warningsDuring(() =>
      Row.withTransaction((status) => {
        status.beforeCommit(() => status.beforeCommit(() => write('before')));
        status.afterCommit(fail);
        status.afterCommit(() => write('after').then(() => Row.withTransaction(() => write('in its own'))));
      }),
    );
    expect(await texts()).to.deep.equal(['after', 'before', 'in its own']);
    expect(warnings.map(({ code, cause }) => [code, cause])).to.deep.equal([['CALLBACK_FAILED', boom]]);
  });

  it('stop a loop before the commit, and cannot be added to a transaction that has ended', async () => {
    const again = () => transactionStatus().beforeCommit(again);
    expect((await rejection(Row.withTransaction(again))).code).to.equal('CALLBACK_LOOP');
    const ended = await Row.withTransaction((status) => status);
    expect(thrown(() => ended.afterCommit(() => {})).code).to.equal('TRANSACTION_ENDED');
  });

  it('tell a savepoint from its transaction', () =>
    Row.withTransaction({ readOnly: true }, (outer) =>
      inMode('NESTED', (inner) => {
        expect([inner.parent, inner.root, outer.root]).to.have.ordered.members([outer, outer, outer]);
        expect([inner.readOnly, outer.parent, inner.isRollbackOnly()]).to.deep.equal([true, undefined, false]);
        outer.setRollbackOnly();
        expect(inner.isRollbackOnly()).to.equal(true);
      }),
    ));

  describe('under a supervisor', () => {
    it('do not commit when it objects', async () => {
      const supervisor = { beforeCommit: () => expect.fail('too late'), onRollback: () => log.push('rolled back') };
      const error = await rejection(superviseTransactions(supervisor, () => Row.withTransaction(() => write('a'))));
      expect([error.message, log, await texts()]).to.deep.equal(['too late', ['rolled back'], []]);
    });

    for (const [propagation, outcome] of Object.entries({ NESTED: ['kept'], REQUIRED: [] })) {
      it(`lose the work of an aborted ${propagation} call`, async () => {
        const controller = new AbortController();
        const { open, opened } = gate();
        await Row.withTransaction(async () => {
          await write('kept');
          const stuck = () => write('half').then(() => (open(), new Promise(() => {})));
          const call = superviseTransactions(controller, () => inMode(propagation, stuck)).catch(() => {});
          await opened;
          controller.abort(boom);
          if (propagation === 'NESTED') await call;
        }).catch((error) => expect(error.cause).to.equal(boom));
        expect(await texts()).to.deep.equal(outcome);
      });
    }
  });

  describe('under isolate()', () => {
    it('run as if for real, and then everything is undone', async () => {
      await write('before');
      const isolation = await transactionManager(app).isolate();
      expect((await rejection(transactionManager(app).isolate())).code).to.equal('ALREADY_ISOLATED');
      await write('bare');
      await rejection(app.get('dataSource').raw('select nonsense'));
      await Promise.allSettled([
        Row.withTransaction(() => write('lost').then(() => sleep(5).then(fail))),
        write('beside'),
        Row.withTransaction(async () => {
          await inMode('REQUIRES_NEW', (status) => status.afterCommit(() => write('after new')));
          listen('own');
        }),
      ]);
      expect([inTransaction(), log]).to.deep.equal([false, ['own beforeCommit inside', 'own afterCommit outside']]);
      expect(await texts()).to.deep.equal(['after new', 'bare', 'before', 'beside']);
      await isolation.undo();
      expect(await texts()).to.deep.equal(['before']);
    });

    it('do not keep the app from closing', async () => {
      await transactionManager(app).isolate();
      await write('a');
      await app.close();
      await database.start([Row]);
      expect(await texts()).to.deep.equal([]);
    });
  });
});

describe('a transactional class', () => {
  it('has the same annotations in heddle/domain', () => {
    expect(domain).to.include({ Transactional, NotTransactional, transactionStatus });
  });

  class Base {
    async *rows() {
      yield inTransaction();
    }
    @NotTransactional async *exemptRows() {}
    *numbers() {}
    async covered() {}
    plain() {
      return 1;
    }
    promising() {
      return write('a');
    }
    query() {
      // oxlint-disable-next-line no-thenable
      return { then: (resolve) => resolve() };
    }
    @NotTransactional exempt() {
      return write('b');
    }
  }
  @Service
  @Transactional
  class MarkedService extends Base {}
  @Service
  class StaticService extends Base {
    static transactional = true;
  }

  it('is warned of if it is a domain class, whose methods meet no advice', async () => {
    @Domain
    class Ledger {
      static transactional = true;
    }
    const [warning] = await warningsDuring(() => startInMemory([Row, Ledger]));
    expect(warning.summary).to.contain('has no effect in the domain class Ledger');
  });

  for (const type of [MarkedService, StaticService]) {
    it(`such as ${type.name} warns once of a method that returns a promise without being async`, async () => {
      const bean = (await startInMemory([Row, type])).get(type);
      const warnings = await warningsDuring(async () => {
        for (const method of ['covered', 'plain', 'promising', 'promising', 'query', 'exempt']) await bean[method]();
      });
      expect(warnings.map(({ code, summary }) => `${code} ${summary.split(' ')[0]}`)).to.deep.equal([
        `NOT_TRANSACTIONAL ${type.name}.promising`,
        `NOT_TRANSACTIONAL ${type.name}.query`,
      ]);
    });

    it(`such as ${type.name} warns once of an async generator, which has no transaction`, async () => {
      const bean = (await startInMemory([Row, type])).get(type);
      const warnings = await warningsDuring(() => [bean.rows(), bean.rows(), bean.exemptRows(), bean.numbers()]);
      expect(warnings.map(({ summary }) => summary)).to.deep.equal([
        `${type.name}.rows returns an async generator, so it begins no transaction.`,
      ]);
      expect((await bean.rows().next()).value).to.equal(false);
    });

    it(`such as ${type.name} does not run without its transaction once the app has closed`, async () => {
      const app = await startInMemory([Row, type]);
      const bean = app.get(type);
      await app.close();
      expect(await bean.covered().catch(({ code }) => code)).to.equal('APP_CLOSED');
    });
  }
});

describe('the option "onError" of persistence()', () => {
  it('gets what a callback throws after the commit', async () => {
    const reported = [];
    await startInMemory([Row], { onError: (error) => reported.push(error) });
    await Row.withTransaction((status) => status.afterCommit(fail));
    expect(reported.map(({ code, cause }) => [code, cause])).to.deep.equal([['CALLBACK_FAILED', boom]]);
  });
});
