import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import { failEach, record, withStubs } from 'heddle/testing';
import { start } from '../support/apps.js';
import { rejection, thrown } from '../support/errors.js';

class RateService {
  async rateOf(currency) {
    await tick();
    if (currency === 'XXX') throw new Error('unknown');
    return 1;
  }
  round(amount) {
    return Math.round(amount);
  }
}
class PriceService {
  rateService;
  async convert(amount, currency) {
    return this.rateService.round(amount * (await this.rateService.rateOf(currency)));
  }
}
const RATE = 'execution(* RateService.rateOf(..))';
const twice = { around: RATE, run: async (call) => (await call.proceed()) + (await call.proceed()) };

let app, prices;
async function boot(...advice) {
  app = await start({ classes: [RateService, PriceService], advice });
  prices = app.get(PriceService);
}
const adviceCount = () => app.explain(RateService).methods.flatMap(({ advice }) => advice).length;

describe('record', () => {
  it('notes the arguments and the outcome of each call, until it is undone', async () => {
    await boot();
    const { calls, undo } = record(app, 'bean(rateService)');
    await prices.convert(2.4, 'EUR');
    const error = await rejection(prices.convert(1, 'XXX'));
    undo();
    await prices.convert(1, 'EUR');
    expect(calls).to.deep.equal([
      { signature: 'RateService.rateOf', args: ['EUR'], result: 1, error: undefined },
      { signature: 'RateService.round', args: [2.4], result: 2, error: undefined },
      { signature: 'RateService.rateOf', args: ['XXX'], result: undefined, error },
    ]);
  });

  it('sees what the caller sees, or what the method or its stub does', async () => {
    await boot(twice);
    const recordings = [record(app, RATE), record(app, RATE, { beneathAdvice: true })];
    await withStubs(app, { [RATE]: () => 3 }, () => prices.convert(1, 'EUR'));
    expect(recordings.map(({ calls }) => calls.map(({ result }) => result))).to.deep.equal([[6], [3, 3]]);
  });

  it('hands on the very promise or thenable of a method that is not async', async () => {
    // oxlint-disable-next-line unicorn/no-thenable
    const results = [Promise.resolve(1), { then: () => expect.fail('it ran') }];
    const own = await start({ beans: { db: { factory: () => ({ query: (index) => results[index] }) } } });
    using recording = record(own, 'bean(db)');
    expect(results.map((result, index) => own.get<any>('db').query(index) === result)).to.deep.equal([true, true]);
    await tick();
    expect(recording.calls[0].result).to.equal(1);
  });
});

describe('withStubs', () => {
  it('replaces a method beneath its advice, for the block alone', async () => {
    await boot(twice);
    const stubbed = withStubs(app, { [RATE]: async (currency) => currency.length }, () => prices.convert(1, 'EUR'));
    expect(await Promise.all([stubbed, prices.convert(1, 'EUR')])).to.deep.equal([6, 2]);
    expect(adviceCount()).to.equal(1);
  });

  it("lets none of 100 concurrent blocks see another's", async () => {
    await boot();
    const pointcuts = [RATE, 'execution(* rateOf(..))', 'execution(async * RateService.*(..))'];
    const results = Array.from({ length: 100 }, (_, index) =>
      withStubs(app, { [pointcuts[index % 3]]: () => index }, async () => {
        for (let turn = 0; turn < (index * 7) % 5; turn++) await tick();
        return [await prices.convert(1, 'EUR'), await tick().then(() => prices.convert(1, 'EUR'))];
      }),
    );
    expect(await prices.convert(1, 'EUR')).to.equal(1);
    expect(await Promise.all(results)).to.deep.equal(results.map((_, index) => [index, index]));
    expect(adviceCount()).to.equal(0);
  });

  it('lets an inner block win, and gives work that outlives its block the real method', async () => {
    await boot();
    let late;
    const result = await withStubs(
      app,
      { [RATE]: () => 2, 'execution(* round(..))': (amount) => -amount },
      async () => {
        const inner = await withStubs(app, { 'execution(* rateOf(..))': () => 3 }, () => {
          late = tick()
            .then(tick)
            .then(() => prices.convert(1, 'EUR'));
          return prices.convert(1, 'EUR');
        });
        return [inner, await late];
      },
    );
    expect(result).to.deep.equal([-3, -2]);
  });

  it('is synchronous for a synchronous block, and takes its advice off when the block throws', async () => {
    await boot();
    const round = () => app.get(RateService).round(1);
    expect(withStubs(app, { 'execution(* round(..))': () => 9 }, round)).to.equal(9);
    expect(thrown(() => withStubs(app, { 'execution(* round(..))': () => JSON.parse('{') }, round))).to.be.instanceOf(
      SyntaxError,
    );
    expect(adviceCount()).to.equal(0);
  });

  it('refuses a stub that is no function', async () => {
    await boot();
    expect((await rejection(withStubs(app, { [RATE]: 2 } as never, async () => {}))).hint).to.include('() => value');
  });
});

