import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate as tick, setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { createApp, PostConstruct, PreDestroy, Service } from 'heddle';
import { ContainerModule } from 'inversify';
import { start } from '../../support/apps.js';
import { bootFault, rejection, thrown, warningsDuring } from '../../support/errors.js';
import { runNode } from '../../support/process.js';
import { OFTEN } from '../support.js';

const user = { scope: 'request', supplied: true } as const;

function deferred() {
  let resolve;
  return { promise: new Promise<void>((given) => (resolve = given)), resolve };
}

@Service({ scope: 'request' })
class Cart {
  user;
}
class Shop {
  cart;
  user;
}

describe('a prototype', () => {
  class Leaf {
    static scope = 'prototype';
    clock;
  }
  @Service({ scope: 'prototype', inject: [Leaf, 'clock'] })
  class Tree {
    leaf;
    constructor(
      readonly first,
      readonly time,
    ) {}
  }
  const config = { classes: [Tree, Leaf], beans: { clock: { value: 5 } } };

  it('is new for each use, however often', async () => {
    const app = await start(config);
    const trees = Array.from({ length: OFTEN }, () => app.get(Tree));
    expect(new Set(trees.flatMap((tree) => [tree, tree.first, tree.leaf])).size).to.equal(3 * OFTEN);
    for (const tree of trees)
      expect(JSON.parse(JSON.stringify(tree))).to.deep.equal({ first: { clock: 5 }, time: 5, leaf: { clock: 5 } });
  });

  it('keeps a field that only some of its instances set', async () => {
    let count = 0;
    class Moody {
      static scope = 'prototype';
      clock = count++ % 2 ? 'own' : undefined;
    }
    const app = await start({ ...config, classes: [Moody] });
    for (let i = 0; i < OFTEN; i++) expect(app.get(Moody).clock).to.equal(i % 2 ? 'own' : 5);
  });

  it('fails with the same error early and late', async () => {
    let broken = false;
    class Fragile {
      constructor() {
        if (broken) throw new Error('snap');
      }
    }
    const app = await start({ ...config, overrides: { leaf: { class: Fragile, scope: 'prototype' } } });
    for (let i = 0; i < OFTEN; i++) {
      broken = true;
      expect(thrown(() => app.get(Tree)).message).to.equal(`The constructor of "leaf" failed: Error: snap [BEAN_FAILED]
  Path: tree -> leaf`);
      broken = false;
      app.get(Tree);
    }
  });

  it('meets advice that is woven after it has been asked for often, and none once that is undone', async () => {
    class Tool {
      static scope = 'prototype';
      use() {
        return 'plain';
      }
    }
    const app = await start({ classes: [Tool] });
    const results = () => new Set(Array.from({ length: OFTEN }, () => app.get(Tool).use()));
    expect([...results()]).to.deep.equal(['plain']);
    const change = app.weave({ around: 'bean(tool)', run: () => 'advised' });
    expect([...results()]).to.deep.equal(['advised']);
    change.undo();
    expect([...results()]).to.deep.equal(['plain']);
  });

  it('may have any text as its name and its fields', async () => {
    const name = '"]; throw 1; //\n`${x}`';
    class Odd {
      [name];
    }
    const app = await start({ beans: { [name]: { value: 1 }, [`${name}!`]: { class: Odd, scope: 'prototype' } } });
    for (let i = 0; i < OFTEN; i++) expect(app.get(`${name}!`)[name]).to.equal(1);
  });

  it('may stand in a cycle with a singleton', async () => {
    class Part {
      static scope = 'prototype';
      whole;
    }
    class Whole {
      part;
    }
    const app = await start({ classes: [Part, Whole] });
    expect(app.get(Part).whole.part.whole).to.equal(app.get(Whole));
  });

  it('is refused in a cycle of prototypes alone', async () => {
    class Ping {
      static scope = 'prototype';
      pong;
    }
    class Pong {
      static scope = 'prototype';
      ping;
    }
    const app = await start({ classes: [Ping, Pong] });
    expect(thrown(() => app.get(Ping)).message).to.equal(`Each "ping" needs another, without end. [CIRCULAR_DEPENDENCY]
  Path: ping -> pong -> ping
  All of these are prototypes. Give one another scope, or fetch it with app.get() when it is needed.`);
  });

  it('closes with the request that it was made in, else with the app', async () => {
    let closed = 0;
    const factory = () => ({ [Symbol.dispose]: () => closed++ });
    const app = await createApp({ beans: { handle: { factory, scope: 'prototype' } } });
    app.get('handle');
    app.inRequest(() => [app.get('handle'), app.get('handle')]);
    expect(closed).to.equal(2);
    await app.close();
    expect(closed).to.equal(3);
  });
});

