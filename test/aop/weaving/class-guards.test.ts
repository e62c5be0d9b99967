import { expect } from 'chai';
import { annotation, Service } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault, thrown, warningsDuring } from '../../support/errors.js';

const Sealed = annotation('test.Sealed', { enforced: true });

function deny(): never {
  throw new Error('denied');
}

const byAnnotation = [{ before: '@annotation(Sealed) || @target(Sealed)', run: deny }];

/** The three ways to guard what `pointcut` selects without writing on it. */
const guardsOf = (pointcut: string) => ({
  'a rule': { advice: [{ before: pointcut, run: deny }], rules: [{ name: 'r', every: pointcut, meets: 'deny' }] },
  annotate: { advice: byAnnotation, annotate: [{ on: pointcut, with: [Sealed] }] },
  'guard: true': { advice: [{ before: pointcut, run: deny, guard: true }] },
});

describe("a function in a woven class's field", () => {
  const sources = {
    'as tsc writes it': 'class Invoice {\n  send = () => {};\n  total() {}\n}',
    'as tsx writes it': 'class Invoice{send=__name(()=>{},"send");total(){}}',
    'in a constructor': 'class Invoice { constructor() { this.send = async function () {}; } total() {} }',
  };
  for (const [how, source] of Object.entries(sources)) {
    it(`fails the boot under a guard, ${how}`, async () => {
      for (const config of Object.values(guardsOf('within(Invoice)'))) {
        const { default: Invoice } = await import(`data:text/javascript,export default ${encodeURIComponent(source)}`);
        let fault;
        await warningsDuring(async () => (fault = await bootFault({ ...config, weaveClasses: [Invoice] })));
        expect(fault.message).to.contain('Invoice.send');
      }
    });
  }

  it('fails the boot under an enforced annotation on its class, or on the method that it hides', async () => {
    @Sealed
    class Invoice {
      send = () => {};
      total() {}
    }
    class Letter {
      @Sealed post() {}
    }
    class Parcel extends Letter {
      override post = () => {};
    }
    for (const type of [Invoice, Parcel]) {
      expect((await bootFault({ weaveClasses: [type], advice: byAnnotation })).code).to.equal('CANNOT_WEAVE');
    }
  });

  it("is not what a constructor computes with a function's help", async () => {
    class Basket {
      sum: number;
      constructor(prices: number[]) {
        this.sum = prices.reduce((a, b) => a + b, 0);
      }
      pay() {}
    }
    const config = { ...guardsOf('within(Basket)')['a rule'], weaveClasses: [Basket] };
    expect(await warningsDuring(() => start(config))).to.eql([]);
  });
});

describe('a static that a bean inherits', () => {
  for (const [how, config] of Object.entries(guardsOf('execution(static * Store.wipe(..))'))) {
    it(`is guarded on the superclass too, by ${how}`, async () => {
      class Store {
        static wipe() {}
        static count() {
          return 1;
        }
      }
      class NoteService extends Store {}
      const app = await start({ ...config, classes: [NoteService] });
      expect([Store, NoteService].map((type) => thrown(() => type.wipe()).message)).to.eql(['denied', 'denied']);
      await app.close();
      expect([thrown(() => Store.wipe()).code, Store.count()]).to.eql(['APP_CLOSED', 1]);
    });
  }
});

describe('a subclass of a woven class that a scanned file exports', () => {
  it('is guarded from its first call, though it never calls its superclass', async () => {
    class Invoice {
      @Sealed send() {}
    }
    class CreditNote extends Invoice {
      override send() {}
      @Sealed cancel() {}
    }
    @Service
    class BillingService extends Invoice {}
    const scan = [{ modules: { './billing.js': { CreditNote, BillingService } } }];
    const app = await start({ scan, weaveClasses: [Invoice], advice: byAnnotation });
    for (const name of ['send', 'cancel']) expect(thrown(() => new CreditNote()[name]()).message).to.equal('denied');
    expect(app.wovenClasses).to.eql([Invoice, CreditNote]);
  });
});
