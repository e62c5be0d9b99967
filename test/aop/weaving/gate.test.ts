// The table "However the method is reached" of docs/guards.md, row by row.
import { EventEmitter } from 'node:events';
import { expect } from 'chai';
import { annotation, Controller, metaClass, PostConstruct, PreDestroy } from 'heddle';
import { web } from 'heddle/web';
import { ContainerModule, injectable, postConstruct } from 'inversify';
import { start } from '../../support/apps.js';
import { bootFault, rejection, thrown, warningsDuring } from '../../support/errors.js';
import { runNode } from '../../support/process.js';
import { BINDERS, wrap } from '../foreign-decorators.js';
import { HOT, tick } from '../support.js';
import { counting, deny, GUARDS, PURGE, Secured, secured, vaultOf } from './gate-support.js';

function newVault(mark) {
  class Vault {
    purge() {
      return 'purged';
    }
  }
  mark(Vault);
  return Vault;
}

/** Either the boot was refused, or the call met the guard. */
async function expectStopped(bootAndCall) {
  const { errors, message } = await rejection(bootAndCall);
  expect(errors?.[0]?.code ?? message).to.be.oneOf(['denied', 'CANNOT_WEAVE', 'RULE_BROKEN']);
}

/** Each gives the definition of a bean, and a call of its `purge` that no advice lies on. */
const WAYS = {
  'a bus that the constructor hands the bean to': (Vault) => {
    let listener;
    const subscribe = (subscriber) => (listener = subscriber.purge.bind(subscriber));
    class Cellar extends Vault {
      subscription = void subscribe(this);
    }
    return [{ class: Cellar }, () => listener()];
  },
  'a table that the constructor fills by name': (Vault) => {
    class Cellar extends Vault {
      commands = new Map(['purge'].map((name) => [name, this[name].bind(this)]));
    }
    return [{ class: Cellar }, (bean) => bean.commands.get('purge')()];
  },
  'a reference that a typed factory keeps': (Vault) => {
    let kept;
    const keep = (made) => ((kept = made.purge.bind(made)), made);
    return [{ factory: () => keep(new Vault()), type: Vault }, () => kept()];
  },
  'super in another method': (Vault) => {
    class Cellar extends Vault {
      tidy() {
        return super.purge();
      }
    }
    return [{ class: Cellar }, (bean) => bean.tidy()];
  },
  'super in another method, past an override': (Vault) => {
    class Cellar extends Vault {
      purge() {}
      tidy() {
        return super.purge();
      }
    }
    return [{ class: Cellar }, (bean) => bean.tidy()];
  },
  'super in another method, which leads to an override in the middle': (Vault) => {
    class Cellar extends Vault {
      purge() {}
    }
    class Crypt extends Cellar {
      purge() {}
      tidy() {
        return super.purge();
      }
    }
    return [{ class: Crypt }, (bean) => bean.tidy()];
  },
  'the prototype': (Vault) => [{ class: Vault }, (bean) => Vault.prototype.purge.call(bean)],
  'the prototype, on an heir of the bean': (Vault) => [
    { class: Vault },
    (bean) => Vault.prototype.purge.call(Object.create(bean)),
  ],
  'the prototype, on a Proxy of the bean': (Vault) => [
    { class: Vault },
    (bean) => Vault.prototype.purge.call(new Proxy(bean, {})),
  ],
};

