// Receivers that a gate cannot simply look up: none, a test's fake, and objects beside one that a factory is making.
import { expect } from 'chai';
import { start } from '../../support/apps.js';
import { thrown, warningsDuring } from '../../support/errors.js';
import { tick } from '../support.js';
import { deny, PURGE, Secured } from './gate-support.js';

const secured = { before: '@annotation(Secured)', optional: true, run: deny };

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
});

describe("a mixin's method under a guard by pointcut", () => {
  it('meets the guard once, also through super and from its own prototype', async () => {
    class Purging {
      purge() {}
    }
    class Tidying extends Purging {
      tidy() {
        super.purge();
      }
    }
    class Vault {}
    let checks = 0;
    const advice = [{ before: PURGE, guard: true, run: () => (checks += 1) }];
    const app = await start({ classes: [Vault], introduce: [{ into: 'Vault', mixin: Tidying }], advice });
    const vault = app.get<any>(Vault);
    const calls = [() => vault.purge(), () => vault.tidy(), () => Purging.prototype.purge.call(vault)];
    expect(calls.map((call) => ((checks = 0), call(), checks))).to.deep.equal([1, 1, 1]);
  });
});
