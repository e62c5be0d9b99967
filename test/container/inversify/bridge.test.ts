import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import { createApp, PostConstruct, PreDestroy } from 'heddle';
import {
  Container,
  ContainerModule,
  decorate,
  inject,
  injectable,
  multiInject,
  named,
  optional,
  postConstruct,
  preDestroy,
  tagged,
} from 'inversify';
import { start } from '../../support/apps.js';
import { bootFault, rejection, thrown } from '../../support/errors.js';

/** inversify's decorators are legacy ones, so these tests apply them by hand. */
function asInjectable(type, ...parameters) {
  parameters.forEach((decorators, index) => decorate([decorators].flat(), type, index));
  decorate(injectable(), type);
  return type;
}

class NoteService {}
class Katana {
  noteService;
  hit() {
    return 'cut';
  }
}
class Shuriken {
  hit() {
    return 'throw';
  }
}
const loud = { around: 'execution(* hit())', run: (call) => `${call.proceed()}!` };
const moduleOf = (load) => new ContainerModule((options) => void load(options));

describe('an inversify module', () => {
  it('has its string ids as bean names, in their own scopes, injected by name and advised', async () => {
    class Dojo {
      sword;
      star;
      motto;
    }
    const modules = [
      moduleOf(({ bind }) => {
        bind('sword').to(Katana).inSingletonScope();
        bind('star').toDynamicValue(() => new Shuriken());
        bind('motto').toConstantValue('calm');
      }),
    ];
    const app = await start({ classes: [Dojo, NoteService], modules, advice: [loud] });
    const { sword, star, motto } = app.get(Dojo);
    expect([sword.hit(), star.hit(), motto]).to.deep.equal(['cut!', 'throw!', 'calm']);
    expect(sword).to.equal(app.get(Katana)).and.equal(app.container.get('sword'));
    expect(sword.noteService).to.equal(app.get(NoteService));
    expect(app.get('star')).to.not.equal(star);
    expect(app.beans).to.deep.include({ name: 'sword', type: Katana, kind: 'component', scope: 'singleton' });
    expect(app.explain('sword').dependencies).to.deep.equal(['noteService']);
    expect(app.explain('sword').methods[0].advice).to.have.length(1);
  });

  it('keeps its named, tagged, multi, symbol and class bindings, and its activation handlers', async () => {
    const WEAPON = Symbol('weapon');
    class Ninja {
      constructor(...given) {
        this.given = given;
      }
    }
    asInjectable(
      Ninja,
      [inject(WEAPON), named('near')],
      [inject(WEAPON), tagged('far', true)],
      multiInject('spare'),
      inject(NoteService),
    );
    const modules = [
      moduleOf(({ bind }) => {
        bind(WEAPON).to(Katana).whenNamed('near');
        bind(WEAPON)
          .to(Shuriken)
          .whenTagged('far', true)
          .onActivation((_, star) => Object.assign(star, { sharp: true }));
        bind('spare').to(Katana);
        bind('spare').to(Shuriken);
        bind(Ninja).toSelf();
      }),
    ];
    const app = await start({ classes: [NoteService], modules, advice: [loud] });
    for (const ninja of [
      app.get(Ninja),
      app.get('ninja'),
      app.container.get(Ninja),
      await app.container.getAsync(Ninja),
    ]) {
      const [near, far, spares, notes] = ninja.given;
      expect([near, far, ...spares].map((weapon) => weapon.hit())).to.deep.equal(['cut!', 'throw!', 'cut!', 'throw!']);
      expect([near.noteService, far.sharp]).to.have.ordered.members([notes, true]);
    }
  });

  it('may load, build and wait asynchronously', async () => {
    class Repo {
      constructor(readonly db) {}
    }
    const module = new ContainerModule(async ({ bind }) => {
      await tick();
      bind('repo')
        .to(asInjectable(Repo, inject('db')))
        .inSingletonScope();
      bind('ticket').toDynamicValue(() => tick('ticket'));
    });
    const app = await start({ modules: [module], beans: { db: { factory: () => tick('db') } } });
    expect(app.get('repo').db).to.equal('db');
    expect(thrown(() => app.get('ticket')).code).to.equal('ASYNC_BEAN');
    expect(await app.getAsync('ticket')).to.equal('ticket');
  });

  it('may stand in cycles with our beans and its own', async () => {
    class Ours {
      theirs;
    }
    class Theirs {
      twin;
      constructor(readonly ours) {}
    }
    class Twin {
      constructor(readonly theirs) {}
    }
    const module = moduleOf(({ bind }) => {
      bind('twin')
        .to(asInjectable(Twin, inject('theirs')))
        .inSingletonScope();
      bind('theirs')
        .to(asInjectable(Theirs, inject('ours')))
        .inSingletonScope();
    });
    const app = await start({ classes: [Ours], modules: [module] });
    const theirs = app.get('theirs');
    expect([theirs.ours.theirs, theirs.twin.theirs, theirs.twin]).to.have.ordered.members([
      theirs,
      theirs,
      app.get('twin'),
    ]);
  });

  it('is refused where two transients name each other', async () => {
    const module = moduleOf(({ bind }) => {
      bind('ping').to(
        class {
          pong;
        },
      );
      bind('pong').to(
        class {
          ping;
        },
      );
    });
    const app = await start({ modules: [module] });
    expect(thrown(() => app.get('ping'))).to.deep.include({
      code: 'CIRCULAR_DEPENDENCY',
      path: ['ping', 'pong', 'ping'],
    });
  });

  it('is deactivated in order with our beans', async () => {
    const log: string[] = [];
    const closing = (name) => ({ [Symbol.dispose]: () => log.push(name) });
    class Low {
      async stop() {
        await tick();
        log.push('low');
      }
    }
    decorate(preDestroy(), Low, 'stop');
    const module = moduleOf(({ bind }) => {
      bind('low')
        .to(asInjectable(Low, inject('bottom')))
        .inSingletonScope();
      bind('high')
        .toResolvedValue((low) => ({ low }), ['low'])
        .inSingletonScope()
        .onDeactivation(() => void log.push('high'));
      bind('constant')
        .toConstantValue(closing('never'))
        .onDeactivation(() => void log.push('constant'));
    });
    const beans = {
      top: { factory: () => closing('top'), inject: ['high', 'constant'] },
      bottom: { factory: () => closing('bottom') },
    };
    await (await createApp({ modules: [module], beans })).close();
    expect(log).to.deep.equal(['top', 'high', 'low', 'bottom', 'constant']);
  });

  it('deactivates each binding once, in order, past one that fails', async () => {
    const log: string[] = [];
    const module = moduleOf(({ bind }) => {
      bind('constant')
        .toConstantValue(1)
        .onDeactivation(() => void log.push('constant'));
      bind('port')
        .toResolvedValue(() => 80, ['bottom'])
        .inSingletonScope()
        .onDeactivation(() => void log.push('port'));
      bind('bad')
        .to(Shuriken)
        .inSingletonScope()
        .onDeactivation(() => (log.push('bad'), JSON.parse('{')));
    });
    const bottom = { factory: () => ({ [Symbol.dispose]: () => log.push('bottom') }) };
    const app = await createApp({ modules: [module], beans: { bottom } });
    app.get('constant');
    expect((await rejection(app.close())).errors.map(({ path }) => path)).to.deep.equal([['bad']]);
    expect(log).to.deep.equal(['bad', 'port', 'bottom', 'constant']);
  });

  it('has our hooks called on its classes, once they are wired by name', async () => {
    const log: unknown[] = [];
    class Smith {
      motto;
      @PostConstruct async open() {
        await tick();
        log.push(this.motto);
      }
      @PreDestroy shut() {
        log.push('shut');
      }
    }
    const modules = [moduleOf(({ bind }) => bind('smith').to(Smith).inSingletonScope())];
    await (await createApp({ modules, beans: { motto: { value: 'calm' } } })).close();
    expect(log).to.deep.equal(['calm', 'shut']);
  });

  it('gives a singleton nothing of the request that first asks for it', async () => {
    const [KEEPS, COMPUTES, HOLDS] = [Symbol('keeps'), Symbol('computes'), Symbol('holds')];
    let closed = 0;
    const module = moduleOf(({ bind }) => {
      bind('greeting').toResolvedValue((user: string) => `hello ${user}`, ['user']);
      bind(KEEPS)
        .toResolvedValue((greeting) => [greeting], ['greeting'])
        .inSingletonScope();
      bind(COMPUTES)
        .toDynamicValue((context) => context.get('user'))
        .inSingletonScope();
      bind(HOLDS)
        .toResolvedValue((handle) => [handle], ['handle'])
        .inSingletonScope();
    });
    const app = await createApp({
      modules: [module],
      beans: {
        user: { scope: 'request', supplied: true },
        handle: { scope: 'prototype', factory: () => ({ [Symbol.dispose]: () => closed++ }) },
      },
    });
    const ask = (id) => app.inRequest(() => app.container.get(id), { user: 'ada' });
    expect(ask('greeting')).to.equal('hello ada');
    expect(thrown(() => ask(KEEPS)).code).to.equal('SCOPE_MISMATCH');
    expect(thrown(() => ask(COMPUTES)).code).to.equal('NO_ACTIVE_REQUEST');
    ask(HOLDS);
    expect(closed).to.equal(0);
    await app.close();
    expect(closed).to.equal(1);
  });

  it('gets over an instance whose wiring failed', async () => {
    const SMITH = Symbol('smith');
    let down = true;
    class Smith {
      forge;
    }
    const module = moduleOf(({ bind }) => {
      bind(SMITH).to(Smith).inSingletonScope();
      bind('motto').toConstantValue('calm');
    });
    const forge = { lazy: true, factory: () => (down ? JSON.parse('{') : 'hot') };
    const app = await start({ modules: [module], beans: { forge } });
    for (let i = 0; i < 2; i++) expect(thrown(() => app.container.get(SMITH)).code).to.equal('BEAN_FAILED');
    expect(app.get('motto')).to.equal('calm');
    down = false;
    expect(app.container.get(SMITH).forge).to.equal('hot');
  });

  it('is found and overridden by a class that is only its id', async () => {
    class Weapon {}
    const modules = [
      moduleOf(({ bind }) => {
        bind(Weapon).to(Shuriken).inSingletonScope();
        bind('hand').toResolvedValue((weapon) => [weapon], [Weapon]);
      }),
    ];
    expect((await start({ modules })).get(Weapon)).to.be.instanceOf(Shuriken);
    const app = await start({ modules, overrides: { weapon: { value: 'stick' } } });
    expect([app.get(Weapon), app.get('hand')]).to.deep.equal(['stick', ['stick']]);
  });

  it('counts once when listed twice, and so does a bean that toService() or a factory hands on', async () => {
    const module = moduleOf(({ bind }) => {
      bind(Shuriken).toSelf().inSingletonScope();
      bind('star').toService(Shuriken);
    });
    const app = await start({
      plugins: [{ name: 'dojo', modules: [module] }],
      modules: [module],
      beans: { spare: { factory: (star) => star, inject: [Shuriken] } },
    });
    expect(app.getAll(Shuriken)).to.have.ordered.members([app.get(Shuriken)]);
    expect(app.get('star')).to.equal(app.get(Shuriken));
  });

  it('gives way to overrides, in inversify too', async () => {
    class Ninja {
      constructor(readonly weapon) {}
    }
    const module = moduleOf(({ bind }) => {
      bind('weapon').to(Katana).inSingletonScope();
      bind('ninja').to(asInjectable(Ninja, inject('weapon')));
    });
    const advice = [{ before: 'target(Katana)', run() {} }];
    const app = await start({ modules: [module], overrides: { weapon: { value: 'stick' } }, advice });
    expect(app.get('ninja').weapon).to.equal('stick');
  });

  it('fails the boot when it throws, takes a name in use, or binds something frozen that is advised', async () => {
    const cause = new Error('bad module');
    expect(
      await bootFault({
        modules: [
          moduleOf(() => {
            throw cause;
          }),
        ],
      }),
    ).to.include({ code: 'MODULE_FAILED', cause });
    const taken = moduleOf(({ bind }) => bind('noteService').toConstantValue(1));
    expect((await bootFault({ classes: [NoteService], modules: [taken] })).code).to.equal('DUPLICATE_BEAN');
    const frozen = moduleOf(({ bind }) =>
      bind('star')
        .toDynamicValue(() => Object.freeze(new Shuriken()))
        .inSingletonScope(),
    );
    expect((await bootFault({ modules: [frozen], advice: [loud] })).code).to.equal('CANNOT_WEAVE');
  });
});