for (const [guard, { mark, config }] of Object.entries(GUARDS)) {
  describe(`a method that is guarded by ${guard}`, () => {
    for (const [way, arrange] of Object.entries(WAYS)) {
      it(`meets its guard through ${way}, and throws APP_CLOSED there after close()`, async () => {
        for (const scope of ['singleton', 'prototype']) {
          const [definition, call] = arrange(newVault(mark));
          const app = await start({ strict: true, beans: { vault: { ...definition, scope } }, ...config });
          let bean;
          for (let count = 0; count < HOT; count++) {
            bean = app.get('vault');
            expect(() => call(bean)).to.throw('denied');
          }
          await app.close();
          expect(thrown(() => call(bean)).code).to.equal('APP_CLOSED');
        }
      });
    }

    it('meets its guard through super and the prototype in a woven class', async () => {
      const Vault = newVault(mark);
      const [{ class: Cellar }] = WAYS['super in another method, past an override'](Vault);
      await start({ strict: true, weaveClasses: [Vault, Cellar], ...config });
      expect(() => new Cellar().tidy()).to.throw('denied');
      expect(() => Vault.prototype.purge.call(new Cellar())).to.throw('denied');
    });

    // A bean is refused if its constructor has cached the method in a property that cannot be changed.
    for (const [how, bind] of Object.entries(BINDERS).filter(([name]) => !name.includes('default attributes'))) {
      it(`meets its guard through a kept reference and the prototype if it is ${how}`, async () => {
        const Vault = newVault(mark);
        bind(Vault, 'purge');
        const [definition, callKept] = WAYS['a bus that the constructor hands the bean to'](Vault);
        const vault = await vaultOf(definition.class, config);
        expect(callKept).to.throw('denied');
        expect(() => Vault.prototype.purge.call(vault)).to.throw('denied');
      });
    }

    it('meets its guard through the prototype of a sealed class', async () => {
      const Vault = newVault(mark);
      for (const part of [Vault, Vault.prototype]) Object.seal(part);
      const vault = await vaultOf(Vault, config);
      expect(() => Vault.prototype.purge.call(vault)).to.throw('denied');
    });

    it('runs as it is written on a plain object, before, beside and after an app', async () => {
      const Vault = newVault(mark);
      expect(new Vault().purge()).to.equal('purged');
      const app = await start({ env: 'test', classes: [Vault], ...config });
      expect(new Vault().purge()).to.equal('purged');
      await app.close();
      expect(new Vault().purge()).to.equal('purged');
    });

    it("meets the guard of its receiver's app, when two have its class", async () => {
      const Vault = newVault(mark);
      const refused = await vaultOf(Vault, config);
      const advice = config.advice.map((entry) => ({ ...entry, run: function deny() {} }));
      const allowed = await vaultOf(Vault, { ...config, advice });
      expect(Vault.prototype.purge.call(allowed)).to.equal('purged');
      expect(() => Vault.prototype.purge.call(refused)).to.throw('denied');
    });

    for (const name of ['purge', 'anonymous', 'Purge', 'bound purge']) {
      it(`is guarded or refused when a bean's field overrides it with a function called "${name}"`, async () => {
        class Cellar extends newVault(mark) {
          purge = Object.defineProperty(function () {}, 'name', { value: name });
        }
        await expectStopped(vaultOf(Cellar, config).then((vault) => vault.purge()));
      });

      it(`is guarded or refused when a woven class's field overrides it with a function called "${name}"`, async () => {
        class Cellar extends newVault(mark) {
          purge = Object.defineProperty(function () {}, 'name', { value: name });
        }
        await warningsDuring(() =>
          expectStopped(start({ weaveClasses: [Cellar], ...config }).then(() => new Cellar().purge())),
        );
      });
    }
  });
}

