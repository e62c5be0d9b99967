import { setImmediate as tick } from 'node:timers/promises';
import { expect } from 'chai';
import { annotation, createApp, inspectApp, PostConstruct, PreDestroy } from 'heddle';
import { ContainerModule } from 'inversify';
import { start } from '../../support/apps.js';
import { bootFault, bootFaults, rejection, thrown } from '../../support/errors.js';

let log: unknown[];
beforeEach(() => (log = []));
const codes = (errors) => errors.map(({ code }) => code);
const step = (name, undo?) => () => (log.push(name), undo && (() => log.push(undo)));

class MailService {
  send() {
    return 'sent';
  }
}
class NoteService {
  mailService;
  @PostConstruct init() {
    log.push('init');
  }
  @PreDestroy stop() {
    log.push('destroy');
  }
  save() {}
}

describe('the phases', () => {
  const config = {
    beans: { noteService: { class: NoteService }, mailService: { value: {} } },
    ready: [step('ready', 'stop')],
    verify: [step('verify')],
    bootstrap: [step('bootstrap', 'clean up')],
    onInstance: [step('onInstance', 'release')],
    enhance: [step('enhance')],
    define: [step('define')],
  };

  it('run in order, and close in reverse', async () => {
    await (await createApp(config)).close();
    expect(log.join()).to.equal('define,enhance,onInstance,init,bootstrap,verify,ready,stop,clean up,destroy,release');
  });

  it('run in an inspection only where they start nothing', async () => {
    await inspectApp(config);
    expect(log).to.deep.equal(['define', 'enhance', 'verify']);
  });

  it('refuse what is no function before anything starts', async () => {
    const faults = await bootFaults({
      bootstrap: [step('bootstrap')],
      define: [1],
      onInstance: [2],
      ready: [class {}],
    });
    expect([codes(faults), log]).to.deep.equal([Array(3).fill('INVALID_CONFIG'), []]);
  });
});

describe('define', () => {
  it('lists the beans, and adds ones that are wired, advised and overridden like any other', async () => {
    const define = [
      (definitions, { settings }) => {
        log.push(...definitions.list.map(({ name, kind }) => `${kind} ${name}`));
        definitions.add('mailService', { class: MailService });
        definitions.add(settings.name, { value: 1 });
      },
    ];
    const app = await start({
      classes: [NoteService],
      plugins: [{ name: 'mail', define }],
      settings: { name: 'one' },
      overrides: { one: { value: 2 } },
      advice: [{ around: 'bean(mailService)', run: () => 'advised' }],
    });
    expect(log.slice(0, 2)).to.deep.equal(['component heddleApp', 'service noteService']);
    expect([app.get(NoteService).mailService.send(), app.get('one')]).to.deep.equal(['advised', 2]);
  });

  it("lets the app's bean win over a plugin's, and refuses any other clash", async () => {
    const define = [(definitions) => definitions.add('clock', { class: Date, inject: [] })];
    const app = await start({ beans: { clock: { value: 'own' } }, plugins: [{ name: 'a', define }] });
    expect(app.get('clock')).to.equal('own');
    expect((await bootFault({ beans: { clock: { value: 1 } }, define })).code).to.equal('DUPLICATE_BEAN');
  });

  it("gives the app's bean for the class of the plugin's bean that it won over", async () => {
    const define = [(definitions) => definitions.add('mail', { class: MailService })];
    const app = await start({ beans: { mail: { value: 'own' } }, plugins: [{ name: 'a', define }] });
    expect(app.get(MailService)).to.equal('own');
  });

  it("keeps the app's subclass of a plugin's service when a plugin adds a bean of the subclass's name", async () => {
    class OwnMailService extends MailService {}
    const define = [(definitions) => definitions.add('ownMailService', { value: 'of the plugin' })];
    const app = await start({ classes: [OwnMailService], plugins: [{ name: 'a', classes: [MailService], define }] });
    expect(app.get('ownMailService')).to.be.instanceOf(OwnMailService).and.equal(app.get('mailService'));
  });

  it('removes a bean with its aliases and overrides, and says so to whoever misses it', async () => {
    const config = {
      classes: [MailService],
      beans: { post: { alias: 'mailService' }, mail: { alias: 'post' } },
      modules: [new ContainerModule(({ bind }) => void bind('bound').toConstantValue(1))],
      overrides: { mailService: { value: {} } },
      define: [(definitions) => ['mailService', 'bound'].forEach((name) => definitions.remove(name))],
    };
    const app = await start(config);
    expect(['mailService', 'mail', MailService, 'bound'].filter((key) => app.has(key))).to.deep.equal([]);
    const fault = await bootFault({ ...config, classes: [MailService, NoteService] });
    expect(fault.details).to.include('Removed by: define[0]');
  });

  it('refuses an unknown name, the app itself, a bad definition and a late call', async () => {
    const fault = (define) => bootFault({ classes: [MailService], define: [define] });
    expect((await fault((each) => each.remove('mailServce'))).suggestions).to.deep.equal(['mailService']);
    expect((await fault((each) => each.remove('heddleApp'))).summary).to.include('the app itself');
    expect((await fault((each) => each.add('a', MailService))).summary).to.match(/^"a" from define\[0\] must be/);
    let kept;
    await start({ define: [(definitions) => void (kept = definitions)] });
    expect(thrown(() => kept.add('a', { value: 1 })).summary).to.include('after "define" had ended');
  });
});

