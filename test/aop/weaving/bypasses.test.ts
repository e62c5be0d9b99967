// A bean's own code may get at a method before that has advice. A gate still runs the guards; the rest is reported.
import { EventEmitter } from 'node:events';
import { expect } from 'chai';
import { annotation, inspectApp, PostConstruct } from 'heddle';
import _ from 'lodash';
import sinon from 'sinon';
import { start } from '../../support/apps.js';
import { bootFault, thrown, warningsDuring } from '../../support/errors.js';
import { BINDERS, wrap } from '../foreign-decorators.js';

const Secured = annotation('Secured', { enforced: true });
const deny = () => {
  throw new Error('denied');
};
const secured = { before: '@annotation(Secured)', optional: true, run: deny };
const filter = { before: 'execution(* purge(..))', guard: true, run: deny };
const trace = { before: 'bean(*)', run() {} };
const bus = new EventEmitter();
afterEach(() => bus.removeAllListeners());

class Vault {
  @Secured purge() {}
}

const asBean = (type, ...advice) => ({ beans: { vault: { class: type } }, advice });
const warningsOf = async (config) => (await warningsDuring(() => start(config))).map(({ summary }) => summary);

describe('a guarded method that is used while its bean is built', () => {
  const kept = {
    'bound for a listener': class extends Vault {
      constructor() {
        super();
        bus.on('x', this.purge.bind(this));
      }
    },
    'handed out unbound': class extends Vault {
      constructor() {
        super();
        bus.on('x', this.purge);
      }
    },
    'bound in place, and then handed out': class extends Vault {
      constructor() {
        super();
        this.purge = this.purge.bind(this);
        bus.on('x', this.purge);
      }
    },
    'kept in a table': class extends Vault {
      routes = { purge: this.purge.bind(this) };
      run() {
        this.routes.purge();
      }
    },
    'kept in a private field': class extends Vault {
      #purge = this.purge.bind(this);
      run() {
        this.#purge();
      }
    },
    'debounced under another name': class extends Vault {
      purgeSoon = _.debounce(this.purge.bind(this));
      run() {
        this.purgeSoon();
        this.purgeSoon.flush();
      }
    },
  };
  for (const [how, type] of Object.entries(kept)) {
    it(`meets its guard if ${how}`, async () => {
      for (const scope of ['singleton', 'prototype']) {
        for (const form of [{ class: type }, { factory: () => new type() }]) {
          const app = await start({ beans: { vault: { ...form, scope } }, advice: [secured], strict: true });
          const vault = app.get<any>('vault');
          expect(() => (vault.run ? vault.run() : bus.emit('x'))).to.throw('denied');
          await app.close();
          bus.removeAllListeners();
        }
      }
    });
  }

  const refused = {
    'called by the constructor': class extends Vault {
      constructor() {
        super();
        this.purge();
      }
    },
    'called by a field': class extends Vault {
      count = this.purge();
    },
  };
  for (const [how, type] of Object.entries(refused)) {
    it(`fails the boot if ${how}, even before an instance exists`, async () => {
      for (const scope of ['singleton', 'prototype']) {
        const fault = await bootFault({ beans: { vault: { class: type, scope } }, advice: [secured] });
        expect(fault.code).to.equal('CANNOT_WEAVE');
        expect(fault.summary).to.contain('.purge is guarded');
      }
    });
  }

  it('is refused at each get of a factory without a type, whose class had no gate in time', async () => {
    class Router {
      routes = { purge: this.purge.bind(this) };
      purge() {}
    }
    const beans = { vault: { factory: () => new Router(), scope: 'prototype' } };
    const app = await start({ beans, advice: [{ ...filter, optional: true }] });
    for (const _attempt of [1, 2]) expect(thrown(() => app.get('vault')).message).to.contain('is guarded');
  });

  it('is refused if it is an arrow field that the constructor hands out', async () => {
    class Listener {
      @Secured purge = () => {};
      constructor() {
        bus.on('x', this.purge);
      }
    }
    expect((await bootFault(asBean(Listener, secured))).summary).to.contain('Listener.purge is guarded');
  });

  it('meets its guard in the ways that the errors recommend, and in the usual ways of binding', async () => {
    class Careful extends Vault {
      onPurge = this.purge.bind(this);
      alias = this.purge;
      constructor() {
        super();
        bus.on('arrow', () => this.purge());
        const purge = this.purge;
        if (typeof this.purge === 'function') this.purge = () => purge.call(this);
      }
      @PostConstruct listen() {
        bus.on('hook', this.purge.bind(this));
      }
    }
    const app = await start({ ...asBean(Careful, secured), strict: true });
    for (const name of ['purge', 'onPurge', 'alias']) expect(() => app.get<any>('vault')[name]()).to.throw('denied');
    for (const event of ['arrow', 'hook']) expect(() => bus.emit(event)).to.throw('denied');
  });

  it('is known under another name when a decorator has left it no name of its own', async () => {
    class Logged {
      onPurge = this.purge.bind(this);
      @Secured purge() {}
      list() {}
    }
    for (const name of ['purge', 'list']) wrap(Logged, name);
    expect((await start(asBean(Logged, secured))).get(Logged).onPurge).to.throw('denied');
  });

  it("is accepted in a decorated field, whatever a minifier has called the compiler's helper", async () => {
    const n = (_initializers, _flags, _instance, value) => value;
    class Minified extends Vault {
      onPurge = n([], 8, this, this.purge.bind(this));
    }
    expect((await start(asBean(Minified, secured))).get(Minified).onPurge).to.throw('denied');
  });

  it('fails the boot if a helper of the constructor calls it, even if that catches the error', async () => {
    class Indirect extends Vault {
      constructor() {
        super();
        this.setUp();
      }
      setUp() {
        try {
          this.purge();
        } catch {}
      }
    }
    const { code, summary } = await bootFault(asBean(Indirect, secured));
    expect([code, summary]).to.deep.equal([
      'CANNOT_WEAVE',
      'Indirect.purge is guarded, but the constructor calls it before there is any advice.',
    ]);
  });

  it('brings none for a call that comes after an await', async () => {
    class Later extends Vault {
      ready = this.load();
      async load() {
        await new Promise(() => {});
        this.purge();
      }
    }
    expect(await warningsOf(asBean(Later, secured))).to.deep.equal([]);
  });
});

