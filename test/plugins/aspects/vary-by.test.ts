import { AsyncLocalStorage } from 'node:async_hooks';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import fc from 'fast-check';
import { aspects, Cacheable, CacheEvict, CircuitBreaker, Secured } from 'heddle/aspects';
import { start } from '../../support/apps.js';
import { bootFault, thrown, warningsDuring } from '../../support/errors.js';
import { outcomeOf, serviceWith, turn } from './support.js';

const supplied = { scope: 'request', supplied: true } as const;
/** More than a bean needs to get its fast path, and a method its generated code. */
const HOT = 150;

/** An app with the supplied beans `user` and `tenant`. `as(values, fn)` calls `fn` with the bean `work` in a request. */
async function appWith(type, options = {}, beans = {}, config = {}) {
  const app: any = await start({
    beans: { work: { class: type }, user: supplied, tenant: supplied, ...beans },
    plugins: [aspects(options)],
    ...config,
  });
  const as = (values, fn = (work) => work.run()) => app.inRequest(() => fn(app.get('work')), values);
  return { app, as };
}

/** A cached method that gives the number of its call. */
function counter(options = {}) {
  let calls = 0;
  return serviceWith([Cacheable(options)], () => ++calls);
}

/** What `fn` gives, and the summaries of the warnings that it raises. */
async function watched(fn) {
  let result;
  const warnings = await warningsDuring(async () => (result = await fn()));
  return { result, warnings: warnings.map(({ code, summary }) => `${code} ${summary}`) };
}

async function inTurn(items, fn) {
  const results: unknown[] = [];
  for (const item of items) results.push(await fn(item));
  return results;
}

