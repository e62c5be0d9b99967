import { expect } from 'chai';
import { Aspect, Before, Component, createApp, HeddleError, Inject, Service, Value } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault, bootFaults, rejection } from '../../support/errors.js';

class MailService {
  send() {}
}

describe('the faults of a boot', () => {
  it('name the bean, the field, the path and a near name', async () => {
    class OrderController {
      orderService;
    }
    class OrderService {
      mialService;
    }
    const error = await rejection(createApp({ classes: [OrderController, OrderService, MailService] }));
    expect(error).to.be.instanceOf(HeddleError);
    expect(error.message).to.equal(`The app could not start: 1 fault. [BOOT_FAILED]

1) No bean named "mialService". [BEAN_NOT_FOUND]
   Path: orderController -> orderService -> mialService
   Wanted by: field OrderService.mialService
   Did you mean "mailService"? If not, register it in "classes", "scan" or "beans".`);
    expect(error.errors[0]).to.deep.include({
      code: 'BEAN_NOT_FOUND',
      path: ['orderController', 'orderService', 'mialService'],
      suggestions: ['mailService'],
    });
  });

  it('come together, from the config, the definitions, the fields and the advice, and start nothing', async () => {
    class Greedy {
      constructor(_a, _b) {}
    }
    class Careless {
      maleService;
      taxService;
      @Value('mail.hots') host;
    }
    @Service({ lazy: true })
    class Sleeper {
      @Inject('clok') clock;
    }
    const error = await rejection(
      createApp({
        classes: [Greedy, Careless, Sleeper, MailService],
        beans: {
          clock: { factory: () => expect.fail('a factory ran'), type: Date },
          a: { class: class A {}, inject: ['b'] },
          b: { class: class B {}, inject: ['a'] },
        },
        settings: { mail: { host: 'smtp' } },
        setings: {},
        advice: [{ before: 'execution(* *Servce.*(..))', run() {} }],
      }),
    );
    expect(error.errors.at(-1).code).to.equal('POINTCUT_UNMATCHED');
    expect(error.message.slice(0, error.message.indexOf('\n\n8)')).replace(/(classes, scan, ).*/, '$1…')).to
      .equal(`The app could not start: 8 faults. [BOOT_FAILED]

1) Unknown option "setings" in the config. [UNKNOWN_OPTION]
   Did you mean "settings"? The options are: classes, scan, …

2) Nothing is known to pass as argument 1 of the constructor of Greedy. [MISSING_ARGUMENTS]
   List its 2 arguments in the option "inject", by name or class; give an optional parameter a default value.

3) No bean named "clok". [BEAN_NOT_FOUND]
   Path: sleeper -> clok
   Wanted by: field Sleeper.clock
   Did you mean "clock"? If not, register it in "classes", "scan" or "beans".

4) "a" is needed to construct itself. [CIRCULAR_DEPENDENCY]
   Path: a -> b -> a
   Inject one of these through a field instead of an argument: cycles of fields are allowed.

5) No setting "mail.hots". [SETTING_NOT_FOUND]
   Wanted by: field Careless.host
   Did you mean "mail.host"? Add it to "settings", give the field an initial value, or pass { optional: true }.

6) No bean named "maleService". [BEAN_NOT_FOUND]
   Path: careless -> maleService
   Wanted by: field Careless.maleService
   Did you mean "mailService"? If not, register it in "classes", "scan" or "beans".

7) No bean named "taxService". [BEAN_NOT_FOUND]
   Path: careless -> taxService
   Wanted by: field Careless.taxService
   Register it in "classes", "scan" or "beans".`);
  });

  it('count one cause once, however many beans meet it', async () => {
    class Part {
      static scope = 'prototype';
      goneService;
    }
    const user = () => ({
      class: class {
        part;
      },
    });
    expect((await bootFault({ classes: [Part], beans: { a: user(), b: user() } })).path).to.deep.equal([
      'a',
      'part',
      'goneService',
    ]);
  });

  it('say the reasons that an error only holds', async () => {
    const endless = new Error('again');
    endless.cause = new Error('and', { cause: endless });
    const cases = [
      [
        new AggregateError([new Error('refused ::1'), new Error('refused 127.0.0.1')]),
        'AggregateError (Error: refused ::1; Error: refused 127.0.0.1)',
      ],
      [
        new TypeError('fetch failed', { cause: new Error('no such host') }),
        'TypeError: fetch failed (Error: no such host)',
      ],
      [new Error('query: no table', { cause: new Error('no table') }), 'Error: query: no table'],
      [endless, 'Error: again (Error: and (Error: again (Error: and)))'],
    ] as const;
    for (const [error, words] of cases) {
      const fault = await bootFault({ beans: { db: { factory: () => Promise.reject(error) } } });
      expect(fault.summary).to.equal(`The factory of "db" failed: ${words}`);
    }
  });

  it('show a caret under a bad pointcut', async () => {
    const fault = await bootFault({
      classes: [MailService],
      advice: [{ before: 'bean(mailService) &| bean(x)', run() {} }],
    });
    const lines = fault.message.split('\n');
    const caret = lines.findIndex((line) => line.trim().startsWith('^'));
    expect(lines[caret - 1][lines[caret].indexOf('^')]).to.equal('&');
  });

  it('tell two classes of one name from one class listed twice', async () => {
    const [first, second] = [0, 1].map(() => class t {});
    expect((await start({ classes: [first, first] })).getAll(first)).to.have.length(1);
    expect((await bootFault({ classes: [first, second] })).message).to.equal(`Two beans are named "t". [DUPLICATE_BEAN]
  First: classes[0]
  Second: classes[1]
  Two classes are called t. Give one the option { name }; if a minifier named them, have it keep class names.`);
    Service({ name: 'noteService' })(second);
    expect((await start({ classes: [first, second] })).get('noteService')).to.be.instanceOf(second);
  });

  it('point out a class that is loaded twice', async () => {
    const [first, second] = [0, 1].map(() => class Clock {});
    const fault = await bootFault({ classes: [first], beans: { user: { factory: () => 1, inject: [second] } } });
    expect(fault.hint).to.match(/^"clock" is of another class with that name/);
  });

  it('refuse an aspect that only a factory knows of, or whose decorator is missing', async () => {
    class Guard {
      @Before('bean(mailService)') check() {}
    }
    expect((await bootFault({ classes: [MailService, Guard] })).message).to.include('@Aspect');
    Aspect(Guard);
    const factory = () => new Guard();
    expect((await bootFault({ classes: [MailService], beans: { guard: { factory } } })).hint).to.include(
      '{ type: Guard }',
    );
    const app = await start({ classes: [MailService], beans: { guard: { factory, type: Guard } } });
    expect(app.explain('mailService').methods[0].advice).to.have.length(1);
  });

  const twice = class Twice {};
  Service(twice);
  Component(twice);
  const slips: [object, string][] = [
    [null, 'The config must be an object of options, but is null.'],
    [{ classes: MailService }, '"classes" must be a list, but is [class MailService].'],
    [
      { classes: [undefined] },
      'classes[0] must be a class, but is undefined. A circular import can leave a class undefined.',
    ],
    [{ classes: [(() => class {})()] }, 'The class at classes[0] has no name.'],
    [{ classes: [twice] }, 'Twice is declared as component and as service.'],
    [
      {
        classes: [
          class S {
            static scope = 'session';
          },
        ],
      },
      '"scope" in the statics of S must be "singleton", "prototype" or "request"',
    ],
    [{ beans: [] }, '"beans" must be an object, but is [].'],
    [{ beans: { a: MailService } }, 'Did you mean { class: … }?'],
    [{ beans: { a: { useFactory() {} } } }, 'Did you mean { factory: … }?'],
    [{ beans: { a: { value: 1, alias: 'b' } } }, 'beans.a must be one of { class }, { factory }'],
    [{ beans: { a: { value: 1, lazy: true } } }, 'Unknown option "lazy" in beans.a.'],
    [{ beans: { a: { class: undefined } } }, '"class" in beans.a must be a class, but is undefined.'],
    [{ beans: { a: { factory: MailService } } }, 'For a class, write { class }.'],
    [{ beans: { a: { factory: (b) => b } } }, 'Nothing is known to pass as argument 1 of the factory of "a".'],
    [
      { beans: { a: { class: MailService, inject: [undefined] } } },
      '"inject" in beans.a must be a list of names or classes',
    ],
    [
      { beans: { a: { class: MailService, init: 'sned' } } },
      '"a" has no method "sned" to call as a hook. Did you mean "send"?',
    ],
    [{ beans: { a: { class: MailService, destroy() {} } } }, 'return a clean-up from "bootstrap".'],
    [
      {
        classes: [
          class Early {
            heddleApp;
            constructor() {
              this.heddleApp.has('a');
            }
          },
        ],
      },
      'Fields are injected after the constructor.',
    ],
    [{ beans: { a: { supplied: true } } }, '"scope" in beans.a must be "request", but is undefined.'],
    [{ beans: { a: { alias: 'heddleAp' } } }, 'Wanted by: beans.a Did you mean "heddleApp"?'],
    [{ beans: { a: { alias: 'b' }, b: { alias: 'a' } } }, 'The aliases a, b lead to no bean.'],
    [{ beans: { heddleApp: { value: 1 } } }, 'Two beans are named "heddleApp".'],
    [
      { classes: [MailService], overrides: { mailServise: { value: 1 } } },
      'Did you mean "mailService"? An override replaces a bean that exists',
    ],
    [{ modules: [{}] }, 'modules[0] must be an inversify ContainerModule, but is {}.'],
    [{ plugins: [function web() {}] }, 'Call it: web().'],
    [{ plugins: [{ name: 'a', env: 'test' }] }, 'Unknown option "env" in the plugin "a".'],
    [{ enhance: [1] }, 'enhance[0] must be a function, but is 1.'],
    [{ enhance: [async function later() {}] }, 'enhance[0] (later) returned a promise.'],
    [{ enhance: [(app) => app.get('heddleApp')] }, 'An "enhance" function sees definitions, not instances.'],
    [{ bootstrap: [class Idle {}] }, 'bootstrap[0] must be a class with init(app) or destroy()'],
    [
      { env: 'test', environments: { production: { bean: {} } } },
      'Unknown option "bean" in environments.production. Did you mean "beans"?',
    ],
    [{ timeouts: { start: 0 } }, '"timeouts.start" must be a number of milliseconds above 0, or Infinity, but is 0.'],
  ];
  for (const [config, words] of slips) {
    it(`say: ${words}`, async () => {
      const [fault, ...others] = await bootFaults(config);
      expect(fault.message.replace(/ \[[A-Z_]+\]/, '').replace(/\n\s*/g, ' ')).to.include(words);
      expect(others).to.deep.equal([]);
    });
  }
});
