import { expect } from 'chai';
import fc from 'fast-check';
import { annotation, Around, Aspect, Before, createApp, Domain, inspectApp, metaClass, Package } from 'heddle';
import { ContainerModule, inject, injectable } from 'inversify';
import { start } from '../../support/apps.js';
import { bootFault, bootFaults, thrown, warningsDuring } from '../../support/errors.js';

const authorised = { name: 'the API is authorised', every: 'within(api..*)', meets: 'check' };
const guard = (pointcut = 'within(api..*)', more = {}) => ({ before: pointcut, run: function check() {}, ...more });

function api(): any {
  @Package('api')
  class Payments {
    pay() {
      return 'paid';
    }
    refund() {
      return 'refunded';
    }
  }
  return Payments;
}

describe('a rule with every', () => {
  it('names each method that misses its advice, in every scope, at the boot and in an inspection', async () => {
    for (const scope of ['singleton', 'prototype', 'request'] as const) {
      const config = {
        beans: { payments: { class: api(), scope } },
        rules: [authorised],
        advice: [guard('execution(* pay(..))')],
      };
      for (const fault of [await bootFault(config), ...(await inspectApp(config)).faults]) {
        expect([fault.code, fault.summary]).to.eql(['RULE_BROKEN', 'The rule "the API is authorised" is broken.']);
        expect(fault.details).to.eql(['Payments.refund does not meet check']);
      }
      expect((await inspectApp(config)).faults).to.have.length(1);
    }
  });

  it("is met by an aspect's class, one of its methods, or a subclass, and suggests a near name", async () => {
    @Aspect
    class SecurityAspect {
      @Before('within(api..*)') check() {}
    }
    @Aspect
    class FakeAspect extends SecurityAspect {}
    for (const meets of ['SecurityAspect', 'SecurityAspect.check']) {
      for (const aspect of [SecurityAspect, FakeAspect]) {
        const app = await start({ classes: [api(), aspect], rules: [{ ...authorised, meets }] });
        expect(app.explain('payments').methods[0].rules).to.eql([authorised.name]);
      }
    }
    const fault = await bootFault({
      classes: [api(), SecurityAspect],
      rules: [{ ...authorised, meets: 'SecurityAspct' }],
    });
    expect(fault.suggestions).to.include('SecurityAspect');
  });

  it('finds the arrow fields of a bean that has no instance yet', async () => {
    @Package('api')
    class Job {
      sizes = [1].map((size) => size);
      run = async () => {};
      stop = () => {};
    }
    const beans = { job: { class: Job, scope: 'request' as const } };
    const fault = await bootFault({
      beans,
      rules: [authorised],
      advice: [guard('execution(async * *(..))', { optional: true })],
    });
    expect(fault.details).to.eql(['Job.stop does not meet check']);
  });

  it('counts the methods of a supplied bean', async () => {
    const beans = { payments: { supplied: true, scope: 'request', type: api() } };
    expect((await bootFault({ beans, rules: [authorised] })).details[0]).to.contain('Payments.pay is out of the reach');
  });

  it('counts the missing hook of a value', async () => {
    @Package('api')
    class Gateway {}
    await start({ beans: { gateway: { value: new Gateway() } }, rules: [{ ...authorised, optional: true }] });
    expect(thrown(() => metaClass(Gateway).methodMissing(/^find/, () => {})).details[0]).to.contain(
      'Gateway.(methodMissing)',
    );
  });

  it('is not met by advice that runs only on some calls', async () => {
    const fault = await bootFault({
      classes: [api()],
      rules: [authorised],
      advice: [guard('within(api..*) && args(String)')],
    });
    expect(fault.details[0]).to.equal('Payments.pay meets check only on some calls');
  });

  it('counts values, domain classes and other members that advice cannot reach', async () => {
    @Domain
    @Package('api')
    class Invoice {
      send() {}
    }
    const client = Object.assign(() => {}, { defaults: {} });
    @Package('api')
    class Search {
      find = client;
    }
    const config = { classes: [Invoice, Search, api()], beans: { legacy: { value: new (api())() } } };
    let fault;
    await warningsDuring(async () => (fault = await bootFault({ ...config, rules: [authorised], advice: [guard()] })));
    const names = fault.details.map((line) => line.split(' is out of the reach of advice')[0]);
    expect(names).to.have.members(['Invoice.send', 'Search.find', 'Payments.pay', 'Payments.refund']);
  });

  it('may be met by what bootstrap weaves, which an inspection can only warn of', async () => {
    const config = { classes: [api()], rules: [authorised], bootstrap: [(app) => void app.weave(guard())] };
    expect((await start(config)).get<any>('payments').pay()).to.equal('paid');
    const { faults, warnings } = await inspectApp(config);
    expect([faults, warnings.map(({ code }) => code)]).to.eql([[], ['RULE_BROKEN']]);
  });

  it('may select nothing only if optional', async () => {
    const rule = { ...authorised, every: 'within(Paymnts)' };
    const fault = await bootFault({ classes: [api()], rules: [rule] });
    expect([fault.code, fault.suggestions]).to.eql(['POINTCUT_UNMATCHED', ['Payments']]);
    expect((await start({ classes: [api()], rules: [{ ...rule, optional: true }] })).has('payments')).to.equal(true);
  });
});

