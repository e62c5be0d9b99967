import { expect } from 'chai';
import fc from 'fast-check';
import { annotation, Aspect, Before, Component, Controller, createApp, PostConstruct, Service } from 'heddle';
import { web } from 'heddle/web';
import { start } from '../../support/apps.js';
import { bootFault, bootFaults, rejection, thrown } from '../../support/errors.js';

let log: string[];
beforeEach(() => (log = []));

@Controller
class NoteController {
  list() {
    log.push('list');
    return ['a'];
  }
  async create(title) {
    log.push('create');
    if (title === 'bad') throw new RangeError('bad title');
    return { title };
  }
  createAll() {}
  _helper() {}
  *[Symbol.iterator]() {}
}

@Controller
class UserController {
  static namespace = 'admin';
  list() {}
  remove = () => {};
}

@Service
class NoteService {
  list() {}
}

const configWith = (...filters) => ({
  classes: [NoteController, UserController, NoteService],
  plugins: [web({ filters })],
});

/** Calls every method of every bean, and gives those that the filter saw. */
async function selectedBy(selector) {
  const seen: string[] = [];
  const app = await start(
    configWith({ ...selector, before: ({ controller, action }) => seen.push(`${controller}.${action}`) }),
  );
  const notes = app.get(NoteController);
  for (const method of ['list', 'create', 'createAll', '_helper', Symbol.iterator]) await notes[method]();
  app.get(UserController).list();
  app.get(UserController).remove();
  app.get(NoteService).list();
  return seen.join(' ');
}

const logging = (name, more = {}) => ({
  controller: 'note',
  before: () => log.push(`${name} before`),
  after: () => log.push(`${name} after`),
  afterCompletion: (_call, error) => log.push(`${name} done ${error?.code ?? error?.name}`),
  ...more,
});

describe('what a filter selects', () => {
  const all = 'note.list note.create note.createAll user.list user.remove';
  for (const [selector, expected] of [
    [{}, all],
    [{ controller: '*', action: '*', namespace: '*' }, all],
    [{ controller: 'user' }, 'user.list user.remove'],
    [{ controller: '*o*' }, 'note.list note.create note.createAll'],
    [{ action: 'create' }, 'note.create'],
    [{ action: 'create*' }, 'note.create note.createAll'],
    [{ action: '**All' }, 'note.createAll'],
    [{ action: 'create|remove' }, 'note.create user.remove'],
    [{ action: ['create', 'remove'] }, 'note.create user.remove'],
    [{ controllerExclude: 'note' }, 'user.list user.remove'],
    [{ actionExclude: 'list|create' }, 'note.createAll user.remove'],
    [{ controllerExclude: 'user', actionExclude: 'list' }, 'note.create note.createAll'],
    [{ namespace: 'admin' }, 'user.list user.remove'],
    [{ namespaceExclude: 'adm*' }, 'note.list note.create note.createAll'],
    [{ controller: 'note', action: 'list', invert: true }, 'note.create note.createAll user.list user.remove'],
    [{ controller: 'nobody', invert: true, optional: true }, all],
    [{ controller: 'nobody', optional: true }, ''],
    [{ action: 'nothing', optional: true }, ''],
    [{ action: '_helper', optional: true }, ''],
  ] as const) {
    it(`is "${expected}" for ${JSON.stringify(selector)}`, async () => {
      expect(await selectedBy(selector)).to.equal(expected);
    });
  }

  it('takes every character of a name but * and | as it is', async () => {
    const names = fc
      .string({ unit: fc.constantFrom(...'a."\\()[]&!+?^$ \né'.split('')), maxLength: 6 })
      .map((end) => `x${end}`);
    await fc.assert(
      fc.asyncProperty(fc.uniqueArray(names, { minLength: 2, maxLength: 2 }), async ([one, other]) => {
        const type = class {};
        for (const name of [one, other]) type.prototype[name] = () => {};
        Controller()(type);
        const seen = [];
        const before = ({ controller, action }) => seen.push([controller, action]);
        await using app = await createApp({
          beans: { [one]: { class: type }, [other]: { class: type } },
          plugins: [web({ filters: [{ controller: one, action: other, before }] })],
        });
        for (const bean of [one, other]) for (const action of [one, other]) app.get(bean)[action]();
        expect(seen).to.deep.equal([[one, other]]);
      }),
      { seed: 9, numRuns: 60 },
    );
  });

  it('includes inherited actions, lazy and request-scoped controllers, and those of factories', async () => {
    class Base {
      show() {}
    }
    class PlainController extends Base {}
    @Controller({ lazy: true })
    class Lazy {
      show = () => {};
    }
    @Controller({ scope: 'request' })
    class ScopedController extends Base {}
    @Component
    class OptedOutController extends Base {}
    const app = await start({
      classes: [PlainController, Lazy, ScopedController, OptedOutController],
      beans: { madeController: { factory: () => new Base() } },
      plugins: [web({ filters: [{ action: 'show', before: ({ controller }) => log.push(controller) }] })],
    });
    app.inRequest(() => {
      for (const name of ['plainController', 'lazy', 'scopedController', 'optedOutController', 'madeController']) {
        app.get(name).show();
      }
    });
    expect(log).to.deep.equal(['plain', 'lazy', 'scoped', 'made']);
  });

  it('includes a stand-in for a controller, whatever its class', async () => {
    class Fake {
      list() {}
    }
    const app = await start({
      ...configWith({ controller: 'note', action: 'list|create', before: () => false }),
      overrides: { noteController: { class: Fake } },
    });
    expect(thrown(() => app.get('noteController').list()).code).to.equal('ACTION_STOPPED');
  });

  it('includes a call that a bean makes while it starts', async () => {
    @Service
    class EagerService {
      noteController;
      @PostConstruct
      warmUp() {
        this.noteController.list();
      }
    }
    await start({ classes: [EagerService, NoteController], plugins: [web({ filters: [logging('f')] })] });
    expect(log).to.include('f before');
  });
});