describe('varyBy', () => {
  it("joins beans and paths to the key, and a method's list replaces the app's", async () => {
    const callers = [
      { tenant: 'a', user: { id: 1, name: 'Ann' } },
      { tenant: 'a', user: { id: 1, name: 'Anna' } },
      { tenant: 'a', user: { id: '1' } },
      { tenant: 'b', user: { id: 1 } },
      { tenant: 'b', user: null },
      { tenant: 'b' },
    ];
    for (const [varyBy, expected] of [
      [undefined, [1, 1, 1, 2, 2, 2]],
      [['user.id'], [1, 1, 2, 1, 3, 4]],
      [['user'], [1, 2, 3, 4, 5, 6]],
      [
        ['tenant', 'user.id'],
        [1, 1, 2, 3, 4, 5],
      ],
      [[], [1, 1, 1, 1, 1, 1]],
    ]) {
      const { as } = await appWith(counter({ varyBy }), { varyBy: ['tenant'] });
      for (const _ of [1, 2]) expect(callers.map((each) => as(each))).to.eql(expected);
    }
  });

  it('takes an alias, a name with dots, and a request bean that a test has replaced', async () => {
    const beans = { who: { alias: 'user' }, 'shop.id': supplied };
    const type = serviceWith([Cacheable()], function () {
      return [this.heddleApp.get('user'), this.heddleApp.get('shop.id').n, this.heddleApp.get('tenant')];
    });
    const varyBy = ['who', 'shop.id.n', 'tenant'];
    const { as } = await appWith(type, { varyBy }, beans, { overrides: { tenant: { value: 't' } } });
    const call = (n) => as({ user: 'ann', 'shop.id': { n } });
    expect([call(1), call(2)].map(String)).to.eql(['ann,1,t', 'ann,2,t']);
    expect(call(1)).to.equal(call(1));
  });

  it('has a variant for callers outside any request, unless the load asks for the bean', async () => {
    const type = serviceWith([Cacheable()], function (asks) {
      return asks ? [thrown(() => this.heddleApp.get('tenant')).code] : [];
    });
    const work = (await appWith(type, { varyBy: ['tenant'] })).app.get('work');
    expect(work.run(false)).to.equal(work.run(false));
    expect(work.run(true)).to.not.equal(work.run(true));
  });

  it('builds a bean that the request has not needed yet, whose factory may itself call a cached method', async () => {
    let loads = 0;
    class WorkService {
      heddleApp;
      @Cacheable async find(name) {
        return { name };
      }
      @Cacheable async run() {
        return `${(await this.heddleApp.getAsync('account')).name} ${++loads}`;
      }
    }
    const factory = (work, user) => turn().then(() => work.find(user));
    const account = { scope: 'request', factory, inject: ['work', 'user'] };
    const { as } = await appWith(WorkService, { varyBy: ['account.name'] }, { account });
    expect(await inTurn(['ann', 'bob', 'ann'], (user) => as({ user }))).to.eql(['ann 1', 'bob 2', 'ann 1']);
    // The second call begins while the bean is being built.
    const twice = (user) => as({ user }, (work) => Promise.all([work.run(), work.run()]));
    expect(String(await inTurn(['cy', 'di'], twice))).to.match(/^cy \d,cy \d,di \d,di \d$/);
  });

  it('does not cache under a path that is undefined, and refuses a value that is no key', async () => {
    const { as } = await appWith(counter({ varyBy: ['user.ID'] }));
    const { result, warnings } = await watched(() => [as({ user: { id: 1 } }), as({ user: { id: 2 } })]);
    expect(result).to.eql([1, 2]);
    expect(warnings).to.eql([
      'RESULT_NOT_CACHED A call of WorkService.run is not cached, since "user.ID" in "varyBy" is undefined.',
    ]);
    const error = thrown(() => as({ user: { ID: new (class Id {})() } }));
    expect(error.message).to.contain('INVALID_CACHE_KEY').and.contain('"varyBy"');
  });

  it('fails the boot for what is no request bean', async () => {
    const faultOf = (ofMethod, varyBy?) =>
      bootFault({
        beans: { work: { class: counter({ varyBy: ofMethod }) }, user: supplied },
        plugins: [aspects({ varyBy })],
      });
    expect(await faultOf(['usre.id'])).to.deep.include({ code: 'BEAN_NOT_FOUND', suggestions: ['user'] });
    expect((await faultOf(undefined, ['work'])).summary).to.contain('"work", which is no request bean');
    for (const bad of ['user', ['user.'], [1]] as any[]) {
      expect((await faultOf(bad)).code).to.equal('INVALID_CONFIG');
      expect(thrown(() => aspects({ varyBy: bad })).code).to.equal('INVALID_CONFIG');
    }
  });

  it('neither stores nor shares a load that changes what it varies by', async () => {
    const session = { scope: 'request', inject: ['user'], factory: (token) => ({ token, id: null }) };
    const signIn = serviceWith([Cacheable()], async () => {
      await turn();
      return (app.get('session').id ??= app.get('session').token);
    });
    const { app, as } = await appWith(signIn, { varyBy: ['session.id'] }, { session });
    expect(await Promise.all(['ann', 'bob'].map((user) => as({ user })))).to.deep.equal(['ann', 'bob']);
    expect(await as({ user: 'eve' })).to.equal('eve');
  });

  it("keeps one caller's failure out of another's CIRCUIT_OPEN", async () => {
    const fail = serviceWith([CircuitBreaker({ minimumCalls: 1 })], async () => Promise.reject(new Error('of ann')));
    const { as } = await appWith(fail, { varyBy: [] });
    const errors = await inTurn(['ann', 'bob'], (user) => as({ user }).catch((error) => error));
    expect(errors[1]).to.include({ code: 'CIRCUIT_OPEN' }).and.not.to.have.property('cause');
  });

  it('shows in explain', async () => {
    const shown = async (ofMethod, varyBy?) =>
      (await appWith(counter({ varyBy: ofMethod }), { varyBy })).app.explain('work').methods[0].advice[0].varyBy;
    expect(await shown(undefined, ['tenant'])).to.eql(['tenant']);
    expect(await shown(['user.id'], ['tenant'])).to.eql(['user.id']);
    expect([await shown([], ['tenant']), await shown(undefined)]).to.eql([[], undefined]);
  });

  for (const where of ['memory', 'a store']) {
    it(`in ${where}, agrees with a model under evictions of a key and of everything`, async () => {
      const max = where === 'memory' ? 4 : undefined;
      let loads = 0;
      class WorkService {
        @Cacheable({ name: 'a', ttl: 60_000, max }) async run(_id) {
          return ++loads;
        }
        @CacheEvict({ name: 'a', key: (id) => id }) async evict(_id?) {}
      }
      const cacheStores = max ? {} : { a: new Map() };
      const { as } = await appWith(WorkService, { varyBy: ['tenant', 'user'], cacheStores });
      const few = fc.constantFrom(1, '1');
      const step = fc.record({ does: fc.constantFrom(...'rrrrrrea'), id: few, tenant: few, user: few });
      const holds = async (steps) => {
        await as({}, (work) => work.evict());
        let model: { name: string; id: unknown; result: number }[] = [];
        for (const { does, id, ...values } of steps) {
          if (does !== 'r') {
            await as(values, (work) => work.evict(does === 'e' ? id : undefined));
            model = model.filter((each) => does === 'e' && each.id !== id);
            continue;
          }
          const name = JSON.stringify([id, values]);
          const entry = model.find((each) => each.name === name) ?? { name, id, result: loads + 1 };
          expect(await as(values, (work) => work.run(id))).to.equal(entry.result);
          model = [entry, ...model.filter((each) => each !== entry)].slice(0, max);
        }
      };
      const steps = fc.array(step, { minLength: 20, maxLength: 40 });
      await fc.assert(fc.asyncProperty(steps, holds), { seed: 27, numRuns: 30 });
    });

    it(`in ${where}, shares a load only within its variant`, async () => {
      let loads = 0;
      const type = serviceWith([Cacheable({ name: 'a', ttl: 1000 })], async function () {
        await turn();
        return `${this.heddleApp.get('tenant')}${++loads}`;
      });
      const { as } = await appWith(type, {
        varyBy: ['tenant'],
        cacheStores: where === 'memory' ? {} : { a: new Map() },
      });
      for (const _ of [1, 2])
        expect(await Promise.all([...'abab'].map((tenant) => as({ tenant })))).to.eql(['a1', 'b2', 'a1', 'b2']);
    });
  }
});

