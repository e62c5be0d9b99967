import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import { createApp, Service } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault } from '../../support/errors.js';
import { runNode } from '../../support/process.js';

let log: string[];
beforeEach(() => (log = []));

@Service
class MailService {
  send() {
    return 'sent';
  }
}
class Sender {
  mailService;
}

describe('environments', () => {
  it('default to NODE_ENV, then to development', async () => {
    const script = "console.log((await (await import('heddle')).createApp()).env)";
    const envOf = async (NODE_ENV) =>
      (await runNode(['--input-type=module', '-e', script], { env: { NODE_ENV } })).stdout;
    expect(await Promise.all([envOf('staging'), envOf('')])).to.deep.equal(['staging\n', 'development\n']);
  });

  it('append lists, merge settings deeply and replace definitions whole', async () => {
    const app = await start({
      env: 'test',
      classes: [MailService],
      beans: { clock: { factory: () => 'real', scope: 'prototype' } },
      settings: { mail: { host: 'smtp', port: 25, to: ['a', 'b'] } },
      environments: {
        test: {
          classes: [Sender],
          beans: { clock: { factory: () => 'fake' }, mailService: { value: 'silent' } },
          settings: { mail: { host: 'localhost', to: ['c'] } },
        },
        production: { bootstrap: [() => expect.fail('the wrong environment')] },
      },
    });
    expect([app.get('clock'), app.explain('clock').scope, app.get(Sender).mailService]).to.deep.equal([
      'fake',
      'singleton',
      'silent',
    ]);
    expect(app.settings).to.deep.equal({ mail: { host: 'localhost', port: 25, to: ['c'] } });
  });

  it('leave a replaced class to be asked for and pointed at, as an override does', async () => {
    class Smtp {
      send() {}
    }
    const app = await start({
      beans: { mail: { class: Smtp } },
      advice: [{ before: 'target(Smtp)', run() {} }],
      env: 'test',
      environments: { test: { beans: { mail: { value: 'fake' } } } },
    });
    expect(app.get(Smtp)).to.equal('fake');
  });

  it('are looked up among those written alone', async () => {
    expect((await start({ env: 'constructor', environments: {} })).env).to.equal('constructor');
  });
});

describe('settings', () => {
  it('pollute nothing through __proto__ or constructor', async () => {
    const hostile = () => JSON.parse('{"__proto__":{"polluted":1},"constructor":{"prototype":{"polluted":1}}}');
    const app = await start({ env: 'x', settings: hostile(), environments: { x: { settings: hostile() } } });
    expect([{}.polluted, app.settings.polluted]).to.deep.equal([undefined, undefined]);
    expect(JSON.stringify(app.settings)).to.equal(JSON.stringify(hostile()));
  });

  it('are copied, so that apps share none', async () => {
    const settings = { lists: { tags: ['a'] }, since: new Date(0) };
    const app = await start({ settings });
    app.settings.lists.tags.push('b');
    expect(settings.lists.tags).to.deep.equal(['a']);
    expect(app.settings.since).to.equal(settings.since);
  });

  it('are refused when they contain themselves', async () => {
    const settings = { list: [] };
    settings.list.push(settings);
    expect((await bootFault({ settings })).summary).to.equal('The settings contain themselves.');
  });
});

describe('overrides', () => {
  it('replace a bean by name, alias and class before anything is built', async () => {
    class Real extends MailService {
      constructor() {
        super();
        expect.fail('the real one was built');
      }
    }
    const fake = {};
    const app = await start({
      classes: [Sender],
      beans: {
        mailService: { class: Real },
        mail: { alias: 'mailService' },
        user: { factory: (mail) => [mail], inject: [Real] },
      },
      overrides: { mailService: { value: fake } },
      advice: [{ before: 'target(Real)', run() {} }],
    });
    for (const got of [app.get(Sender).mailService, app.get('mail'), app.get(Real), app.get('user')[0]])
      expect(got).to.equal(fake);
  });

  it("replace the app's subclass of a plugin's service under either of its names", async () => {
    class LoudMailService extends MailService {}
    const plugins = [{ name: 'mail', classes: [MailService, Sender] }];
    for (const name of ['mailService', 'loudMailService']) {
      const app = await start({ plugins, classes: [LoudMailService], overrides: { [name]: { value: 'fake' } } });
      for (const got of [app.get(Sender).mailService, app.get('loudMailService'), app.get(LoudMailService)])
        expect(got).to.equal('fake');
    }
  });

  it('replace only the alias when they name one', async () => {
    const app = await start({
      beans: { db: { value: 1 }, replica: { alias: 'db' } },
      overrides: { replica: { value: 2 } },
    });
    expect([app.get('db'), app.get('replica')]).to.deep.equal([1, 2]);
  });

  it('win over what a request is supplied with', async () => {
    const app = await start({
      beans: { user: { scope: 'request', supplied: true }, me: { alias: 'user' } },
      overrides: { user: { value: 'fake' } },
    });
    for (const name of ['user', 'me'])
      expect(app.inRequest(() => app.get('user'), { [name]: 'real' })).to.equal('fake');
  });

  it('cannot replace the app itself', async () => {
    expect((await bootFault({ overrides: { heddleApp: { value: {} } } })).hint).to.equal(
      'The app keeps that name for itself: choose another.',
    );
  });
});