describe('a rule with outside', () => {
  const rule = { ...authorised, outside: 'CacheAspect' };
  function cacheAspect(order: number) {
    @Aspect({ order })
    class CacheAspect {
      @Around('execution(* pay(..))') lookUp() {}
    }
    return CacheAspect;
  }

  it('holds the order of the two', async () => {
    const config = (order) => ({ classes: [api(), cacheAspect(order)], rules: [rule], advice: [guard()] });
    expect((await bootFault(config(-1))).details).to.eql(['Payments.pay meets CacheAspect.lookUp outside check']);
    expect((await start(config(1))).get<any>('payments').refund()).to.equal('refunded');
  });

  it('refuses a later weave that would reverse them, and changes nothing', async () => {
    const app = await start({
      classes: [api()],
      rules: [{ ...authorised, outside: 'cache', optional: true }],
      advice: [guard()],
    });
    const error = thrown(() => app.weave({ around: 'bean(payments)', order: -1, run: function cache() {} }));
    expect([error.code, app.get<any>('payments').pay()]).to.eql(['RULE_BROKEN', 'paid']);
  });

  it('is a fault where it is misspelt, and a warning where no such advice is near', async () => {
    const config = (outside) => ({
      classes: [api(), cacheAspect(1)],
      rules: [{ ...rule, outside }],
      advice: [guard()],
    });
    expect((await bootFault(config('CacheAspct'))).suggestions).to.include('CacheAspect');
    const [warning] = await warningsDuring(() => start(config('memoise')));
    expect(warning.summary).to.contain('names "memoise"');
  });
});

describe('a rule with never', () => {
  const Slow = annotation('test.Slow');
  const rules = [{ name: 'the API is quick', never: 'within(api..*) && @annotation(Slow)' }];

  it('holds while it selects nothing, and sees what annotate gives', async () => {
    expect((await start({ classes: [api()], rules })).get<any>('payments').pay()).to.equal('paid');
    const fault = await bootFault({
      classes: [api()],
      rules,
      annotate: [{ on: 'execution(* pay(..))', with: [Slow] }],
    });
    expect(fault.details).to.eql(['Payments.pay is selected by "never"']);
  });

  it('refuses a mixin that would break it, in an app without advice', async () => {
    class Reports {
      @Slow report() {}
    }
    const Payments = api();
    const app = await start({ classes: [Payments], rules });
    for (const target of [Payments, app.get(Payments)])
      expect(thrown(() => metaClass(target).mixin(Reports)).code).to.equal('RULE_BROKEN');
    expect('report' in app.get<object>(Payments)).to.equal(false);
  });
});