describe('a load that reads who is asking', () => {
  class Greeter {
    constructor(readonly name) {}
  }
  class Wrapper {
    greeter;
  }
  class Session {
    user;
  }
  const beans = {
    shout: { live: (user) => user, inject: ['user'] },
    greeter: { class: Greeter, scope: 'prototype', inject: ['user'] },
    wrapper: { class: Wrapper, scope: 'prototype' },
    session: { class: Session, scope: 'request' },
  };
  const READS: Record<string, (work) => unknown> = {
    'in a field': (work) => work.user,
    'after an await': (work) => turn().then(() => work.heddleApp.getAsync('user')),
    'through a live bean': (work) => work.shout,
    "through a prototype's argument": (work) => work.heddleApp.get('wrapper').greeter.name,
    'through inversify': (work) => work.heddleApp.container.get('user'),
    'in a nested guard': (work) => work.guarded(),
    'in the key of a nested cached call': (work) => work.keyed(),
    'in the varyBy of a nested cached call': (work) => work.varied(),
    'to supply a nested request': (work) => work.heddleApp.inRequest(() => work.user, { user: work.user }),
  };
  let judged;
  const authorize = (_call, _role, app) => Boolean((judged = app.get('user')));
  const typeWith = (read, options = {}) =>
    class WorkService {
      heddleApp;
      user;
      shout;
      loads = 0;
      @Cacheable(options) async run(_id?) {
        this.loads++;
        return read(this);
      }
      @Secured('any') guarded() {
        return judged;
      }
      @Cacheable({
        key(this: any) {
          return this.user;
        },
      })
      keyed() {
        return this.user;
      }
      @Cacheable({ varyBy: ['user'] }) varied() {
        return this.user;
      }
      @Cacheable async careless() {
        await turn();
        return this.user;
      }
      @Cacheable({ varyBy: [] }) shared() {
        return this.user;
      }
    };
  const NOT_VARIED = /^CACHE_NOT_VARIED WorkService.run reads the request bean "user"/;

  for (const [how, read] of Object.entries(READS)) {
    for (const warmUps of [0, HOT]) {
      it(`${how}${warmUps ? ', in hot code,' : ''} is neither stored nor shared, with one warning`, async () => {
        const { as } = await appWith(typeWith(read), { authorize, varyBy: ['tenant'] }, beans);
        for (let n = 0; n < warmUps; n++) await as({ user: n % 2 ? 'ann' : 'bob' }, async (work) => read(work));
        const ask = (user) => as({ user, tenant: 't' });
        const { result, warnings } = await watched(async () => [
          ...(await Promise.all(['ann', 'bob'].map(ask))),
          await ask('cy'),
        ]);
        expect(result).to.eql(['ann', 'bob', 'cy']);
        expect(warnings).to.have.length(1);
        expect(warnings[0]).to.match(NOT_VARIED);
      });
    }

    it(`${how} is cached for each caller once varyBy covers that`, async () => {
      const { app, as } = await appWith(typeWith(read), { authorize, varyBy: ['user'] }, beans);
      const { result, warnings } = await watched(() => inTurn(['ann', 'bob', 'ann'], (user) => as({ user })));
      expect([result, warnings, app.get('work').loads]).to.eql([['ann', 'bob', 'ann'], [], 2]);
    });
  }

  it('is still shared in an app without varyBy, with a warning for each method that gets the result', async () => {
    const direct = (work) => work.careless();
    for (const arrange of [(one, other) => one().then(other), (one, other) => Promise.all([one(), other()])]) {
      const { as } = await appWith(typeWith(direct), { authorize }, beans);
      let served;
      const { warnings } = await watched(() =>
        arrange(
          () => as({ user: 'ann' }, direct),
          async () => (served = await as({ user: 'bob' })),
        ),
      );
      expect(served).to.equal('ann');
      expect(warnings.map((text) => text.split(' ')[1])).to.eql(['WorkService.careless', 'WorkService.run']);
    }
  });

  const QUIET: Record<string, [read: (work) => unknown, options?: object]> = {
    'varyBy is empty on the method': [(work) => work.user, { varyBy: [] }],
    'varyBy is empty on a nested method': [(work) => work.shared()],
    'the load supplies a request of its own': [(work) => work.heddleApp.inRequest(() => work.user, { user: 'ann' })],
    'the read comes after the load has ended': [(work) => (void turn().then(() => work.user), 'ann')],
  };
  for (const [when, [read, options]] of Object.entries(QUIET)) {
    it(`is shared without a warning if ${when}`, async () => {
      const { app, as } = await appWith(typeWith(read, options), { authorize, varyBy: [] }, beans);
      const ask = (user) => as({ user }, (work) => work.run().finally(turn));
      expect(await watched(() => inTurn(['ann', 'bob'], ask))).to.eql({ result: ['ann', 'ann'], warnings: [] });
      expect(app.get('work').loads).to.equal(1);
    });
  }

  it('is covered by a key for the beans that the key reads, and not for those that they are built from', async () => {
    function key(this: any, id) {
      return [this.heddleApp.get('session').user, id];
    }
    const bySession = (work) => work.heddleApp.get('session').user;
    for (const [read, loads] of [
      [bySession, HOT],
      [(work) => work.user, 2 * HOT],
    ] as const) {
      const { app, as } = await appWith(typeWith(read, { key }), { authorize, varyBy: [] }, beans);
      const { warnings } = await watched(async () => {
        for (let n = 0; n < 2 * HOT; n++) await as({ user: 'ann' }, (work) => work.run(n >> 1));
      });
      expect([app.get('work').loads, warnings.length]).to.eql([loads, read === bySession ? 0 : 1]);
    }
  });

  it('is not stored if its request ended first', async () => {
    const read = (work) => outcomeOf(turn().then(() => work.user));
    const { as } = await appWith(typeWith(read), { authorize, varyBy: ['user'] }, beans);
    const [abandoned] = as({ user: 'ann' }, (work) => [work.run()]);
    expect([await abandoned, await as({ user: 'ann' })]).to.eql(['NO_ACTIVE_REQUEST', 'ann']);
  });
});

