import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import { all, Aspect, Component, Implements, Inject, Marker, ref } from 'heddle';
import { ContainerModule, injectable, multiInject } from 'inversify';
import { start } from '../../support/apps.js';
import { bootFault, rejection, thrown, warningsDuring } from '../../support/errors.js';
import { OFTEN } from '../support.js';

class Handler {
  constructor(readonly id = '') {}
}
const handler = (id, options = {}) => ({ factory: () => new Handler(id), type: Handler, ...options });
const ids = (handlers) => handlers.map(({ id }) => id).join('');

class Dispatcher {
  @Inject(Handler, { all: true }) handlers!: Handler[];
}

describe('a list of beans', () => {
  it('goes by order, then registration, in fields, arguments, properties and getAll alike', async () => {
    const app = await start({
      classes: [Dispatcher],
      beans: {
        c: handler('c'),
        e: handler('e', { order: 1 }),
        a: { value: new Handler('a'), order: -2 },
        d: handler('d', { order: 0 }),
        b: handler('b', { order: -1, scope: 'prototype' }),
        again: { factory: (c) => c, inject: ['c'], type: Handler },
        byArgument: { factory: (list) => list, inject: [all(Handler)] },
        byProperty: { class: Object, inject: [], properties: { list: all(Handler) } },
      },
    });
    const lists = [app.get(Dispatcher).handlers, app.autowire(new Dispatcher()).handlers, app.get('byArgument')];
    lists.push(app.get<any>('byProperty').list, app.getAll(Handler), await app.getAllAsync(Handler));
    expect(lists.map(ids)).to.deep.equal(Array(6).fill('abcde'));
    expect(new Set(lists).size).to.equal(6);
  });

  it("may be empty, takes markers, leaves out the bean that asks, and ignores an aspect's order", async () => {
    abstract class Check extends Marker {}
    @Implements(Check)
    class Composite {
      @Inject(Check, { all: true }) checks!: object[];
    }
    @Implements(Check)
    class Plain {}
    @Aspect({ order: -5 })
    @Implements(Check)
    class Audit {}
    const app = await start({ classes: [Dispatcher, Composite, Plain, Audit] });
    expect(app.get(Dispatcher).handlers).to.deep.equal([]);
    expect(app.get(Composite).checks).to.have.ordered.members([app.get(Plain), app.get(Audit)]);
  });

  it('waits for async and lazy members, as getAllAsync does', async () => {
    const slow = (id) => ({ factory: () => tick(new Handler(id)), type: Handler, lazy: true });
    const beans = { a: slow('a'), b: slow('b') };
    expect(ids((await start({ classes: [Dispatcher], beans })).get(Dispatcher).handlers)).to.equal('ab');
    const app = await start({ beans });
    expect(thrown(() => app.getAll(Handler)).code).to.equal('ASYNC_BEAN');
    expect(ids(await app.getAllAsync(Handler))).to.equal('ab');
    expect((await rejection(app.getAllAsync('a' as never))).code).to.equal('INVALID_CONFIG');
  });

  it('with a request bean is read anew in each request, and is refused as the argument of a singleton', async () => {
    const beans = { a: handler('a'), mine: { scope: 'request', supplied: true, type: Handler } } as const;
    const app = await start({
      beans: { ...beans, shared: { class: Dispatcher }, own: { class: Dispatcher, scope: 'request' } },
    });
    for (let round = 0; round < OFTEN; round++) {
      const read = () => ['shared', 'own'].map((name) => ids(app.get<Dispatcher>(name).handlers));
      expect(app.inRequest(read, { mine: new Handler(`${round}`) })).to.deep.equal([`a${round}`, `a${round}`]);
    }
    const fault = await bootFault({ beans: { ...beans, keeper: { factory: (list) => list, inject: [all(Handler)] } } });
    expect([fault.code, fault.path]).to.deep.equal(['SCOPE_MISMATCH', ['keeper', 'all(Handler)', 'mine']]);
  });

  for (const way of ['field', 'argument']) {
    it(`in a ${way} may hold beans that need its owner, all wired before any starts`, async () => {
      const seen: string[] = [];
      class Member extends Handler {
        hub;
      }
      class Hub {
        constructor(public members: Member[] = []) {}
        init = () => seen.push(...this.members.map(({ hub }) => hub.constructor.name));
      }
      const hub = {
        class: Hub,
        init: 'init',
        ...(way === 'field' ? { properties: { members: all(Member) } } : { inject: [all(Member)] }),
      };
      await start({ beans: { first: { class: Member }, hub, second: { class: Member } } });
      expect(seen).to.deep.equal(['Hub', 'Hub']);
    });
  }

  it("holds a module's bindings, also where one id has several", async () => {
    class One extends Handler {
      override id = 'a';
    }
    class Two extends Handler {
      override id = 'b';
    }
    const module = new ContainerModule(({ bind }) => {
      bind(Handler).to(One);
      bind(Handler).toDynamicValue(() => new Handler('x'));
      bind('mixed').to(Two);
      bind('mixed').toConstantValue(new Date());
      bind('sole').toConstantValue(new Handler('c'));
    });
    const app = await start({ modules: [module], classes: [Dispatcher], beans: { d: handler('d') } });
    const lists = [app.get(Dispatcher).handlers, app.getAll(Handler), await app.getAllAsync(Handler)];
    expect(lists.map(ids)).to.deep.equal(Array(3).fill('bcdax'));
    expect(app.explain(Dispatcher).dependencies).to.deep.equal(['mixed', 'sole', 'd', 'handler']);
  });

  it('is what @multiInject gets, while @inject still gets the one bean', async () => {
    class Checker extends Handler {
      constructor(readonly handlers) {
        super('self');
      }
    }
    multiInject(Handler)(Checker, undefined, 0);
    injectable()(Checker);
    const beans = { b: handler('b', { primary: true }), a: handler('a', { order: -1 }) };
    const app = await start({ classes: [Checker], beans });
    expect(ids(app.get(Checker).handlers)).to.equal('ab');
    expect(ids(app.container.getAll(Handler))).to.equal('aselfb');
    expect(app.container.get(Handler).id).to.equal('b');
  });

  it('warns, once, when it misses what a factory without a type has made', async () => {
    const beans = {
      a: handler('a'),
      handedOn: { factory: (a) => a, inject: ['a'] },
      stray: { factory: () => new Handler('b'), scope: 'prototype' as const },
    };
    const warnings = await warningsDuring(async () => {
      const app = await start({ classes: [Dispatcher], beans });
      expect([app.get('stray'), app.get('stray')]).to.have.length(2);
    });
    expect(warnings.map(({ code, path }) => [code, path])).to.deep.equal([['UNLISTED_BEAN', ['stray']]]);
  });

  it('needs a class', () => {
    expect(thrown(() => all(undefined as never)).message).to.include('circular import');
    expect(thrown(() => Inject('a' as never, { all: true })).code).to.equal('INVALID_CONFIG');
  });
});

