import { EventEmitter } from 'node:events';
import { expect } from 'chai';
import { annotation, createApp, Implements, Marker } from 'heddle';
import { ContainerModule, inject, injectable } from 'inversify';
import { start } from '../../support/apps.js';
import { bootFault, thrown } from '../../support/errors.js';
import { HOT, recording, selected } from '../support.js';

const EVERYTHING = 'execution(* *(..))';

class Base {
  greet(name: string) {
    return `hello ${name}`;
  }
}

class Greeter extends Base {
  #greeted = 0;
  override greet(name: string) {
    this.#count();
    return `${super.greet(name)}!`;
  }
  greetAll(names: string[]) {
    return names.map((name) => this.greet(name));
  }
  get greeted() {
    return this.#greeted;
  }
  #count() {
    this.#greeted++;
  }
}

describe('a woven bean', () => {
  it('is one object of its class, whose self-calls are advised and whose super calls are not', async () => {
    const { app, seen } = await recording(EVERYTHING, { classes: [Greeter] });
    const greeter = app.get(Greeter);
    expect(greeter.greetAll(['a'])).to.deep.equal(['hello a!']);
    expect(greeter.greeted).to.equal(1);
    expect(greeter.valueOf()).to.equal(greeter);
    expect(greeter).to.be.an.instanceOf(Greeter);
    expect(greeter.constructor).to.equal(Greeter);
    for (const key in greeter) expect.fail(`${key} is enumerable`);
    expect(seen).to.deep.equal(['Greeter.greetAll', 'Greeter.greet']);
  });

  it('leaves its class, other instances and unmatched beans untouched', async () => {
    const before = Object.getOwnPropertyDescriptors(Greeter.prototype);
    const { app, seen } = await recording('bean(greeter)', { classes: [Greeter, Base] });
    new Greeter().greet('a');
    Greeter.prototype.greet.call(app.get(Greeter), 'a');
    expect(seen).to.deep.equal([]);
    expect(Object.getOwnPropertyDescriptors(Greeter.prototype)).to.deep.equal(before);
    expect(Object.getPrototypeOf(app.get('base'))).to.equal(Base.prototype);
  });

  it('meets advice once, however many branches and classes lead to it', async () => {
    const pointcut = 'execution(* Base.greet(..)) || execution(* Greeter.greet(..)) || target(Base) || bean(alias)';
    const { app, seen } = await recording(pointcut, { classes: [Greeter], beans: { alias: { alias: 'greeter' } } });
    app.get<Greeter>('alias').greet('a');
    expect(seen).to.have.length(1);
  });

  it("keeps its methods' name, length, kind and metadata, also once they are hot", async () => {
    class Routes {
      async show(_id, _format) {}
    }
    Reflect.defineMetadata('roles', ['admin'], Routes.prototype.show);
    Reflect.defineMetadata('path', '/show', Routes.prototype, 'show');
    const routes = (await recording(EVERYTHING, { classes: [Routes] })).app.get(Routes);
    for (let n = 0; n < HOT; n++) {
      const { show } = routes;
      expect([show.name, show.length, show.constructor.name]).to.deep.equal(['show', 2, 'AsyncFunction']);
      expect(Reflect.getOwnMetadata('roles', show)).to.deep.equal(['admin']);
      expect(Reflect.getMetadata('path', routes, 'show')).to.equal('/show');
      await routes.show(1, 2);
    }
  });

  it('runs a hot method through generated code, wherever the process allows that', async () => {
    const advice = [{ around: EVERYTHING, run: () => new Error().stack!.split('\n')[2] }];
    const base = (await start({ classes: [Base], advice })).get(Base);
    const isGenerated = Array.from({ length: HOT }, () => base.greet('a').includes('eval at'));
    const flags = [...process.execArgv, process.env.NODE_OPTIONS].join(' ');
    expect(isGenerated[0]).to.equal(false);
    expect(isGenerated.at(-1)).to.equal(!flags.includes('--disallow-code-generation-from-strings'));
  });

  it('runs the same method hot as cold, even one with a member named `call`', async () => {
    class Phone {
      dial() {
        return 'dialled';
      }
    }
    Object.assign(Phone.prototype.dial, { call: () => 'called' });
    const { app } = await recording('bean(phone)', { classes: [Phone] });
    for (let n = 0; n < HOT; n++) expect(app.get(Phone).dial()).to.equal('dialled');
  });

  it('is advised though its class has a method named like one of Object', async () => {
    class Family {
      isPrototypeOf() {}
      gather() {}
    }
    expect(await selected('bean(family)', { classes: [Family] })).to.include('Family.gather');
  });

  it('runs a stub that is put on its class later, beneath the advice', async () => {
    class Clock {
      now() {
        return 0;
      }
    }
    const { app, seen } = await recording(EVERYTHING, { classes: [Clock] });
    for (let n = 0; n < HOT; n++) {
      Clock.prototype.now = () => n;
      expect(app.get(Clock).now()).to.equal(n);
    }
    expect(seen).to.have.length(HOT);
  });

  it('is advised on a symbol-named method, and on one that a built-in class declares', async () => {
    class Shelf extends Map<string, number> {
      override *[Symbol.iterator]() {
        yield* this.entries();
      }
    }
    const { app, seen } = await recording('bean(shelf)', { classes: [Shelf] });
    expect([...app.get(Shelf).set('a', 1)]).to.deep.equal([['a', 1]]);
    expect(seen).to.deep.equal(['Shelf.set', 'Shelf[Symbol.iterator]', 'Shelf.entries']);
  });

  it("is not advised during construction or in the container's calls to its hooks, but in what those call", async () => {
    class Pool {
      constructor() {
        this.fill();
      }
      open() {
        this.fill();
      }
      shut = () => {};
      fill() {}
    }
    const { app, seen } = await recording(EVERYTHING, {
      beans: { pool: { class: Pool, init: 'open', destroy: 'shut' } },
    });
    await app.close();
    expect(seen).to.deep.equal(['Pool.fill']);
  });

  it('gets its class back at close, and methods that were handed out lose their advice', async () => {
    class Button extends Base {
      click = () => 'clicked';
    }
    const { app, seen } = await recording(EVERYTHING, { classes: [Button] });
    const button = app.get(Button);
    const cold = button.greet;
    for (let n = 0; n < HOT; n++) button.greet('a');
    const { greet: hot, click } = button;
    await app.close();
    expect([cold.call(button, 'a'), hot.call(button, 'a'), click()]).to.deep.equal(['hello a', 'hello a', 'clicked']);
    expect(seen).to.have.length(HOT);
    expect(Object.getPrototypeOf(button)).to.equal(Button.prototype);
    expect(String(button.click)).to.contain('clicked');
  });
});

