import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { Aspect, Before, createApp, PostConstruct, PreDestroy, ref, Service } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault, bootFaults, rejection, thrown } from '../../support/errors.js';

let log: string[];
beforeEach(() => (log = []));

class Logged {
  @PostConstruct
  start() {
    log.push(`+${this.constructor.name}`);
  }
  @PreDestroy()
  async stop() {
    await sleep(1);
    log.push(`-${this.constructor.name}`);
  }
}

const never = () => new Promise(() => {});

describe('starting', () => {
  it('starts what a bean needs first, and closes it last, each awaited', async () => {
    class Top extends Logged {
      middle;
    }
    @Service({ inject: ['bottom'] })
    class Middle extends Logged {}
    class Bottom extends Logged {}
    await (await createApp({ classes: [Top, Bottom, Middle] })).close();
    expect(log).to.deep.equal(['+Bottom', '+Middle', '+Top', '-Top', '-Middle', '-Bottom']);
  });

  it("runs a superclass's init hook first and its destroy hook last, an overridden one once", async () => {
    class Child extends Logged {
      @PostConstruct override start() {
        log.push('start');
      }
      @PostConstruct more() {
        log.push('more');
      }
      @PreDestroy less() {
        log.push('less');
      }
      named() {
        log.push('named');
      }
    }
    await (await createApp({ beans: { child: { class: Child, init: 'named', destroy: 'less' } } })).close();
    expect(log).to.deep.equal(['start', 'more', 'named', 'less', '-Child']);
  });

  it('runs independent factories and init hooks side by side', async () => {
    const arrivals: (() => void)[] = [];
    const meet = () =>
      new Promise<void>((resolve) => {
        if (arrivals.push(resolve) === 3) for (const release of arrivals) release();
      });
    class Hooked {
      @PostConstruct init() {
        return meet();
      }
    }
    class Joined {
      a;
      b;
      hooked;
    }
    const beans = { a: { factory: () => meet().then(() => 'a') }, b: { factory: () => meet().then(() => 'b') } };
    const app = await start({ classes: [Joined, Hooked], beans, timeouts: { start: 5000 } });
    expect(app.get(Joined)).to.include({ a: 'a', b: 'b' });
  });

  it('waits for the one init hook of an object that two factories return', async () => {
    const client = { connect: () => sleep(2).then(() => log.push('connected')) };
    const shared = { factory: () => client, init: 'connect' };
    await start({ beans: { a: shared, b: shared, user: { factory: () => log.push('user'), inject: ['b'] } } });
    expect(log).to.deep.equal(['connected', 'user']);
  });

  it('wires all of a cycle before any of its init hooks, and starts its users after all of them', async () => {
    class User extends Logged {
      hen;
    }
    class Hen {
      egg;
      @PostConstruct async init() {
        await sleep(1);
        log.push(`hen sees ${this.egg.hen === this}`);
      }
    }
    class Egg {
      hen;
      @PostConstruct init() {
        log.push(`egg sees ${this.hen.egg === this}`);
      }
    }
    await start({ classes: [User, Hen, Egg] });
    expect(log).to.deep.equal(['egg sees true', 'hen sees true', '+User']);
  });

  for (const order of ['argument first', 'field first']) {
    it(`wires a cycle of one argument and one field, ${order}`, async () => {
      @Service({ inject: ['holder'] })
      class Taker extends Logged {
        constructor(readonly given) {
          super();
        }
      }
      class Holder extends Logged {
        taker;
      }
      const app = await start({ classes: order === 'field first' ? [Holder, Taker] : [Taker, Holder] });
      expect(app.get(Taker).given.taker).to.equal(app.get(Taker));
      expect(log).to.deep.equal(['+Holder', '+Taker']);
    });
  }

  it('lets a factory or an init hook fetch beans that are not built yet', async () => {
    class Early {
      heddleApp;
      found = null;
      @PostConstruct init() {
        this.found = this.heddleApp.get('late');
      }
    }
    class Late extends Logged {
      early;
    }
    class Other extends Logged {}
    const beans = {
      fetched: { factory: (app) => [app.get(Other), [...log]], inject: ['heddleApp'] },
      other: { class: Other },
    };
    const app = await start({ classes: [Early, Late], beans });
    expect(app.get(Early).found.early).to.equal(app.get(Early));
    expect(app.get('fetched')).to.deep.equal([app.get(Other), ['+Late', '+Other']]);
  });

  it('refuses a factory that fetches its own bean', async () => {
    const fault = await bootFault({ beans: { self: { factory: (app) => app.get('self'), inject: ['heddleApp'] } } });
    expect(fault).to.deep.include({ code: 'CIRCULAR_DEPENDENCY', path: ['self', 'self'] });
  });

  it('starts an aspect before what it advises, and wires one that uses an advised bean before that starts', async () => {
    class Plain extends Logged {
      work() {}
    }
    class AuthService {
      @PostConstruct init() {
        this.work();
      }
      work() {}
    }
    @Aspect
    class Guard extends Logged {
      authService;
      @Before('execution(* work(..))') check() {
        log.push(`advice has ${this.authService.constructor.name}`);
      }
    }
    await start({ classes: [Plain, AuthService, Guard] });
    expect(log).to.deep.equal(['advice has AuthService', '+Guard', '+Plain']);
  });

  it('boots a chain of 20,000 constructors, and the same closed into a cycle by one field', async () => {
    class Link {
      constructor(readonly next) {}
    }
    const beans = {};
    for (let i = 0; i < 20_000; i++) beans[`link${i}`] = { class: Link, inject: [`link${i + 1}`] };
    for (const End of [
      class {},
      class {
        link0;
      },
    ]) {
      const app = await start({ beans: { ...beans, link20000: { class: End } } });
      let link = app.get('link0');
      let depth = 0;
      for (; link instanceof Link; depth++) link = link.next;
      expect([depth, link]).to.deep.equal([20_000, app.get('link20000')]);
    }
  });
});

