import { deepStrictEqual } from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import KeyvRedis from '@keyv/redis';
import { expect } from 'chai';
import fc from 'fast-check';
import { Cacheable, CacheEvict } from 'heddle/aspects';
import { Keyv } from 'keyv';
import { warningsDuring } from '../../support/errors.js';
import { signal } from '../web/serve.js';
import { beanOf, fakeClock, never, Row, storedBeanOf, turn } from './support.js';

/** Stands for a database that all replicas share. */
let source: { value: unknown; loads: number; pause?: () => unknown };
beforeEach(() => void (source = { value: 1, loads: 0 }));

class PriceService {
  @Cacheable({ name: 'prices', ttl: 100_000 / 3 })
  async find(_id) {
    const { value, pause } = source;
    source.loads++;
    await pause?.();
    return value;
  }
  @CacheEvict({ name: 'prices', key: (id) => id })
  async change(_id, value) {
    source.value = value;
  }
}

/** Has the next load stop after its read. Gives the function that lets it go on. */
async function slowLoad(prices, id) {
  const [hasRead, mayEnd] = [signal(), signal()];
  source.pause = () => (hasRead.give(), mayEnd);
  const result = prices.find(id);
  await hasRead;
  source.pause = undefined;
  return () => (mayEnd.give(), result);
}

const hasRedis = spawnSync('redis-server', ['--version']).status === 0;

(hasRedis ? describe : describe.skip)('a cache in Redis, through Keyv', () => {
  let server, url: string, stores: Keyv[];
  before(async () => {
    const probe = createServer().listen(0, '127.0.0.1');
    await once(probe, 'listening');
    const { port } = probe.address() as AddressInfo;
    await once(probe.close(), 'close');
    url = `redis://127.0.0.1:${port}`;
    server = spawn('redis-server', ['--port', `${port}`, '--bind', '127.0.0.1', '--save', '']);
    await new Promise((resolve, reject) => {
      server.stdout.on('data', (text) => /Ready to accept/.test(text) && resolve(undefined));
      server.on('exit', () => reject(new Error('Redis did not start.')));
    });
    stores = [1, 2].map(() => new Keyv(new KeyvRedis(url, { throwOnErrors: true }), { throwOnErrors: true }));
    for (const store of stores) await store.get('connect');
  });
  after(async () => {
    for (const store of stores ?? []) await store.disconnect();
    if (server?.kill()) await once(server, 'exit');
  });

  let one, other, failures: unknown[];
  beforeEach(async () => {
    await stores[0].clear();
    failures = [];
    const replica = (prices) =>
      beanOf(PriceService, { cacheStores: { prices }, onError: (error) => failures.push(error) });
    [one, other] = [await replica(stores[0]), await replica(stores[1])];
  });
  afterEach(() => expect(failures).to.eql([]));

  it('shares one load among concurrent first calls, and stores it though the ttl has a fraction', async () => {
    await Promise.all([1, 1, 2, 1, 2].map((id) => one.find(id)));
    expect([await other.find(1), await other.find(2), source.loads]).to.eql([1, 1, 2]);
  });

  it('gives a hit that equals the miss', async () => {
    const options = { withBigInt: true, withDate: true, withMap: true, withSet: true, withNullPrototype: true };
    const data = fc.tuple(
      fc.anything({ ...options, maxDepth: 2 }),
      fc.uint8Array(),
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    );
    const examples: any[] = [undefined, null, ':base64:AA==', { $: 'Date', value: 0 }].map((value) => [value]);
    let id = 0;
    const holds = async (value) => {
      source.value = value;
      await one.find(++id);
      source.value = 'a second load';
      deepStrictEqual(await other.find(id), value);
    };
    await fc.assert(fc.asyncProperty(data, holds), { seed: 28, numRuns: 60, examples });
  });

  it('gives back errors and the holes of an array', async () => {
    source.value = [await Promise.allSettled([Promise.reject(new TypeError('a'))]), Array(2), [{ hole: true }]];
    await one.find(1);
    deepStrictEqual([await other.find(1), source.loads], [source.value, 1]);
  });

  it('does not store a result with a function that is not enumerable', async () => {
    source.value = Object.defineProperty({ secret: 1 }, 'toJSON', { value: () => ({}) });
    const warnings = await warningsDuring(() => one.find(1).then(() => other.find(1)));
    expect([source.loads, warnings[0].code]).to.eql([2, 'RESULT_NOT_CACHED']);
  });

  it('does not store what would come back changed, and says which part', async () => {
    class Money {}
    source.value = { prices: [new Money()] };
    const warnings = await warningsDuring(async () => {
      for (const _ of [1, 2]) expect(await one.find(1)).to.equal(source.value);
    });
    expect(warnings.map(({ summary }) => summary)).to.eql([
      'A result of PriceService.find is not cached, since a store would not give it back the same: result.prices[0] is an object of the class Money.',
    ]);
  });

  it("lets a call share a load in progress, but not after another replica's eviction", async () => {
    const endLoad = await slowLoad(one, 1);
    const sharing = one.find(1);
    // Its look-up is answered before this, on the same connection.
    await turn().then(() => stores[0].get('later'));
    await other.change(1, 2);
    expect(await one.find(1)).to.equal(2);
    expect([await endLoad(), await sharing, await other.find(1)]).to.eql([1, 1, 2]);
  });

  it('serves no read a value older than the last write that had ended before it', async () => {
    source.pause = () => new Promise((resolve) => setTimeout(resolve, 3));
    let [acknowledged, reads] = [1, 0];
    const stale: unknown[] = [];
    async function read(replica) {
      for (; acknowledged < 40; reads++) {
        const least = acknowledged;
        const value = await replica.find(1);
        if (value < least) stale.push([value, least]);
      }
    }
    async function write() {
      for (; acknowledged < 40; await source.pause!())
        await other.change(1, acknowledged + 1).then(() => acknowledged++);
    }
    await Promise.all([write(), ...[one, one, one, other].map(read)]);
    expect(stale).to.eql([]);
    expect(reads).to.be.above(source.loads);
  });
});