describe('a request scope', () => {
  const config = { classes: [Cart, Shop], beans: { user } };

  it('has one of each request bean, and returns what its function does', async () => {
    const app = await start(config);
    const carts = Array.from({ length: OFTEN }, (_, id) =>
      app.inRequest(() => (expect(app.get(Cart)).to.equal(app.get('cart')), app.get(Cart)), { user: id }),
    );
    expect(carts.map((cart) => cart.user)).to.deep.equal(carts.map((_, id) => id));
    expect(await app.inRequest(() => sleep(1, 'late'))).to.equal('late');
  });

  it('keeps 5,000 interleaved requests apart, through one singleton', async () => {
    const app = await start(config);
    const shop = app.get(Shop);
    const serve = async (id) => {
      const before = id % 3 === 0 ? shop.cart : undefined;
      for (let waits = id % 5; waits >= 0; waits--) await (id % 2 ? tick() : null);
      return [shop.user, shop.cart.user, (before ?? shop.cart) === app.get(Cart)];
    };
    const ids = Array.from({ length: 5000 }, (_, id) => id);
    const seen = await Promise.all(ids.map((id) => app.inRequest(() => serve(id), { user: id })));
    expect(seen).to.deep.equal(ids.map((id) => [id, id, true]));
    expect(app.explain('shop').scope).to.equal('singleton');
  });

  it('is independent of one around it, and of other apps', async () => {
    const [app, other] = [await start(config), await start(config)];
    app.inRequest(
      () => {
        expect(app.inRequest(() => app.get(Cart).user, { user: 'inner' })).to.equal('inner');
        expect(app.get(Cart).user).to.equal('outer');
        expect(thrown(() => other.get(Cart)).code).to.equal('NO_ACTIVE_REQUEST');
      },
      { user: 'outer' },
    );
  });

  it('is needed to read a request bean, but not to print or copy its holder', async () => {
    const shop = (await start(config)).get(Shop);
    expect(thrown(() => shop.cart).message).to
      .equal(`"cart" belongs to a request, and none is active. [NO_ACTIVE_REQUEST]
  Use it inside app.inRequest().`);
    expect([inspect(shop), JSON.stringify(shop)]).to.deep.equal(['Shop {}', '{}']);
    expect(thrown(() => (shop.user = 'everyone')).code).to.equal('SCOPE_MISMATCH');
  });

  it('is read live by prototypes and autowired objects too', async () => {
    const app = await start({ beans: { user, shop: { class: Shop, scope: 'prototype' } } });
    for (let i = 0; i < OFTEN; i++) {
      const kept = app.inRequest(() => [app.get('shop'), app.autowire(new Shop())], { user: 'first' });
      expect(app.inRequest(() => kept.map((shop) => shop.user), { user: 'second' })).to.deep.equal([
        'second',
        'second',
      ]);
    }
  });

  it('fails work that outlives it', async () => {
    const app = await start(config);
    for (let i = 0; i < OFTEN; i++) {
      const [straggler] = app.inRequest(() => (app.get(Cart), [tick().then(() => app.get(Shop).cart)]), { user: 1 });
      expect((await rejection(straggler)).message).to
        .equal(`"cart" belongs to a request that has ended. [NO_ACTIVE_REQUEST]
  Await this work before the request ends, or give it an app.inRequest() of its own.`);
    }
  });

  it('names a supplied bean that is missing or misspelt', async () => {
    const app = await start(config);
    for (let i = 0; i < OFTEN; i++) {
      app.inRequest(() => app.get(Cart), { user: 1 });
      expect(thrown(() => app.inRequest(() => app.get(Cart)))).to.deep.include({ code: 'NOT_SUPPLIED' });
    }
    expect(thrown(() => app.inRequest(() => {}, { usr: 1 })).suggestions).to.deep.equal(['user']);
  });

  it('wires cycles of request beans', async () => {
    class Left {
      static scope = 'request';
      right;
    }
    class Right {
      static scope = 'request';
      left;
    }
    const app = await start({ classes: [Left, Right] });
    for (let i = 0; i < OFTEN; i++) app.inRequest(() => expect(app.get(Left).right.left).to.equal(app.get(Left)));
  });

  for (const from of [0, OFTEN / 2]) {
    it(`lets a constructor fetch the request bean that it is made for, from request ${from} on`, async () => {
      let fetches = false;
      class Page {
        static scope = 'request';
        widget;
        title;
      }
      class Widget {
        static scope = 'request';
        page = fetches ? app.get(Page) : null;
        seen = this.page?.title ?? null;
      }
      const app = await start({ classes: [Page, Widget], beans: { title: { value: 'Home' } } });
      for (let i = 0; i < OFTEN; i++) {
        fetches = i >= from;
        const page = app.inRequest(() => app.get(Page));
        expect(page.widget.page).to.equal(fetches ? page : null);
        if (from === 0) expect(page.widget.seen).to.equal('Home');
      }
    });
  }

  it('keeps no bean whose wiring failed', async () => {
    let broken = false;
    class Till {
      static scope = 'request';
      drawer;
    }
    class Drawer {
      static scope = 'request';
      open = broken ? JSON.parse('{') : true;
    }
    const app = await start({ classes: [Till, Drawer] });
    for (let i = 0; i < OFTEN; i++) {
      app.inRequest(() => {
        broken = true;
        expect(thrown(() => app.get(Till)).path).to.deep.equal(['till', 'drawer']);
        broken = false;
        expect(app.get(Till).drawer.open).to.equal(true);
      });
    }
  });

  it('builds an async bean once for each request, in that request', async () => {
    class Session {
      static scope = 'request';
      heddleApp;
      db;
      owner = null;
      @PostConstruct async open() {
        this.owner = this.heddleApp.get('user');
      }
    }
    const app = await start({ classes: [Session], beans: { user, db: { lazy: true, factory: () => sleep(2, 'db') } } });
    const open = () => Promise.all([app.getAsync(Session), app.getAsync(Session)]);
    const [[a, a2], [b]] = await Promise.all(['a', 'b'].map((name) => app.inRequest(open, { user: name })));
    expect([a === a2, a.owner, b.owner]).to.deep.equal([true, 'a', 'b']);
  });

  it('does not lend its context to a lazy singleton', async () => {
    const storage = new AsyncLocalStorage();
    const factory = (app) => [storage.getStore(), thrown(() => app.get('user')).code];
    const app = await start({ beans: { user, lazy: { factory, inject: ['heddleApp'], lazy: true } } });
    const seen = storage.run('caller', () => app.inRequest(() => app.get('lazy'), { user: 1 }));
    storage.disable();
    expect(seen).to.deep.equal([undefined, 'NO_ACTIVE_REQUEST']);
  });

  it("refuses a request bean as a singleton's argument, also by way of a prototype", async () => {
    const pass = (name, scope) => ({ factory: (bean) => [bean], inject: [name], scope });
    const fault = await bootFault({
      beans: { user, middle: pass('user', 'prototype'), top: pass('middle', 'singleton') },
    });
    expect(fault.message).to.equal(`The singleton "top" would keep one request's "user". [SCOPE_MISMATCH]
  Path: top -> middle -> user
  Inject it through a field instead of an argument: a field is read anew in each request.`);
    const viaField = {
      class: class {
        middle;
      },
    };
    expect((await bootFault({ beans: { user, middle: pass('user', 'prototype'), top: viaField } })).message).to.equal(
      fault.message,
    );
  });

  it('starts no async tracking until it is first used', async () => {
    const script = `
      import { executionAsyncId } from 'node:async_hooks';
      import { createApp } from 'heddle';
      const tracked = async () => { await null; await null; return executionAsyncId() !== 0; };
      const app = await createApp({ beans: { cart: { factory: () => 1, scope: 'request' }, db: { factory: async () => 1 } } });
      const before = await tracked();
      app.inRequest(() => app.get('cart'));
      console.log(before, process.versions.node < '24' ? await tracked() : true);`;
    expect((await runNode(['--input-type=module', '-e', script])).stdout).to.equal('false true\n');
  });
});

