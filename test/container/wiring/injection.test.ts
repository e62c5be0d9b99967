import { expect } from 'chai';
import { Component, Controller, Domain, Implements, Inject, Marker, ref, Service, Value } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault, rejection, thrown, warningsDuring } from '../../support/errors.js';

@Service
class NoteService {}

describe('injection by name', () => {
  it('gives an undefined field the bean that it is named like', async () => {
    @Service()
    class TeslaService {
      noteService!: NoteService;
    }
    const app = await start({ classes: [TeslaService, NoteService] });
    expect(app.get(TeslaService).noteService).to.equal(app.get('noteService')).and.be.instanceOf(NoteService);
  });

  it('leaves alone a field that has a value, even null', async () => {
    class Holder {
      noteService = null;
      clock = 'mine';
    }
    const app = await start({ classes: [Holder, NoteService], beans: { clock: { value: 'theirs' } } });
    expect({ ...app.get(Holder) }).to.deep.equal({ noteService: null, clock: 'mine' });
  });

  it('wires cycles of fields, a bean and itself included', async () => {
    class Hen {
      egg;
      hen;
    }
    class Egg {
      hen;
    }
    const app = await start({ classes: [Hen, Egg] });
    expect(app.get(Hen).egg.hen).to.equal(app.get(Hen)).and.equal(app.get(Hen).hen);
  });

  it('fills fields that a subclass inherits or declares again', async () => {
    class Base {
      noteService;
      clock;
      @Inject('clock') timer;
      @Inject('clock') source;
    }
    class Child extends Base {
      override clock = undefined;
      override timer = undefined;
      @Inject('noteService') override source = undefined;
    }
    const app = await start({ classes: [Child, NoteService], beans: { clock: { value: 7 } } });
    const noteService = app.get(NoteService);
    expect({ ...app.get(Child) }).to.deep.equal({ noteService, clock: 7, timer: 7, source: noteService });
  });

  it('runs no getter, on the instance, its class or its statics', async () => {
    const refuse = () => expect.fail('a getter ran');
    class Wary {
      constructor() {
        Object.defineProperty(this, 'noteService', { get: refuse, enumerable: true });
      }
      get clock() {
        return refuse();
      }
      static get scope() {
        return refuse();
      }
    }
    const app = await start({ classes: [Wary, NoteService], beans: { clock: { value: 1 } } });
    expect(app.get(Wary)).to.be.instanceOf(Wary);
  });

  it('warns of a field that is nearly the name of a bean, once', async () => {
    class Report {
      static scope = 'prototype';
      datasorce;
      title;
    }
    const warnings = await warningsDuring(async () => {
      const app = await start({ classes: [Report], beans: { dataSource: { value: 1 } } });
      app.get(Report);
      app.get(Report);
    });
    expect(warnings.map((warning) => warning.message)).to.deep.equal([
      `The field Report.datasorce stays undefined: no bean has that name. [NEAR_MISS]
  Did you mean "dataSource"? If it is not meant to be injected, give it an initial value such as null.`,
    ]);
  });

  it('skips a class with autowire: false, but for its @Inject fields', async () => {
    @Component({ autowire: false })
    class Manual {
      noteService;
      @Inject(NoteService) notes;
    }
    const app = await start({ classes: [Manual, NoteService] });
    expect({ ...app.get(Manual) }).to.deep.equal({ noteService: undefined, notes: app.get(NoteService) });
  });

  it('refuses a frozen instance with a field to fill', async () => {
    class Frozen {
      noteService;
      constructor() {
        Object.freeze(this);
      }
    }
    const fault = await bootFault({ classes: [Frozen, NoteService] });
    expect(fault.summary).to.match(/^The field "noteService" of "frozen" cannot be set/);
  });
});