describe('a cache store', () => {
  it("takes the last release's entries for misses, leaves them alone, and shares its evictions", async () => {
    const old = { version: 'a b', expires: Date.now() + 60_000, value: 'old' };
    const store = new Map<string, unknown>([
      ['heddle:prices', 'a'],
      ['heddle:prices:7', 'b'],
      ['heddle:prices:7:priceService.find', old],
    ]);
    const prices = await beanOf(PriceService, { cacheStores: { prices: store } });
    expect([await prices.find(7), store.get('heddle:prices:7:priceService.find')]).to.eql([1, old]);
    source.value = 2;
    expect(await prices.find(7)).to.equal(1);
    store.delete('heddle:prices:7');
    expect(await prices.find(7)).to.equal(2);
  });

  it('takes a damaged entry for a miss', async () => {
    const store = new Map();
    const prices = await beanOf(PriceService, { cacheStores: { prices: store } });
    await prices.find(1);
    for (const entry of store.values()) if (typeof entry === 'object') entry.text = '{';
    expect([await prices.find(1), source.loads]).to.eql([1, 2]);
  });

  it('that fails has calls share only a load that began after them', async () => {
    const store = Object.assign(new Map(), { get: () => expect.fail('down') });
    const prices = await beanOf(PriceService, { cacheStores: { prices: store }, onError() {} });
    const endLoad = await slowLoad(prices, 1);
    source.value = 2;
    expect([await Promise.all([prices.find(1), prices.find(1)]), await endLoad(), source.loads]).to.eql([[2, 2], 1, 2]);
  });

  it('gets a failed eviction once it is back, though the writer makes no further call', async () => {
    const store = new Map();
    const failures: unknown[] = [];
    const replica = () =>
      beanOf(PriceService, { cacheStores: { prices: store }, onError: (error) => failures.push(error) });
    const [reader, writer] = [await replica(), await replica()];
    await reader.find(1);
    const clock = fakeClock();
    store.delete = () => expect.fail('down');
    await writer.change(1, 2);
    await clock.tickAsync(5000);
    expect(await reader.find(1)).to.equal(1);
    store.delete = Map.prototype.delete;
    await clock.tickAsync(1000);
    expect([await reader.find(1), failures.length, clock.countTimers()]).to.eql([2, 1, 0]);
  });

  it('gets the result as it was loaded, though the caller changes it before the commit', async () => {
    const prices = await storedBeanOf(PriceService, { cacheStores: { prices: new Map() } });
    source.value = { net: 1 };
    await Row.withTransaction(async () => (await prices.find(1)).net++);
    expect([await prices.find(1), source.loads]).to.eql([{ net: 1 }, 1]);
  });

  it('that is silent holds up a commit for one second, whatever it evicts and stores', async () => {
    class StockService extends PriceService {
      @CacheEvict({ name: 'stock' }) async clear() {}
    }
    const deleted: string[] = [];
    const store = Object.assign(new Map(), { delete: (key) => (deleted.push(key), never()) });
    const stock = await storedBeanOf(StockService, { cacheStores: { prices: store, stock: store }, onError() {} });
    const clock = fakeClock();
    const commit = Row.withTransaction(async () => {
      for (const id of [1, 2, 3]) await stock.change(id, await stock.find(-id));
      await stock.clear();
      store.set = never as any;
    });
    while (deleted.length === 0) await turn();
    expect(deleted).to.have.members(['heddle:prices:1', 'heddle:prices:2', 'heddle:prices:3', 'heddle:stock']);
    await clock.tickAsync(1000);
    await commit;
    expect(deleted).to.have.length(4);
  });
});
