import { expect } from 'chai';
import { annotation, inspectApp } from 'heddle';
import * as all from 'heddle/aspects';
import { On } from 'heddle/events';
import { Scheduled } from 'heddle/jobs';
import { persistence } from 'heddle/domain';
import { Transactional } from 'heddle/transactions';
import * as v from 'valibot';
import { start } from '../../support/apps.js';
import { bootFault, bootFaults, thrown } from '../../support/errors.js';
import { serviceWith } from './support.js';

const { aspects, Cacheable, CacheEvict, CircuitBreaker, ConcurrencyLimit, Logged } = all;
const { Retryable, Secured, Timeout, Traced, Validated } = all;

const authorize = () => true;
const EVERY = [
  Traced(),
  Logged(),
  Secured('a'),
  Validated(null),
  Cacheable({ name: 'a' }),
  CacheEvict({ name: 'a' }),
  Retryable(),
  CircuitBreaker(),
  Timeout(1),
  ConcurrencyLimit(1),
];

describe('the order of the aspects', () => {
  const around = (name) => ({ around: 'bean(workService)', run: { [name]: (call) => call.proceed() }[name] });

  for (const plugins of [
    'aspects persistence mine',
    'mine persistence aspects',
    'persistence mine aspects',
    'mine aspects persistence',
  ]) {
    it(`is fixed, and explain marks what a cache hit skips, with the plugins ${plugins}`, async () => {
      const made = {
        aspects: aspects({ authorize }),
        persistence: persistence(),
        mine: { name: 'mine', advice: [around('plugin')] },
      };
      const decorators = [...EVERY, Transactional()];
      const type = serviceWith(plugins.startsWith('mine') ? decorators.reverse() : decorators, async () => {});
      const config = {
        classes: [type],
        advice: [around('own')],
        plugins: plugins.split(' ').map((name) => made[name]),
      };
      const { advice } = (await start({ env: 'test', ...config })).explain(type).methods[0];
      expect(advice.map(({ name, skippedOn }) => (skippedOn ? `${name}, not on ${skippedOn}` : name))).to.deep.equal([
        'TracedAspect.trace',
        'LoggedAspect.log',
        'SecuredAspect.check',
        'ValidatedAspect.validate',
        'own',
        'plugin',
        'CacheAspect.cache',
        'CacheAspect.evict, not on a cache hit',
        'RetryableAspect.retry, not on a cache hit',
        'CircuitBreakerAspect.protect, not on a cache hit',
        'TimeoutAspect.limitTime, not on a cache hit',
        'ConcurrencyLimitAspect.limitMethod, not on a cache hit',
        'TransactionAspect.transact, not on a cache hit',
      ]);
    });
  }
});