describe('a lazy singleton', () => {
  it('is built on first use, and closed before what it needs', async () => {
    class Sleeper extends Logged {
      static lazy = true;
      base;
    }
    class Base extends Logged {}
    @Service({ lazy: true })
    class Unused extends Logged {}
    const app = await createApp({ classes: [Sleeper, Base, Unused] });
    expect(log).to.deep.equal(['+Base']);
    expect(app.get(Sleeper)).to.equal(app.get(Sleeper));
    await app.close();
    expect(log).to.deep.equal(['+Base', '+Sleeper', '-Sleeper', '-Base']);
  });

  it('is built once however many wait for it, and points get() to getAsync()', async () => {
    let built = 0;
    class User {
      static lazy = true;
      db;
    }
    const app = await start({
      classes: [User],
      beans: { db: { lazy: true, factory: () => sleep(2, { id: ++built }) } },
    });
    expect(thrown(() => app.get(User)).message).to
      .equal(`"user" is not ready: it needs "db", which starts asynchronously. [ASYNC_BEAN]
  Path: user -> db
  Use await app.getAsync("user").`);
    const all = await Promise.all([app.getAsync('db'), app.getAsync('db'), app.getAsync(User).then((user) => user.db)]);
    expect(new Set([...all, app.get('db')]).size).to.equal(1);
    expect(built).to.equal(1);
  });

  it('can be tried again after a failure, which all who waited hear of', async () => {
    const down = new Error('down');
    let attempts = 0;
    const factory = async () => (++attempts === 1 ? Promise.reject(down) : 'up');
    const app = await start({
      beans: { db: { lazy: true, factory }, user: { lazy: true, factory: (db) => db, inject: ['db'] } },
    });
    const errors = await Promise.all([rejection(app.getAsync('user')), rejection(app.getAsync('db'))]);
    for (const error of errors) expect(error).to.include({ code: 'BEAN_FAILED', cause: down });
    expect(await app.getAsync('user')).to.equal('up');
    expect(attempts).to.equal(2);
  });

  for (const [how, fail] of Object.entries({
    throws: () => JSON.parse('{'),
    rejects: () => Promise.reject(new Error('down')),
  })) {
    it(`runs an init hook that ${how} again on the object that its factory keeps`, async () => {
      const client = { connect: () => (log.push('connect') === 1 ? fail() : undefined) };
      const app = await start({ beans: { db: { lazy: true, factory: () => client, init: 'connect' } } });
      expect((await rejection(app.getAsync('db'))).code).to.equal('BEAN_FAILED');
      expect(await app.getAsync('db')).to.equal(client);
      expect(log).to.deep.equal(['connect', 'connect']);
    });
  }

  it('that is still starting is awaited and closed by close()', async () => {
    const app = await createApp({ beans: { slow: { lazy: true, factory: () => sleep(5, new Logged()) } } });
    const pending = app.getAsync('slow');
    await app.close();
    await pending;
    expect(log).to.deep.equal(['+Logged', '-Logged']);
  });
});

