// Other tools see a guarded method as it was written.
import 'reflect-metadata';
import { EventEmitter } from 'node:events';
import { Readable, Transform } from 'node:stream';
import { text } from 'node:stream/consumers';
import { mock } from 'node:test';
import { types } from 'node:util';
import { expect } from 'chai';
import { annotationsOf } from 'heddle';
import { createSandbox } from 'sinon';
import { start } from '../../support/apps.js';
import { HOT, recording } from '../support.js';
import { counting, GUARDS, Secured, vaultOf } from './gate-support.js';

const sinon = createSandbox();

const isStandard = (args) => typeof args[1] === 'object';

/** As Nest's decorators do, it keeps its metadata on the method's function. */
function Route(...args): any {
  Reflect.defineMetadata('path', '/purge', isStandard(args) ? args[0] : args[2].value);
}

/** Wraps the method, and carries its name and its metadata over. */
function Timed(...args): any {
  const inner = isStandard(args) ? args[0] : args[2].value;
  function outer(this: object, ...given) {
    return `timed ${inner.apply(this, given)}`;
  }
  Object.defineProperty(outer, 'name', { value: inner.name });
  for (const key of Reflect.getMetadataKeys(inner)) Reflect.defineMetadata(key, Reflect.getMetadata(key, inner), outer);
  return isStandard(args) ? outer : { ...args[2], value: outer };
}

/** The names of an object's methods, as a framework finds them along its prototypes. */
function methodsOf(object) {
  const owner = Object.getPrototypeOf(object);
  if (owner === Object.prototype) return [];
  return [...new Set([...Object.getOwnPropertyNames(owner), ...methodsOf(owner)])].filter(
    (key) => key !== 'constructor',
  );
}