describe('a primary bean', () => {
  @Component({ primary: true, order: 2 })
  class Fast extends Handler {}
  class Faster extends Fast {}
  class User {
    @Inject(Handler) one!: Handler;
  }

  it('wins a request by class, even over a bean of exactly that class, and its subclass does not', async () => {
    const app = await start({
      classes: [Handler, Faster, Fast, User],
      beans: { other: { class: Object, inject: [], properties: { one: ref(Handler) } } },
    });
    expect([app.get(Handler), app.get(User).one, app.get<any>('other').one]).to.have.members(
      Array(3).fill(app.get('fast')),
    );
    expect(app.get(Faster)).to.equal(app.get('faster'));
    expect(app.explain(User).choices).to.deep.equal([
      { for: 'one', type: Handler, reason: 'primary', beans: ['fast'], over: ['handler', 'faster'] },
    ]);
    expect(app.explain('fast')).to.include({ primary: true, order: 2 });
  });

  it('leaves its rank and its place in lists to what overrides it', async () => {
    const app = await start({
      classes: [Fast],
      beans: { a: handler('a') },
      overrides: { fast: { value: { id: 'f' } } },
    });
    expect([app.get(Handler).id, ids(app.getAll(Handler))]).to.deep.equal(['f', 'af']);
  });

  it('is ambiguous beside another', async () => {
    const beans = { a: handler('a', { primary: true }), b: handler('b'), c: handler('c', { primary: true }) };
    const fault = await bootFault({ classes: [User], beans });
    expect([fault.code, fault.details.at(-1), fault.hint]).to.deep.equal([
      'AMBIGUOUS_BEAN',
      'They are: a, c',
      'Each is primary: leave that option on one.',
    ]);
  });
});

describe('@Inject(all(Type))', () => {
  it('says how a field asks for a list', () => {
    expect(() => Inject(all(Date) as never)).to.throw('@Inject(Type, { all: true })');
  });
});