describe('closing', () => {
  it('prefers asyncDispose to dispose, and a named hook to both', async () => {
    class Sync {
      [Symbol.dispose]() {
        log.push('dispose');
      }
      end() {
        log.push('end');
      }
    }
    class Both extends Sync {
      async [Symbol.asyncDispose]() {
        log.push('asyncDispose');
      }
    }
    const beans = {
      named: { class: Both, destroy: 'end' },
      both: { class: Both },
      sync: { factory: () => new Sync() },
    };
    await (await createApp({ beans })).close();
    expect(log).to.deep.equal(['dispose', 'asyncDispose', 'end']);
  });

  it('starts and closes an object once, whatever names lead to it, and a value never', async () => {
    const same = (name) => ({ factory: (bean) => bean, inject: [name] });
    class Given extends Logged {}
    const beans = {
      alias: { alias: 'logged' },
      again: same('logged'),
      given: { value: new Given() },
      passed: same('given'),
    };
    const app = await createApp({ classes: [Logged], beans });
    await Promise.all([app.close(), app.close()]);
    await app.close();
    expect(log).to.deep.equal(['+Logged', '-Logged']);
  });

  for (const scope of ['singleton', 'prototype', 'request'] as const) {
    it(`calls a method that is both hooks of a ${scope} at each end`, async () => {
      class Named {
        write() {
          log.push('named');
        }
      }
      class Decorated {
        @PostConstruct @PreDestroy write() {
          log.push('decorated');
        }
      }
      const app = await createApp({
        beans: {
          named: { class: Named, scope, init: 'write', destroy: 'write' },
          decorated: { class: Decorated, scope },
        },
      });
      app.inRequest(() => [app.get('named'), app.get('decorated')]);
      await app.close();
      expect(log).to.deep.equal(['named', 'decorated', 'decorated', 'named']);
    });
  }

  it('goes on past failures, and reports them all', async () => {
    const failing = (stop) => ({ factory: () => ({ stop }), destroy: 'stop' });
    const beans = {
      a: failing(() => Promise.reject(new Error('late'))),
      b: failing(() => JSON.parse('{}').x.y),
      c: failing(never),
    };
    const app = await createApp({ classes: [Logged], beans, timeouts: { close: 200 } });
    expect((await rejection(app.close())).message).to.equal(`The app closed with 3 faults. [CLOSE_FAILED]

1) The destroy hook stop() of "c" did not finish within 200 ms. [TIMEOUT]
   If it needs longer, raise "timeouts.close".

2) The destroy hook stop() of "b" failed: TypeError: Cannot read properties of undefined (reading 'y') [DESTROY_FAILED]

3) The destroy hook stop() of "a" failed: Error: late [DESTROY_FAILED]`);
    expect(log).to.deep.equal(['+Logged', '-Logged']);
  });

  it('lets destroy hooks fetch running beans, but start no singleton', async () => {
    class Last {
      heddleApp;
      @PreDestroy stop() {
        log.push(this.heddleApp.get('running'), thrown(() => this.heddleApp.get('lazy')).code);
      }
    }
    await (
      await createApp({
        classes: [Last],
        beans: { running: { factory: () => 'r' }, lazy: { factory: () => 1, lazy: true } },
      })
    ).close();
    expect(log).to.deep.equal(['r', 'APP_CLOSED']);
  });

  it('refuses all use afterwards', async () => {
    const app = await createApp({ classes: [Logged] });
    app.get(Logged);
    await app[Symbol.asyncDispose]();
    expect(thrown(() => app.get(Logged)).message).to
      .equal(`The app has been closed, so "logged" cannot be had. [APP_CLOSED]
  Finish or cancel work that uses the app before calling close().`);
    const uses = [
      () => app.getAll(Logged),
      () => app.autowire({}),
      () => app.inRequest(() => {}),
      () => app.metaClass(Logged),
      () => app.weave({ before: 'bean(*)', run() {} }),
      () => app.container.get('logged'),
    ];
    for (const use of uses) expect(thrown(use).code).to.equal('APP_CLOSED');
    expect((await rejection(app.getAsync(Logged))).code).to.equal('APP_CLOSED');
  });
});

describe('a failed boot', () => {
  it('closes what had started, but not the bean that failed or those that need it', async () => {
    const cause = new Error('no disk');
    class Broken extends Logged {
      logged;
      override start() {
        throw cause;
      }
    }
    class User extends Logged {
      broken;
    }
    class Slow extends Logged {}
    const fault = await bootFault({
      classes: [User, Broken, Logged],
      beans: { slow: { factory: () => sleep(5, new Slow()) } },
    });
    expect(fault.message).to.equal(`The init hook start() of "broken" failed: Error: no disk [BEAN_FAILED]
  Path: user -> broken`);
    expect(fault.cause).to.equal(cause);
    expect(log).to.deep.equal(['+Logged', '+Slow', '-Slow', '-Logged']);
  });

  it("closes a factory's result that was still waiting to be wired", async () => {
    const pool = {
      factory: () => ({ end: () => log.push('ended') }),
      destroy: 'end',
      properties: { log: ref('broken') },
    };
    await bootFault({ beans: { pool, broken: { factory: () => Promise.reject(new Error()) } } });
    expect(log).to.deep.equal(['ended']);
  });

  it('names the bean that hangs, and closes it should it finish after all', async () => {
    let finish;
    const beans = { db: { factory: () => new Promise((resolve) => (finish = resolve)), destroy: 'end' } };
    const fault = await bootFault({ beans, timeouts: { start: 10 } });
    expect(fault.message).to.equal(`The factory of "db" did not finish within 10 ms. [TIMEOUT]
  If it needs longer, raise "timeouts.start".`);
    await new Promise((end) => finish({ end }));
  });

  it('reports faults in closing after the fault that began it', async () => {
    const beans = {
      a: { factory: () => ({ stop: () => Promise.reject('no') }), destroy: 'stop' },
      b: { factory: () => Promise.reject('first') },
    };
    expect((await bootFaults({ beans })).map((fault) => [fault.code, fault.cause])).to.deep.equal([
      ['BEAN_FAILED', 'first'],
      ['DESTROY_FAILED', 'no'],
    ]);
  });
});
