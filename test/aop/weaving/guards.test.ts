import { expect } from 'chai';
import { annotation, Aspect, Before, Domain, metaClass, PostConstruct, PreDestroy } from 'heddle';
import { ContainerModule } from 'inversify';
import { start } from '../../support/apps.js';
import { bootFault, bootFaults, rejection, thrown, warningsDuring } from '../../support/errors.js';
import { HOT, recording } from '../support.js';

const Secured = annotation<string>('Secured', { enforced: true });
const SECURED = '@annotation(Secured) || @within(Secured)';
const guard = { around: SECURED, run: (call) => `needs ${call.annotation(Secured)}`, optional: true };
const run = () => {};

class Vault {
  @Secured('admin') open(): unknown {
    return 'bare';
  }
  @Secured('admin') async audit() {}
  @Secured('admin') press = (): unknown => 'bare';
  look() {
    return 'looked';
  }
}

@Secured('clerk')
class Office {
  enter(): unknown {
    return 'bare';
  }
}

describe('after close', () => {
  for (const scope of ['singleton', 'prototype'] as const) {
    it(`the guarded methods of a ${scope} refuse, also hot or kept, and the others run bare`, async () => {
      const app = await start({
        beans: { vault: { class: Vault, scope }, office: { class: Office, scope } },
        advice: [guard, { around: 'execution(* look())', run: () => 'advised' }],
      });
      const [vault, office] = [app.get(Vault), app.get(Office)];
      for (let n = 0; n < HOT; n++) vault.open();
      const kept = [vault.open.bind(vault), vault.press];
      await app.close();
      for (const call of [...kept, () => vault.open(), () => vault.press(), () => office.enter()]) {
        expect(thrown(call).code).to.equal('APP_CLOSED');
      }
      expect((await rejection(vault.audit())).message).to.include('Vault.audit did not run');
      expect(vault.look()).to.equal('looked');
    });
  }

  it('what advice marked as a guard selected refuses, from an entry or a decorator', async () => {
    class Door {
      open() {}
      shut() {}
    }
    @Aspect
    class Porter {
      @Before('execution(* shut())', { guard: true }) check() {}
    }
    const app = await start({ classes: [Door, Porter], advice: [{ before: 'execution(* open())', run, guard: true }] });
    const door = app.get(Door);
    await app.close();
    expect([thrown(() => door.open()).code, thrown(() => door.shut()).code]).to.deep.equal([
      'APP_CLOSED',
      'APP_CLOSED',
    ]);
    expect((await bootFault({ advice: [{ before: 'bean(*)', run, guard: 1 }] })).message).to.include(
      '"guard" of advice[0]',
    );
  });

  it('another app can take the object over', async () => {
    const vault = new Vault();
    const config = { beans: { vault: { factory: () => vault } } };
    await (await start({ ...config, advice: [guard] })).close();
    await start({ ...config, advice: [{ ...guard, run: () => 'second' }] });
    expect([vault.open(), vault.press()]).to.deep.equal(['second', 'second']);
  });
});

describe('an enforced annotation whose advice is woven late', () => {
  it('stops its methods once that advice is undone, until it is woven again', async () => {
    let change;
    const app = await start({ classes: [Vault, Office], bootstrap: [(app) => void (change = app.weave(guard))] });
    const calls = [() => app.get(Vault).open(), () => app.get(Vault).press(), () => app.get(Office).enter()];
    change.undo();
    for (const call of calls) expect(thrown(call).code).to.equal('ANNOTATION_UNADVISED');
    app.weave(guard);
    expect(calls.map((call) => call())).to.deep.equal(['needs admin', 'needs admin', 'needs clerk']);
  });

  it('stops a call that comes before it', async () => {
    const bootstrap = [(app) => void app.get(Vault).open(), (app) => void app.weave(guard)];
    const [fault] = await bootFaults({ classes: [Vault], bootstrap });
    expect(fault.message).to.include('Vault.open did not run');
  });
});

describe('a prototype instance that exists already', () => {
  class Job {
    static scope = 'prototype';
    work() {
      return 'bare';
    }
    cancel = () => 'bare';
  }
  const late = { around: 'bean(job)', run: () => 'advised' };
  const many = (app) => Array.from({ length: HOT }, () => app.get(Job));

  it('meets what bootstrap weaves, however many there are', async () => {
    let jobs;
    await start({ classes: [Job], bootstrap: [(app) => void (jobs = many(app)), (app) => void app.weave(late)] });
    expect(new Set(jobs.flatMap((job) => [job.work(), job.cancel()]))).to.deep.equal(new Set(['advised']));
  });

  it('meets later advice and mixins while there are few', async () => {
    const app = await start({ classes: [Job], advice: [guard] });
    const job = app.get<any>(Job);
    app.metaClass(Job).mixin(Office);
    expect(job.enter()).to.equal('needs clerk');
    app.weave(late);
    expect(job.cancel()).to.equal('advised');
  });

  it('among many, brings a warning for late advice and a refusal for a late guard', async () => {
    const app = await start({ classes: [Job], advice: [guard] });
    const job = many(app).at(-1);
    expect(thrown(() => app.weave({ ...late, guard: true })).code).to.equal('CANNOT_WEAVE');
    expect(thrown(() => app.metaClass(Job).mixin(Office)).code).to.equal('CANNOT_WEAVE');
    expect('enter' in job).to.equal(false);
    const [warning] = await warningsDuring(() => app.weave(late));
    expect(warning.code).to.equal('METHOD_UNADVISED');
    expect(warning.message).to.include('Job.work');
  });

  it('among many, is guarded when a secured mixin is put on it', async () => {
    const job = many(await start({ classes: [Job], advice: [guard] })).at(-1);
    metaClass(job).mixin(Vault);
    expect(job.open()).to.equal('needs admin');
  });
});

