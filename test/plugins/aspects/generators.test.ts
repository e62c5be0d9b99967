import { Readable } from 'node:stream';
import { expect } from 'chai';
import {
  Cacheable,
  CacheEvict,
  CircuitBreaker,
  ConcurrencyLimit,
  Logged,
  Retryable,
  Timeout,
  Traced,
} from 'heddle/aspects';
import { rejection, thrown, warningsDuring } from '../../support/errors.js';
import { beanOf, fakeClock, outcomeOf, serviceWith } from './support.js';

function* syncItems(...items) {
  for (const item of items) {
    if (item instanceof Error) throw item;
    yield item;
  }
  return 'end';
}

async function* asyncItems(...items) {
  return yield* syncItems(...items);
}

const down = new Error('down');
const outcomeFor = (bean, ...items) =>
  outcomeOf((async () => (await Readable.from(bean.run(...items)).toArray()).join())());

for (const [kind, body] of Object.entries({
  sync: syncItems,
  async: asyncItems,
  delegated: (...all) => asyncItems(...all),
})) {
  describe(`the aspects on a generator that is ${kind}`, () => {
    const breaker = () => beanOf(serviceWith([Traced(), CircuitBreaker({ minimumCalls: 2, openFor: 100 })], body));

    it('open a circuit when iterations fail, and close it at the first value of a probe', async () => {
      const [bean, clock] = [await breaker(), fakeClock()];
      const outcomes = [await outcomeFor(bean, 1, down), await outcomeFor(bean, down), await outcomeFor(bean, 1)];
      clock.tick(100);
      outcomes.push(await outcomeFor(bean, down), await outcomeFor(bean, 1));
      expect(outcomes).to.deep.equal(['down', 'down', 'CIRCUIT_OPEN', 'down', 'CIRCUIT_OPEN']);
      clock.tick(100);
      const probe = bean.run(1, 2);
      expect(thrown(() => bean.run()).code).to.equal('CIRCUIT_OPEN');
      await probe.next();
      expect(await outcomeFor(bean, 1, 2)).to.equal('1,2');
    });

    it("do not count the consumer's own error", async () => {
      const bean = await breaker();
      for (let round = 0; round < 3; round++) {
        const items = bean.run(1, 2);
        await items.next();
        expect(await rejection((async () => items.throw(down))())).to.equal(down);
      }
      expect(await outcomeFor(bean, 1)).to.equal('1');
    });

    it('log once, when the iteration has ended, failed or been left', async () => {
      const entries = [];
      const log = ({ outcome, result }) => entries.push([outcome, result]);
      const logger = { trace: log, debug: log, info: log, warn: log, error: log };
      const bean = await beanOf(serviceWith([Logged({ result: true })], body), { logger });
      const left = bean.run(1, 2);
      await left.next();
      await outcomeFor(bean, 1);
      await outcomeFor(bean, 1, down);
      await left.return('left');
      await left.next();
      expect(entries).to.deep.equal([
        ['success', 'end'],
        ['error', undefined],
        ['success', 'left'],
      ]);
    });
  });
}

describe('an async generator that the annotation on its class leaves out', () => {
  it('brings a warning', async () => {
    for (const annotation of [Retryable(), Timeout(100), ConcurrencyLimit(1)]) {
      const type = serviceWith([], asyncItems);
      Object.assign(type.prototype, { async covered() {} });
      (annotation as any)(type);
      const bean = await beanOf(type);
      const warnings = await warningsDuring(async () => expect(await outcomeFor(bean, 1, 2)).to.equal('1,2'));
      expect(warnings.map(({ code }) => code)).to.deep.equal(['METHOD_NOT_ASYNC']);
    }
  });
});

describe('@CacheEvict on a generator', () => {
  it('evicts after each step', async () => {
    class TitleService {
      title = 'old';
      @Cacheable({ name: 'titles' })
      find() {
        return this.title;
      }
      @CacheEvict({ name: 'titles' })
      async *rename() {
        yield (this.title = 'draft');
        this.title = 'final';
      }
    }
    const bean = await beanOf(TitleService);
    const [steps, seen] = [bean.rename(), [bean.find()]];
    for await (const _ of steps) seen.push(bean.find());
    expect([...seen, bean.find()]).to.deep.equal(['old', 'draft', 'final']);
  });
});