describe("a cached method of a request's own bean", () => {
  function profile(options) {
    return class Profile {
      static scope = 'request';
      user;
      @Cacheable(options) run() {
        return [this.user];
      }
    };
  }
  async function outcomeWith(type, varyBy: string[] = [], beans = {}) {
    const { as } = await appWith(type, { varyBy }, beans);
    const { result, warnings } = await watched(() => ['ann', 'bob', 'ann'].map((user) => as({ user, tenant: 't' })));
    expect(result.flat()).to.eql(['ann', 'bob', 'ann']);
    return result[0] === result[2] ? ['cached', ...warnings] : warnings.map((text) => text.split(',')[0]);
  }

  it('is not cached unless its own options cover the bean', async () => {
    const warning = ['CACHE_NOT_VARIED Profile.run belongs to the request bean "work"'];
    for (const options of [{}, { key: () => 1 }, { varyBy: ['tenant'] }])
      expect(await outcomeWith(profile(options))).to.eql(warning);
    expect(await outcomeWith(profile({}), ['user'])).to.eql(warning);
    function key(this: any) {
      return this.user;
    }
    for (const options of [{ key }, { varyBy: ['work.user'] }, { varyBy: ['user'] }])
      expect(await outcomeWith(profile(options))).to.eql(['cached']);
  });

  it('is not cached under the variant of another request', async () => {
    const { as } = await appWith(profile({ varyBy: ['user'] }));
    const nested = as({ user: 'ann' }, (ofAnn) => as({ user: 'bob' }, () => ofAnn.run()));
    expect([nested, as({ user: 'bob' })]).to.eql([['ann'], ['bob']]);
  });

  it('counts the request beans that a prototype was constructed with', async () => {
    class Greeter {
      constructor(readonly name) {}
      @Cacheable run() {
        return [this.name];
      }
    }
    const beans = { work: { class: Greeter, scope: 'prototype', inject: ['user'] } };
    expect(await outcomeWith(Greeter, [], beans)).to.eql([
      'CACHE_NOT_VARIED Greeter.run reads the request bean "user"',
    ]);
    expect(await outcomeWith(Greeter, ['user'], beans)).to.eql(['cached']);
  });
});