describe('the hooks of filters', () => {
  it('run before in list order, and after in reverse', async () => {
    const app = await start(configWith(logging('a'), logging('b')));
    expect(app.get(NoteController).list()).to.deep.equal(['a']);
    expect(log.join()).to.equal('a before,b before,list,b after,b done undefined,a after,a done undefined');
  });

  it('go by order first, and stay outside aspects', async () => {
    @Aspect({ order: -10 })
    class Audit {
      @Before('bean(noteController)')
      note() {
        log.push('aspect');
      }
    }
    const filters = [5, undefined, -Infinity, -Infinity, 0].map((order, at) => ({
      order,
      before: () => log.push(`${at}`),
    }));
    const app = await start({ classes: [Audit, NoteController], plugins: [web({ filters })] });
    app.get(NoteController).list();
    expect(log.join()).to.equal('2,3,1,4,0,aspect,list');
  });

  it('stop the action and the later filters when before gives false', async () => {
    const guard = logging('guard', { name: 'guard', before: () => false });
    const app = await start(configWith(logging('a'), guard, logging('b')));
    const error = thrown(() => app.get(NoteController).list());
    expect(error.message).to.equal('The filter "guard" stopped NoteController.list. [ACTION_STOPPED]');
    expect(log).to.deep.equal(['a before', 'a done ACTION_STOPPED']);
    expect((await rejection(app.get(NoteController).create('x'))).code).to.equal('ACTION_STOPPED');
    expect(log).not.to.include('create');
  });

  it('let the action run for anything but false itself', async () => {
    const filters = [undefined, null, 0, '', true].map((verdict) => ({ before: () => verdict }));
    const app = await start(configWith(...filters));
    expect(app.get(NoteController).list()).to.deep.equal(['a']);
  });

  it('wait for a verdict that comes as a promise of any kind', async () => {
    // oxlint-disable-next-line unicorn/no-thenable -- as a query builder is
    const thenable = { then: (resolve) => setImmediate(() => resolve(false)) };
    for (const before of [async () => false, () => Promise.resolve(false), () => thenable]) {
      const app = await start(configWith({ action: 'create', before }));
      expect((await rejection(app.get(NoteController).create('x'))).code).to.equal('ACTION_STOPPED');
    }
    expect(log).to.deep.equal([]);
  });

  it('do not let a sync action run past a verdict that is still to come', async () => {
    const app = await start(configWith({ before: () => Promise.resolve(false) }));
    expect(thrown(() => app.get(NoteController).list()).code).to.equal('ASYNC_ADVICE_ON_SYNC_METHOD');
    expect(log).to.deep.equal([]);
  });

  it('skip after, but not afterCompletion, when the action throws', async () => {
    const app = await start(configWith(logging('a')));
    expect(await rejection(app.get(NoteController).create('bad'))).to.be.instanceOf(RangeError);
    expect(log).to.deep.equal(['a before', 'create', 'a done RangeError']);
  });

  it('run afterCompletion once even if it throws', async () => {
    const afterCompletion = () => {
      log.push('done');
      throw new SyntaxError('in the hook');
    };
    const app = await start(configWith({ afterCompletion }));
    for (const title of ['good', 'bad']) {
      expect(await rejection(app.get(NoteController).create(title))).to.be.instanceOf(SyntaxError);
    }
    expect(log).to.deep.equal(['create', 'done', 'create', 'done']);
  });

  it('let after change the settled result, and ignore what it returns', async () => {
    const after = async (_call, model) => {
      await new Promise(setImmediate);
      model.stamps = (model.stamps ?? 0) + 1;
      return false;
    };
    const app = await start(configWith({ action: 'create', after }, { action: 'create', after }));
    expect(await app.get(NoteController).create('x')).to.deep.equal({ title: 'x', stamps: 2 });
  });

  it('are told of the call, and of no request outside HTTP', async () => {
    const Cost = annotation('Cost');
    @Controller
    class ShopController {
      @Cost(3)
      buy(_item) {}
    }
    let seen;
    const app = await start({
      classes: [ShopController],
      plugins: [web({ filters: [{ before: (call) => (seen = call) }] })],
    });
    app.get(ShopController).buy('tea');
    expect(seen).to.deep.include({ controller: 'shop', action: 'buy', args: ['tea'], request: undefined });
    expect(seen.app).to.equal(app);
    expect(seen.joinPoint.annotation(Cost)).to.equal(3);
  });

  it('show in app.explain, on the actions that they surround', async () => {
    const app = await start(configWith({ name: 'signIn', action: 'create', before() {} }));
    const advised = app.explain(NoteController).methods.filter(({ advice }) => advice.length > 0);
    expect(advised.map(({ name, advice }) => [name, advice[0].name])).to.deep.equal([
      ['create', 'filter "signIn" (before)'],
    ]);
  });

  it('serve each of two apps that share a config', async () => {
    const config = configWith({ before: ({ app }) => log.push(app.env) });
    const apps = [await start({ ...config, env: 'one' }), await start({ ...config, env: 'two' })];
    for (const app of apps) app.get(UserController).list();
    expect(log).to.deep.equal(['one', 'two']);
  });
});