describe('onInstance', () => {
  it('gets the instance wired and woven, its bean and the app', async () => {
    const app = await start({
      classes: [NoteService, MailService],
      advice: [{ around: 'execution(* save())', run: () => 'woven' }],
      onInstance: [
        (instance: any, { name, scope }, owner) =>
          name === 'noteService' && log.push(instance.mailService.send(), instance.save(), scope, owner),
      ],
    });
    expect(log).to.deep.equal(['sent', 'woven', 'singleton', app, 'init']);
  });

  it('sees the thousandth instance as the first, and cleans up with the request', async () => {
    let open = 0;
    const app = await start({
      beans: { job: { class: MailService, scope: 'prototype' }, cart: { class: MailService, scope: 'request' } },
      onInstance: [() => (open++, () => open--)],
    });
    for (let round = 0; round < 1000; round++) {
      expect(app.inRequest(() => (app.get('job'), app.get('cart'), app.get('cart'), open))).to.equal(2);
    }
    expect(open).to.equal(0);
  });

  it('sees an object once, and no value or bootstrap class', async () => {
    await start({
      classes: [MailService],
      beans: {
        again: { factory: (mail) => mail, inject: ['mailService'] },
        given: { value: {} },
        handedOn: { factory: (given) => given, inject: ['given'] },
        port: { factory: () => 80 },
      },
      modules: [
        new ContainerModule(
          ({ bind }) =>
            void bind('bound')
              .to(class {})
              .inSingletonScope(),
        ),
      ],
      bootstrap: [
        class {
          init() {}
        },
      ],
      onInstance: [(_, { name }) => void log.push(name)],
    });
    expect(log).to.have.members(['mailService', 'bound']);
  });

  it('fails the bean if it throws or is async, and still cleans up', async () => {
    const onInstance = [step('seen', 'released'), () => JSON.parse('{')];
    expect((await bootFault({ classes: [MailService], onInstance })).summary).to.match(
      /^onInstance\[1\].*"mailService"/,
    );
    expect(log).to.deep.equal(['seen', 'released']);
    expect((await bootFault({ classes: [MailService], onInstance: [async () => {}] })).summary).to.include('promise');
  });
});

describe('report', () => {
  it('takes an ordinary error too, and names the step', async () => {
    const verify = [(_, report) => (report.fault(new Error('too often')), report.warn('too rare'))];
    const { faults, warnings } = await inspectApp({ verify });
    expect([faults[0].summary, warnings[0].summary].join()).to.match(/^verify\[0\].*too often.*verify\[0\].*too rare/);
    expect((await bootFault({ verify: [(_, report) => report.fault(new Error('no') as never)] })).code).to.equal(
      'VERIFY_FAILED',
    );
  });
});

