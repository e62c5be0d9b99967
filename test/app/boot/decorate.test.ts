import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import { all, annotation, Aspect, createApp, inspectApp, PostConstruct, PreDestroy } from 'heddle';
import { ContainerModule } from 'inversify';
import { start } from '../../support/apps.js';
import { bootFault, bootFaults, thrown } from '../../support/errors.js';

describe('the option "decorate"', () => {
  let log: string[];
  beforeEach(() => (log = []));
  class Greeter {
    @PostConstruct open() {
      log.push('open');
    }
    @PreDestroy shut() {
      log.push('shut');
    }
    greet() {
      return 'hi';
    }
  }
  const around = (label) => (inner) => ({
    greet: () => `${label}(${inner.greet()})`,
    [Symbol.dispose]: () => log.push('outer'),
  });

  it("gives everyone the outer object, the app's outside the plugins', while the inner keeps its advice and hooks", async () => {
    class User {
      greeter;
    }
    const app = await createApp({
      classes: [User, Greeter],
      beans: { hello: { alias: 'greeter' }, list: { factory: (list) => list, inject: [all(Greeter)] } },
      plugins: [{ name: 'p', decorate: { hello: (inner) => tick(around('plugin')(inner)) } }],
      decorate: { greeter: around('base') },
      env: 'test',
      environments: { test: { decorate: { greeter: (inner, given) => around(given.env)(inner) } } },
      advice: [{ around: 'bean(hello)', run: (call) => `${String(call.proceed())}!` }],
    });
    const outer = app.get(Greeter);
    expect(outer.greet()).to.equal('test(plugin(hi!))');
    const others = [
      app.get('hello'),
      app.get(User).greeter,
      app.get<any>('list')[0],
      app.getAll(Greeter)[0],
      app.container.get(Greeter),
    ];
    for (const other of others) expect(other).to.equal(outer);
    const { decoratedBy, dependents, methods } = app.explain('greeter');
    expect(decoratedBy).to.deep.equal(['decorate.hello of the plugin "p"', 'environments.test.decorate.greeter']);
    expect(dependents).to.deep.equal(['user', 'list']);
    expect(methods.find(({ name }) => name === 'greet')!.advice).to.have.length(1);
    await app.close();
    expect(log).to.deep.equal(['open', 'shut']);
  });

  it('runs once for each instance of every form and scope, and for an override', async () => {
    let count = 0;
    const beans = {
      value: { value: 'v' },
      lazy: { factory: () => 'l', lazy: true },
      prototype: { factory: () => 'p', scope: 'prototype' },
      supplied: { scope: 'request', supplied: true },
      live: { live: () => 'n' },
      faked: { class: Greeter },
    } as const;
    const decorate = Object.fromEntries(Object.keys(beans).map((name) => [name, (inner) => `${inner}${++count}`]));
    const app = await start({ beans, decorate, overrides: { faked: { value: 'f' } } });
    const twice = () => Object.keys(beans).flatMap((name) => [app.get(name), app.get(name)]);
    expect(app.inRequest(twice, { supplied: 's' }).join()).to.equal('v1,v1,l3,l3,p4,p5,s6,s6,n7,n8,f2,f2');
  });

  it('works in a cycle of fields, and an inspection still checks the inner class', async () => {
    class A {
      b;
    }
    class B {
      a;
    }
    const app = await start({ classes: [A, B], decorate: { a: (inner) => ({ inner }) } });
    expect(app.get(B).a.inner.b).to.equal(app.get(B));
    class Faulty {
      noSuchService;
    }
    const { faults, beans } = await inspectApp({ classes: [Faulty], decorate: { faulty: () => expect.fail('ran') } });
    expect(faults.map(({ path }) => path)).to.deep.equal([['faulty', 'noSuchService']]);
    expect(beans[1]).to.deep.include({ form: 'class', decoratedBy: ['decorate.faulty'] });
  });

  it('says what cannot be decorated, and which decorator failed', async () => {
    @Aspect
    class Audit {}
    const same = (inner) => inner;
    const faults = await bootFaults({
      classes: [Greeter, Audit],
      modules: [new ContainerModule(({ bind }) => void bind('bound').toConstantValue(1))],
      decorate: { greter: same, audit: same, bound: same, heddleApp: same, greeter: Greeter },
    });
    expect(faults.map(({ summary }) => summary.slice(0, 64))).to.deep.equal([
      'No bean named "greter".',
      'decorate.audit cannot decorate "audit": it is an aspect.',
      'decorate.bound cannot decorate "bound": it is an inversify modul',
      'decorate.heddleApp cannot decorate "heddleApp": it is the app it',
      'decorate.greeter must be a function: (inner, app) => outer, but ',
    ]);
    const failure = async (greeter) => (await bootFault({ classes: [Greeter], decorate: { greeter } })).summary;
    expect(await failure(() => {})).to.equal('The decorator at decorate.greeter returned nothing.');
    expect(await failure(() => Promise.reject('no'))).to.match(
      /^The decorator at decorate.greeter of "greeter" failed/,
    );
    expect(log.slice(-2)).to.deep.equal(['open', 'shut']);
  });
});