describe('a filter that cannot work', () => {
  const before = () => {};

  it('fails the boot, naming the slip and the near name', async () => {
    const fault = await bootFault(configWith({ name: 'guard', action: 'list|craete', before }));
    expect(fault.message).to.equal(
      [
        'The filter "guard" has "craete" in "action", which fits no action. [FILTER_UNMATCHED]',
        '  The actions are: list, create, createAll, remove',
        '  Did you mean "create"? Set { optional: true } if it may match nothing.',
      ].join('\n'),
    );
  });

  it("is pointed from a bean's or class's name to the controller's", async () => {
    for (const controller of ['noteController', 'NoteController']) {
      expect((await bootFault(configWith({ controller, before }))).suggestions).to.deep.equal(['note']);
    }
  });

  for (const selector of [
    { controller: 'noteService' },
    { controller: 'note|usr' },
    { controllerExclude: 'usr' },
    { controllerExclude: '*' },
    { controller: 'note', action: 'remove' },
    { action: '_helper' },
    { actionExclude: 'lst' },
    { action: 'list', actionExclude: 'list' },
    { namespace: 'admn' },
    { controller: 'note', namespace: 'admin' },
  ]) {
    it(`is unmatched for ${JSON.stringify(selector)}`, async () => {
      expect((await bootFault(configWith({ ...selector, before }))).code).to.equal('FILTER_UNMATCHED');
    });
  }

  it('is found out beside a controller that has no actions', async () => {
    class EmptyController {}
    const config = { ...configWith({ action: 'list|craete', before }), beans: { empty: { class: EmptyController } } };
    expect((await bootFault(config)).code).to.equal('FILTER_UNMATCHED');
  });

  it('fails the boot of an app without controllers, or when inverted to nothing', async () => {
    expect((await bootFault({ plugins: [web({ filters: [{ before }] })] })).code).to.equal('FILTER_UNMATCHED');
    expect((await bootFault(configWith({ invert: true, before, after: before }))).code).to.equal('POINTCUT_UNMATCHED');
  });

  it('fails the boot when it is async and an action is not', async () => {
    const fault = await bootFault(configWith({ name: 'guard', controller: 'note', async before() {} }));
    expect(fault.code).to.equal('ASYNC_ADVICE_ON_SYNC_METHOD');
    expect(fault.message).to.include('filter "guard"').and.include('NoteController.list');
  });

  it('is reported together with every other', async () => {
    const faults = await bootFaults(
      configWith(
        null,
        {},
        { before: 'yes' },
        { before, action: /list/ },
        { before, action: [] },
        { before, controller: 'note|' },
        { before, order: Number.NaN },
        { *before() {} },
      ),
    );
    expect(faults.map(({ code }) => code)).to.deep.equal(Array(8).fill('INVALID_CONFIG'));
    const late = await bootFault(configWith({ action: 'x', before }, { action: 'y', before }));
    expect(late.errors.map(({ code }) => code)).to.deep.equal(['FILTER_UNMATCHED', 'FILTER_UNMATCHED']);
  });

  it("is told what to write for a misspelt option, or one of Grails's", async () => {
    expect((await bootFault(configWith({ befor: before }))).suggestions).to.deep.equal(['before']);
    expect((await bootFault(configWith({ uri: '/**', before }))).hint).to.include('Fastify hook');
    expect(thrown(() => web({ filter: [] })).suggestions).to.deep.equal(['filters']);
    expect(thrown(() => web({ filters: {} })).code).to.equal('INVALID_CONFIG');
  });
});
