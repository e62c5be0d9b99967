import { expect } from 'chai';
import { annotation, Domain, inspectApp } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault, thrown, warningsDuring } from '../../support/errors.js';
import { HOT, recording } from '../support.js';

const Secured = annotation<string>('Secured', { enforced: true });
const run = () => {};

function cart() {
  return class Cart {
    static #made = 0;
    #total = 0;
    accessor owner = 'nobody';
    note = 'plain';
    static create() {
      return ++Cart.#made;
    }
    static get made() {
      return Cart.#made;
    }
    create() {}
    get total() {
      return this.#total;
    }
    set total(value: number) {
      this.#total = value;
    }
  };
}

const FORMS = {
  'a bean': async (pointcut: string, Cart) => {
    const { app, seen } = await recording(pointcut, { classes: [Cart] }, { optional: true });
    return { app, seen, instance: app.get<any>(Cart) };
  },
  'a woven class': async (pointcut: string, Cart) => {
    const instance = new Cart();
    return { ...(await recording(pointcut, { weaveClasses: [Cart] }, { optional: true })), instance };
  },
};

for (const [form, boot] of Object.entries(FORMS)) {
  describe(`the statics and accessors of ${form}`, () => {
    const selections = {
      'within(Cart) || target(Cart) || bean(*) || args(..) || !within(Other)': ['create'],
      'execution(* *(..))': ['create'],
      'execution(!static * *(..))': ['create'],
      '!get(* *) && !execution(static * *(..))': ['create'],
      'execution(static * Cart.create())': ['static create'],
      'get(* Cart.total)': ['get total'],
      'get(static * *)': ['static get made'],
      'set(* *) && args(Number)': ['set total'],
      'set(* owner) || within(Cart)': ['create', 'set owner'],
      'get(* *) && !get(* owner) && within(Cart)': ['get total'],
      '!(!get(* *) || get(* total))': ['get owner'],
    };
    for (const [pointcut, expected] of Object.entries(selections)) {
      it(`under ${pointcut}`, async () => {
        const Cart = cart();
        await warningsDuring(async () => {
          const { seen, instance } = await boot(pointcut, Cart);
          const uses = {
            create: () => instance.create(),
            'static create': () => expect(Cart.create()).to.equal(1),
            'static get made': () => expect(Cart.made).to.equal(1),
            'set total': () => (instance.total = 3),
            'get total': () => expect(instance.total).to.equal(3),
            'set owner': () => (instance.owner = 'me'),
            'get owner': () => expect(instance.owner).to.equal('me'),
          };
          const met = Object.entries(uses).filter(([, use]) => (use(), seen.splice(0).length > 0));
          expect(met.map(([name]) => name)).to.deep.equal(expected);
        });
      });
    }

    it('are as they were after close, and explain lists those with advice', async () => {
      const Cart = cart();
      const members = () => [Cart, Cart.prototype].map((holder) => Object.getOwnPropertyDescriptors(holder));
      const before = members();
      const { app, instance } = await boot('execution(static * *(..)) || set(* total)', Cart);
      expect(app.explain(Cart).methods.map(({ kind, name }) => [kind, name])).to.deep.equal([
        [undefined, 'create'],
        ['set', 'total'],
        ['static', 'create'],
      ]);
      await app.close();
      expect([members(), Object.getPrototypeOf(instance)]).to.deep.equal([before, Cart.prototype]);
    });
  });
}