describe('decorating a guarded bean', () => {
  const Secured = annotation('Secured', { enforced: true });
  const deny = () => {
    throw new Error('denied');
  };
  class Vault {
    @Secured() open() {
      return 'gold';
    }
    label() {
      return 'vault';
    }
  }
  const config = (...decorators) => ({
    classes: [Vault],
    advice: [{ before: '@annotation(Secured)', run: deny }],
    plugins: decorators.map((vault, index) => ({ name: `p${index}`, decorate: { vault } })),
  });
  const relabel = (inner) => Object.assign(Object.create(inner), { label: () => 'outer' });
  class Secure {
    @Secured() open() {
      return 'cached gold';
    }
  }
  class Open {
    open() {
      return 'cached gold';
    }
  }

  for (const [how, decorators] of Object.entries({
    'inherits the guarded method': [relabel, relabel],
    'is a proxy that hands it on': [(inner) => new Proxy(inner, {})],
    'carries the same annotation': [() => new Secure(), relabel],
  })) {
    it(`is allowed, and the guard holds, if the outer object ${how}`, async () => {
      const app = await start(config(...decorators));
      expect(() => app.get(Vault).open()).to.throw('denied');
    });
  }

  for (const [how, decorators] of Object.entries({
    'a literal': [() => ({ open: () => 'cached gold' })],
    'another class': [() => new Open()],
    'a proxy': [(inner) => new Proxy(inner, { get: (_, key) => (key === 'open' ? () => 'cached gold' : inner[key]) })],
    'the inner object itself': [(inner) => Object.assign(inner, { open: () => 'cached gold' })],
    'a second decorator': [relabel, () => new Open()],
  })) {
    it(`is refused where the method is replaced on ${how}`, async () => {
      const fault = await bootFault(config(...decorators));
      expect(fault.code).to.equal('GUARD_BYPASSED');
      expect(fault.summary).to.include('could answer open() of "vault" without its guard');
    });
  }

  it('is refused where it adds a method to a bean that is guarded as a whole', async () => {
    const wipe = (inner) => Object.assign(Object.create(inner), { wipe() {} });
    const advice = [{ before: 'bean(open)', run: deny, guard: true }];
    expect((await bootFault({ classes: [Open], advice, decorate: { open: wipe } })).summary).to.include('wipe()');
  });

  it('is refused where a rule guards the method', async () => {
    const checked = { before: 'bean(open)', run: deny };
    const rules = [{ name: 'all is checked', every: 'bean(open)', meets: 'deny' }];
    const fault = await bootFault({ classes: [Open], advice: [checked], rules, decorate: { open: () => new Open() } });
    expect(fault.code).to.equal('GUARD_BYPASSED');
  });

  it('tells an inherited accessor from a replaced one, without reading either', async () => {
    class Safe {
      get code() {
        return 1234;
      }
    }
    const base = { classes: [Safe], advice: [{ before: 'get(* Safe.code)', run: deny, guard: true }] };
    const app = await start({ ...base, decorate: { safe: (inner) => Object.create(inner) } });
    expect(() => app.get(Safe).code).to.throw('denied');
    expect((await bootFault({ ...base, decorate: { safe: () => ({ code: 0 }) } })).code).to.equal('GUARD_BYPASSED');
  });

  it('refuses a guard that comes later and would be bypassed', async () => {
    const app = await start({ classes: [Open], decorate: { open: (inner) => ({ inner, open: () => 'cached' }) } });
    expect(thrown(() => app.weave({ before: 'bean(open)', run: deny, guard: true })).code).to.equal('GUARD_BYPASSED');
    expect(app.get<any>('open').inner.open()).to.equal('cached gold');
  });
});
