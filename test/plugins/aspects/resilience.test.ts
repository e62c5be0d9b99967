import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { HeddleError, Service } from 'heddle';
import { aspects, CircuitBreaker, ConcurrencyLimit, currentSignal, Retryable, Timeout } from 'heddle/aspects';
import { Transactional, transactionStatus } from 'heddle/transactions';
import { PublicError } from 'heddle/web';
import { start } from '../../support/apps.js';
import { rejection, thrown, warningsDuring } from '../../support/errors.js';
import { signal } from '../web/serve.js';
import { addRow, beanOf, fakeClock, never, outcomeOf, Row, rows, serviceWith, storedBeanOf, turn } from './support.js';

let calls: number;
beforeEach(() => (calls = 0));

/** Counts its calls, and throws its argument if it has one. */
async function failWith(error?) {
  calls++;
  if (error) throw error;
  return 'ok';
}

describe('@Retryable', () => {
  const attemptsOn = async (error, options = {}) => {
    const work = await beanOf(serviceWith([Retryable({ delay: 0, ...options })], failWith));
    calls = 0;
    expect(await rejection(work.run(error))).to.equal(error);
    await rejection(work.run(error));
    return calls / 2;
  };

  it('counts the first call among its attempts, and gives the last error', async () => {
    expect([await attemptsOn(new Error('a')), await attemptsOn('text', { attempts: 5 })]).to.deep.equal([3, 5]);
    const work = await beanOf(serviceWith([Retryable({ delay: 0 })], async () => expect.fail(`failure ${++calls}`)));
    calls = 0;
    expect(await outcomeOf(work.run())).to.equal('failure 3');
  });

  it('retries only what "on" names, looking at causes too', async () => {
    const wrapped = new Error('a', { cause: new RangeError('b') });
    const filters = [RangeError, [TypeError, RangeError], (error) => error === wrapped, TypeError, () => false];
    const attempts = [];
    for (const on of filters) attempts.push(await attemptsOn(wrapped, { on }));
    expect(attempts).to.deep.equal([3, 3, 3, 1, 1]);
  });

  it("never retries the caller's own errors, an open circuit or an abort", async () => {
    const codes = ['ACCESS_DENIED', 'ARGUMENTS_REJECTED', 'VALIDATION_FAILED', 'CIRCUIT_OPEN'];
    const others = [AbortSignal.abort().reason, new PublicError(404, 'No.')];
    for (const error of [...codes.map((code) => new HeddleError(code, 'No.')), ...others]) {
      expect(await attemptsOn(error, { on: Error })).to.equal(1);
    }
  });

  it('waits between half and all of a delay that doubles, or as a function says', async () => {
    const clock = fakeClock();
    const waitsOf = async (delay) => {
      const times = [];
      const work = await beanOf(
        serviceWith([Retryable({ delay })], async () => expect.fail(`${times.push(clock.now)}`)),
      );
      await Promise.all([outcomeOf(work.run()), clock.runAllAsync()]);
      return [times[1] - times[0], times[2] - times[1]];
    };
    const [first, second] = await waitsOf(1000);
    expect(first).to.be.within(500, 1000);
    expect(second).to.be.within(1000, 2000);
    expect(await waitsOf((attempt) => attempt * 7)).to.deep.equal([7, 14]);
  });

  it('ends its wait when the app closes, before open requests are waited for', async () => {
    const type = serviceWith([Retryable({ delay: 600_000 })], failWith);
    const work = await beanOf(type, {}, { timeouts: { drain: 600_000 } });
    const cause = new Error('down');
    const waiting = rejection(work.heddleApp.inRequest(() => work.run(cause)));
    await turn();
    await work.heddleApp.close();
    expect(await waiting).to.include({ code: 'APP_CLOSED', cause });
  });

  it('does not multiply attempts in a recursion', async () => {
    for (const [error, most] of [
      [() => new Error('a'), 3],
      [() => 'text', 11],
    ] as const) {
      const body = async function (depth) {
        return depth > 0 ? this.run(depth - 1) : failWith(error());
      };
      const work = await beanOf(serviceWith([Retryable({ delay: 0 })], body));
      calls = 0;
      await rejection(work.run(4));
      expect(calls).to.equal(most);
    }
  });

  describe('beside transactions', () => {
    const writesThenFailsOnce = (...decorators) =>
      storedBeanOf(
        serviceWith([Retryable({ delay: 0 }), ...decorators], async () => {
          await addRow(`attempt ${++calls}`);
          if (calls === 1) throw new Error('first');
        }),
      );

    it('gives each attempt its own transaction', async () => {
      await (await writesThenFailsOnce(Transactional())).run();
      expect(await rows()).to.deep.equal(['attempt 2']);
    });

    it("stops at once when the first failure has doomed the caller's transaction", async () => {
      const work = await writesThenFailsOnce(Transactional());
      expect([await outcomeOf(Row.withTransaction(() => work.run())), calls]).to.deep.equal(['first', 1]);
    });

    it('goes on when each attempt has a savepoint', async () => {
      const work = await writesThenFailsOnce(Transactional({ propagation: 'NESTED' }));
      await Row.withTransaction(() => work.run());
      expect(await rows()).to.deep.equal(['attempt 2']);
    });
  });
});

