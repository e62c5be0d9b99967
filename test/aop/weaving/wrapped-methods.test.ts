import { createRequire } from 'node:module';
import { expect } from 'chai';
import { annotation, metaClass } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault } from '../../support/errors.js';
import { BINDERS, wrap } from '../foreign-decorators.js';
import { HOT, recording } from '../support.js';

const require = createRequire(import.meta.url);
const Secured = annotation<string>('Secured', { enforced: true });

describe('a method that a decorator has made an accessor', () => {
  const vaultWith = (bind, readEarly = false) => {
    class Vault {
      #secret = 'gold';
      constructor() {
        if (readEarly) Reflect.get(this, 'open');
      }
      @Secured('admin') open() {
        return this.#secret;
      }
    }
    bind(Vault, 'open');
    return Vault;
  };

  for (const [how, bind] of Object.entries(BINDERS)) {
    for (const readEarly of [false, true]) {
      // Such a property is permanent before the instance reaches the container.
      if (readEarly && how === 'cached with the default attributes') continue;
      it(`meets its advice once for each call, ${how}${readEarly ? ' by the constructor' : ''}`, async () => {
        const Vault = vaultWith(bind, readEarly);
        const { app, seen } = await recording('@annotation(Secured)', {
          beans: { vault: { class: Vault, scope: 'prototype' } },
        });
        for (let n = 0; n < HOT; n++) {
          const vault = app.get(Vault);
          const { open } = vault;
          expect([open(), vault.open()]).to.deep.equal(['gold', 'gold']);
        }
        expect(seen).to.have.length(HOT * 2);
      });
    }

    it(`stays advised under a metaclass's overload, ${how}`, async () => {
      const Vault = vaultWith(bind);
      using _overload = metaClass<any>(Vault).overload('open', [String], () => 'by key');
      const { app, seen } = await recording('@annotation(Secured)', { classes: [Vault] });
      for (let n = 0; n < 3; n++) expect(app.get(Vault).open()).to.equal('gold');
      expect(seen).to.have.length.within(3, 4);
    });
  }

  it('keeps one identity where the decorator caches, and is plain again after close', async () => {
    class Button {
      click() {}
    }
    BINDERS['cached as a value'](Button, 'click');
    const { app, seen } = await recording('execution(* click())', { classes: [Button] });
    const button = app.get(Button);
    expect(button.click).to.equal(button.click);
    await app.close();
    button.click();
    expect([seen, Object.getPrototypeOf(button)]).to.deep.equal([[], Button.prototype]);
  });

  it('fails the boot if its getter makes the bare method permanent', async () => {
    const Vault = vaultWith((type, key) => {
      const method = type.prototype[key];
      Object.defineProperty(type.prototype, key, {
        get() {
          return Object.defineProperty(this, key, { value: method.bind(this), configurable: false })[key];
        },
      });
    });
    const fault = await bootFault({ classes: [Vault], advice: [{ before: '@annotation(Secured)', run() {} }] });
    expect(fault.message).to.include('open').and.include('not configurable');
  });

  it('is told from a getter that was written as one', async () => {
    class Shop {
      get handler() {
        return () => 'plain';
      }
      sell() {}
    }
    const { app } = await recording('bean(shop)', { classes: [Shop] });
    expect(app.explain('shop').methods.map(({ name }) => name)).to.deep.equal(['sell']);
  });
});

describe('a method that was written async', () => {
  const advice = [{ around: 'execution(async * save(*))', run: async (call) => `(${await call.proceed()})` }];

  it('is async, with its parameters, under a wrapper', async () => {
    class Store {
      async save(note) {
        return note;
      }
    }
    wrap(Store, 'save');
    expect(await (await start({ classes: [Store], advice })).get(Store).save('a')).to.equal('(a)');
  });

  it('is async under a stub, whose counts stay live', async () => {
    class Store {
      async save(note) {
        return note;
      }
    }
    require('sinon').stub(Store.prototype, 'save').resolves('stubbed');
    const store = (await start({ classes: [Store], advice })).get<any>(Store);
    expect([await store.save('a'), store.save.callCount]).to.deep.equal(['(stubbed)', 1]);
  });

  it('is async in an override without the keyword', async () => {
    class Base {
      async save(note) {
        return note;
      }
    }
    class Store extends Base {
      override save(note) {
        return super.save(note);
      }
    }
    expect(await (await start({ classes: [Store], advice })).get(Store).save('a')).to.equal('(a)');
  });

  it('is async in a field that memoises it, and keeps its cache', async () => {
    const { memoize } = require('lodash');
    class Store {
      save = memoize(async (note) => note);
    }
    const store = (await start({ classes: [Store], advice })).get(Store);
    expect([await store.save('a'), store.save.cache.has('a')]).to.deep.equal(['(a)', true]);
  });
});

describe('a plain function with a capital name', () => {
  it("is a method, as pino's are", async () => {
    const lines: string[] = [];
    const factory = () => require('pino')({}, { write: (line) => lines.push(line) });
    const { app, seen } = await recording('bean(log) && execution(* info(..))', { beans: { log: { factory } } });
    app.get<any>('log').info('hello');
    expect([seen.length, JSON.parse(lines[0]!).msg]).to.deep.equal([1, 'hello']);
  });

  it('can still be called with new', async () => {
    function Point(this: object, x) {
      Object.assign(this, { x });
    }
    const { app, seen } = await recording('bean(shapes)', { beans: { shapes: { factory: () => ({ Point }) } } });
    const shapes = app.get<any>('shapes');
    const point = new shapes.Point(1);
    expect([point.x, point instanceof Point, point instanceof shapes.Point, seen]).to.deep.equal([1, true, true, []]);
  });
});

describe('a method that was copied', () => {
  class Vault {
    @Secured('admin') purge() {}
  }
  const { purge } = Vault.prototype;
  class Prototype {}
  Object.assign(Prototype.prototype, { wipe: purge });
  class Field {
    wipe = purge;
  }
  class Changed {}
  const configs = {
    'to a prototype': { beans: { host: { class: Prototype } } },
    'to a field': { beans: { host: { class: Field } } },
    'to a plain object': { beans: { host: { factory: () => ({ wipe: purge }) } } },
    'by a metaclass': {
      beans: { host: { class: Changed } },
      enhance: [(app) => void app.metaClass(Changed).method('wipe', purge)],
    },
  };
  for (const [where, config] of Object.entries(configs)) {
    it(`${where} keeps its enforced annotation`, async () => {
      expect((await bootFault(config)).code).to.equal('ANNOTATION_UNADVISED');
      const app = await start({
        ...config,
        advice: [{ around: '@annotation(Secured)', run: (call) => call.annotation(Secured) }],
      });
      expect(app.get<any>('host').wipe()).to.equal('admin');
    });
  }
});