describe('a method with ordinary advice that is used while its bean is built', () => {
  class Feed {
    constructor() {
      this.reset();
      bus.on('x', this.push.bind(this));
    }
    reset() {}
    push() {}
  }

  it('is named by one warning, by inspection and by explain if a reference is kept', async () => {
    const config = { classes: [Feed], advice: [trace, trace] };
    const [warning, ...others] = await warningsDuring(async () => {
      const { unreachable } = (await start(config)).explain(Feed);
      expect(unreachable!.map(({ signature }) => signature)).to.deep.equal(['Feed.push']);
    });
    expect([warning.code, others]).to.deep.equal(['METHOD_UNADVISED', []]);
    expect((await inspectApp(config)).warnings.map(({ summary }) => summary)).to.deep.equal([warning.summary]);
  });
});

describe('a function that is put over a method after construction', () => {
  class Plain {
    purge() {}
    bindAll() {
      this.purge = this.purge.bind(this);
    }
  }

  it('meets a guard that bootstrap weaves, if an init hook bound it', async () => {
    const beans = { plain: { class: Plain, init: 'bindAll' } };
    const app = await start({ beans, bootstrap: [(app) => void app.weave(filter)] });
    expect(() => app.get(Plain).purge()).to.throw('denied');
  });

  it('meets a late guard, if a binding decorator cached it as a getter', async () => {
    class Bound {
      purge() {}
    }
    BINDERS['cached as a getter'](Bound, 'purge');
    const app = await start({ classes: [Bound] });
    app.get(Bound).purge();
    app.weave(filter);
    expect(() => app.get(Bound).purge()).to.throw('denied');
  });

  it('meets later advice once, whether the method had advice beneath it or not', async () => {
    for (const advice of [[], [{ before: 'execution(* purge(..))', run() {} }]]) {
      const app = await start({ classes: [Plain], advice });
      const spy = sinon.spy(app.get(Plain), 'purge');
      const run = sinon.fake();
      app.weave({ before: 'execution(* purge(..))', run });
      app.get(Plain).purge();
      expect([run.callCount, spy.callCount]).to.deep.equal([1, 1]);
      spy.restore();
      app.get(Plain).purge();
      expect([run.callCount, spy.callCount]).to.deep.equal([2, 1]);
    }
  });
});

describe('a copy of a guarded method', () => {
  function copied(dress = (_type, _key) => {}) {
    class Source {
      @Secured purge() {}
    }
    class Host {}
    Secured(Source.prototype, 'purge');
    dress(Source, 'purge');
    return Object.defineProperty(Host.prototype, 'purge', Object.getOwnPropertyDescriptor(Source.prototype, 'purge')!);
  }

  it('is guarded if a binding decorator had made it an accessor', async () => {
    const app = await start(asBean(copied(BINDERS['cached as a value']).constructor, secured));
    expect(() => app.get<any>('vault').purge()).to.throw('denied');
  });

  it('is guarded beneath a spy', async () => {
    const prototype: any = copied();
    sinon.spy(prototype, 'purge');
    const app = await start(asBean(prototype.constructor, secured));
    expect(() => app.get<any>('vault').purge()).to.throw('denied');
  });
});