describe('@Timeout', () => {
  it('rejects at the deadline, aborts the signal, and swallows the late rejection', async () => {
    const [late, seen] = [signal(), signal()];
    const work = await beanOf(
      serviceWith([Timeout(100)], async () => (seen.give(currentSignal()), late.then(expect.fail))),
    );
    const clock = fakeClock();
    const failing = rejection(work.run());
    await clock.tickAsync(99);
    expect((await seen).aborted).to.equal(false);
    await clock.tickAsync(1);
    expect(await failing)
      .to.include({ code: 'CALL_TIMEOUT' })
      .and.equal((await seen).reason);
    late.give();
    await turn();
    expect(currentSignal()).to.equal(undefined);
  });

  it('gives one signal, which has aborted, to work that first asks for it after the deadline', async () => {
    const [late, seen] = [signal(), signal()];
    const work = await beanOf(
      serviceWith([Timeout(100)], async () => late.then(() => seen.give([currentSignal(), currentSignal()]))),
    );
    const clock = fakeClock();
    const [error] = await Promise.all([rejection(work.run()), clock.tickAsync(100)]);
    late.give();
    const [first, second] = await seen;
    expect(first).to.equal(second).and.include({ aborted: true, reason: error });
  });

  it('ends the calls that are running when the app closes, whichever others have ended', async () => {
    const work = await beanOf(serviceWith([Timeout(60_000)], async (result) => result));
    const ends = Array.from({ length: 6 }, () => signal());
    const outcomes = ends.map((end) => outcomeOf(work.run(end)));
    for (const index of [2, 0, 5, 3]) ends[index].give(index);
    await turn();
    outcomes.push(outcomeOf(work.run(never())));
    await work.heddleApp.close();
    expect(await Promise.all(outcomes)).to.deep.equal([0, 'APP_CLOSED', 2, 3, 'APP_CLOSED', 5, 'APP_CLOSED']);
  });

  it('holds no timer once the call has ended, or the app has closed', async () => {
    const work = await beanOf(serviceWith([Timeout(100)], async (result) => result));
    const clock = fakeClock();
    expect([await work.run(1), clock.countTimers()]).to.deep.equal([1, 0]);
    const running = outcomeOf(work.run(never()));
    await work.heddleApp.close();
    expect([await running, clock.countTimers()]).to.deep.equal(['APP_CLOSED', 0]);
  });

  it('passes an outer deadline inwards, where it ends the waits and the attempts of a retry', async () => {
    @Service
    class QuoteService {
      @Timeout(100)
      async outer() {
        return this.inner();
      }
      @Retryable({ attempts: 9, delay: () => 30 })
      @Timeout(40)
      async inner() {
        signals.push(currentSignal());
        return never();
      }
    }
    const signals = [];
    const [quotes, clock] = [await beanOf(QuoteService), fakeClock()];
    await Promise.all([rejection(quotes.outer()), clock.runAllAsync()]);
    expect(signals.map(({ reason }) => reason.summary)).to.deep.equal([
      'QuoteService.inner took longer than 40 ms.',
      'QuoteService.outer took longer than 100 ms.',
    ]);
  });

  describe('beside transactions', () => {
    const decorators = [Transactional(), Timeout(100), Retryable({ delay: 0 })];

    it('rolls the attempt back, so that only its retry writes', async () => {
      const [written, late] = [signal(), signal()];
      const body = async () => {
        await addRow(`attempt ${++calls}`);
        if (calls === 1) await (written.give(), late);
      };
      const [work, clock] = [await storedBeanOf(serviceWith(decorators, body)), fakeClock()];
      const running = work.run();
      await written;
      clock.tick(100);
      await running;
      late.give();
      await turn();
      expect(await rows()).to.deep.equal(['attempt 2']);
    });

    it('starts no commit after the deadline, although its timer has had no chance to fire', async () => {
      const body = async () => {
        await addRow('late');
        clock.setSystemTime(clock.now + 101);
      };
      const [work, clock] = [await storedBeanOf(serviceWith(decorators, body)), fakeClock()];
      expect([await outcomeOf(work.run()), await rows()]).to.deep.equal(['CALL_TIMEOUT', []]);
    });

    it('is not retried when its time runs out after the commit', async () => {
      const committed = signal();
      const body = async () => {
        await addRow('once');
        transactionStatus().afterCommit(() => (committed.give(), sleep(20)));
      };
      const [work, clock] = [await storedBeanOf(serviceWith(decorators, body)), fakeClock()];
      const failing = rejection(work.run());
      await committed;
      clock.tick(100);
      expect(await failing).to.include({ code: 'CALL_TIMEOUT', committed: true });
      expect(await rows()).to.deep.equal(['once']);
    });
  });
});