describe('an @injectable class among "classes"', () => {
  it('is built by inversify, then wired, advised and closed like any other', async () => {
    const log: string[] = [];
    class Samurai extends Katana {
      mailService;
      constructor(readonly motto) {
        super();
      }
      async ready() {
        await tick();
        log.push('ready');
      }
      rest() {
        log.push('rest');
      }
    }
    decorate([inject('absent'), optional()], Samurai, 'mailService');
    decorate(postConstruct(), Samurai, 'ready');
    decorate(preDestroy(), Samurai, 'rest');
    const classes = [asInjectable(Samurai, inject('motto')), NoteService];
    const app = await createApp({ classes, beans: { motto: { value: 'calm' } }, advice: [loud] });
    const samurai = app.get(Samurai);
    expect([samurai.motto, samurai.hit(), samurai.noteService]).to.have.ordered.members([
      'calm',
      'cut!',
      app.get(NoteService),
    ]);
    expect(app.container.get(Samurai)).to.equal(samurai);
    await app.close();
    expect(log).to.deep.equal(['ready', 'rest']);
  });

  it('may inject a bean by its superclass', async () => {
    class Store {}
    class SqlStore extends Store {}
    class Shop {
      constructor(readonly store) {}
    }
    const app = await start({ classes: [asInjectable(Shop, inject(Store)), SqlStore] });
    expect(app.get(Shop).store).to.equal(app.get(SqlStore));
  });

  it('is refused a thenable bean, which inversify would run', async () => {
    // oxlint-disable-next-line unicorn/no-thenable
    const query = { value: { then: () => expect.fail('it was run') } };
    const fault = await bootFault({ classes: [asInjectable(class Report {}, inject('query'))], beans: { query } });
    expect(fault.code).to.equal('THENABLE_BEAN');
  });

  it('keeps a scope that it names', async () => {
    class Fresh {}
    decorate(injectable('Transient'), Fresh);
    const app = await start({ classes: [Fresh] });
    expect(app.get(Fresh)).to.not.equal(app.get(Fresh));
  });

  it("fails the boot with inversify's own error as the cause", async () => {
    const fault = await bootFault({ classes: [asInjectable(class Lonely {}, inject('friend'))] });
    expect(fault.code).to.equal('BEAN_FAILED');
    expect(fault.cause.message).to.include('friend');
  });
});