describe('a gate', () => {
  it("runs a controller's filters", async () => {
    class Crud {
      remove() {}
    }
    @Controller
    class NoteController extends Crud {
      archive() {
        super.remove();
      }
    }
    const filters = [{ name: 'readOnly', action: 'remove', before: () => false }];
    const app = await start({ strict: true, classes: [NoteController], plugins: [web({ filters })] });
    expect(thrown(() => app.get(NoteController).archive()).code).to.equal('ACTION_STOPPED');
  });

  it('runs a guard that is woven late, for a reference that is taken afterwards', async () => {
    const Vault = newVault(() => {});
    const app = await start({ classes: [Vault] });
    const change = app.weave({ before: PURGE, guard: true, run: deny });
    const call = Vault.prototype.purge.bind(app.get(Vault));
    expect(call).to.throw('denied');
    change.undo();
    expect(call()).to.equal('purged');
  });

  it('gives the guard the receiver and the arguments, and passes ordinary advice by', async () => {
    class Vault {
      @Secured purge(...shelves) {
        return shelves;
      }
    }
    const seen: unknown[] = [];
    const vault = await vaultOf(Vault, {
      advice: [
        { around: '@annotation(Secured)', run: (call) => (seen.push(call.target, call.args), call.proceed()) },
        { before: 'bean(vault)', run: () => void seen.push('traced') },
      ],
    });
    expect(Vault.prototype.purge.call(vault, 1, 2)).to.deep.equal([1, 2]);
    expect(seen).to.deep.equal([vault, [1, 2]]);
  });

  it('rejects, and does not throw, if the method is async', async () => {
    class Vault {
      @Secured async purge() {}
    }
    const app = await start({ classes: [Vault], advice: [secured] });
    const call = Vault.prototype.purge.bind(app.get(Vault));
    expect((await rejection(call())).message).to.equal('denied');
    await app.close();
    expect((await rejection(call())).code).to.equal('APP_CLOSED');
  });

  it('leaves the method that an annotated override overrides unguarded', async () => {
    class Cellar extends newVault(() => {}) {
      @Secured purge() {}
      tidy() {
        return super.purge();
      }
    }
    expect((await vaultOf(Cellar)).tidy()).to.equal('purged');
  });

  it("does not hold one bean to another's guard on the superclass that they share", async () => {
    const Vault = newVault(() => {});
    const app = await start({
      beans: { open: { class: Vault }, shut: { class: Vault } },
      advice: [{ before: `bean(shut) && ${PURGE}`, guard: true, run: deny }],
    });
    expect(Vault.prototype.purge.call(app.get('open'))).to.equal('purged');
    expect(() => Vault.prototype.purge.call(app.get('shut'))).to.throw('denied');
  });

  it("runs the receiver's guard for a method that was read from another bean, cold and hot", async () => {
    for (const traced of ['purge', 'list']) {
      class Vault {
        purge() {}
        list() {}
      }
      const app = await start({
        beans: { open: { class: Vault }, shut: { class: Vault } },
        advice: [
          { before: `bean(open) && execution(* ${traced}(..))`, run() {} },
          { before: `bean(shut) && ${PURGE}`, guard: true, run: deny },
        ],
      });
      const open = app.get<Vault>('open');
      for (let count = 0; count < HOT; count++) {
        open.purge();
        expect(() => open.purge.call(app.get('shut'))).to.throw('denied');
      }
    }
  });

  it('runs the guard for a detached method that only the second bean of its class has guarded', async () => {
    const bus = new EventEmitter();
    class Vault {
      constructor() {
        bus.on('x', this.purge);
      }
      purge() {}
    }
    const advice = [{ before: 'bean(shut)', guard: true, run: deny }];
    await start({ strict: true, beans: { open: { class: Vault }, shut: { class: Vault } }, advice });
    expect(() => bus.emit('x')).to.throw('denied');
  });

  it("runs a woven subclass's guard, though its superclass has a milder one", async () => {
    const Vault = newVault(() => {});
    const [{ class: Cellar }] = WAYS['super in another method, past an override'](Vault);
    const advice = [
      { before: 'execution(* Vault.purge(..))', guard: true, run() {} },
      { before: `target(Cellar) && ${PURGE}`, guard: true, run: deny },
    ];
    await start({ strict: true, weaveClasses: [Vault, Cellar], advice });
    expect(new Vault().purge()).to.equal('purged');
    expect(() => new Cellar().tidy()).to.throw('denied');
    expect(() => Vault.prototype.purge.call(new Cellar())).to.throw('denied');
  });

  it('guards an overridden method that a guard selects by a plain annotation', async () => {
    const Admin = annotation('Admin');
    const Vault = newVault((type) => Admin(type.prototype, 'purge'));
    const [{ class: Cellar }] = WAYS['super in another method, past an override'](Vault);
    Admin(Cellar.prototype, 'purge');
    const cellar = await vaultOf(Cellar, {
      advice: [{ before: '@annotation(Admin)', guard: true, run: deny }],
    });
    expect(() => cellar.tidy()).to.throw('denied');
  });

  it('answers at once for a sync method whose override is async', async () => {
    class Cellar extends newVault((type) => Secured(type.prototype, 'purge')) {
      async purge() {}
      tidy() {
        return super.purge();
      }
    }
    expect((await vaultOf(Cellar, { advice: counting().advice })).tidy()).to.equal('purged');
    const refusing = await vaultOf(Cellar);
    expect(() => refusing.tidy()).to.throw('denied');
  });

  it('leaves no promise hooks on once the app has closed', async () => {
    const code = `
      import { executionAsyncId } from 'node:async_hooks';
      import { annotation, createApp } from 'heddle';
      class Vault { async purge() {} }
      annotation('Secured', { enforced: true })(Vault.prototype, 'purge');
      class Cellar extends Vault { async purge() { await null; await super.purge(); } }
      const app = await createApp({ classes: [Cellar], advice: [{ before: '@annotation(Secured)', run() {} }] });
      await app.get(Cellar).purge();
      await app.close();
      await new Promise(setImmediate);
      await null;
      console.log(String(executionAsyncId()));`;
    expect(await runNode(['--input-type=module', '-e', code])).to.include({ stdout: '0\n', stderr: '' });
  });

  it('refuses a wrapped copy, on a bean that has no advice for the annotation', async () => {
    const Vault = newVault((type) => Secured(type.prototype, 'purge'));
    for (const advice of [[secured], [secured, { before: 'bean(vault)', run() {} }]]) {
      class Shed {}
      Object.assign(Shed.prototype, { purge: Vault.prototype.purge });
      wrap(Shed, 'purge');
      const shed = await vaultOf(Shed, { advice });
      expect(thrown(() => shed.purge()).code).to.equal('ANNOTATION_UNADVISED');
    }
  });

  for (const [how, bind] of Object.entries(BINDERS)) {
    it(`checks a woven class's method once if it is ${how}`, async () => {
      const Vault = newVault((type) => Secured(type.prototype, 'purge'));
      bind(Vault, 'purge');
      const { checked, advice } = counting();
      await start({ weaveClasses: [Vault], advice });
      const vault = new Vault();
      for (const call of [() => Vault.prototype.purge.call(vault), () => vault.purge()])
        expect([call(), checked.splice(0)]).to.deep.equal(['purged', ['Vault.purge']]);
    });
  }

  it('guards a static method through super, and once in an override', async () => {
    class Vault {
      @Secured static purge() {}
    }
    class Cellar extends Vault {
      static purge() {
        super.purge();
      }
      static tidy() {
        super.purge();
      }
    }
    const kept = Vault.purge.bind(Cellar);
    const { checked, advice } = counting('execution(@Secured static * *(..))');
    await start({ weaveClasses: [Vault, Cellar], advice });
    for (const call of [() => Cellar.purge(), () => Cellar.tidy(), kept]) {
      call();
      expect(checked.splice(0)).to.have.length(1);
    }
  });

  it('guards an accessor through super, and once in an override', async () => {
    class Vault {
      @Secured get code() {
        return 1;
      }
      set code(_value) {}
    }
    class Cellar extends Vault {
      get code() {
        return super.code;
      }
      set code(value) {
        super.code = value;
      }
      peek() {
        return super.code;
      }
      poke() {
        super.code = 2;
      }
    }
    const { checked, advice } = counting('get(@Secured * *) || set(* code)');
    const cellar = await vaultOf(Cellar, { advice: [{ ...advice[0], guard: true }] });
    for (const use of [() => cellar.code, () => (cellar.code = 2), () => cellar.peek(), () => cellar.poke()]) {
      use();
      expect(checked.splice(0), String(use)).to.have.length(1);
    }
  });

  it('lets the container call a guarded lifecycle hook, with one check', async () => {
    class Vault {
      @Secured @PostConstruct open() {}
      @PreDestroy @Secured async shut() {}
    }
    const { checked, advice } = counting();
    await (await start({ strict: true, classes: [Vault], advice })).close();
    expect(checked).to.deep.equal(['Vault.open', 'Vault.shut']);
  });

  it("lets the container call a hook under its class's guard, through super too, and nobody else", async () => {
    @Secured
    class Vault {
      @PostConstruct async open() {}
      purge() {}
    }
    class Cellar extends Vault {
      async open() {
        await tick();
        await super.open();
      }
    }
    const cellar = await vaultOf(Cellar, { advice: [{ before: '@target(Secured)', run: deny }] });
    expect((await rejection(Vault.prototype.open.call(cellar))).message).to.equal('denied');
  });

  it("checks a mixin's method once, and leaves it its #private members", async () => {
    class Counting {
      #count = 0;
      @Secured purge() {
        return ++this.#count;
      }
      tidy() {
        return this.purge();
      }
    }
    class Vault {}
    metaClass(Vault).mixin(Counting);
    const { checked, advice } = counting();
    const vault = await vaultOf(Vault, { advice });
    expect([vault.purge(), vault.tidy(), Vault.prototype['purge'].call(vault)]).to.deep.equal([1, 2, 3]);
    expect(checked).to.have.length(3);
  });
});

