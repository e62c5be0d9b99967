import { expect } from 'chai';
import { Component, Controller, createApp } from 'heddle';
import { web } from 'heddle/web';
import { start } from '../../support/apps.js';
import { bootFault, thrown } from '../../support/errors.js';

@Controller
class Notes {
  static namespace = 'admin';
  erase() {
    return 'erased';
  }
}

class VaultController {
  erase() {
    return 'erased';
  }
}

const denying = (selector = {}) => [web({ filters: [{ ...selector, before: () => false }] })];

describe('a filtered action', () => {
  it('does not run once the app has closed', async () => {
    const app = await createApp({ classes: [Notes], plugins: [web({ filters: [{ before() {} }] })] });
    const notes = app.get(Notes);
    await app.close();
    expect(thrown(() => notes.erase()).code).to.equal('APP_CLOSED');
  });

  it('meets its filter when a binding decorator has made it an accessor', async () => {
    class BoundController {
      erase() {}
    }
    const { erase } = BoundController.prototype;
    const get = function () {
      return erase.bind(this);
    };
    Object.defineProperty(BoundController.prototype, 'erase', { configurable: true, get });
    const app = await start({ classes: [BoundController], plugins: denying() });
    expect(thrown(() => app.get('boundController').erase()).code).to.equal('ACTION_STOPPED');
  });

  it('fails the boot on a controller that is a value', async () => {
    for (const [name, value] of [
      ['vault', new VaultController()],
      ['vaultController', { erase() {} }],
    ]) {
      const fault = await bootFault({ classes: [Notes], beans: { [name]: { value } }, plugins: denying() });
      expect(fault.code).to.equal('CANNOT_WEAVE');
    }
  });
});

describe('an override of a filtered controller', () => {
  @Component
  class Fake {
    erase() {
      return 'faked';
    }
  }
  const appWith = (override, selector) =>
    start({ classes: [Notes, Fake], overrides: { notes: override }, plugins: denying(selector) });

  for (const selector of [{ controller: 'notes', action: 'erase' }, { namespace: 'admin' }, {}]) {
    it(`is filtered in its place for ${JSON.stringify(selector)}`, async () => {
      for (const override of [{ class: Fake }, { factory: () => new Fake() }, { alias: 'fake' }]) {
        const app = await appWith(override, selector);
        expect(thrown(() => app.get('notes').erase()).code).to.equal('ACTION_STOPPED');
      }
    });

    it(`boots unfiltered if it is a value of any class, for ${JSON.stringify(selector)}`, async () => {
      for (const value of [new Notes(), new VaultController(), { erase: () => 'erased' }]) {
        expect((await appWith({ value }, selector)).get('notes').erase()).to.equal('erased');
      }
    });
  }
});

describe('the filters of a partial app', () => {
  it('may select nothing, and still guard what they do select', async () => {
    const plugins = denying({ controller: 'notes|absent', action: 'erase|missing' });
    const app = await start({ partial: true, classes: [Notes], plugins });
    expect(thrown(() => app.get(Notes).erase()).code).to.equal('ACTION_STOPPED');
  });
});
