import { expect } from 'chai';
import { annotation, Aspect, Before, Domain, inspectApp, metaClass } from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault, rejection, thrown, warningsDuring } from '../../support/errors.js';
import { BINDERS } from '../foreign-decorators.js';
import { recording, tick } from '../support.js';

const Secured = annotation<string>('Secured', { enforced: true });
const guard = { around: '@annotation(Secured)', run: (call) => `needs ${call.annotation(Secured)}` };
const run = () => {};
const membersOf = (type) => [type, type.prototype].map((holder) => Object.getOwnPropertyDescriptors(holder));

function bank() {
  class Base {
    describe() {
      return 'base';
    }
  }
  class Account extends Base {
    withdraw(amount: number): unknown {
      return amount;
    }
    async close() {
      return 'closed';
    }
  }
  class Savings extends Account {
    override withdraw(amount: number) {
      return super.withdraw(amount);
    }
    override async close() {
      await tick();
      return super.close();
    }
  }
  return { Base, Account, Savings };
}

function vault() {
  class Vault {
    @Secured('admin') open(): unknown {
      return 'bare';
    }
    look() {
      return 'looked';
    }
  }
  return Vault;
}

describe('a class in weaveClasses', () => {
  it('has advice on every instance, old or new, until close restores it', async () => {
    const { Base, Account } = bank();
    const [before, old] = [membersOf(Account), new Account()];
    const { app, seen } = await recording('target(Account)', { weaveClasses: [Account] });
    expect([old.withdraw(1), new Account().describe(), new Base().describe()]).to.deep.equal([1, 'base', 'base']);
    expect(seen).to.deep.equal(['Account.withdraw', 'Account.describe']);
    await app.close();
    expect(membersOf(Account)).to.deep.equal(before);
  });

  it('has the name that it would have as a bean, which bean() does not match', async () => {
    const { Account } = bank();
    const advice = [{ around: 'within(Account)', run: (call) => [call.beanName, call.target] }];
    await start({ weaveClasses: [Account], advice: [{ around: 'bean(*)', run, optional: true }, ...advice] });
    const account = new Account();
    expect(account.withdraw(1)).to.deep.equal(['account', account]);
  });

  for (const listed of [true, false]) {
    it(`meets its advice once for a call that goes through super, in a subclass that is ${listed ? '' : 'not '}listed`, async () => {
      const { Account, Savings } = bank();
      const { seen } = await recording('execution(* Account.*(..))', {
        weaveClasses: listed ? [Account, Savings] : [Account],
      });
      const warnings = await warningsDuring(async () => {
        for (let n = 0; n < 2; n++) await Promise.all([new Savings().close(), new Savings().close()]);
        const savings = new Savings();
        await Promise.all([savings.close(), savings.close(), savings.withdraw(1)]);
      });
      expect(seen.map((signature) => signature.split('.')[1])).to.deep.equal([...Array(6).fill('close'), 'withdraw']);
      expect(warnings.map(({ hint }) => hint)).to.deep.equal(listed ? [] : ['Add Savings to weaveClasses.']);
    });
  }

  it("matches a subclass's instance by its own class", async () => {
    const { Account } = bank();
    class Frozen extends Account {}
    Object.freeze(Frozen.prototype);
    class Free extends Account {}
    const { seen } = await recording('within(Account) && !target(Free)', { weaveClasses: [Account] });
    for (const type of [Frozen, Free, Frozen, Free]) new type().withdraw(1);
    expect(seen).to.deep.equal(['Frozen.withdraw', 'Frozen.withdraw']);
  });

  it('leaves a bean of it to be advised as a bean', async () => {
    const { Account, Savings } = bank();
    const beans = { main: { class: Account }, quiet: { class: Savings } };
    const { app, seen } = await recording('execution(* withdraw(..)) && !bean(quiet)', {
      beans,
      weaveClasses: [Account],
    });
    for (const account of [app.get<any>('main'), app.get<any>('quiet'), new Account()]) account.withdraw(1);
    expect(seen).to.deep.equal(['Account.withdraw', 'Account.withdraw']);
  });

  it('keeps its advice outside metaclass changes to it, to a subclass and to one object', async () => {
    const { Account } = bank();
    class Sub extends Account {}
    const [early, late] = [new Account(), new Account()];
    const double = (target) =>
      metaClass<any>(target).wrap(
        'withdraw',
        (original) =>
          function (this: object, n) {
            return original.call(this, n * 2);
          },
      );
    using _early = double(early);
    const advice = [{ around: 'execution(* withdraw(..)) || execution(* added())', run: (call) => [call.proceed()] }];
    const app = await start({ weaveClasses: [Account], advice });
    using _late = double(late);
    using _sub = double(Sub);
    expect([early, late, new Sub()].map((each) => each.withdraw(1))).to.deep.equal([[2], [2], [2]]);
    app.metaClass<any>(Account).method('added', () => 'new');
    using _class = double(Account);
    expect([new Account().withdraw(1), (new Account() as any).added()]).to.deep.equal([[2], ['new']]);
  });

  it('has advice on what its missing hooks answer', async () => {
    const { Account } = bank();
    const enhance = [
      (app) => void app.metaClass(Account).methodMissing(/^find/, (name) => name),
      (app) => void app.metaClass(Account).static.methodMissing(/^find/, (name) => name),
    ];
    const pointcut = 'execution(* Account.find*(..)) || execution(static * Account.find*(..))';
    const { seen } = await recording(pointcut, { weaveClasses: [Account], enhance }, { optional: true });
    expect([(new Account() as any).findOne(), (Account as any).findAll()]).to.deep.equal(['findOne', 'findAll']);
    expect(seen).to.deep.equal(['Account.findOne', 'Account.findAll']);
  });

  for (const [how, bind] of Object.entries(BINDERS)) {
    it(`has advice on a method that is ${how}`, async () => {
      const Vault = vault();
      bind(Vault, 'open');
      const { seen } = await recording('@annotation(Secured)', { weaveClasses: [Vault] });
      const instance = new Vault();
      expect([instance.open(), instance.open(), seen.length]).to.deep.equal(['bare', 'bare', 2]);
    });
  }

  it('takes late advice, and loses it again', async () => {
    const { Account } = bank();
    const before = membersOf(Account);
    const app = await start({ weaveClasses: [Account] });
    const change = app.weave({ around: 'execution(* withdraw(..))', run: () => 'advised' });
    expect(new Account().withdraw(1)).to.equal('advised');
    change.undo();
    expect(membersOf(Account)).to.deep.equal(before);
  });

  it('has its aspects started before the beans that may call it', async () => {
    const { Account } = bank();
    const log: string[] = [];
    class Teller {
      init() {
        new Account().withdraw(1);
      }
    }
    @Aspect({ init: 'init' })
    class Audit {
      async init() {
        await tick();
        log.push('started');
      }
      @Before('within(Account)') note() {
        log.push('advised');
      }
    }
    await start({
      beans: { teller: { class: Teller, init: 'init' }, audit: { class: Audit } },
      weaveClasses: [Account],
    });
    expect(log).to.deep.equal(['started', 'advised']);
  });

  it('refuses async advice on a method that is not async', async () => {
    const fault = await bootFault({
      weaveClasses: [bank().Account],
      advice: [{ before: 'within(Account)', run: async () => {} }],
    });
    expect([fault.code, fault.details[1]]).to.deep.equal(['ASYNC_ADVICE_ON_SYNC_METHOD', 'Methods: Account.withdraw']);
  });

  it('is refused while another open app advises it, and may be inspected', async () => {
    const { Account } = bank();
    const config = { weaveClasses: [Account], advice: [{ around: 'within(Account)', run: () => 'first' }] };
    await start(config);
    expect((await bootFault(config)).message).to.include('another open app');
    const { faults, wovenClasses } = await inspectApp(config);
    expect([faults, wovenClasses[0]!.methods[0]!.advice.length]).to.deep.equal([[], 1]);
    expect(new Account().withdraw(1)).to.equal('first');
  });

  it('is refused if it is frozen, built in, or no class', async () => {
    const { Account } = bank();
    Object.freeze(Account.prototype);
    expect((await bootFault({ weaveClasses: [Account], advice: [{ before: 'within(Account)', run }] })).code).to.equal(
      'CANNOT_WEAVE',
    );
    for (const entry of [Map, undefined, 'domains']) {
      expect((await bootFault({ weaveClasses: [entry] })).message).to.include('weaveClasses[0] must be');
    }
  });

  it('warns of a function in a field, which advice cannot reach', async () => {
    class Button {
      click = () => {};
      draw() {}
    }
    const [warning] = await warningsDuring(() => recording('within(Button)', { weaveClasses: [Button] }));
    expect(warning.message).to.include('selects Button.click');
  });
});