describe('names and kinds', () => {
  it('lowers the first letter, unless the name starts with two capitals', async () => {
    const app = await start({ classes: [class JDBCService {}, class ÉtéService {}, class A {}, class X1 {}] });
    expect(app.beans.map(({ name }) => name)).to.deep.equal(['heddleApp', 'JDBCService', 'étéService', 'a', 'x1']);
  });

  it("takes the kind from the decorator, else from the name's ending", async () => {
    @Controller
    class Pages {}
    @Component({ name: 'helper' })
    class HelperService {}
    @Domain
    class Note {}
    class MailService {}
    class HomeController {}
    class Clock {}
    const app = await start({ classes: [Pages, HelperService, Note, MailService, HomeController, Clock] });
    expect(app.beans.slice(1)).to.deep.equal([
      { name: 'pages', type: Pages, kind: 'controller', scope: 'singleton' },
      { name: 'helper', type: HelperService, kind: 'component', scope: 'singleton' },
      { name: 'mailService', type: MailService, kind: 'service', scope: 'singleton' },
      { name: 'homeController', type: HomeController, kind: 'controller', scope: 'singleton' },
      { name: 'clock', type: Clock, kind: 'component', scope: 'singleton' },
    ]);
    expect(app.serviceClasses).to.deep.equal([MailService]);
    expect(app.domainClasses).to.deep.equal([Note]);
  });

  it('lets a subclass inherit the options of its superclass, but not the name', async () => {
    @Service({ name: 'base', scope: 'prototype' })
    class Base {}
    class Child extends Base {}
    const app = await start({ classes: [Base, Child] });
    expect(app.beans.at(-1)).to.deep.equal({ name: 'child', type: Child, kind: 'service', scope: 'prototype' });
  });

  it('takes decorators that are called by hand', async () => {
    class Plain {}
    Service({ name: 'byHand' })(Plain);
    Inject()(Plain.prototype, 'noteService');
    Value('port')(Plain.prototype, 'port');
    const app = await start({ classes: [Plain, NoteService], settings: { port: 80 } });
    expect({ ...app.get('byHand') }).to.deep.equal({ noteService: app.get(NoteService), port: 80 });
  });

  for (const name of ['toString', 'constructor', '__proto__']) {
    it(`treats "${name}" as any other name`, async () => {
      const app = await start({});
      expect(app.has(name)).to.equal(false);
      expect(thrown(() => app.get(name)).code).to.equal('BEAN_NOT_FOUND');
      expect((await start({ beans: { [name]: { value: 5 } } })).get(name)).to.equal(5);
    });
  }

  it('is itself the bean heddleApp', async () => {
    class Aware {
      heddleApp;
    }
    const app = await start({ classes: [Aware] });
    expect(app.get(Aware).heddleApp).to.equal(app);
  });
});

describe('@Inject and @Value', () => {
  it('inject by another name, by class and optionally', async () => {
    class User {
      @Inject noteService;
      @Inject('noteService') byName;
      @Inject(NoteService) byClass;
      @Inject('absent', { optional: true }) absent = 'default';
      @Inject({ optional: true }) mailService;
    }
    const app = await start({ classes: [User, NoteService] });
    const notes = app.get(NoteService);
    expect({ ...app.get(User) }).to.deep.equal({
      noteService: notes,
      byName: notes,
      byClass: notes,
      absent: 'default',
      mailService: undefined,
    });
  });

  it('inject settings, falsy ones too, and keep an initial value where there is none', async () => {
    class Mailer {
      @Value('mail.host') host;
      @Value('mail.retries') retries = 3;
      @Value('mail.port') port = 25;
      @Value('mail.user', { optional: true }) user;
    }
    const app = await start({ classes: [Mailer], settings: { mail: { host: 'smtp', retries: 0 } } });
    expect({ ...app.get(Mailer) }).to.deep.equal({ host: 'smtp', retries: 0, port: 25, user: undefined });
  });

  it('find no setting among the members of Object', async () => {
    class Curious {
      @Value('constructor.name') name;
    }
    expect((await bootFault({ classes: [Curious] })).code).to.equal('SETTING_NOT_FOUND');
  });
});