describe('advice on an accessor', () => {
  it("has the property's name, and can change what is written and read", async () => {
    const advice = [
      { around: 'set(* total)', run: (call) => call.proceed([call.args[0] * 2]) },
      { around: 'get(* total)', run: (call) => `${call.methodName} ${call.proceed()} ${call.args.length}` },
    ];
    const Cart = cart();
    const app = await start({ beans: { cart: { class: Cart, scope: 'prototype' } }, advice });
    for (let n = 0; n < HOT; n++) expect(Object.assign(app.get(Cart), { total: n }).total).to.equal(`total ${n * 2} 0`);
  });

  it("reaches an object literal's, at boot or later, and leaves a getter without a setter", async () => {
    const beans = {
      clock: {
        factory: () => ({
          get now() {
            return 1;
          },
        }),
      },
    };
    const app = await start({ beans });
    const clock = app.get<any>('clock');
    const change = app.weave({ around: 'get(* now)', run: () => 2 });
    expect(clock.now).to.equal(2);
    expect(() => (clock.now = 3)).to.throw(TypeError);
    change.undo();
    expect(clock.now).to.equal(1);
  });

  it('must not be async', async () => {
    const fault = await bootFault({ classes: [cart()], advice: [{ before: 'get(* total)', run: async () => {} }] });
    expect(fault.code).to.equal('ASYNC_ADVICE_ON_SYNC_METHOD');
  });

  it('says to write "accessor" for a plain field', async () => {
    for (const config of [{ classes: [cart()] }, { weaveClasses: [cart()] }]) {
      const fault = await bootFault({ ...config, advice: [{ before: 'set(* Cart.note)', run }] });
      expect([fault.code, fault.hint.includes('"accessor"')]).to.deep.equal(['POINTCUT_UNMATCHED', true]);
      const [warning] = await warningsDuring(() => recording('set(* Cart.*)', config));
      expect(warning.message).to.include('Cart.note').and.include('"accessor"');
    }
  });

  it('is explained to a pointcut that does not ask for it', async () => {
    const { beans } = await inspectApp({ classes: [cart()] }, { pointcut: 'bean(cart) || set(* owner)' });
    const read = beans.find(({ name }) => name === 'cart')!.methods.find(({ kind }) => kind === 'get')!;
    expect(read.match!.reasons[0]!.reason).to.equal('it is a getter, which takes get(…)');
  });
});

describe('an enforced annotation on an accessor', () => {
  class Staff {
    @Secured('payroll') accessor salary = 1;
  }

  it('wants advice on its reads and its writes, which refuse after close', async () => {
    const fault = await bootFault({
      classes: [Staff],
      advice: [{ before: '@annotation(Secured) || get(@Secured * *)', run }],
    });
    expect(fault.details).to.deep.equal(['On: set Staff.salary']);
    const { app, seen } = await recording('get(@Secured * *) || set(@Secured * *)', { classes: [Staff] });
    const staff = app.get(Staff);
    staff.salary++;
    expect(seen).to.have.length(2);
    await app.close();
    expect([thrown(() => staff.salary).code, thrown(() => (staff.salary = 9)).code]).to.deep.equal([
      'APP_CLOSED',
      'APP_CLOSED',
    ]);
  });
});

describe('a static method', () => {
  function registry() {
    class Base {
      @Secured('admin') static purge(): unknown {
        return 'bare';
      }
    }
    class Registry extends Base {
      static async load() {
        return this.name;
      }
    }
    return { Base, Registry };
  }
  const guard = {
    around: '@annotation(Secured)',
    run: (call) => `${call.target.name} needs ${call.annotation(Secured)}`,
  };

  it('meets the advice of its annotation on whichever class it is called, and refuses after close', async () => {
    const { Base, Registry } = registry();
    class Sub extends Registry {}
    const app = await start({ classes: [Registry], advice: [guard] });
    const { purge } = Registry;
    expect([Base.purge(), Registry.purge(), Sub.purge(), purge()]).to.deep.equal(
      ['Base', 'Registry', 'Sub', 'Registry'].map((name) => `${name} needs admin`),
    );
    await app.close();
    for (const type of [Base, Registry, Sub]) expect(thrown(() => type.purge()).code).to.equal('APP_CLOSED');
    const { seen } = await recording('@annotation(Secured)', { classes: [Registry] });
    expect([Sub.purge(), Registry.purge(), seen.length]).to.deep.equal(['bare', 'bare', 2]);
  });

  it('fails the boot if its enforced annotation meets no advice, on a bean or a domain class', async () => {
    expect((await bootFault({ classes: [registry().Base] })).details).to.deep.equal(['On: static Base.purge']);
    @Domain
    class Ledger extends registry().Base {}
    const fault = await bootFault({ classes: [Ledger], advice: [{ ...guard, optional: true }] });
    expect(fault.details).to.deep.equal(['On: static Ledger.purge']);
  });

  it("is guarded on the class of a factory's result", async () => {
    const { Registry } = registry();
    await start({ beans: { made: { factory: () => new Registry() } }, advice: [guard] });
    expect(Registry.purge()).to.equal('Registry needs admin');
  });

  it('takes async advice if it is async, late too', async () => {
    const { Registry } = registry();
    const app = await start({ classes: [Registry], advice: [guard] });
    app.weave({
      around: 'bean(registry) && execution(static async * *(..))',
      run: async (call) => [await call.proceed()],
    });
    expect(await Registry.load()).to.deep.equal(['Registry']);
  });
});
