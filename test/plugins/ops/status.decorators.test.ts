import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { Domain, Service, type AppConfig } from 'heddle';
import { aspects, Cacheable, CacheEvict, CircuitBreaker, ConcurrencyLimit } from 'heddle/aspects';
import { Entity, Field, persistence } from 'heddle/domain';
import { EventBus, events, On } from 'heddle/events';
import { JobRunner, jobs, Scheduled } from 'heddle/jobs';
import { HealthCheck, Ops, ops } from 'heddle/ops';
import { idle, isolate } from 'heddle/testing';
import { start } from '../../support/apps.js';
import { bootFault, rejection, thrown } from '../../support/errors.js';

const silent = { info() {}, warn() {}, error() {} };

async function operate(config: AppConfig, values = false) {
  const app = await start({
    env: 'test',
    logger: silent,
    ...config,
    plugins: [...(config.plugins ?? []), ops({ values })],
  });
  return { app, operator: app.get(Ops) };
}

@Service
class PayService {
  works = false;

  @CircuitBreaker({ minimumCalls: 2, openFor: 60_000 })
  charge(): void {
    if (!this.works) throw new Error('declined');
  }

  @CircuitBreaker({ name: 'bank', minimumCalls: 1, openFor: 20 })
  refund(): void {
    if (!this.works) throw new Error('declined');
  }
}