describe("an enforced annotation on a mixin's class", () => {
  class Host {
    other() {
      return 'bare';
    }
  }
  const enhance = [(app) => void app.metaClass(Host).mixin(Office)];

  for (const around of ['@within(Secured)', '@target(Secured)', 'execution(* (@Secured *).*(..))']) {
    it(`guards the mixin's methods alone, by ${around}`, async () => {
      const host = (await start({ classes: [Host], enhance, advice: [{ ...guard, around }] })).get<any>(Host);
      expect([host.enter(), host.other()]).to.deep.equal(['needs clerk', 'bare']);
    });
  }

  it('is refused without advice: at boot, on the class later, and on the bean', async () => {
    expect((await bootFault({ classes: [Host], enhance })).details).to.deep.equal([
      'On: the class that wrote Host.enter',
    ]);
    const app = await start({ classes: [Host] });
    for (const target of [Host, app.get(Host)]) {
      expect(thrown(() => app.metaClass(target).mixin(Office)).code).to.equal('ANNOTATION_UNADVISED');
    }
    expect(app.get(Host).other()).to.equal('bare');
  });
});

describe('an enforced annotation where nothing is advised', () => {
  const constant = new ContainerModule(({ bind }) => void bind('office').toConstantValue(new Office()));
  @Domain
  class Ledger extends Office {}
  class Seed extends Office {
    init() {}
  }
  const configs = { Office: { modules: [constant] }, Ledger: { classes: [Ledger] }, Seed: { bootstrap: [Seed] } };
  for (const [name, config] of Object.entries(configs)) {
    it(`fails the boot, in ${Object.keys(config)[0]}`, async () => {
      const { code, details } = await bootFault({ ...config, advice: [guard] });
      expect([code, details]).to.deep.equal(['ANNOTATION_UNADVISED', [`On: class ${name}`]]);
    });
  }

  it('is refused on a constant that is bound later, unless that is a bean', async () => {
    const app = await start({ classes: [Office], advice: [guard] });
    const bind = (id, value) => app.container.bind(id).toConstantValue(value);
    expect(thrown(() => bind('bare', new Office())).code).to.equal('ANNOTATION_UNADVISED');
    bind('woven', app.get(Office));
    expect(app.container.get<Office>('woven').enter()).to.equal('needs clerk');
  });

  it('does not stop a test from overriding the constant', async () => {
    const app = await start({ modules: [constant], overrides: { office: { value: 'fake' } } });
    expect(app.get('office')).to.equal('fake');
  });

  it('is refused in a mixin on a value or a domain class', async () => {
    @Domain
    class Book {}
    const app = await start({ classes: [Book], beans: { given: { value: {} } }, advice: [guard] });
    for (const target of [Book, app.get<object>('given')]) {
      expect(thrown(() => app.metaClass(target).mixin(Vault)).code).to.equal('ANNOTATION_UNADVISED');
    }
  });
});

describe('a lifecycle hook', () => {
  it('meets advice if it carries an enforced annotation itself', async () => {
    class Seeder {
      @PostConstruct @Secured('admin') seed() {}
      @PreDestroy @Secured('admin') sweep() {}
    }
    @Secured('admin')
    class Plain {
      @PostConstruct prepare() {}
    }
    const { app, seen } = await recording(SECURED, { classes: [Seeder, Plain] });
    await app.close();
    expect(seen).to.deep.equal(['Seeder.seed', 'Seeder.sweep']);
  });
});

describe('an annotation with "by"', () => {
  const Role = annotation('Role', { enforced: true, by: 'roleAspect' });
  class Safe {
    @Role open() {}
  }

  it("is met by that bean's advice alone", async () => {
    const fault = await bootFault({ classes: [Safe], advice: [{ before: '@annotation(Role)', run }] });
    expect(fault.message).to.include('no advice of "roleAspect"');
    @Aspect
    class RoleAspect {
      @Before('@annotation(Role)') check() {
        throw new Error('denied');
      }
    }
    const app = await start({ classes: [Safe, RoleAspect] });
    expect(() => app.get(Safe).open()).to.throw('denied');
  });
});

describe('what a pointcut selects and advice cannot reach', () => {
  const client = Object.assign(() => {}, { get() {} });
  class ShopService {
    http = client;
    sell() {}
  }
  class MailService {
    send() {}
  }
  const beans = { shop: { class: ShopService }, mail: { value: new MailService() } };

  it('is named by a warning and by explain', async () => {
    let app;
    const advice = [{ before: 'execution(* *Service.*(..))', run }];
    const warnings = await warningsDuring(async () => (app = await start({ beans, advice })));
    expect(warnings.map(({ code, message }) => [code, /selects (\S+),/.exec(message)![1]])).to.deep.equal([
      ['METHOD_UNADVISED', 'ShopService.http'],
      ['METHOD_UNADVISED', 'MailService.send'],
    ]);
    for (const [bean, name] of Object.entries({ shop: 'http', mail: 'send' })) {
      const [missed] = app.explain(bean).unreachable;
      expect([missed.name, missed.advice[0].name]).to.deep.equal([name, 'advice[0]']);
    }
  });

  it('does not include a value that only a catch-all selects', async () => {
    const advice = [{ before: 'bean(*) && !execution(* http(..))', run }];
    expect(await warningsDuring(() => start({ beans, advice }))).to.deep.equal([]);
  });

  it('fails the boot if a guard selects a value', async () => {
    const advice = [{ before: 'bean(mail)', run, guard: true, optional: true }];
    expect((await bootFault({ beans, advice })).code).to.equal('CANNOT_WEAVE');
  });
});