describe('functions in fields', () => {
  it('are advised once, detached or not, when they are arrows or bound methods', async () => {
    class Form {
      submit = () => this;
      constructor() {
        this.reset = this.reset.bind(this);
      }
      reset() {
        return this;
      }
    }
    const targets: unknown[] = [];
    const advice = [{ before: EVERYTHING, run: (call) => void targets.push(call.target) }];
    const form = (await start({ classes: [Form], advice })).get(Form);
    const { submit, reset } = form;
    const results = [form.submit(), submit(), form.reset(), reset()];
    new EventEmitter().on('go', submit).emit('go');
    expect([...results, ...targets].map((each) => each === form)).to.deep.equal(Array(9).fill(true));
  });

  it('meet the advice of the method that they were bound from', async () => {
    const Secured = annotation('Secured');
    class Door {
      onKnock = this.open.bind(this);
      @Secured open() {}
    }
    const { app, seen } = await recording('@annotation(Secured) && execution(* open())', { classes: [Door] });
    app.get(Door).onKnock();
    expect(seen).to.deep.equal(['Door.onKnock']);
  });

  it('meet that advice too when the method has been replaced by a function of another name', async () => {
    class Door {
      handler = this.open.bind(this);
      open() {}
    }
    Door.prototype.open = function logged() {};
    const { app, seen } = await recording('execution(* open())', { classes: [Door] });
    app.get(Door).handler();
    expect(seen).to.deep.equal(['Door.handler']);
  });

  it('are matched by their annotations, and by the class that declares them', async () => {
    const Secured = annotation('Secured');
    class Parent {
      @Secured inherited = () => 'parent';
    }
    class Child extends Parent {
      own = () => 'child';
    }
    for (const pointcut of ['@annotation(Secured)', 'execution(* Parent.*(..))', '!within(Child)']) {
      expect(await selected(pointcut, { classes: [Child] })).to.deep.equal(['Child.inherited']);
    }
  });

  it('keep what the method that they hide matches, and add their own class and annotations', async () => {
    const [Secured, Audited] = [annotation('Secured'), annotation('Audited')];
    class Parent {
      @Secured save() {}
    }
    class Child extends Parent {
      @Audited override save = () => 'child';
    }
    const pointcut = '@annotation(Secured) && @annotation(Audited) && within(Child) && execution(* Parent.*())';
    expect(await selected(pointcut, { classes: [Child] })).to.deep.equal(['Child.save']);
  });

  it('are told from classes that are written as functions', async () => {
    function Point() {}
    const beans = { rpc: { factory: () => ({ Point, GetUser: function () {} }) } };
    expect(await selected('bean(rpc)', { beans })).to.deep.equal(['rpc.GetUser']);
  });

  it('are matched for each instance as they are', async () => {
    const made = [{ run() {} }, { async run() {} }, { other: async () => {} }, { run() {} }];
    const beans = { job: { factory: () => ({ ...made.shift() }), scope: 'prototype' } };
    const { app, seen } = await recording('execution(async * *(..))', { beans }, { optional: true });
    const advised = [1, 2, 3, 4].map(() => (Object.values<any>(app.get('job'))[0](), seen.pop()));
    expect(advised).to.deep.equal([undefined, 'job.run', 'job.other', undefined]);
  });

  it('are advised on the first instance that has them, however many came without', async () => {
    const Guarded = annotation('Guarded');
    let wanted = false;
    class Job {
      static scope = 'prototype';
      cancel = wanted ? () => {} : undefined;
    }
    class GuardedJob {
      static scope = 'prototype';
      @Guarded stop = wanted ? () => {} : undefined;
    }
    const pointcut = '(within(Job) && execution(* cancel())) || @annotation(Guarded)';
    const { app, seen } = await recording(pointcut, { classes: [Job, GuardedJob] }, { optional: true });
    for (let n = 0; n < HOT; n++) [Job, GuardedJob].forEach((type) => app.get<object>(type));
    wanted = true;
    app.get(Job).cancel!();
    app.get(GuardedJob).stop!();
    expect(seen).to.deep.equal(['Job.cancel', 'GuardedJob.stop']);
  });

  it('are left alone when they are classes, injected, or objects in their own right', async () => {
    const clock = () => 0;
    const client = Object.assign(() => {}, { defaults: {} });
    class Holder {
      type = Greeter;
      oldType = EventEmitter;
      client = client;
      wired;
      callback;
      constructor(public given) {}
      run() {}
    }
    const holder = { class: Holder, inject: ['wired'], properties: { callback: () => {} } };
    const { app } = await recording('bean(holder)', { beans: { wired: { value: clock }, holder } });
    app.weave({ before: 'bean(holder)', run() {} });
    expect(app.get(Holder)).to.include({ type: Greeter, oldType: EventEmitter, client, wired: clock, given: clock });
    expect(app.explain('holder').methods.map(({ name }) => name)).to.deep.equal(['run']);
  });
});