describe('ops.status()', () => {
  it('has every part in an app without other plugins, as plain data', async () => {
    const status = await (await operate({})).operator.status();
    expect(status).to.have.keys('health', 'circuits', 'caches', 'limits', 'jobs', 'deadLetters', 'boot');
    expect(status).to.deep.include({ health: { status: 'up', checks: [] }, circuits: [], deadLetters: [] });
    expect(JSON.parse(JSON.stringify(status))).to.deep.equal(status);
  });

  it('lists circuits before their first call, follows their states, and resets one', async () => {
    const { app, operator } = await operate({ classes: [PayService], plugins: [aspects()] });
    const pay = app.get(PayService);
    const states = async () => (await operator.status()).circuits.map(({ name, state }) => `${name} ${state}`);
    expect(await states()).to.deep.equal(['PayService.charge closed', 'bank closed']);
    operator.resetCircuit('bank');
    for (const method of ['charge', 'charge', 'refund'] as const) thrown(() => pay[method]());
    await sleep(30);
    expect(await states()).to.deep.equal(['PayService.charge open', 'bank half-open']);
    expect((await operator.status()).circuits[0]!.retryAfter).to.be.within(50_000, 60_000);
    operator.resetCircuit('PayService.charge');
    expect(thrown(() => pay.charge()).message).to.equal('declined');
    expect(await states()).to.deep.equal(['PayService.charge closed', 'bank half-open']);
    expect(thrown(() => operator.resetCircuit('bnak'))).to.deep.include({
      code: 'CIRCUIT_NOT_FOUND',
      suggestions: ['bank'],
    });
  });

  it('counts each call of a cache once, and clears it', async () => {
    @Service
    @Cacheable({ ttl: 200 })
    class PriceService {
      async of(id: number) {
        return id;
      }
      @Cacheable({ name: 'rates', ttl: 60_000 })
      async rate(id: number) {
        return id;
      }
      @CacheEvict({ name: 'rates' })
      async change() {}
    }
    const plugins = [aspects({ cacheStores: { rates: new Map() } })];
    const { app, operator } = await operate({ classes: [PriceService], plugins });
    const prices = app.get(PriceService);
    const caches = async () => (await operator.status()).caches;
    expect((await caches()).map(({ name }) => name)).to.deep.equal(['PriceService.of', 'rates']);
    for (const id of [1, 1]) await prices.rate(id);
    await Promise.all([prices.of(1), prices.of(1), prices.of(2)]);
    await prices.of(2);
    expect(await caches()).to.deep.equal([
      { name: 'PriceService.of', size: 2, hits: 2, misses: 2 },
      { name: 'rates', size: null, hits: 1, misses: 1 },
    ]);
    for (const name of ['PriceService.of', 'rates']) await operator.clearCache(name);
    await Promise.all([prices.of(1), prices.rate(1)]);
    expect((await caches()).map(({ size, misses }) => [size, misses])).to.deep.equal([
      [1, 3],
      [null, 2],
    ]);
    await sleep(210);
    expect((await caches())[0]!.size).to.equal(0);
    expect((await rejection(operator.clearCache('rate'))).code).to.equal('CACHE_NOT_FOUND');
  });

  it('says that a store could not be cleared', async () => {
    @Service
    class RateService {
      @Cacheable({ name: 'rates', ttl: 1000 })
      async rate() {}
    }
    const rates = { get() {}, set() {}, delete: () => Promise.reject(new Error('away')) };
    const { operator } = await operate({ classes: [RateService], plugins: [aspects({ cacheStores: { rates } })] });
    expect((await rejection(operator.clearCache('rates'))).code).to.equal('CACHE_STORE_FAILED');
  });

  it("gives each limit's running, queued and refused calls", async () => {
    @Service
    @ConcurrencyLimit({ limit: 2, queue: 1 })
    class MailService {
      async send(until: Promise<void>) {
        await until;
      }
      @ConcurrencyLimit(1)
      async flush(depth: number): Promise<void> {
        if (depth > 0) await this.flush(depth - 1);
      }
    }
    const { app, operator } = await operate({ classes: [MailService], plugins: [aspects()] });
    const mail = app.get(MailService);
    let end!: () => void;
    const until = new Promise<void>((resolve) => (end = resolve));
    const calls = Promise.allSettled([1, 2, 3, 4].map(() => mail.send(until)));
    const flush = { name: 'MailService.flush', limit: 1, running: 0, queued: 0, refused: 0 };
    const bean = { name: 'MailService', limit: 2, refused: 1 };
    expect((await operator.status()).limits).to.deep.equal([{ ...bean, running: 2, queued: 1 }, flush]);
    end();
    await Promise.all([calls, mail.flush(3)]);
    expect((await operator.status()).limits).to.deep.equal([{ ...bean, running: 0, queued: 0 }, flush]);
  });

  describe('of jobs and dead letters', () => {
    @Domain
    class Customer extends Entity {
      @Field({ type: String, hidden: true }) iban!: string;
    }

    class Paid {
      card = '4242';
      token = 'abcdef';
      user = { iban: 'DE02' };
      to = new Map([['key', 'sk_live_1']]);
      constructor() {
        Object.defineProperty(this, 'pin', { value: 'hidden-pin' });
      }
    }

    @Service
    class BookService {
      works = false;
      booked = 0;

      @On(Paid, { durable: { attempts: 1 } })
      book() {
        if (!this.works) throw new RangeError('card 4242 with sk_live_1 and hunter22');
        this.booked++;
      }

      @Scheduled({ every: 3_600_000 })
      sweep() {
        this.book();
      }
    }

    async function failed(values: boolean) {
      const settings = { pay: { key: 'sk_live_1' }, url: 'postgres://app:hunter22@db/app' };
      const plugins = [persistence(), events(), jobs({ enabled: true })];
      const { app, operator } = await operate({ classes: [BookService, Customer], plugins, settings }, values);
      await app.get(EventBus).publish(new Paid());
      await rejection(app.get(JobRunner).run('bookService.sweep'));
      await idle(app);
      return { app, operator, status: await operator.status() };
    }

    it('shows no value and no message by default, and redelivers', async () => {
      const { app, operator, status } = await failed(false);
      const [[letter], [job]] = [status.deadLetters!, status.jobs];
      expect(letter).to.have.keys('id', 'listener', 'failedAt');
      expect(job!.lastRun!.error).to.equal('RangeError');
      expect(Date.parse(job!.nextRun!)).to.be.above(Date.now());
      app.get(BookService).works = true;
      await operator.redeliver(letter!.id);
      await idle(app);
      expect(app.get(BookService).booked).to.equal(1);
      expect((await rejection(operator.redeliver(letter!.id))).code).to.equal('DEAD_LETTER_NOT_FOUND');
    });

    it('shows them with "values", but no setting and no hidden field', async () => {
      const { status } = await failed(true);
      const error = 'card 4242 with … and …';
      expect(status.deadLetters![0]).to.deep.include({
        error,
        event: { card: '4242', to: [['key', '<setting>']], token: '<hidden>', user: { iban: '<hidden>' } },
      });
      expect(status.jobs[0]!.lastRun!.error).to.equal(`RangeError: ${error}`);
    });
  });

  it("gives the boot's slowest chain, with each bean's own time", async () => {
    const slow = (ms: number, ...inject: string[]) => ({ inject, factory: () => sleep(ms, {}) });
    const plugin = { name: 'store', beans: { redis: slow(150), cache: slow(10, 'redis'), disk: slow(20) } };
    const beans = { orders: slow(10, 'disk', 'cache'), last: slow(40), never: { value: sleep(400) } };
    const { boot } = await (await operate({ plugins: [plugin], beans })).operator.status();
    expect(boot.map(({ name }) => name)).to.deep.equal(['redis', 'cache', 'orders']);
    expect(boot[0]!.duration).to.be.above(140).and.above(boot[1]!.duration);
  });
});