describe('@CircuitBreaker', () => {
  const down = new Error('down');
  const options = { minimumCalls: 3, window: 4, openFor: 100 };
  const breaker = (body = failWith) => beanOf(serviceWith([CircuitBreaker(options)], body));
  async function outcomes(work, ...args) {
    const all = [];
    for (const arg of args) all.push(await outcomeOf(work.run(arg)));
    return all.join();
  }

  it('opens at its failure rate over the latest calls, once it has seen enough', async () => {
    expect(await outcomes(await breaker(), down, down, down, null)).to.equal('down,down,down,CIRCUIT_OPEN');
    const mixed = await outcomes(await breaker(), down, null, null, null, down, null, down, null);
    expect(mixed).to.equal('down,ok,ok,ok,down,ok,down,CIRCUIT_OPEN');
  });

  it("ignores the caller's own errors", async () => {
    const own = new PublicError(400, 'no');
    expect(await outcomes(await breaker(), own, own, own, own, null)).to.equal('400,400,400,400,ok');
  });

  it('lets one probe through after its pause, which closes it or opens it again', async () => {
    const [work, clock] = [await breaker(), fakeClock()];
    await outcomes(work, down, down, down);
    clock.tick(99);
    expect(await rejection(work.run())).to.include({ code: 'CIRCUIT_OPEN', retryAfter: 1, cause: down });
    clock.tick(1);
    expect(await outcomes(work, down, null)).to.equal('down,CIRCUIT_OPEN');
    clock.tick(100);
    expect(await Promise.all([work.run(), work.run()].map(outcomeOf))).to.deep.equal(['ok', 'CIRCUIT_OPEN']);
    expect(await outcomes(work, down, null)).to.equal('down,ok');
  });

  it('is not held by a probe that hangs, lets a probe recurse, and ignores a call that ends late', async () => {
    const late = signal();
    const body = async function (step) {
      return step === 'recurse' ? this.run() : failWith(await step);
    };
    const [work, clock] = [await breaker(body), fakeClock()];
    await outcomes(work, down, down, down);
    clock.tick(100);
    const hanging = outcomeOf(work.run(late));
    clock.tick(100);
    expect(await work.run('recurse')).to.equal('ok');
    late.give(down);
    expect([await hanging, await work.run()]).to.deep.equal(['down', 'ok']);
  });

  it('is shared by name, and keeps a sync method sync', async () => {
    const named = { name: 'bank', minimumCalls: 1 };
    @Service
    class BankService {
      @CircuitBreaker(named)
      pay() {
        throw down;
      }
      @CircuitBreaker(named)
      refund() {}
      @CircuitBreaker
      other() {
        return 'ok';
      }
    }
    const bank = await beanOf(BankService);
    expect([thrown(() => bank.pay()), thrown(() => bank.refund()).code, bank.other()]).to.eql([
      down,
      'CIRCUIT_OPEN',
      'ok',
    ]);
  });
});