describe('a guarded method of a bean that is still being constructed', () => {
  let runs;
  beforeEach(() => (runs = 0));
  /** A call that the source of a constructor does not show. */
  const poke = (vault, name = 'purge') => vault[name]();
  class Vault {
    @Secured purge() {
      runs++;
    }
    @Secured async drain() {
      runs++;
    }
  }
  const bound = (type) => ({ modules: [new ContainerModule(({ bind }) => void bind('vault').to(type))] });

  for (const name of ['purge', 'drain']) {
    const kind = name === 'purge' ? 'sync' : 'async';
    class Eager extends Vault {
      started = void poke(this, name);
    }

    it(`fails the boot if it is ${kind} and the constructor calls it`, async () => {
      const { code, message } = await bootFault({ classes: [Eager], advice: [secured] });
      expect([code, runs]).to.deep.equal(['CANNOT_WEAVE', 0]);
      expect(message).to.contain(`Eager.${name} is guarded`);
    });

    it(`fails the boot if it is ${kind} and a typed factory calls it`, async () => {
      const factory = () => {
        const vault = new Vault();
        poke(vault, name);
        return vault;
      };
      const { code } = await bootFault({ beans: { vault: { factory, type: Vault } }, advice: [secured] });
      expect([code, runs]).to.deep.equal(['CANNOT_WEAVE', 0]);
    });

    it(`fails the get if it is ${kind} and the constructor of a hot prototype bean calls it`, async () => {
      let isEager = false;
      class Moody extends Vault {
        started = isEager && poke(this, name);
      }
      const app = await start({ beans: { vault: { class: Moody, scope: 'prototype' } }, advice: [secured] });
      for (let count = 0; count < HOT * 10; count++) app.get('vault');
      isEager = true;
      let outcome;
      try {
        outcome = app.get<any>('vault').started;
      } catch (error) {
        outcome = Promise.reject(error);
      }
      expect((await rejection(outcome)).message).to.match(/is guarded|denied/);
      expect(runs).to.equal(0);
    });
  }

  it('fails the boot if a typed async factory calls it after an await', async () => {
    const factory = async () => {
      const vault = new Vault();
      await tick();
      poke(vault);
      return vault;
    };
    const { message } = await bootFault({ beans: { vault: { factory, type: Vault } }, advice: [secured] });
    expect(message).to.contain('Vault.purge is guarded');
    expect(runs).to.equal(0);
  });

  it('does not run for a constructor that inversify calls', async () => {
    @injectable()
    class Eager extends Vault {
      started = poke(this);
    }
    const error = await rejection(start({ ...bound(Eager), advice: [secured] }).then((app) => app.get('vault')));
    expect(error.message).to.contain('Eager.purge is guarded');
    expect(runs).to.equal(0);
  });

  it("does not run for inversify's @postConstruct", async () => {
    class Eager extends Vault {
      open() {
        poke(this);
      }
    }
    postConstruct()(Eager.prototype, 'open', Object.getOwnPropertyDescriptor(Eager.prototype, 'open')!);
    const error = await rejection(start({ ...bound(Eager), advice: [secured] }).then((app) => app.get('vault')));
    expect(error.message).to.contain('Eager.purge is guarded');
    expect(runs).to.equal(0);
  });

  it('meets its guard in work that the constructor has left for later', async () => {
    class Patient extends Vault {
      started = rejection(tick().then(this.purge.bind(this)));
    }
    expect((await (await vaultOf(Patient)).started).message).to.equal('denied');
  });

  it('runs with a warning, even in a strict app, if only a pointcut guards it', async () => {
    class Eager extends newVault(() => {}) {
      started = poke(this);
    }
    const warnings = await warningsDuring(async () => {
      const app = await start({ strict: true, classes: [Eager], ...GUARDS['advice that is marked as a guard'].config });
      expect(app.get(Eager).started).to.equal('purged');
    });
    expect(warnings.map(({ code }) => code)).to.deep.equal(['METHOD_UNADVISED']);
  });

  it('may be looked at', async () => {
    class Careful extends Vault {
      constructor() {
        super();
        expect(this.purge).to.be.a('function');
      }
    }
    const vault = await vaultOf(Careful);
    expect(() => vault.purge()).to.throw('denied');
  });
});