describe('the forms of a bean', () => {
  it('passes constructors and factories what "inject" lists, by name or class', async () => {
    @Service({ inject: ['url', NoteService] })
    class Client {
      constructor(
        readonly address,
        readonly notes,
      ) {}
    }
    const app = await start({
      classes: [Client, NoteService],
      beans: { url: { value: 'u' }, pair: { factory: (client, url) => [client, url], inject: [Client, 'url'] } },
    });
    expect(app.get('pair')).to.deep.equal([new Client('u', app.get(NoteService)), 'u']);
  });

  it('lets a subclass without a constructor inherit "inject", and one with its own drop it', async () => {
    @Service({ inject: ['url'] })
    class Base {
      constructor(readonly address) {}
    }
    class Heir extends Base {}
    class Rebel extends Base {
      constructor() {
        super('fixed');
      }
    }
    const app = await start({ classes: [Heir, Rebel], beans: { url: { value: 'u' } } });
    expect([app.get(Heir).address, app.get(Rebel).address]).to.deep.equal(['u', 'fixed']);
  });

  it('sets "properties" on a class that cannot be edited, through its setters', async () => {
    class Library {
      noteService;
      set size(value) {
        this.noteService = [value];
      }
    }
    const properties = { notes: ref('noteService'), typed: ref(NoteService), size: 3, noteService: 'first' };
    const { size, ...rest } = properties;
    const app = await start({
      classes: [NoteService],
      beans: { lib: { class: Library, properties: { ...rest, size } } },
    });
    const notes = app.get(NoteService);
    expect({ ...app.get('lib') }).to.deep.equal({ notes, typed: notes, noteService: [3] });
  });

  it("wires a factory's result only when asked to", async () => {
    const factory = () => ({ noteService: undefined });
    const app = await start({
      classes: [NoteService],
      beans: { plain: { factory }, wired: { factory, autowire: true } },
    });
    expect(app.get('plain').noteService).to.equal(undefined);
    expect(app.get('wired').noteService).to.equal(app.get(NoteService));
  });

  it('follows aliases, in any order', async () => {
    const app = await start({ classes: [NoteService], beans: { a: { alias: 'b' }, b: { alias: 'noteService' } } });
    expect(app.get('a')).to.equal(app.get(NoteService));
  });

  const thenable = () => ({ then: () => expect.fail('it was awaited') });
  const awkward = {
    zero: 0,
    empty: '',
    no: false,
    nothing: null,
    absent: undefined,
    frozen: Object.freeze({ noteService: undefined }),
    bare: Object.create(null),
    thenable: thenable(),
  };
  for (const [label, value] of Object.entries(awkward)) {
    it(`hands on a value or a factory's result as it is: ${label}`, async () => {
      class User {
        given;
        made;
      }
      const beans = { given: { value }, made: { factory: () => value }, lazy: { factory: () => value, lazy: true } };
      const app = await start({ classes: [User, NoteService], beans });
      for (const got of [app.get('given'), app.get('made'), app.get(User).given, app.get(User).made]) {
        expect(got).to.equal(value);
      }
      expect(await app.getAsync('lazy').then((got) => got === value)).to.equal(true);
    });
  }

  it('never awaits a promise that is a value, or an instance with a then', async () => {
    const promise = Promise.resolve(1);
    class Query {
      then() {
        expect.fail('it was awaited');
      }
      init() {
        return this;
      }
    }
    const app = await start({ beans: { promise: { value: promise }, query: { class: Query, init: 'init' } } });
    expect(app.get('promise')).to.equal(promise);
    expect(await app.getAsync('query').then((query) => query instanceof Query)).to.equal(true);
    expect(Object.keys(app.get('query'))).to.deep.equal([]);
  });

  it('says so when a promise cannot carry a frozen thenable', async () => {
    const app = await start({ beans: { stuck: { value: Object.freeze(thenable()) } } });
    expect((await rejection(app.getAsync('stuck'))).code).to.equal('THENABLE_BEAN');
  });
});

describe('lookup by class', () => {
  abstract class Channel extends Marker {}
  @Implements(Channel)
  class Mail {}
  class FastMail extends Mail {}
  @Implements(Channel)
  class Sms {}

  it('prefers the bean of exactly that class, else takes the only subtype', async () => {
    const app = await start({ classes: [FastMail, Mail] });
    expect(app.get(Mail)).to.equal(app.get('mail'));
    expect((await start({ classes: [FastMail] })).get(Channel)).to.be.instanceOf(FastMail);
  });

  it('gives all beans of a marker once each, in registration order, values and factory results too', async () => {
    const [given, made] = [new Sms(), new Sms()];
    const beans = { given: { value: given }, made: { factory: () => made }, again: { alias: 'mail' } };
    const app = await start({ classes: [Mail, NoteService], beans });
    expect(app.getAll(Channel)).to.have.ordered.members([app.get(Mail), given, made]);
    expect(app.getAll(Date)).to.deep.equal([]);
  });

  it('refuses to choose between two', async () => {
    const app = await start({ classes: [Mail, Sms] });
    expect(app.has(Channel)).to.equal(true);
    expect(thrown(() => app.get(Channel)).message).to.equal(`2 beans are of the class Channel. [AMBIGUOUS_BEAN]
  They are: mail, sms
  Ask for one by its name, or for all with getAll().`);
  });
});

describe('app.autowire', () => {
  it('injects into any object and returns it', async () => {
    class Job {
      noteService;
      title;
      @Value('port') port;
    }
    const app = await start({ classes: [NoteService], settings: { port: 1 } });
    expect({ ...app.autowire(new Job()) }).to.deep.equal({
      noteService: app.get(NoteService),
      title: undefined,
      port: 1,
    });
  });

  it('changes nothing when one field cannot be filled', async () => {
    const app = await start({ classes: [NoteService] });
    const object = { noteService: undefined, mailService: undefined };
    expect(thrown(() => app.autowire(object)).code).to.equal('BEAN_NOT_FOUND');
    expect(object.noteService).to.equal(undefined);
  });
});

describe('app.explain', () => {
  it('names what a bean needs and what needs it', async () => {
    class Middle {
      noteService;
    }
    const app = await start({
      classes: [Middle, NoteService],
      beans: { top: { factory: (x) => [x], inject: [Middle] } },
    });
    expect(app.explain('middle')).to.deep.include({ type: Middle, dependencies: ['noteService'], dependents: ['top'] });
  });
});
