// Random trees of transactions, each of which writes a row and publishes it. Listeners must hear just what was committed.
import { expect } from 'chai';
import fc from 'fast-check';
import { Domain, Service } from 'heddle';
import { Entity, Field } from 'heddle/domain';
import { events, On } from 'heddle/events';
import { idle } from 'heddle/testing';
import { onEachDatabase } from '../domain/databases.js';

@Domain
class Mark extends Entity {
  @Field({ type: 'integer' }) number!: number;
}

class Marked {
  constructor(readonly number: number) {}
}

@Service
class EarService {
  heard = { afterCommit: [], durable: [], afterRollback: [], early: [] };
  @On(Marked, { phase: 'afterCommit' }) async afterCommit({ number }: Marked) {
    this.heard.afterCommit.push(number);
    if ((await Mark.countByNumber(number)) === 0) this.heard.early.push(number);
  }
  @On(Marked, { durable: true }) durable({ number }: Marked) {
    this.heard.durable.push(number);
  }
  @On(Marked, { phase: 'afterRollback' }) afterRollback({ number }: Marked) {
    this.heard.afterRollback.push(number);
  }
}

onEachDatabase('events in random nested transactions', (database) => {
  const modes = [
    'REQUIRED',
    'NESTED',
    'NESTED',
    'SUPPORTS',
    ...(database.isSqlite ? [] : ['REQUIRES_NEW', 'NOT_SUPPORTED']),
  ];
  const callsOf = (depth) =>
    fc.array(
      fc.record({
        propagation: fc.constantFrom(...modes),
        ending: fc.constantFrom('return', 'return', 'return', 'return', 'throw', 'setRollbackOnly', 'veto'),
        isCaught: fc.boolean(),
        inside: depth === 0 ? fc.constant([]) : callsOf(depth - 1),
      }),
      { maxLength: 3 },
    );

  it('reach after-commit and durable listeners exactly when their rows were committed', async () => {
    const app = await database.start([Mark, EarService], {}, { plugins: [events()] });
    const ears = app.get(EarService);
    const totals = { published: 0, committed: 0, rolledBack: 0 };
    const mark = async () => {
      const number = ++totals.published;
      await Mark.build({ number }).save({ failOnError: true });
      await app.get('eventBus').publish(new Marked(number));
    };
    const run = async ({ propagation, ending, isCaught, inside }) => {
      const call = Mark.withTransaction({ propagation }, async (status) => {
        await mark();
        for (const each of inside) await run(each);
        if (ending === 'throw') throw new Error('stop');
        if (ending === 'setRollbackOnly') status.setRollbackOnly();
        if (ending === 'veto') status.beforeCommit(() => Promise.reject(new Error('veto')));
      });
      await (isCaught ? call.catch(() => {}) : call);
    };
    const sorted = (numbers) => numbers.splice(0).sort((a, b) => a - b);

    const property = fc.asyncProperty(callsOf(2), async (calls) => {
      for (const call of calls) await run({ ...call, isCaught: true });
      await idle(app);
      const committed = sorted((await Mark.list()).map(({ number }) => number));
      const rolledBack = sorted(ears.heard.afterRollback);
      await app.get('dataSource')('mark').del();
      expect([sorted(ears.heard.afterCommit), sorted(ears.heard.durable)]).to.deep.equal([committed, committed]);
      expect([...sorted(ears.heard.early), ...rolledBack.filter((number) => committed.includes(number))]).to.deep.equal(
        [],
      );
      totals.committed += committed.length;
      totals.rolledBack += rolledBack.length;
    });
    await fc.assert(property, { seed: 18, numRuns: 100 });
    const inSavepoints = totals.published - totals.committed - totals.rolledBack;
    expect(Math.min(totals.committed, totals.rolledBack, inSavepoints)).to.be.above(20);
  });
});
