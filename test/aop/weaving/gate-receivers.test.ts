// Receivers that a gate cannot simply look up: none, a test's fake, and objects beside one that a factory is making.
import { EventEmitter } from 'node:events';
import { expect } from 'chai';
import { annotation, metaClass } from 'heddle';
import { start } from '../../support/apps.js';
import { rejection, thrown, warningsDuring } from '../../support/errors.js';
import { runNode } from '../../support/process.js';
import { HOT, tick } from '../support.js';
import { counting, deny, GUARDS, PURGE, Secured, secured } from './gate-support.js';

function newVault() {
  class Vault {
    @Secured purge() {
      return 'purged';
    }
  }
  return Vault;
}

describe('a guarded method that is taken off its object', () => {
  it("runs on a test's fake, and meets the bean's guard without any receiver", async () => {
    const Vault = newVault();
    await start({ classes: [Vault], advice: [secured], env: 'test' });
    const { purge } = Vault.prototype;
    expect([purge.call({}), { purge }.purge()]).to.deep.equal(['purged', 'purged']);
    expect(purge).to.throw('denied');
  });

  it('does not run where the beans that have it differ in their guards', async () => {
    const handlers: (() => unknown)[] = [];
    class Vault {
      constructor() {
        handlers.push(this.purge);
      }
      purge() {}
    }
    await start({
      beans: { open: { class: Vault }, locked: { class: Vault } },
      advice: [
        { before: 'bean(open)', guard: true, run() {} },
        { before: 'bean(locked)', guard: true, run: deny },
      ],
    });
    expect(handlers.map((handler) => thrown(handler).code)).to.deep.equal(['CANNOT_WEAVE', 'CANNOT_WEAVE']);
  });

  it('does not run where they ask the same advice for different roles, also once a second bean has come', async () => {
    const Role = annotation<string[]>('Role', { enforced: true });
    class Base {
      purge() {
        return 'purged';
      }
    }
    @Role(['user'])
    class Notes extends Base {}
    @Role(['user'])
    class Drafts extends Base {}
    @Role(['admin'])
    class Accounts extends Base {}
    const app = await start({
      beans: {
        notes: { class: Notes },
        drafts: { class: Drafts },
        late: { factory: () => new Accounts(), lazy: true },
      },
      advice: [{ before: '@target(Role)', run: (call) => call.annotation(Role)![0] === 'user' || deny() }],
    });
    const { purge } = Base.prototype;
    expect(purge()).to.equal('purged');
    app.get('late');
    expect(thrown(purge).code).to.equal('CANNOT_WEAVE');
  });

  it('does not run where two open apps have such a bean', async () => {
    const Vault = newVault();
    const first = await start({ classes: [Vault], advice: counting().advice });
    await start({ classes: [Vault], advice: [secured] });
    expect(thrown(Vault.prototype.purge).code).to.equal('CANNOT_WEAVE');
    await first.close();
    expect(Vault.prototype.purge).to.throw('denied');
  });
});

describe('a guarded method that is handed to an emitter unbound', () => {
  class Bus extends EventEmitter {
    publish() {
      this.emit('x');
    }
  }
  const logger = { before: 'execution(* publish(..))', run() {} };
  const listen = (bus, bean) => bus.on('x', Reflect.get(bean, 'purge'));

  for (const [guard, { mark, config }] of Object.entries<any>(GUARDS)) {
    for (const loggers of [[], [logger]]) {
      it(`meets ${guard}, on a bus ${loggers.length > 0 ? 'with' : 'without'} advice, whatever the source shows`, async () => {
        class Vault {
          constructor(bus) {
            listen(bus, this);
          }
          purge() {}
        }
        mark(Vault);
        const beans = { bus: { class: Bus, inject: [] }, vault: { class: Vault, inject: ['bus'] } };
        const app = await start({ ...config, strict: true, beans, advice: [...config.advice, ...loggers] });
        expect(() => app.get<any>('bus').publish()).to.throw('denied');
      });
    }
  }

  it('meets its guard on an emitter that has a method of the same name, and in a table of handlers', async () => {
    const bus = Object.assign(
      new (class extends EventEmitter {
        purge() {}
      })(),
      { table: {} as any },
    );
    class Vault {
      constructor() {
        for (const [event, handler] of [['x', this.purge]] as const) bus.on(event, (bus.table[event] = handler));
      }
      purge() {}
    }
    await start({ classes: [Vault], ...GUARDS['advice that is marked as a guard'].config });
    expect(() => bus.emit('x')).to.throw('denied');
    expect(() => bus.table.x()).to.throw('denied');
  });

  class PurgingBus extends Bus {
    @Secured purge() {}
  }

  for (const type of [Bus, PurgingBus]) {
    it(`runs, and meets its own guard once, from the constructor and from the finished bean, on a ${type.name}`, async () => {
      let runs = 0;
      class Vault {
        constructor(bus) {
          bus.on('x', this.purge);
        }
        @Secured purge() {
          runs += 1;
        }
      }
      const { checked, advice } = counting();
      const beans = { bus: { class: type, inject: [] }, vault: { class: Vault, inject: ['bus'] } };
      const app = await start({ beans, advice: [...advice, logger] });
      const bus = listen(app.get('bus'), app.get(Vault));
      for (let count = 0; count < HOT; count++) bus.publish();
      expect([runs, checked.length, [...new Set(checked)]]).to.deep.equal([2 * HOT, 2 * HOT, ['Vault.purge']]);
    });
  }
});