describe('a guarded method of a woven class', () => {
  it('fails the boot without its advice', async () => {
    expect((await bootFault({ weaveClasses: [vault()] })).details).to.deep.equal(['On: Vault.open']);
  });

  it('refuses after close, in subclasses too, until another app weaves it', async () => {
    const Vault = vault();
    class Safe extends Vault {}
    const app = await start({ weaveClasses: [Vault], advice: [guard] });
    const instances = [new Vault(), new Safe()];
    expect(instances.map((each) => each.open())).to.deep.equal(['needs admin', 'needs admin']);
    await app.close();
    for (const each of [...instances, new (class extends Vault {})()])
      expect(thrown(() => each.open()).code).to.equal('APP_CLOSED');
    expect(new Vault().look()).to.equal('looked');
    await start({ weaveClasses: [Vault], advice: [{ ...guard, run: () => 'second' }] });
    expect(instances.map((each) => each.open())).to.deep.equal(['second', 'second']);
  });

  it("runs under a later app's advice as a bean", async () => {
    const Vault = vault();
    await (await start({ weaveClasses: [Vault], advice: [guard] })).close();
    const { app, seen } = await recording('@annotation(Secured)', { classes: [Vault] });
    expect([app.get(Vault).open(), seen]).to.deep.equal(['bare', ['Vault.open']]);
  });

  it('refuses once its advice is undone', async () => {
    @Secured('admin')
    class Office {
      async enter() {}
    }
    let change;
    await start({
      weaveClasses: [Office],
      bootstrap: [(app) => void (change = app.weave({ before: '@within(Secured)', run }))],
    });
    await new Office().enter();
    change.undo();
    expect((await rejection(new Office().enter())).code).to.equal('ANNOTATION_UNADVISED');
  });

  it('stays guarded in a reference that was kept while the mixin that brought it is undone', async () => {
    const { Account } = bank();
    const app = await start({ weaveClasses: [Account], advice: [{ ...guard, optional: true }] });
    const mixin = app.metaClass(Account).mixin(vault());
    const account: any = new Account();
    const open = account.open.bind(account);
    mixin.undo();
    expect([open(), 'open' in account]).to.deep.equal(['needs admin', false]);
    await app.close();
    expect(thrown(open).code).to.equal('APP_CLOSED');
  });

  it('is guarded when a mixin brings it to the class or to one object', async () => {
    for (const onClass of [true, false]) {
      const { Account } = bank();
      const account: any = new Account();
      const app = await start({ weaveClasses: [Account] });
      const mix = () => app.metaClass(onClass ? Account : account).mixin(vault());
      expect(thrown(mix).code).to.equal('ANNOTATION_UNADVISED');
      app.weave({ ...guard, optional: true });
      mix();
      expect(account.open()).to.equal('needs admin');
    }
  });
});

describe("weaveClasses: ['domain']", () => {
  @Domain
  class Book {
    lend() {}
  }

  it('weaves every domain class, which explain then knows', async () => {
    const { app, seen } = await recording('@target(Domain)', { classes: [Book], weaveClasses: ['domain'] });
    new Book().lend();
    expect(seen).to.deep.equal(['Book.lend']);
    expect(app.explain(Book).methods.map(({ signature, advice }) => [signature, advice.length])).to.deep.equal([
      ['Book.lend', 1],
    ]);
  });

  it('is what a dead pointcut on a domain class is told to use', async () => {
    for (const before of ['execution(* Book.lnd(..))', '@target(Domain)']) {
      expect((await bootFault({ classes: [Book], advice: [{ before, run }] })).hint).to.include('weaveClasses: [Book]');
    }
  });
});
