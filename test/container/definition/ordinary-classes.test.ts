import { EventEmitter } from 'node:events';
import { expect } from 'chai';
import { createApp, inspectApp, PostConstruct, PreDestroy, Service } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault, bootFaults, rejection } from '../../support/errors.js';
import { OFTEN } from '../support.js';

describe('an ordinary class', () => {
  it('of a library is constructed without its optional arguments, given inject: []', async () => {
    class Client {
      constructor(readonly options) {}
    }
    const app = await start({
      beans: { bus: { class: EventEmitter, inject: [] }, client: { class: Client, inject: [] } },
    });
    expect(app.get('bus')).to.be.instanceOf(EventEmitter);
    expect(app.get(Client).options).to.equal(undefined);
    expect((await bootFault({ classes: [Client] })).code).to.equal('MISSING_ARGUMENTS');
  });

  it('keeps its name, kind and options beneath a decorator that returns a nameless subclass', async () => {
    const wrap = (Base) => class extends Base {};
    class InvoiceService {}
    @Service({ name: 'books', scope: 'prototype' })
    class Ledger {}
    const app = await start({ classes: [wrap(wrap(InvoiceService)), wrap(Ledger)] });
    expect(app.beans.slice(1).map(({ name, kind, scope }) => [name, kind, scope])).to.deep.equal([
      ['invoiceService', 'service', 'singleton'],
      ['books', 'service', 'prototype'],
    ]);
  });

  it('may have a static "scope" of its own that is no text, or any if its options name the scope', async () => {
    class Google {
      static scope = ['email'];
    }
    @Service({ scope: 'prototype' })
    class GitHub {
      static scope = 'repo';
    }
    const app = await start({ classes: [Google, GitHub] });
    expect(app.beans.slice(1).map(({ scope }) => scope)).to.deep.equal(['singleton', 'prototype']);
  });
});

describe('a field that is no plain property of the instance', () => {
  const beans = { taxService: { value: 'tax' }, clock: { value: 'clock' }, cache: { value: 'the bean' } };

  it('is injected where the compiler emitted nothing, if the class reads it and never assigns it', async () => {
    class Base {
      declare clock: string;
      time() {
        const { clock } = this;
        return clock;
      }
    }
    class Basket extends Base {
      declare taxService: string;
      declare cache: string;
      describe() {
        return [this.taxService, this.time(), (this.cache ??= 'its own')];
      }
    }
    const app = await start({ beans: { ...beans, basket: { class: Basket, scope: 'prototype' } } });
    for (let round = 0; round < OFTEN; round++) {
      for (const basket of [app.get(Basket), app.autowire(new Basket())]) {
        expect(basket.describe()).to.deep.equal(['tax', 'clock', 'its own']);
      }
    }
    expect(app.explain(Basket).dependencies).to.have.members(['taxService', 'clock']);
  });

  it('is not invented from a string, a comment, another object or a method', async () => {
    class Talker {
      // this.clock
      text = 'this.taxService';
      cache() {
        return function (this: any) {
          return this.clock;
        }.call(this.cache);
      }
    }
    expect(Object.keys((await start({ classes: [Talker], beans })).get(Talker))).to.deep.equal(['text']);
  });

  it('is injected through the setter where the constructor made it observable, unless it has a value', async () => {
    const writes: unknown[] = [];
    class Store {
      taxService;
      clock = 'its own';
      constructor() {
        for (const [name, first] of Object.entries(this)) {
          let value = first;
          Object.defineProperty(this, name, {
            get: () => value,
            set(given) {
              writes.push((value = given));
            },
          });
        }
      }
    }
    const store = (await start({ classes: [Store], beans })).get(Store);
    expect([store.taxService, store.clock, writes]).to.deep.equal(['tax', 'its own', ['tax']]);
  });

  it('is injected where it is an accessor field, or a decorator has put an accessor on the prototype', async () => {
    class Store {
      accessor taxService: any;
      declare clock;
      get cache() {
        return expect.fail('a getter with logic ran');
      }
      set cache(_) {}
      read = () => this.clock;
    }
    const values = new WeakMap();
    Object.defineProperty(Store.prototype, 'clock', {
      get() {
        return values.get(this);
      },
      set(value) {
        values.set(this, value);
      },
    });
    const app = await start({ classes: [Store], beans });
    expect([app.get(Store).taxService, app.get(Store).read()]).to.deep.equal(['tax', 'clock']);
  });
});

describe('an instance that never becomes ready', () => {
  let open: Set<object>;
  beforeEach(() => (open = new Set()));
  class Poller {
    constructor() {
      open.add(this);
    }
    [Symbol.dispose]() {
      open.delete(this);
    }
  }
  class Timer {
    constructor() {
      open.add(this);
    }
    @PreDestroy stop() {
      open.delete(this);
      throw new Error('not wired');
    }
  }
  const failing = { factory: () => Promise.reject(new Error('down')) };

  it('is closed when it was only constructed to look for further faults', async () => {
    expect((await bootFault({ classes: [Poller, Timer], setings: {} })).code).to.equal('UNKNOWN_OPTION');
    expect(open.size).to.equal(0);
  });

  it('is closed when what it needs fails, or its own fields or init hook do', async () => {
    class Waiting extends Timer {
      failing;
    }
    class Misspelt extends Poller {
      noSuchService;
    }
    class Throwing extends Poller {
      @PostConstruct start() {
        throw new Error('no');
      }
    }
    const faults = await bootFaults({ classes: [Waiting, Misspelt, Throwing], beans: { failing } });
    expect(faults.map(({ code }) => code)).to.deep.equal(['BEAN_FAILED', 'BEAN_NOT_FOUND', 'BEAN_FAILED']);
    expect(open.size).to.equal(0);
  });

  it('is closed with its request', async () => {
    class Waiting extends Poller {
      failing;
    }
    await using app = await createApp({
      beans: { waiting: { class: Waiting, scope: 'request' }, failing: { ...failing, lazy: true } },
    });
    await rejection(app.inRequest(() => app.getAsync(Waiting)));
    expect(open.size).to.equal(0);
  });

  it('is disposed after an inspection, which runs no other hook', async () => {
    await inspectApp({ classes: [Poller, Timer] });
    expect([...open].map((each) => each.constructor)).to.deep.equal([Timer]);
  });
});