describe('the end of a request', () => {
  let log: string[];
  beforeEach(() => (log = []));
  class Transaction {
    static scope = 'request';
    connection;
    shop;
    @PreDestroy async end() {
      await tick();
      log.push(`transaction of ${this.shop.user}`);
    }
  }
  const connection = { scope: 'request', factory: () => ({ [Symbol.dispose]: () => log.push('connection') }) } as const;
  const config = { classes: [Transaction, Shop], beans: { user, connection } };
  const broken = { scope: 'request', factory: () => ({ [Symbol.dispose]: () => JSON.parse('{') }) } as const;

  it('closes its beans, users first, before its promise settles either way', async () => {
    const app = await start(config);
    const error = new Error('mine');
    await app.inRequest(async () => app.get(Transaction), { user: 'a' });
    const failing = app.inRequest(async () => (app.get(Transaction), Promise.reject(error)), { user: 'b' });
    expect(await rejection(failing)).to.equal(error);
    expect(log).to.deep.equal(['transaction of a', 'connection', 'transaction of b', 'connection']);
  });

  it("never closes a supplied bean, or a singleton that a request's factory returns", async () => {
    const same = (name) => ({ factory: (bean) => bean, inject: [name], scope: 'request' });
    const pool = { factory: connection.factory };
    const app = await start({ beans: { user, pool, me: same('user'), mine: same('pool') } });
    app.inRequest(() => [app.get('me'), app.get('mine')], { user: connection.factory() });
    expect(log).to.deep.equal([]);
  });

  it('disposes nothing that a factory only hands on, however that is closed', async () => {
    class Pool {
      end() {
        log.push('end');
      }
      [Symbol.dispose]() {
        log.push('dispose');
      }
    }
    const fetch = (name) => ({ factory: (app) => app.get(name), inject: ['heddleApp'], scope: 'request' });
    const app = await createApp({
      modules: [new ContainerModule(({ bind }) => void bind('theirs').to(Pool).inSingletonScope())],
      beans: { user, ours: { class: Pool, destroy: 'end' }, a: fetch('ours'), b: fetch('theirs'), c: fetch('user') },
    });
    app.inRequest(() => ['a', 'b', 'c'].map((name) => app.get(name)), { user: new Pool() });
    expect(log).to.deep.equal([]);
    await app.close();
    expect(log).to.deep.equal(['end']);
  });

  it('comes with close() even if it has built nothing yet', async () => {
    const { promise: closing, resolve: began } = deferred();
    const { promise: asked, resolve: release } = deferred();
    const pool = { factory: () => ({ end: () => (began(), asked) }), destroy: 'end' };
    const app = await createApp({ beans: { pool, connection: { ...connection, inject: ['pool'] } } });
    const late = app.inRequest(() => closing.then(() => app.get('connection')).finally(release));
    const [error] = await Promise.all([rejection(late), app.close()]);
    expect(error.code).to.equal('NO_ACTIVE_REQUEST');
  });

  it('is awaited by close(), which also ends requests that are still open', async () => {
    const app = await createApp(config);
    app.inRequest(() => app.get(Transaction), { user: 'sync' });
    void app.inRequest(() => (app.get(Transaction), new Promise(() => {})), { user: 'stuck' });
    await app.close();
    expect(log).to.have.members(['transaction of sync', 'transaction of stuck', 'connection', 'connection']);
  });

  it("reports a failing destroy hook, but never in place of the request's own error", async () => {
    const app = await start({ beans: { broken } });
    expect(thrown(() => app.inRequest(() => app.get('broken'))).code).to.equal('CLOSE_FAILED');
    expect((await rejection(app.inRequest(async () => app.get('broken')))).code).to.equal('CLOSE_FAILED');
    const warnings = await warningsDuring(async () => {
      expect(await rejection(app.inRequest(() => (app.get('broken'), Promise.reject('mine'))))).to.equal('mine');
    });
    expect(warnings.map((warning) => warning.code)).to.deep.equal(['CLOSE_FAILED']);
  });
});