describe('a rule, after the boot', () => {
  it('stops the methods whose advice is undone, until it is back', async () => {
    let change;
    const app = await start({
      classes: [api()],
      rules: [authorised],
      bootstrap: [(app) => void (change = app.weave(guard()))],
    });
    const payments = app.get<any>('payments');
    change.undo();
    expect(thrown(() => payments.pay()).details).to.eql(['Payments.pay does not meet check']);
    app.weave(guard());
    expect(payments.pay()).to.equal('paid');
  });

  it('refuses an unguarded method from a metaclass, and stops one from a missing hook', async () => {
    const Payments = api();
    const app = await start({
      classes: [Payments],
      rules: [authorised],
      advice: [guard('execution(* pay(..)) || execution(* refund(..))')],
    });
    expect(thrown(() => metaClass(Payments).method('wipe', () => {})).code).to.equal('RULE_BROKEN');
    metaClass(Payments).methodMissing(/^find/, () => expect.fail('ran'));
    expect(thrown(() => app.get<any>(Payments).findAll()).code).to.equal('RULE_BROKEN');
  });

  it('refuses a bean that shows a breach only when it is built', async () => {
    const task = () => {};
    @Package('api')
    class Job {
      run = task;
    }
    const beans = {
      lazy: { factory: () => new (api())(), lazy: true },
      job: { class: Job, scope: 'prototype' as const },
    };
    const app = await start({ beans, rules: [{ ...authorised, optional: true }] });
    for (const name of ['lazy', 'job', 'job']) expect(thrown(() => app.get(name)).message).to.contain('RULE_BROKEN');
  });

  it('stops its methods, and no others, once the app is closed', async () => {
    const rules = [{ ...authorised, every: 'execution(* refund(..))' }];
    const app = await start({ classes: [api()], rules, advice: [guard()] });
    const payments = app.get<any>('payments');
    await app.close();
    expect([thrown(() => payments.refund()).code, payments.pay()]).to.eql(['APP_CLOSED', 'paid']);
  });

  it('never lets a body run without its advice, whatever is changed', async () => {
    const step = fc.record({
      action: fc.constantFrom('weave', 'weaveSome', 'undo', 'method', 'ownMethod', 'hook', 'get', 'close'),
      index: fc.nat(9),
    });
    const scope = fc.constantFrom('singleton' as const, 'prototype' as const);
    let guardedCalls = 0;
    const property = fc.asyncProperty(scope, fc.array(step, { maxLength: 10 }), async (scope, steps) => {
      const log: string[] = [];
      const body = () => void log.push('body');
      @Package('api')
      class Api {
        field = () => body();
        a() {
          body();
        }
      }
      const weave = (app, before) =>
        app.weave({
          before,
          optional: true,
          run: function check() {
            log.push('check');
          },
        });
      const changes: any[] = [];
      await using app = await createApp({
        beans: { api: { class: Api, scope } },
        rules: [authorised],
        bootstrap: [(app) => void changes.push(weave(app, 'bean(api)'))],
      });
      const beans = [app.get<any>('api')];
      for (const { action, index } of steps) {
        const actions = {
          weave: () => changes.push(weave(app, 'bean(api)')),
          weaveSome: () => changes.push(weave(app, 'execution(* a(..))')),
          undo: () => changes[index % changes.length].undo(),
          method: () => changes.push(app.metaClass(Api).method('b', body)),
          ownMethod: () => changes.push(app.metaClass(beans[index % beans.length]).method('c', body)),
          hook: () => changes.push(app.metaClass(Api).methodMissing(/^d$/, body)),
          get: () => beans.push(app.get('api')),
          close: () => app.close(),
        };
        await allowingRefusal(actions[action]);
        for (const bean of beans) {
          for (const name of ['field', 'a', 'b', 'c', 'd']) {
            log.length = 0;
            await allowingRefusal(() => bean[name]?.());
            if (log.includes('body')) expect([name, log[0], ++guardedCalls > 0]).to.eql([name, 'check', true]);
          }
        }
      }
    });
    await fc.assert(property, { seed: 17, numRuns: Number(process.env.PROPERTY_RUNS ?? 150) });
    expect(guardedCalls).to.be.above(500);
  });
});