describe('@ConcurrencyLimit', () => {
  let running, most;
  beforeEach(() => (running = most = 0));
  async function busy(until = turn()) {
    most = Math.max(most, ++running);
    await until;
    running--;
  }

  it('runs calls in the order of their arrival, each in its own request, and frees the slot of one that fails', async () => {
    const seen = [];
    const body = async function () {
      seen.push(this.heddleApp.get('user'));
      await busy();
      throw new Error('no');
    };
    const beans = { user: { scope: 'request', supplied: true } };
    const work = await beanOf(serviceWith([ConcurrencyLimit(2)], body), {}, { beans });
    const users = ['a', 'b', 'c', 'd', 'e'];
    await Promise.all(users.map((user) => rejection(work.heddleApp.inRequest(() => work.run(), { user }))));
    expect([seen, most]).to.deep.equal([users, 2]);
  });

  it('resumes a call in its own transaction, not in the one of the call before', async () => {
    const work = await storedBeanOf(
      serviceWith([ConcurrencyLimit(1)], async (text, until) => (text ? addRow(text) : until)),
    );
    const [holding, queued] = [work.run('', sleep(10)), signal()];
    const undone = rejection(
      Row.withTransaction(() => Promise.all([work.run('undone'), queued.give()]).then(expect.fail)),
    );
    await queued;
    await Promise.all([holding, undone, work.run('kept')]);
    expect(await rows()).to.deep.equal(['kept']);
  });

  it('refuses a call when its queue is full, and ends the queue when the app closes', async () => {
    const work = await beanOf(serviceWith([ConcurrencyLimit({ limit: 1, queue: 1 })], busy));
    const gate = signal();
    const [first, second, third] = [work.run(gate), outcomeOf(work.run()), outcomeOf(work.run())];
    expect(await third).to.equal('QUEUE_FULL');
    await work.heddleApp.close();
    gate.give();
    expect([await first, await second]).to.deep.equal([undefined, 'APP_CLOSED']);
  });

  it('keeps the slot of a timed-out call until it really ends, and drops one that timed out in the queue', async () => {
    const work = await beanOf(
      serviceWith([ConcurrencyLimit(1), Timeout(100)], async (until) => (calls++, busy(until))),
    );
    const [clock, gate] = [fakeClock(), signal()];
    const timedOut = Promise.all([work.run(gate), work.run()].map(outcomeOf));
    await clock.tickAsync(100);
    expect(await timedOut).to.deep.equal(['CALL_TIMEOUT', 'CALL_TIMEOUT']);
    const next = work.run();
    await turn();
    gate.give();
    await next;
    expect([calls, most]).to.deep.equal([2, 1]);
  });

  it('lets a recursion borrow its slot, one call at a time', async () => {
    const body = async function (depth) {
      await (depth === 0 ? busy() : Promise.all([this.run(depth - 1), this.run(depth - 1)]));
      calls++;
    };
    const work = await beanOf(serviceWith([ConcurrencyLimit(1)], body));
    await Promise.all([work.run(3), work.run(3)]);
    expect([calls, most]).to.deep.equal([30, 1]);
  });

  it('is shared by the methods of a class, for each instance', async () => {
    @Service({ scope: 'prototype' })
    @ConcurrencyLimit(1)
    class PrintService {
      async one() {
        await busy();
      }
      async other() {
        await busy();
      }
      @ConcurrencyLimit(1)
      async apart() {
        await busy();
      }
    }
    const app = await start({ classes: [PrintService], plugins: [aspects()] });
    const printers = [app.get(PrintService), app.get(PrintService)];
    await Promise.all(printers.flatMap((each) => [each.one(), each.other(), each.apart(), each.apart()]));
    expect(most).to.equal(4);
  });
});

describe('an annotation that has to wait, on a class', () => {
  it('leaves sync methods alone, and warns once of one that returns a promise', async () => {
    @Service
    @Retryable({ delay: 0 })
    class MailService {
      async send() {
        return failWith(calls === 0 && new Error('first'));
      }
      format() {
        return 'text';
      }
      forward() {
        return this.send();
      }
    }
    const mail = await beanOf(MailService);
    const warnings = await warningsDuring(async () => {
      expect([mail.format(), await mail.forward(), await mail.forward()]).to.deep.equal(['text', 'ok', 'ok']);
    });
    expect(warnings.map(({ code }) => code)).to.deep.equal(['METHOD_NOT_ASYNC']);
  });
});