describe('a guarded method', () => {
  afterEach(() => sinon.restore());

  for (const [guard, { mark, config }] of Object.entries(GUARDS)) {
    it(`keeps its name, length, kind, attributes, metadata and place under ${guard}`, async () => {
      class Vault {
        first() {}
        @Route async purge(_shelf, _reason) {}
        last() {}
      }
      const look = (object = Vault.prototype) => {
        const { value, ...attributes } = Object.getOwnPropertyDescriptor(Vault.prototype, 'purge')!;
        const traits = [value, object.purge].map((fn) => [fn.name, fn.length, Reflect.getMetadata('path', fn)]);
        const kind = [types.isAsyncFunction(value), value.constructor.name];
        return { attributes, traits, kind, keys: Reflect.ownKeys(Vault.prototype) };
      };
      const written = look();
      mark(Vault);
      expect(look()).to.deep.equal(written);
      const app = await start({ classes: [Vault], ...config });
      const vault = app.get(Vault);
      expect(look(vault)).to.deep.equal(written);
      await app.close();
      expect(look(vault)).to.deep.equal(written);
    });
  }

  it('still yields if it is a generator, and may be named by a symbol', async () => {
    class Vault {
      @Secured *[Symbol.iterator]() {
        yield 1;
      }
      @Secured async *stream() {
        yield 2;
      }
    }
    const { checked, advice } = counting();
    for (const vault of [new Vault(), await vaultOf(Vault, { advice })])
      expect([...vault, (await vault.stream().next()).value]).to.deep.equal([1, 2]);
    expect([checked.length, Vault.prototype[Symbol.iterator].name]).to.deep.equal([2, '[Symbol.iterator]']);
  });

  it('is checked once, and keeps its metadata, with the annotation above or below other decorators', async () => {
    class Vault {
      @Secured @Route @Timed above() {
        return 'run';
      }
      @Route @Secured @Timed between() {
        return 'run';
      }
      @Timed @Secured @Route beneath() {
        return 'run';
      }
      @Route @Timed @Secured below() {
        return 'run';
      }
    }
    const { checked, advice } = counting();
    const vault = await vaultOf(Vault, { advice });
    expect(methodsOf(vault)).to.deep.equal(['above', 'between', 'beneath', 'below']);
    for (const name of methodsOf(vault)) {
      for (const method of [vault[name], Vault.prototype[name]]) {
        expect([method.name, Reflect.getMetadata('path', method)]).to.deep.equal([name, '/purge']);
        expect([method.call(vault), checked.splice(0)]).to.deep.equal(['timed run', [`Vault.${name}`]]);
      }
    }
  });

  it('is guarded by a composing decorator that drops what the annotation returns', async () => {
    const AdminOnly = (...args): any => void (Secured as any)(...args);
    class Vault {
      @AdminOnly purge() {}
    }
    class Cellar extends Vault {
      tidy() {
        super.purge();
      }
    }
    expect(annotationsOf(Vault, 'purge')).to.have.length(1);
    const cellar = await vaultOf(Cellar);
    for (const name of ['purge', 'tidy']) expect(() => cellar[name]()).to.throw('denied');

    class Crypt extends Cellar {
      purge() {}
    }
    const crypt = await vaultOf(Crypt);
    expect(() => crypt.tidy()).to.throw('denied');
  });

  it('keeps its #private members, receiver, arguments and errors on a plain object', () => {
    class Vault {
      #key = 'key';
      @Secured open(...args) {
        return [this.#key, ...args];
      }
      @Secured fail(error) {
        throw error;
      }
    }
    const error = new Error('stuck');
    expect(new Vault().open(1, undefined)).to.deep.equal(['key', 1, undefined]);
    expect(() => new Vault().fail(error)).to.throw(error);
  });

  for (const [guard, { mark, config }] of Object.entries(GUARDS)) {
    for (const place of ['its prototype before the boot', 'its prototype after the boot', 'the bean']) {
      for (const double of ['spy', 'stub']) {
        it(`takes a ${double} on ${place} under ${guard}, and is guarded once that is restored`, async () => {
          class Vault {
            purge(_shelf) {
              return 'purged';
            }
          }
          mark(Vault);
          let checks = 0;
          const advice = config.advice.map((entry) => ({
            ...entry,
            run: function deny() {
              checks++;
            },
          }));
          const early = place.includes('before') && sinon[double](Vault.prototype, 'purge');
          const vault = await vaultOf(Vault, { ...config, advice });
          const fake = early || sinon[double](place === 'the bean' ? vault : Vault.prototype, 'purge');

          for (let count = 0; count < HOT; count++)
            expect(vault.purge('top')).to.equal(double === 'spy' ? 'purged' : undefined);
          expect([fake.callCount, fake.alwaysCalledWithExactly('top')]).to.deep.equal([HOT, true]);
          expect(checks).to.equal(double === 'stub' && place === 'the bean' ? 0 : HOT);

          fake.restore();
          checks = 0;
          expect([vault.purge(), checks, fake.callCount]).to.deep.equal(['purged', 1, HOT]);
          // A double that is older than the gate puts the bare method back, as any assignment would.
          if (early && annotationsOf(Vault).length + annotationsOf(Vault, 'purge').length === 0) return;
          expect([Vault.prototype.purge.call(vault), checks]).to.deep.equal(['purged', 2]);
        });
      }
    }
  }

  for (const [guard, { mark, config }] of Object.entries(GUARDS)) {
    it(`still shows a mock of node:test that is older than the boot, under ${guard}`, async () => {
      class Vault {
        purge() {}
      }
      mark(Vault);
      mock.method(Vault.prototype, 'purge');
      const advice = config.advice.map((entry) => ({ ...entry, run: function deny() {} }));
      (await vaultOf(Vault, { ...config, advice })).purge();
      expect(Vault.prototype.purge['mock'].callCount()).to.equal(1);
    });
  }

  it('is stubbed by createStubInstance', () => {
    class Vault {
      @Secured purge() {}
    }
    expect(sinon.createStubInstance(Vault, { purge: 'stubbed' } as any).purge()).to.equal('stubbed');
  });
});

describe("the order of a bean's methods along its prototypes", () => {
  for (const scope of ['singleton', 'prototype']) {
    it(`stays as written for a ${scope}, whichever are advised, cold and hot`, async () => {
      const names = ['bindAll', 'feed', 'bySlug', 'remove', 'list', 'count'];
      for (const advised of [...names.map((name) => [name]), ['remove', 'feed'], ['count', 'bySlug']]) {
        class Crud {
          list() {}
          remove() {}
          count() {}
        }
        class Posts extends Crud {
          bindAll(really = false) {
            if (really) this.feed = this.feed.bind(this);
          }
          feed() {}
          bySlug() {}
          remove() {}
        }
        const advice = advised.map((name, index) => ({
          before: `execution(* ${name}(..))`,
          guard: index > 0,
          run() {},
        }));
        const app = await start({ beans: { posts: { class: Posts, scope } }, advice });
        expect(methodsOf(app.get('posts'))).to.deep.equal(names);
        for (const name of names) {
          for (let count = 0; count < HOT; count++) app.get<any>('posts')[name]();
          expect(methodsOf(app.get('posts'))).to.deep.equal(names);
        }
      }
    });
  }
});

describe('a method without advice, which comes before an advised one', () => {
  afterEach(() => sinon.restore());
  const beanOf = async (type) => (await recording('execution(* save(..))', { classes: [type] })).app.get<any>(type);

  it('can be taken off an emitter, whether the constructor or another method put it on, cold and hot', async () => {
    const bus = new EventEmitter();
    class Clock {
      constructor() {
        bus.on('early', this.onEarly);
      }
      onEarly() {}
      onLate() {}
      listen() {
        bus.on('late', this.onLate);
      }
      save() {}
    }
    const clock = await beanOf(Clock);
    clock.listen();
    for (let count = 0; count < HOT; count++) for (const event of ['early', 'late']) bus.emit(event);
    bus.off('early', clock.onEarly).off('late', clock.onLate);
    expect(bus.eventNames()).to.deep.equal([]);
  });

  it('can be taken off an emitter if a table put it on, and follows the stubs on its class', async () => {
    const bus = new EventEmitter();
    class Clock {
      constructor() {
        for (const [event, listener] of [['tick', this.onTick]] as const) bus.on(event, listener);
      }
      onTick() {
        return 'real';
      }
      save() {}
    }
    const stub = sinon.stub(Clock.prototype, 'onTick').returns('early');
    const clock = await beanOf(Clock);
    expect(bus.off('tick', clock.onTick).eventNames()).to.deep.equal([]);
    stub.restore();
    expect(clock.onTick()).to.equal('real');
    sinon.stub(Clock.prototype, 'onTick').returns('late');
    expect(clock.onTick()).to.equal('late');
  });

  it('keeps its identity for other code once it is hot', async () => {
    class Clock {
      onTick() {}
      save() {}
    }
    const clock = await beanOf(Clock);
    const listener = clock.onTick;
    for (let count = 0; count < HOT; count++) clock.onTick();
    expect(clock.onTick).to.equal(listener);
  });

  it('shows a stub that is put on its class later', async () => {
    class Notes {
      list() {}
      save() {}
    }
    const notes = await beanOf(Notes);
    for (let count = 0; count < HOT; count++) notes.list();
    sinon.stub(Notes.prototype, 'list').returns('stubbed' as any);
    expect(notes.list()).to.equal('stubbed');
  });

  it('is run once if it is the _flush of a stream', async () => {
    let flushes = 0;
    class Echo extends Transform {
      _transform(chunk, _encoding, done) {
        done(null, chunk);
      }
      _flush(done) {
        flushes++;
        done();
      }
    }
    const beans = { echo: { factory: () => new Echo() } };
    const { app } = await recording('execution(* write(..)) || execution(* end(..))', { beans });
    expect([await text(Readable.from(['yarn']).pipe(app.get<Echo>('echo'))), flushes]).to.deep.equal(['yarn', 1]);
  });
});