describe('a guarded method of an object that no app knows', () => {
  function strangers() {
    class Exporter {
      @Secured dump() {
        return 'dumped';
      }
      @Secured wipe() {}
    }
    @Secured
    class Importer {
      load() {}
    }
    return { Exporter, Importer };
  }
  const summariesOf = async (act) => (await warningsDuring(act)).map(({ summary }) => summary);

  it('runs, with one warning for each class', async () => {
    const { Exporter, Importer } = strangers();
    await start({ env: 'production', advice: [secured] });
    const warnings = await warningsDuring(() => {
      for (let count = 0; count < HOT; count++) {
        expect(new Exporter().dump()).to.equal('dumped');
        new Exporter().wipe();
        new Importer().load();
      }
    });
    expect(warnings.map(({ code, summary }) => [code, summary.split(' ')[0]])).to.deep.equal([
      ['ANNOTATION_UNADVISED', 'Exporter.dump'],
      ['ANNOTATION_UNADVISED', 'Importer.load'],
    ]);
  });

  it('brings one warning when two apps are open', async () => {
    const { Exporter } = strangers();
    for (const env of ['test', 'production', 'development']) await start({ env });
    expect(await summariesOf(() => [new Exporter().dump(), new Exporter().dump()])).to.have.length(1);
  });

  it('brings none in the environment "test", with no app, or after close()', async () => {
    const { Exporter } = strangers();
    const summaries = await summariesOf(async () => {
      new Exporter().dump();
      await (await start({ env: 'production' })).close();
      new Exporter().dump();
      await start({ env: 'test' });
      new Exporter().dump();
    });
    expect(summaries).to.deep.equal([]);
  });

  it('does not fail the boot of a strict app', async () => {
    const { Exporter } = strangers();
    const bootstrap = [() => void new Exporter().dump()];
    expect(await summariesOf(() => start({ env: 'production', strict: true, bootstrap }))).to.have.length(1);
  });
});