async function allowingRefusal(action: () => unknown): Promise<void> {
  try {
    await action();
  } catch (error: any) {
    expect(error.message).to.match(/RULE_BROKEN|APP_CLOSED/);
  }
}

describe('a rule with mayNotUse', () => {
  const rules = [{ name: 'billing knows nothing of the web', beans: 'billing..*', mayNotUse: 'web..*' }];
  @Package('web')
  class Session {}
  @Package('billing')
  class Invoices {
    session;
  }
  const breach = ['invoices (billing.Invoices) uses session (web.Session)'];

  it('names each dependency, by field or argument, in every scope', async () => {
    @Package('billing')
    class Ledger {
      constructor(readonly given) {}
    }
    for (const scope of ['singleton', 'prototype', 'request'] as const) {
      const config = {
        classes: [Session],
        beans: { invoices: { class: Invoices, scope }, ledger: { class: Ledger, inject: [Session], scope } },
        rules,
      };
      const expected = [[...breach, 'ledger (billing.Ledger) uses session (web.Session)']];
      expect((await bootFaults(config)).map(({ details }) => details)).to.eql(expected);
      expect((await inspectApp(config)).faults.map(({ details }) => details)).to.eql(expected);
    }
  });

  it('sees what inversify injects', async () => {
    @Package('billing')
    class Ledger {
      constructor(readonly given) {}
    }
    inject('session')(Ledger, undefined, 0);
    injectable()(Ledger);
    const modules = [new ContainerModule(({ bind }) => void bind('ledger').to(Ledger))];
    expect((await bootFault({ classes: [Session], modules, rules })).details).to.eql([
      'ledger (billing.Ledger) uses session (web.Session)',
    ]);
  });

  it('allows the other direction', async () => {
    @Package('web')
    class Page {
      tax;
    }
    @Package('billing')
    class Tax {}
    expect((await start({ classes: [Page, Tax], rules })).get(Page).tax).to.be.instanceOf(Tax);
  });

  it('refuses a bean that shows the dependency only when it is built', async () => {
    const invoices = { factory: () => new Invoices(), autowire: true, lazy: true };
    const app = await start({ classes: [Session], beans: { invoices }, rules: [{ ...rules[0], optional: true }] });
    for (let i = 0; i < 2; i++) expect(thrown(() => app.get('invoices')).message).to.contain(breach[0]);
  });

  it('must select a bean, and warns if nothing is forbidden', async () => {
    expect((await bootFault({ classes: [Session], rules })).summary).to.contain('"beans" of the rule');
    const [warning] = await warningsDuring(() => start({ classes: [Invoices], rules }));
    expect(warning.summary).to.contain('"mayNotUse" of the rule');
  });
});

describe('a rule that is written wrongly', () => {
  const wrong = {
    'no name': [{ never: 'bean(x)' }, '"name" in rules[0]'],
    'two forms': [{ name: 'n', never: 'bean(x)', meets: 'check' }, 'must be one of'],
    'every without meets': [{ name: 'n', every: 'bean(x)' }, '"meets" in rules[0]'],
    'a class for meets': [{ name: 'n', every: 'bean(x)', meets: Date }, 'must be a string'],
    'a misspelt option': [{ name: 'n', beans: '*', mayNotuse: '*' }, 'Did you mean "mayNotUse"?'],
    'a pointcut that depends on the call': [{ name: 'n', never: 'cflow(bean(x))' }, 'depends on each call'],
    'a bad type pattern': [{ name: 'n', beans: 'a b', mayNotUse: '*' }, 'POINTCUT_SYNTAX'],
  };
  for (const [name, [rule, message]] of Object.entries(wrong)) {
    it(`is refused for ${name}`, async () => {
      expect((await bootFault({ rules: [rule] })).message).to.contain(message);
    });
  }
});