describe('ready', () => {
  it('does not run after a fault', async () => {
    await bootFault({ advice: [{ before: 'bean(none)', run() {} }], ready: [step('ready')] });
    expect(log).to.deep.equal([]);
  });

  it('is awaited, and stops what it had started when a later step fails', async () => {
    const ready = [() => tick().then(step('server', 'stop')), () => Promise.reject(new Error('no')), step('never')];
    expect((await bootFault({ ready })).code).to.equal('READY_FAILED');
    expect(log).to.deep.equal(['server', 'stop']);
  });

  it('goes on closing past a stop function that fails', async () => {
    const app = await createApp({ ready: [step('a', 'stop'), () => () => JSON.parse('{')] });
    expect(codes((await rejection(app.close())).errors)).to.deep.equal(['DESTROY_FAILED']);
    expect(log).to.deep.equal(['a', 'stop']);
  });
});

describe('partial', () => {
  const dead = { before: 'bean(none)', run() {} };

  it("lets the boot's pointcuts match nothing, but not one that is woven afterwards", async () => {
    const weave = [(app) => void app.weave(dead)];
    const config = { partial: true, advice: [dead], bootstrap: weave, ready: weave };
    const app = await start(config);
    expect(thrown(() => app.weave(dead)).code).to.equal('POINTCUT_UNMATCHED');
    expect(await inspectApp(config)).to.deep.include({ faults: [], warnings: [] });
  });

  it('lets declarations and rules select nothing', async () => {
    const config = {
      annotate: [{ on: 'bean(none)', with: [annotation('Noted')] }],
      introduce: [{ into: 'None', mixin: MailService }],
      rules: [{ name: 'none', beans: 'None', mayNotUse: 'Other' }],
    };
    expect((await inspectApp(config)).faults).to.have.length(3);
    expect(await inspectApp({ ...config, partial: true })).to.deep.include({ faults: [], warnings: [] });
  });

  it('keeps annotations enforced', async () => {
    const Guarded = annotation('Guarded', { enforced: true });
    class VaultService {
      @Guarded open() {}
    }
    expect((await bootFault({ partial: true, classes: [VaultService] })).code).to.equal('ANNOTATION_UNADVISED');
  });
});

describe("advice that a plugin's bean weaves", () => {
  const weave = (app, name) => void app.weave({ before: 'bean(mailService)', run: () => void log.push(name) });
  const weavers = {
    'an init hook': (name) => ({ factory: (app) => ({ init: () => weave(app, name) }), init: 'init' }),
    'a factory, after an await': (name) => ({ factory: (app) => tick().then(() => (weave(app, name), {})) }),
  };
  for (const [where, weaver] of Object.entries(weavers)) {
    for (const lazy of [false, true]) {
      it(`from ${where}${lazy ? ' of a lazy bean' : ''} lies inside the app's`, async () => {
        const app = await start({
          classes: [MailService],
          plugins: [{ name: 'tracing', beans: { tracer: { ...weaver('plugin'), inject: ['heddleApp'], lazy } } }],
        });
        await app.getAsync('tracer');
        weave(app, 'app');
        app.get(MailService).send();
        expect(log).to.deep.equal(['app', 'plugin']);
      });
    }

    it(`lies inside what the app's bean weaves from ${where}, though the plugin started that bean`, async () => {
      const app = await start({
        classes: [MailService],
        beans: { own: { ...weaver('app'), inject: ['heddleApp'] } },
        plugins: [
          {
            name: 'tracing',
            beans: { tracer: { factory: () => ({}), inject: ['own'] } },
            enhance: [(app) => weave(app, 'plugin')],
          },
        ],
      });
      app.get(MailService).send();
      expect(log).to.deep.equal(['app', 'plugin']);
    });
  }
});