describe('advice reaches', () => {
  class Task {
    run() {}
    cancel = () => {};
  }

  it('every instance of prototype, request and lazy beans, until close', async () => {
    const beans = {
      a: { class: Task, scope: 'prototype' },
      b: { class: Task, scope: 'request' },
      c: { class: Task, lazy: true },
    };
    const { app, seen } = await recording('target(Task)', { beans });
    const tasks = [...Array(HOT).keys()].flatMap(() =>
      app.inRequest(() => ['a', 'b', 'c'].map((name) => app.get<Task>(name))),
    );
    const callAll = () => tasks.forEach((task) => (task.run(), task.cancel()));
    callAll();
    await app.close();
    callAll();
    expect(seen).to.have.length(HOT * 3 * 2);
  });

  it('what a factory returns: an instance, a plain object, one without a prototype, a function with methods', async () => {
    const beans = {
      instance: { factory: async () => new Task() },
      plain: { factory: () => ({ run() {} }) },
      bare: { factory: () => Object.assign(Object.create(null), { run() {} }) },
      callable: { factory: () => Object.assign(() => 'called', { run() {} }) },
    };
    const { app, seen } = await recording(EVERYTHING, { beans });
    for (const name of Object.keys(beans)) app.get<Task>(name).run();
    expect(app.get<() => string>('callable').call(null)).to.equal('called');
    expect(seen).to.deep.equal(['Task.run', 'plain.run', 'bare.run', 'callable.run']);
  });

  it('the results of a factory that makes a new class each time', async () => {
    const beans = { task: { factory: () => new (class Fresh extends Task {})(), scope: 'prototype', type: Task } };
    const { app, seen } = await recording('execution(* run())', { beans });
    const tasks = [app.get<Task>('task'), app.get<Task>('task')];
    using _ = app.weave({ after: 'execution(* run())', run: () => void seen.push('after') });
    for (const task of tasks) task.run();
    expect(seen).to.deep.equal(['Fresh.run', 'after', 'Fresh.run', 'after']);
  });

  it("a factory's result by its declared type, though it is no instance of it", async () => {
    const Secured = annotation('Secured');
    abstract class Remote extends Marker {}
    @Implements(Remote)
    class Mailer {
      @Secured send() {}
    }
    class Smtp {
      send() {}
    }
    const beans = {
      a: { factory: () => ({ send() {} }), type: Mailer },
      b: { factory: () => new Smtp(), type: Mailer },
    };
    for (const pointcut of ['execution(* Mailer.send())', 'target(Remote)', '@annotation(Secured)']) {
      expect(await selected(pointcut, { beans })).to.deep.equal(['Mailer.send', 'Smtp.send']);
    }
  });

  it('an object that inherits from a plain bean, with its own `this`', async () => {
    const logger = () => ({
      level: 'info',
      read() {
        return this.level;
      },
    });
    const { app, seen } = await recording(EVERYTHING, { beans: { logger: { factory: logger } } });
    expect(Object.create(app.get('logger'), { level: { value: 'debug' } }).read()).to.equal('debug');
    expect(seen).to.have.length(1);
  });

  it("inversify's instances", async () => {
    class Legacy extends Task {}
    injectable()(Legacy);
    const modules = [new ContainerModule(({ bind }) => void bind('legacy').to(Legacy).inSingletonScope())];
    const { app, seen } = await recording('bean(legacy)', { modules });
    app.container.get<Legacy>('legacy').run();
    expect(seen).to.deep.equal(['Legacy.run']);
  });

  it('no function that inversify injects, through the constructor or into a field', async () => {
    const clock = () => 0;
    const timer = () => 1;
    class Legacy extends Task {
      constructor(public now) {
        super();
      }
    }
    inject('clock')(Legacy, undefined, 0);
    inject('timer')(Legacy.prototype, 'later');
    injectable()(Legacy);
    const module = new ContainerModule(({ bind }) => {
      bind('clock').toConstantValue(clock);
      bind('timer').toDynamicValue(() => timer);
      bind('legacy').to(Legacy).inSingletonScope();
    });
    const { app } = await recording('bean(legacy)', { modules: [module] });
    expect(app.get<Legacy>('legacy')).to.include({ now: clock, later: timer });
  });

  it('one object under two names once, by either name', async () => {
    for (const scope of ['singleton', 'prototype']) {
      const beans = { task: { class: Task, scope }, job: { factory: (task) => task, inject: ['task'], scope } };
      const byJob: string[] = [];
      const advice = [{ before: 'bean(job)', run: (call) => void byJob.push(call.beanName), optional: true }];
      const { app, seen } = await recording('bean(task) || bean(job)', { beans, advice });
      for (const job of [app.get<Task>('job'), app.get<Task>('job')]) (job.run(), job.cancel());
      expect(seen).to.have.length(4);
      expect(byJob).to.deep.equal(Array(4).fill('task'));
    }
  });

  it('no value bean', async () => {
    const value = new Task();
    const { seen } = await recording('target(Task)', { classes: [Task], beans: { other: { value } } });
    value.run();
    expect(seen).to.deep.equal([]);
  });
});