describe('failEach', () => {
  const run = () => prices.convert(1, 'EUR');

  it('checks after the first run, and after each in which one call failed', async () => {
    await boot();
    const seen: unknown[] = [];
    const check = async ({ failed, error }) => void seen.push([failed, error?.code, await run()]);
    expect(await failEach(app, 'bean(rateService)', { run, check })).to.deep.equal([
      'RateService.rateOf',
      'RateService.round',
    ]);
    expect(seen).to.deep.equal([
      [undefined, undefined, 1],
      ['RateService.rateOf', 'INJECTED_FAILURE', 1],
      ['RateService.round', 'INJECTED_FAILURE', 1],
    ]);
    expect(adviceCount()).to.equal(0);
  });

  it('names the call that it had made fail', async () => {
    await boot();
    for (const check of [
      ({ failed }) => expect(failed).to.not.equal('RateService.round'),
      ({ failed }) => failed !== 'RateService.round',
    ]) {
      const error = await rejection(failEach(app, 'bean(rateService)', { run, check }));
      expect(error.summary).to.include('after RateService.round was made to fail, as call 2 of 2.');
    }
  });

  it("leaves a concurrent test's calls alone", async () => {
    await boot();
    const other = async () => [await run(), await run(), await run(), await run()];
    const results = await Promise.all([failEach(app, RATE, { run, check() {} }), other()]);
    expect(results).to.deep.equal([['RateService.rateOf'], [1, 1, 1, 1]]);
  });

  it('refuses a run that makes no such call, or fewer than at first', async () => {
    await boot();
    let cached;
    for (const each of [() => {}, () => (cached ??= run())]) {
      expect((await rejection(failEach(app, RATE, { run: each, check() {} }))).code).to.equal('CALL_NOT_REACHED');
    }
  });
});

describe('a pointcut that matches nothing', () => {
  it('is an error for each of the three, in a partial app too', async () => {
    const partial = await start({ classes: [RateService], partial: true });
    const dead = 'execution(* rateFo(..))';
    const errors = [
      thrown(() => record(partial, dead)),
      await rejection(withStubs(partial, { [RATE]: () => 1, [dead]: () => 1 }, async () => {})),
      await rejection(failEach(partial, dead, { run() {}, check() {} })),
    ];
    expect(errors.map(({ code, suggestions }) => `${code} ${suggestions}`)).to.deep.equal(
      Array(3).fill('POINTCUT_UNMATCHED rateOf'),
    );
    expect(partial.explain(RateService).methods[0].advice).to.deep.equal([]);
  });
});

describe('withStubs', () => {
  it('holds for a thenable that the block gives, as server.inject() is one', async () => {
    await boot();
    // oxlint-disable-next-line unicorn/no-thenable -- it stands for a query builder
    const lazy = {
      then: (resolve, reject) =>
        tick()
          .then(() => prices.convert(1, 'EUR'))
          .then(resolve, reject),
    };
    expect(await withStubs(app, { [RATE]: () => 7 }, () => lazy)).to.equal(7);
  });

  it('names itself when a pointcut matches nothing', async () => {
    await boot();
    const error = thrown(() => withStubs(app, { 'execution(* ratOf(..))': () => 7 }, () => {}));
    expect(error.message)
      .to.match(/given to withStubs\(\)[^]*rateOf/)
      .and.not.include('optional');
  });
});
