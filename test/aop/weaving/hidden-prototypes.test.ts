// PrismaClient's constructor returns a Proxy that reports Object.prototype as its prototype. It also reports
// the methods of the instance's class as own properties that have no value.
import { expect } from 'chai';
import { start } from '../../support/apps.js';
import { thrown } from '../../support/errors.js';
import { HOT, recording } from '../support.js';
import { GUARDS } from './gate-support.js';

class Client {
  constructor() {
    const names = Object.getOwnPropertyNames(new.target.prototype);
    const valueless = { configurable: true, enumerable: true, writable: true };
    return new Proxy(this, {
      ownKeys: (target) => [...new Set([...Reflect.ownKeys(target), ...names])],
      getOwnPropertyDescriptor: (target, key) =>
        names.includes(key as string) ? valueless : Reflect.getOwnPropertyDescriptor(target, key),
      getPrototypeOf: () => Object.prototype,
      get: (target, key, receiver) => (key === 'note' ? 'a model' : Reflect.get(target, key, receiver)),
    });
  }
  connect() {
    return 'connected';
  }
}

function newStore(mark) {
  class Records extends Client {
    purge() {}
  }
  mark(Records);
  return class Store extends Records {
    ping() {
      return 'pong';
    }
    tidy() {
      super.purge();
    }
  };
}

const FORMS = {
  'a class': (type) => ({ class: type }),
  'a class of the scope prototype': (type) => ({ class: type, scope: 'prototype' }),
  'a typed factory': (type) => ({ factory: () => new type(), type }),
  'a factory without a type': (type) => ({ factory: () => new type() }),
};
const membersOf = (store) => [store.ping(), store.connect(), store.note];

for (const [form, define] of Object.entries(FORMS)) {
  describe(`a bean behind a Proxy that hides its prototype, from ${form}`, () => {
    it('keeps its members under advice, and after close()', async () => {
      const { app, seen } = await recording('bean(store)', { beans: { store: define(newStore(() => {})) } });
      let store;
      for (let count = 0; count < HOT; count++) {
        store = app.get('store');
        expect(membersOf(store)).to.deep.equal(['pong', 'connected', 'a model']);
        expect(seen.splice(0)).to.deep.equal(['Store.ping', 'Store.connect']);
      }
      await app.close();
      expect([membersOf(store), seen]).to.deep.equal([['pong', 'connected', 'a model'], []]);
    });

    it('has its lifecycle hooks called', async () => {
      const calls: string[] = [];
      class Store extends Client {
        open() {
          calls.push('open');
        }
        shut() {
          calls.push('shut');
        }
      }
      const store = { ...define(Store), scope: 'singleton', init: 'open', destroy: 'shut' };
      await (await recording('bean(store)', { beans: { store } })).app.close();
      expect(calls).to.deep.equal(['open', 'shut']);
    });

    for (const [guard, { mark, config }] of Object.entries(GUARDS)) {
      it(`is guarded by ${guard} in the class that it is an instance of`, async () => {
        class Store extends Client {
          purge() {}
        }
        mark(Store);
        const app = await start({ strict: true, beans: { store: define(Store) }, ...config });
        expect(() => app.get<any>('store').purge()).to.throw('denied');
      });

      it(`is guarded by ${guard}, also through super and after close()`, async () => {
        const app = await start({ strict: true, beans: { store: define(newStore(mark)) }, ...config });
        let store;
        for (let count = 0; count < HOT; count++) {
          store = app.get('store');
          for (const name of ['purge', 'tidy']) expect(() => store[name]()).to.throw('denied');
        }
        await app.close();
        for (const name of ['purge', 'tidy']) expect(thrown(() => store[name]()).code).to.equal('APP_CLOSED');
      });
    }
  });
}