describe('the boot and an inspection', () => {
  async function codeOf(decorators, options = { authorize }, body = async () => {}) {
    const config = { classes: [serviceWith(decorators, body)], plugins: [aspects(options)] };
    const fault = await bootFault(config);
    expect((await inspectApp(config)).faults.map(({ message }) => message)).to.deep.equal([fault.message]);
    return fault.code;
  }

  it('refuse each annotation without the plugin, whatever other advice names it', async () => {
    for (const decorator of EVERY) {
      const names = Object.values(all).flatMap(({ name }) =>
        name.startsWith('heddle.') ? `@annotation(${name})` : [],
      );
      const config = {
        classes: [serviceWith([decorator], async () => {})],
        advice: [{ before: names.join(' || '), run() {} }],
      };
      expect((await bootFault(config)).code).to.equal('ANNOTATION_UNADVISED');
    }
  });

  it('tell a forgotten plugin from a narrow pointcut and from a bean that is never advised', async () => {
    const Audited = annotation('Audited', { enforced: true });
    const hintOf = async (config) => (await bootFault(config)).hint;
    for (const decorator of [Cacheable(), Transactional(), Audited()]) {
      const classes = [serviceWith([decorator], async () => {})];
      expect(await hintOf({ classes })).to.match(/^Add the plugin that brings it to "plugins"/);
    }
    for (const [decorator, plugin] of [
      [Cacheable(), 'aspects() from heddle/aspects'],
      [Secured('a'), 'aspects() from heddle/aspects'],
      [Transactional(), 'transactions() from heddle/transactions, or persistence()'],
      [On(Error), 'events() from heddle/events'],
      [Scheduled({ every: 1000 }), 'jobs() from heddle/jobs'],
    ] as const) {
      expect(await hintOf({ classes: [serviceWith([decorator], async () => {})] })).to.contain(plugin);
    }
    const advice = [{ before: '@annotation(Audited) && bean(other)', run() {}, optional: true }];
    expect(await hintOf({ classes: [serviceWith([Audited()], () => {})], advice })).to.match(/^Widen/);
    const value = new (serviceWith([Cacheable()], () => {}))();
    expect(await hintOf({ beans: { work: { value } }, plugins: [aspects()] })).to.contain('are never advised');
  });

  it('suggest the advice where a rule names its annotation', async () => {
    const config = { classes: [serviceWith([Secured('a')], () => {})], plugins: [aspects({ authorize })] };
    for (const [names, suggested] of [
      [{ meets: 'Secured' }, 'SecuredAspect.check'],
      [{ meets: '@Secured' }, 'SecuredAspect.check'],
      [{ meets: 'SecuredAspect', outside: 'Cacheable' }, 'CacheAspect.cache'],
    ] as const) {
      const rules = [{ name: 'guarded', every: 'bean(workService)', ...names }];
      expect((await bootFault({ ...config, rules })).suggestions).to.deep.equal([suggested]);
    }
  });

  it('refuse @Secured without authorize', async () => {
    expect(await codeOf([Secured('a')], {})).to.equal('INVALID_CONFIG');
  });

  it('refuse bad options', async () => {
    for (const decorator of [
      ...[undefined, '', [], [1]].map((value) => Secured(value)),
      ...[[], [undefined], [{ type: 'string' }]].map((schemas) => Validated(...schemas)),
      ...['name', { ttl: 0 }, { max: 1.5 }, { key: 'id' }, { key: async () => 1 }].map((value) => Cacheable(value)),
      ...[undefined, {}].map((value) => CacheEvict(value)),
      ...[3, { attempts: 0 }, { attempts: Infinity }, { delay: -1 }, { on: 'x' }].map((value) => Retryable(value)),
      ...[{ failureRate: 50 }, { window: 2, minimumCalls: 3 }].map((value) => CircuitBreaker(value)),
      ...[undefined, 0, '5', 2 ** 31].map((value) => Timeout(value)),
      ...[undefined, null, 0, { queue: 1 }].map((value) => ConcurrencyLimit(value)),
      Logged({ level: 'loud' }),
      Traced({ args: 1 }),
    ]) {
      expect(await codeOf([decorator])).to.equal('INVALID_CONFIG');
    }
    expect(await codeOf([Retryable({ atempts: 2 })])).to.equal('UNKNOWN_OPTION');
    expect(await codeOf([Timeout(1), Timeout(2)])).to.equal('INVALID_CONFIG');
  });

  it('refuse bad options that come through annotate', async () => {
    const config = { classes: [serviceWith([], async () => {})], plugins: [aspects()] };
    const fault = await bootFault({ ...config, annotate: [{ on: 'bean(workService)', with: [Timeout(-1)] }] });
    expect(fault.summary).to.include('@Timeout on WorkService.run');
  });

  it('refuse bad options on a class that is no bean', async () => {
    const config = { weaveClasses: [serviceWith([Timeout(0)], async () => {})], plugins: [aspects()] };
    expect((await bootFault(config)).summary).to.include('@Timeout on WorkService.run');
  });

  it('refuse a sync method under what would have to wait', async () => {
    const stored = { cacheStores: { a: new Map() } };
    for (const [decorator, options] of [
      [Retryable()],
      [Timeout(1)],
      [ConcurrencyLimit(1)],
      [Secured('a'), { authorize: async () => true }],
      [Validated(v.objectAsync({}))],
      [Cacheable({ name: 'a', ttl: 1 }), stored],
      [CacheEvict({ name: 'a' }), stored],
    ]) {
      expect(await codeOf([decorator], options, () => {})).to.equal('ASYNC_ADVICE_ON_SYNC_METHOD');
    }
  });

  it('say that a bare @Validated needs schemas, in both dialects', () => {
    const standard = () =>
      class {
        @(Validated as any) run() {}
      };
    for (const decorate of [standard, () => serviceWith([Validated], () => {})]) {
      expect(thrown(decorate).summary).to.equal('@Validated needs its schemas.');
    }
  });

  it('refuse a misspelt cache or bean, and a store without a ttl', async () => {
    expect(await codeOf([Cacheable({ name: 'notes' }), CacheEvict({ name: 'note' })])).to.equal('CACHE_NOT_FOUND');
    expect(await codeOf([Cacheable({ name: 'notes' })], { cacheStores: { note: new Map() } })).to.equal(
      'CACHE_NOT_FOUND',
    );
    expect(await codeOf([Cacheable({ name: 'a' })], { cacheStores: { a: new Map() } })).to.equal('INVALID_CONFIG');
    expect(await codeOf([], { logger: 'log' })).to.equal('BEAN_NOT_FOUND');
  });

  it('refuse one breaker with two settings', async () => {
    const typeOf = (openFor) => ({ class: serviceWith([CircuitBreaker({ name: 'bank', openFor })], () => {}) });
    const faults = await bootFaults({ beans: { a: typeOf(1), b: typeOf(1), c: typeOf(2) }, plugins: [aspects()] });
    expect(faults.map(({ hint }) => hint)).to.deep.equal(['Give both the same options.']);
  });
});

describe('aspects()', () => {
  it('refuses bad options of its own', () => {
    for (const options of [
      { authorize: true },
      { logger: {} },
      { cacheStores: new Map() },
      { cacheStores: { a: {} } },
    ]) {
      expect(thrown(() => aspects(options)).code).to.equal('INVALID_CONFIG');
    }
    expect(thrown(() => aspects({ authorise() {} })).suggestions).to.deep.equal(['authorize']);
  });
});