describe("one caller's denial inside a load", () => {
  const role = new AsyncLocalStorage<string>();
  const HANDLERS = {
    'thrown on': (error) => Promise.reject(error),
    'replaced without a cause': () => Promise.reject(new Error('cannot render')),
    'turned into a result': () => 'no page',
  };
  const JUDGES = {
    'a request bean': (_call, _role, app) => app.get('user') === 'admin',
    "the program's own context": async () => role.getStore() === 'admin',
    'an error of its own': () => role.getStore() === 'admin' || expect.fail('keep out'),
  };
  async function adminsAnswers(type, options, config = {}) {
    const { as } = await appWith(type, options, {}, config);
    const ask = (user) => role.run(user, () => outcomeOf(as({ user })));
    const { result } = await watched(async () => [
      ...(await Promise.all([ask('guest'), ask('admin')])),
      await ask('admin'),
    ]);
    expect(result[0]).to.not.equal('page');
    return result.slice(1);
  }
  const pageWith = (handle, options, guards) => {
    class Page {
      @Cacheable(options) async run() {
        return turn()
          .then(() => this.text())
          .catch(handle);
      }
      async text() {
        return 'page';
      }
    }
    for (const guard of guards) guard(Page.prototype, 'text');
    return Page;
  };

  for (const [how, handle] of Object.entries(HANDLERS)) {
    it(`is no other's answer when it is ${how}`, async () => {
      for (const authorize of Object.values(JUDGES)) {
        for (const options of [{}, { varyBy: [] }]) {
          const type = pageWith(handle, options, [Secured('admin')]);
          expect(await adminsAnswers(type, { authorize })).to.eql(['page', 'page']);
        }
      }
    });
  }

  it("is no other's answer when it comes from the program's own advice", async () => {
    const forbidden = () => new AggregateError([new Error('x', { cause: { statusCode: 403 } })], 'keep out');
    const byBean = (call) => call.target.heddleApp.get('user') === 'admin' || expect.fail('keep out');
    const byStatus = () => {
      if (role.getStore() !== 'admin') throw forbidden();
    };
    for (const run of [byBean, byStatus]) {
      class Page extends pageWith(HANDLERS['thrown on'], {}, []) {
        heddleApp;
      }
      const advice = [{ before: 'execution(* text(..))', run }];
      expect(await adminsAnswers(Page, {}, { advice })).to.eql(['page', 'page']);
    }
  });
});

describe('a cached result', () => {
  it('does not keep the async context of the call that loaded it', async () => {
    setFlagsFromString('--expose-gc');
    const context = new AsyncLocalStorage<object>();
    for (const options of [{}, { ttl: 60_000, varyBy: ['user.id'] }]) {
      const { as } = await appWith(serviceWith([Cacheable(options)], async () => ({})));
      const load = async () => {
        const user = { id: 1 };
        return [new WeakRef(user), await context.run(user, () => as({ user }))] as const;
      };
      const [user, result] = await load();
      await turn();
      runInNewContext('gc')();
      expect(user.deref()).to.equal(undefined);
      expect(await as({ user: { id: 1 } })).to.equal(result);
    }
    context.disable();
  });
});