describe('an object that cannot be woven', () => {
  const advice = [{ before: 'execution(* greet(..))', run() {} }];

  for (const lock of [Object.freeze, Object.seal, Object.preventExtensions]) {
    it(`fails the boot after Object.${lock.name}, if a pointcut matches it`, async () => {
      for (const make of [() => new Base(), () => ({ greet() {} })]) {
        const fault = await bootFault({ beans: { locked: { factory: () => lock(make()) } }, advice });
        expect(fault.code).to.equal('CANNOT_WEAVE');
        expect(fault.message).to.contain('"locked"').and.contain('.greet');
      }
      await start({ classes: [Base], beans: { locked: { factory: () => lock({ other() {} }) } }, advice });
    });
  }

  it('includes a subclass that is itself the bean, which stays fit for `new`', async () => {
    class Model {
      static find() {}
    }
    class User extends Model {}
    const advice = [{ before: 'bean(users)', run() {} }];
    expect((await bootFault({ beans: { users: { factory: () => User } }, advice })).code).to.equal('CANNOT_WEAVE');
    expect(new User()).to.be.instanceOf(Model);
  });

  it('fails each get of a prototype bean', async () => {
    const app = await start({
      beans: { a: { factory: () => Object.freeze(new Base()), type: Base, scope: 'prototype' } },
      advice,
    });
    for (let n = 0; n < 2; n++) expect(thrown(() => app.get('a')).code).to.equal('CANNOT_WEAVE');
  });

  it('is not one that freezes itself in its init hook', async () => {
    class Settings extends Base {
      read = () => {};
      lock() {
        Object.freeze(this);
      }
    }
    const { app, seen } = await recording('bean(settings)', { beans: { settings: { class: Settings, init: 'lock' } } });
    const settings = app.get(Settings);
    const callBoth = () => (settings.greet('a'), settings.read());
    const change = app.weave({ after: 'bean(settings)', run: () => void seen.push('after') });
    callBoth();
    change.undo();
    await app.close();
    callBoth();
    expect(seen).to.deep.equal(['Settings.greet', 'after', 'Settings.read', 'after']);
  });

  it('includes one that another app has woven, until that app closes', async () => {
    const shared = new Base();
    const beans = { shared: { factory: () => shared } };
    const first = await createApp({ beans, advice });
    expect((await bootFault({ beans, advice })).summary).to.contain('another open app');
    await (await createApp({ beans })).close();
    expect(Object.getPrototypeOf(shared)).not.to.equal(Base.prototype);
    await first.close();
    const { seen } = await recording(EVERYTHING, { beans });
    shared.greet('a');
    expect(seen).to.have.length(1);
  });
});

describe('a bean with very many advised methods', () => {
  it('keeps their order and their advice once all are hot', async () => {
    class Wide {}
    const names = Array.from({ length: 50 }, (_, n) => `method${n}`);
    for (const name of names) Wide.prototype[name] = () => name;
    const { app, seen } = await recording('bean(wide)', { classes: [Wide] });
    const wide = app.get(Wide);
    for (let n = 0; n < HOT; n++) expect(names.map((name) => wide[name]())).to.deep.equal(names);
    expect(Object.getOwnPropertyNames(Object.getPrototypeOf(wide))).to.deep.equal(names);
    expect(seen).to.have.length(HOT * names.length);
  });
});