describe("another object that has borrowed a bean's guarded method", () => {
  it("does not meet that bean's guard, as a field or a mixin, whatever the comments say", async () => {
    class Purging {
      purge() {
        /* Unlike this.purge in other classes, it keeps drafts. */
        return 'purged';
      }
    }
    class Vault extends Purging {}
    class Cache {}
    class Note {}
    const advice = [{ before: 'bean(vault)', guard: true, run: deny }];
    const app = await start({ classes: [Vault, Cache], advice });
    const borrowers: any[] = [app.get(Cache), new Note()];
    for (const each of borrowers) metaClass(each).mixin(Purging);
    borrowers.push(Object.assign(new Note(), { purge: Purging.prototype.purge }), { purge: Purging.prototype.purge });
    expect(borrowers.map((each) => each.purge())).to.deep.equal(['purged', 'purged', 'purged', 'purged']);
    expect(() => app.get(Vault).purge()).to.throw('denied');
  });
});

describe('a plain object of the type that an async factory makes', () => {
  it('runs while that factory waits, after the boot', async () => {
    const Vault = newVault();
    const factory = async () => (await tick(), new Vault());
    const app = await start({ beans: { vault: { type: Vault, factory, scope: 'prototype' } }, advice: [secured] });
    const made = app.getAsync('vault');
    const warnings = await warningsDuring(() => expect(new Vault().purge()).to.equal('purged'));
    expect(warnings.map(({ code }) => code)).to.deep.equal(['ANNOTATION_UNADVISED']);
    await made;
  });

  it('runs in another factory while that one waits, during the boot', async () => {
    const Vault = newVault();
    const beans = {
      vault: { type: Vault, factory: async () => (await tick(), new Vault()) },
      other: { factory: () => ({ said: new Vault().purge() }) },
    };
    const app = await start({ beans, advice: [secured], env: 'test' });
    expect(app.get<any>('other').said).to.equal('purged');
  });

  it('leaves no promise hooks on when that factory waits for a call that was refused', async () => {
    const code = `
      import { executionAsyncId } from 'node:async_hooks';
      import { annotation, createApp } from 'heddle';
      class Vault { async purge() {} }
      annotation('Secured', { enforced: true })(Vault.prototype, 'purge');
      const beans = { vault: { type: Vault, lazy: true, factory: async () => void (await new Vault().purge()) } };
      const app = await createApp({ beans, advice: [{ before: '@annotation(Secured)', run() {} }] });
      const { code } = await app.getAsync('vault').catch((error) => error);
      await app.close();
      await new Promise(setImmediate);
      await null;
      console.log(code, String(executionAsyncId()));`;
    expect(await runNode(['--input-type=module', '-e', code])).to.include({ stdout: 'CANNOT_WEAVE 0\n', stderr: '' });
  });

  for (const options of [{ lazy: true }, { scope: 'prototype' }]) {
    it(`does not run in that factory after an await, with ${JSON.stringify(options)}`, async () => {
      const Vault = newVault();
      const factory = async () => {
        const vault = new Vault();
        await tick();
        return (vault.purge(), vault);
      };
      const app = await start({ beans: { vault: { type: Vault, factory, ...options } }, advice: [secured] });
      expect((await rejection(app.getAsync('vault'))).message).to.contain('Vault.purge');
    });
  }
});

function newMixin() {
  class Purging {
    purge() {}
  }
  class Tidying extends Purging {
    tidy() {
      super.purge();
    }
  }
  return { Purging, Tidying, Vault: class Vault {} };
}

describe("a mixin's method under a guard by pointcut", () => {
  it('meets the guard once, also through super and from its own prototype', async () => {
    const { Purging, Tidying, Vault } = newMixin();
    let checks = 0;
    const advice = [{ before: PURGE, guard: true, run: () => (checks += 1) }];
    const app = await start({ classes: [Vault], introduce: [{ into: 'Vault', mixin: Tidying }], advice });
    const vault = app.get<any>(Vault);
    const calls = [() => vault.purge(), () => vault.tidy(), () => Purging.prototype.purge.call(vault)];
    expect(calls.map((call) => ((checks = 0), call(), checks))).to.deep.equal([1, 1, 1]);
  });
});

describe('a method that is mixed into one bean', () => {
  for (const isLate of [false, true]) {
    it(`meets a guard that was woven ${isLate ? 'after' : 'before'} it once, also through super`, async () => {
      const { Tidying, Vault } = newMixin();
      let checks = 0;
      const guard = { before: PURGE, guard: true, optional: true, run: () => (checks += 1) };
      const app = await start({ classes: [Vault], advice: isLate ? [] : [guard] });
      const vault = app.get<any>(Vault);
      metaClass(vault).mixin(Tidying);
      if (isLate) app.weave(guard);
      expect([() => vault.purge(), () => vault.tidy()].map((call) => ((checks = 0), call(), checks))).to.deep.equal([
        1, 1,
      ]);
    });
  }
});