describe('app.container', () => {
  const config = {
    classes: [NoteService],
    beans: {
      notes: { alias: 'noteService' },
      user: { scope: 'request', supplied: true },
      slow: { factory: () => tick('slow'), lazy: true },
    },
    modules: [moduleOf(({ bind }) => bind('weapon').to(Katana).inSingletonScope())],
    advice: [loud],
  };

  it('is an inversify container that serves every bean, by name, alias and class', async () => {
    const app = await start(config);
    const { container } = app;
    expect(container).to.be.instanceOf(Container);
    for (const id of ['noteService', 'notes', NoteService]) expect(container.get(id)).to.equal(app.get(NoteService));
    expect(app.inRequest(() => container.get('user'), { user: 'ada' })).to.equal('ada');
    expect(await container.getAsync('slow')).to.equal('slow');
    expect([container.isBound('heddleApp'), container.isBound('nothing')]).to.deep.equal([true, false]);
  });

  it('refuses to bind one of our beans again, and points to overrides', async () => {
    const { container } = await start(config);
    expect(thrown(() => container.rebind('noteService')).message).to
      .equal(`"noteService" is a bean of the app, and cannot be bound again in app.container. [CANNOT_REBIND]
  Other beans already hold it. Replace it before the boot: createApp({ overrides: { noteService: … } }).`);
    const attempts = [
      () => container.bind(NoteService),
      () => container.unbind('notes'),
      () => container.unbindAll(),
      () => container.load(moduleOf(({ rebind }) => rebind('noteService'))),
    ];
    for (const attempt of attempts) expect(thrown(attempt).code).to.equal('CANNOT_REBIND');
    expect((await rejection(container.rebindAsync('noteService'))).code).to.equal('CANNOT_REBIND');
    expect(container.get('noteService')).to.be.instanceOf(NoteService);
  });

  it("lets a module's binding be replaced, and advises what is bound later", async () => {
    const app = await start(config);
    app.container.rebind('weapon').to(Shuriken);
    app.container.bind('late').to(Katana);
    expect(app.get('weapon').hit()).to.equal('throw!');
    expect(app.container.get('late').hit()).to.equal('cut!');
    expect(app.container.get('late').noteService).to.equal(app.get(NoteService));
  });

  it('serves a child container', async () => {
    const app = await start(config);
    app.container.bind('late').to(Katana);
    const child = new Container({ parent: app.container });
    expect(child.get('late').noteService).to.equal(child.get(NoteService));
    expect(child.get('late').hit()).to.equal('cut!');
  });
});