describe('plugins', () => {
  const traced = (name, more = {}) => ({
    ...more,
    beans: {
      [name]: {
        factory: () => tick().then(() => (log.push(`start ${name}`), { stop: () => log.push(`stop ${name}`) })),
        destroy: 'stop',
      },
    },
    enhance: [() => log.push(`enhance ${name}`)],
    bootstrap: [async () => (log.push(`bootstrap ${name}`), () => log.push(`clean ${name}`))],
  });

  it('go before the app at each step, after those they depend on, and close in reverse', async () => {
    const plugins = [traced('b', { name: 'b', dependsOn: ['a'] }), traced('a', { name: 'a' })];
    await (await createApp(traced('app', { plugins }))).close();
    const steps = (step, order) => order.split(' ').map((name) => `${step} ${name}`);
    expect(log).to.deep.equal([
      ...['enhance', 'start', 'bootstrap'].flatMap((step) => steps(step, 'a b app')),
      ...['clean', 'stop'].flatMap((step) => steps(step, 'app b a')),
    ]);
  });

  it('refuses a method of a plugin where a list belongs', async () => {
    class Mail {
      name = 'mail';
      bootstrap() {}
    }
    expect((await bootFault({ plugins: [new Mail()] })).summary).to.match(
      /^"bootstrap" of the plugin "mail" must be a list/,
    );
  });

  it('may bring plugins, settings and environments, and count once when listed twice', async () => {
    const base = {
      name: 'base',
      classes: [MailService],
      settings: { a: 'base', b: 'base' },
      environments: { test: { settings: { c: 1 } } },
    };
    const app = await start({
      env: 'test',
      plugins: [{ name: 'outer', plugins: [base] }, base],
      settings: { b: 'app' },
    });
    expect([app.has(MailService), app.settings]).to.deep.equal([true, { a: 'base', b: 'app', c: 1 }]);
  });

  it('go after the plugins that they bring, whoever depends on them', async () => {
    const plugin = (name, more = {}) => ({ name, enhance: [() => log.push(name)], ...more });
    await start({
      plugins: [plugin('first', { dependsOn: ['outer'] }), plugin('outer', { plugins: [plugin('inner')] })],
    });
    expect(log).to.deep.equal(['inner', 'outer', 'first']);
  });

  const mail = { name: 'mail', classes: [MailService, Sender] };

  it("give way to the app's bean of the same name", async () => {
    const app = await start({ plugins: [mail], beans: { mailService: { value: 'mine' } } });
    expect([app.get(Sender).mailService, app.get(MailService)]).to.deep.equal(['mine', 'mine']);
  });

  it("give way to the app's subclass of a service, which answers to both names", async () => {
    class LoudMailService extends MailService {}
    const app = await start({ plugins: [mail], classes: [LoudMailService] });
    expect(app.get(Sender).mailService).to.be.instanceOf(LoudMailService).and.equal(app.get('loudMailService'));
    expect(app.getAll(MailService)).to.have.length(1);
    expect(app.serviceClasses).to.deep.equal([LoudMailService]);
  });

  it('give way to one subclass only', async () => {
    class LoudMailService extends MailService {}
    class QuietMailService extends MailService {}
    expect((await bootFault({ plugins: [mail], classes: [LoudMailService, QuietMailService] })).message).to
      .equal(`Two beans are named "mailService". [DUPLICATE_BEAN]
  First: classes[0]
  Second: classes[1]
  Only one subclass can take the place of the plugin's MailService. Register the others in "beans".`);
  });

  it("may not take each other's names", async () => {
    const fault = await bootFault({ plugins: [mail, { name: 'post', beans: { mailService: { value: 1 } } }] });
    expect(fault.message).to.equal(`Two beans are named "mailService". [DUPLICATE_BEAN]
  First: classes[0] of the plugin "mail"
  Second: beans.mailService of the plugin "post"
  Rename one, or put the one that should win in "overrides".`);
  });

  it('are refused when missing, doubled or in a circle', async () => {
    const missing = await bootFault({ plugins: [mail, { name: 'news', dependsOn: ['mial'] }] });
    expect(missing).to.deep.include({ code: 'PLUGIN_NOT_FOUND', suggestions: ['mail'] });
    expect((await bootFault({ plugins: [{ name: 'a' }, { name: 'a' }] })).code).to.equal('DUPLICATE_PLUGIN');
    const circle = await bootFault({
      plugins: [
        { name: 'a', dependsOn: ['b'] },
        { name: 'b', dependsOn: ['a'] },
      ],
    });
    expect(circle).to.deep.include({ code: 'CIRCULAR_DEPENDENCY', path: ['a', 'b', 'a'] });
  });
});

describe('a config that is a promise', () => {
  it('is a fault that says to await it', async () => {
    expect((await bootFault(Promise.resolve({}))).hint).to.equal('Await it first.');
  });
});
