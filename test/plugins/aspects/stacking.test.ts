import { expect } from 'chai';
import fc from 'fast-check';
import { createApp } from 'heddle';
import * as all from 'heddle/aspects';
import { persistence } from 'heddle/domain';
import { Transactional, transactionStatus } from 'heddle/transactions';
import { z } from 'zod';
import { onEachDatabase } from '../domain/databases.js';
import { addRow, fakeClock, Row, rows, serviceWith, turn } from './support.js';

const { aspects, Cacheable, CacheEvict, CircuitBreaker, ConcurrencyLimit, Logged } = all;
const { Retryable, Secured, Timeout, Traced, Validated } = all;

const OPTIONAL = {
  traced: Traced(),
  logged: Logged(),
  validated: Validated(z.number(), null),
  cacheable: Cacheable({ name: 'rows', key: (key) => key, varyBy: [] }),
  evicting: CacheEvict({ name: 'rows', key: (key) => key + 1 }),
  retryable: Retryable({ attempts: 2, delay: 0 }),
  breaker: CircuitBreaker({ openFor: 50 }),
  timeout: Timeout(100),
  limit: ConcurrencyLimit(2),
};

const caller = fc.record({
  isAllowed: fc.boolean(),
  key: fc.nat(1),
  turnsBefore: fc.nat(12),
  /** What each attempt does after it has written its row. */
  attempts: fc.array(fc.constantFrom('return', 'return', 'throw', 'roll back', 'overrun'), {
    minLength: 2,
    maxLength: 2,
  }),
  outer: fc.constantFrom('none', 'none', 'commit', 'roll back'),
});

const scenario = fc.record({
  stack: fc
    .subarray(Object.keys(OPTIONAL))
    .map((names) => [
      ...names.filter((name) => name !== 'evicting' || names.includes('cacheable')),
      'secured',
      'transactional',
    ])
    .chain((names) => fc.shuffledSubarray(names, { minLength: names.length })),
  isPersistenceFirst: fc.boolean(),
  callers: fc.array(caller, { minLength: 4, maxLength: 10 }),
});

onEachDatabase(
  'random annotations in random order on a transactional method, under concurrent callers,',
  (database) => {
    it("give no denied caller a result, serve no rolled-back value, and show nobody another's context", async function () {
      this.timeout(120_000);
      const clock = fakeClock();
      const decorators = { ...OPTIONAL, secured: Secured('member'), transactional: Transactional() };
      const logger = { trace() {}, debug() {}, info() {}, warn() {}, error() {} };
      const authorize = async (_call, _role, app) => app.get('user').isAllowed;
      let servedToAnother = 0;

      async function holds({ stack, isPersistenceFirst, callers }) {
        const mixedUp = [];
        async function run(key, user) {
          const attempt = user.attempt++;
          const text = `${user.name} ${key} ${attempt}`;
          await addRow(text);
          if (this.heddleApp.get('user') !== user || !user.isAllowed) mixedUp.push(text);
          if (user.transaction && transactionStatus().root !== user.transaction) mixedUp.push(text);
          const ending = user.attempts[attempt];
          if (ending === 'throw') throw new Error('failed');
          if (ending === 'roll back') transactionStatus().setRollbackOnly();
          if (ending === 'overrun') clock.setSystemTime(clock.now + 101);
          return text;
        }
        const type = serviceWith(
          stack.map((name) => decorators[name]),
          run,
        );
        const plugins = [
          aspects({ authorize, logger }),
          persistence({
            dataSource: { url: database.isSqlite ? 'sqlite::memory:' : database.url, dbCreate: 'create-drop' },
          }),
        ];
        await using app = await createApp({
          env: 'test',
          classes: [type, Row],
          beans: { user: { scope: 'request', supplied: true } },
          plugins: isPersistenceFirst ? plugins.reverse() : plugins,
        });

        async function call(user) {
          for (let n = 0; n < user.turnsBefore; n++) await turn();
          const invoke = async () => (user.result = await app.get<any>(type).run(user.key, user));
          if (user.outer === 'none') return invoke();
          return Row.withTransaction(async () => {
            user.transaction = transactionStatus().root;
            await invoke();
            if (user.outer === 'roll back') throw new Error('undone');
          });
        }
        // Twice, so that the second round is served whatever the first has left in the cache.
        const users: any[] = [];
        for (const round of ['a', 'b']) {
          const next = callers.map((each, index) => ({ ...each, name: round + index, attempt: 0 }));
          await Promise.all(
            next.map((user) => app.inRequest(() => call(user).catch((error) => (user.error = error)), { user })),
          );
          users.push(...next);
        }

        const committed = await rows();
        expect(mixedUp).to.deep.equal([]);
        for (const { name, key, isAllowed, result, error, outer } of users) {
          const own = committed.filter((text) => text.startsWith(`${name} `));
          if (!isAllowed) expect([result, error.code]).to.deep.equal([undefined, 'ACCESS_DENIED']);
          if (error) expect(own, name).to.deep.equal([]);
          expect(own.length, `${name} ${outer}`).to.be.at.most(1);
          if (result === undefined || result.startsWith(`${name} `)) continue;
          servedToAnother++;
          expect(committed).to.include(result);
          expect(result.split(' ')[1]).to.equal(`${key}`);
        }
      }

      await fc.assert(fc.asyncProperty(scenario, holds), { seed: 19, numRuns: 60 });
      expect(servedToAnother).to.be.above(20);
    });
  },
);