describe('@HealthCheck', () => {
  it('fails by a throw, false or its time limit, and callers share a run', async () => {
    let runs = 0;
    @Service
    class Probes {
      @HealthCheck
      fine() {
        runs++;
      }
      @HealthCheck()
      async no() {
        return false;
      }
      @HealthCheck({ name: 'disk' })
      throws(): void {
        throw Object.assign(new Error('/secret'), { code: 'ENOSPC' });
      }
      @HealthCheck({ timeout: 10 })
      hangs() {
        return new Promise<void>(() => {});
      }
    }
    const { app, operator } = await operate({ classes: [Probes], plugins: [persistence()] });
    const [{ health }] = await Promise.all([operator.status(), operator.status()]);
    expect(health.status).to.equal('down');
    expect(Object.fromEntries(health.checks.map(({ name, error, status }) => [name, error ?? status]))).to.deep.equal({
      database: 'up',
      'probes.fine': 'up',
      'probes.no': 'HeddleError HEALTH_CHECK_FAILED',
      disk: 'Error ENOSPC',
      'probes.hangs': 'HeddleError TIMEOUT',
    });
    expect(runs).to.equal(1);
    await app.close();
    expect((await operator.status()).health).to.deep.equal({ status: 'closing', checks: [] });
  });

  it("takes the place of Heddle's own check of its name", async () => {
    @Service
    class Probes {
      @HealthCheck({ name: 'database' })
      replica() {
        return false;
      }
    }
    const { health } = await (await operate({ classes: [Probes], plugins: [persistence()] })).operator.status();
    expect(health.checks.map(({ name, status }) => `${name} ${status}`)).to.deep.equal(['database down']);
  });

  it('is refused with a wrong option, or the name of another', async () => {
    const faultOf = (options: object) => {
      @Service
      class Probes {
        @HealthCheck(options)
        check() {}
        @HealthCheck({ name: 'disk' })
        other() {}
      }
      return bootFault({ env: 'test', classes: [Probes], plugins: [ops(), persistence()] });
    };
    expect((await faultOf({ timout: 5 })).message).to.include('timeout');
    expect((await faultOf({ timeout: 0 })).message).to.include('milliseconds');
    expect((await faultOf({ name: 'disk' })).message).to.include('another check');
  });
});

describe('isolate() and circuits', () => {
  it('takes back what opened or was counted under it, and leaves what was open', async () => {
    const app = await start({ env: 'test', classes: [PayService], plugins: [aspects(), persistence()] });
    const pay = app.get(PayService);
    const charge = () => thrown(() => pay.charge()).code ?? 'ran';
    for (const expected of [['ran', 'ran', 'CIRCUIT_OPEN'], ['ran'], ['ran', 'ran', 'CIRCUIT_OPEN']]) {
      const isolation = await isolate(app);
      expect(expected.map(charge)).to.deep.equal(expected);
      await isolation.undo();
    }
    [1, 2].forEach(charge);
    await (await isolate(app)).undo();
    expect(charge()).to.equal('CIRCUIT_OPEN');
  });
});
