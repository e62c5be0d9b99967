import { expect } from 'chai';
import { annotation, inspectApp, type JoinPoint } from 'heddle';
import { aspects, Cacheable, Retryable, Secured } from 'heddle/aspects';
import { NotTransactional, persistence, Transactional } from 'heddle/domain';
import { start } from '../../support/apps.js';
import { bootFault, thrown, warningsDuring } from '../../support/errors.js';

const plugins = () => [aspects({ authorize: () => true }), persistence({ dataSource: { url: 'sqlite::memory:' } })];
const ruled = (rule, more) => ({ plugins: plugins(), rules: [{ name: 'r', every: 'bean(vault)', ...rule }], ...more });

async function breaches(rule, more) {
  const { faults } = await inspectApp(ruled(rule, more));
  expect(faults.filter(({ code }) => code !== 'RULE_BROKEN')).to.eql([]);
  return faults.flatMap(({ details }) => details);
}

/** A class whose one method has these annotations, from top to bottom. */
function vault(...decorators) {
  class Vault {
    async open() {}
  }
  for (const decorate of decorators.toReversed())
    decorate(Vault.prototype, 'open', Object.getOwnPropertyDescriptor(Vault.prototype, 'open'));
  return { classes: [Vault] };
}

describe('a rule whose advice is in the chain', () => {
  const check = (order: number) => ({ before: 'bean(vault)', order, run: function check() {} });
  const memo = { around: 'bean(vault)', order: -1, skipsOn: 'a repeat', run: (call: JoinPoint) => call.proceed() };

  it('is broken if a cache hit skips the advice', async () => {
    expect(await breaches({ meets: 'check' }, { ...vault(Cacheable()), advice: [check(0)] })).to.eql([]);
    expect(await breaches({ meets: 'check' }, { ...vault(Cacheable()), advice: [check(1)] })).to.eql([
      'Vault.open skips check on a cache hit, since CacheAspect.cache runs outside it',
    ]);
  });

  it('only warns if that advice may be a timer, and the method still runs', async () => {
    const timing = {
      around: 'bean(vault)',
      order: 1,
      run: function timing(call: JoinPoint) {
        return call.proceed();
      },
    };
    const config = ruled({ meets: 'timing' }, { ...vault(Cacheable()), advice: [timing] });
    const warnings = await warningsDuring(async () => (await start(config)).get<{ open(): unknown }>('vault').open());
    expect(warnings.map(({ code, details }) => [code, ...details])).to.eql([
      ['RULE_BROKEN', 'Vault.open skips timing on a cache hit, since CacheAspect.cache runs outside it'],
    ]);

    const Owned = annotation('acting.Owned', { enforced: true });
    const checks = [
      { ...vault(Cacheable()), advice: [{ ...timing, guard: true }] },
      { ...vault(Cacheable(), Owned), advice: [{ ...timing, around: '@annotation(acting.Owned)' }] },
      { ...vault(Cacheable()), advice: [timing, { before: 'bean(vault)', order: 1, run: function timing() {} }] },
    ];
    for (const each of checks) expect(await breaches({ meets: 'timing' }, each)).to.have.length(1);
  });

  it('holds for advice that matters only when the body runs, and for the cache itself', async () => {
    for (const meets of ['TransactionAspect', 'RetryableAspect', 'CacheAspect'])
      expect(await breaches({ meets }, vault(Cacheable(), Retryable(), Transactional))).to.eql([]);
  });

  it('refuses a cache that is woven over the advice later, and changes nothing', async () => {
    const app = await start(ruled({ meets: 'check' }, { ...vault(), advice: [check(0)] }));
    expect(thrown(() => app.weave(memo)).details[0]).to.contain('skips check on a repeat');
    expect(app.explain('vault').methods[0]!.advice.map(({ name }) => name)).to.eql(['check']);
  });

  it('is broken by each way to opt out of a transaction', async () => {
    @Transactional
    class Vault {
      @NotTransactional async open() {}
      @Transactional({ propagation: 'NOT_SUPPORTED' }) async a() {}
      @Transactional({ propagation: 'NEVER' }) async b() {}
      @Transactional({ propagation: 'SUPPORTS' }) async c() {}
      @Transactional({ propagation: 'MANDATORY' }) async d() {}
      @Transactional({ propagation: 'NESTED' }) async e() {}
      async f() {}
    }
    expect(await breaches({ meets: 'TransactionAspect' }, { classes: [Vault] })).to.have.members([
      'Vault.open is exempt from TransactionAspect by @NotTransactional',
      'Vault.a is exempt from TransactionAspect by @Transactional({ propagation: "NOT_SUPPORTED" })',
      'Vault.b is exempt from TransactionAspect by @Transactional({ propagation: "NEVER" })',
      'Vault.c is exempt from TransactionAspect by @Transactional({ propagation: "SUPPORTS" })',
    ]);
  });

  it('is broken by an exemption from annotate, on a class that is transactional by its static', async () => {
    class Vault {
      static transactional = true;
      async open() {}
    }
    const annotate = [{ on: 'bean(vault)', with: [NotTransactional] }];
    expect(await breaches({ meets: 'TransactionAspect' }, { classes: [Vault], annotate })).to.have.length(1);
  });
});

describe('a rule that selects a bean that is a function', () => {
  const breach = 'wipe() is out of the reach of advice: the bean is a function, and only methods are advised';
  const config = (wipe, every = 'bean(vault) || bean(wipe)') =>
    ruled({ every, meets: 'SecuredAspect' }, { ...vault(Secured('admin')), beans: { wipe } });

  const atBoot = {
    'a factory': { factory: () => () => {} },
    'an async factory': { factory: async () => async () => {} },
    'a value': { value: function* () {} },
    'a bound function': { value: Math.max.bind(Math) },
  };
  for (const [form, wipe] of Object.entries(atBoot)) {
    it(`fails the boot for ${form}`, async () => {
      expect((await bootFault(config(wipe))).details).to.eql([breach]);
      expect((await bootFault(config(wipe, 'bean(wipe)'))).details).to.eql([breach]);
    });
  }

  for (const later of [{ lazy: true }, { scope: 'prototype' }]) {
    it(`refuses each get under ${JSON.stringify(later)}`, async () => {
      const app = await start(config({ factory: () => () => {}, ...later }));
      for (let time = 0; time < 2; time++) expect(thrown(() => app.get('wipe')).message).to.contain(breach);
    });
  }

  it('holds once it leaves the bean out', async () => {
    const app = await start(config({ factory: () => () => 1 }, 'bean(vault)'));
    expect(app.get<() => number>('wipe')()).to.equal(1);
  });
});

describe('a rule with carries', () => {
  const Role = annotation<unknown>('acting.Role');
  const serve = (before = '@annotation(acting.Role)') => ({ before, run: function checkRole() {} });
  const comparing = (wanted, written) =>
    breaches({ carries: Role(wanted) }, { ...vault(Role(written)), advice: [serve()] });

  it('says what a method has in place of the value', async () => {
    const rule = { carries: Secured('admin') };
    expect(await breaches(rule, vault(Secured('admin')))).to.eql([]);
    expect(await breaches(rule, vault())).to.eql(['Vault.open does not carry @Secured("admin")']);
    expect(await breaches(rule, vault(Secured(['admin', 'user'])))).to.eql([
      'Vault.open carries @Secured(["admin", "user"]), not @Secured("admin")',
    ]);
  });

  it('compares data by content, also where it is cyclic, long or secret', async () => {
    const value = (last: string) => {
      const made = { list: [...Array(500).keys(), new Set([/a/])], password: last, self: {} };
      return Object.assign(made, { self: made });
    };
    expect(await comparing(value('a'), value('a'))).to.eql([]);
    expect(await comparing(value('hunter1'), value('hunter2'))).to.have.length(1);
    expect((await comparing({ token: 'hunter1' }, { token: 'hunter2' }))[0]).not.to.contain('hunter');
    expect(await comparing(1, '1')).to.have.length(1);
  });

  it('compares functions and instances by identity', async () => {
    class Policy {
      readonly #role: string;
      constructor(role: string) {
        this.#role = role;
      }
      allows = (role: string) => role === this.#role;
    }
    for (const make of [() => function owns() {}, () => new Policy('admin')]) {
      const one = make();
      expect(await comparing([one], [one])).to.eql([]);
      expect((await comparing([one], [make()]))[0]).to.contain('only looks like');
    }
  });

  it('takes any value of a repeated @Secured, but only the topmost of another annotation', async () => {
    expect(await breaches({ carries: Secured('admin') }, vault(Secured('user'), Secured('admin')))).to.eql([]);
    const [breach] = await breaches(
      { carries: Role('admin') },
      { ...vault(Role('user'), Role('admin')), advice: [serve()] },
    );
    expect(breach).to.contain('may read only the topmost');
  });

  it('needs the advice on every call, and takes no logger for it', async () => {
    const withAdvice = (...advice) => breaches({ carries: Role('a') }, { ...vault(Role('a')), advice });
    expect(await withAdvice(serve('bean(vault)'))).to.eql(['Vault.open meets no advice for @acting.Role("a")']);
    const logger = { after: '@annotation(acting.Role)', run() {} };
    expect(await withAdvice(logger, serve('@annotation(acting.Role) && args(String)'))).to.eql([
      'Vault.open meets checkRole only on some calls',
    ]);
  });

  it('holds for a propagation that it asks for, and not under @NotTransactional', async () => {
    const carries = Transactional({ propagation: 'NEVER' });
    expect(await breaches({ carries }, vault(carries))).to.eql([]);
    expect(await breaches({ carries: Transactional }, vault(Transactional, NotTransactional))).to.have.length(1);
  });

  it('refuses what is no annotation with its value, and meets beside it', async () => {
    for (const rule of [
      { carries: 'Secured' },
      { carries: Secured },
      { carries: Secured('a'), meets: 'SecuredAspect' },
    ])
      expect(await bootFault(ruled(rule, vault()))).to.include({ code: 'INVALID_CONFIG' });
  });
});

describe("a class's guard whose value is replaced from afar", () => {
  @Secured('admin')
  class Base {
    purge() {}
    @Secured('owner') transfer() {}
    list() {}
  }
  @Secured('member')
  class Vault extends Base {
    override list() {}
  }
  const warned = async (config) =>
    (await warningsDuring(() => start({ plugins: plugins(), ...config }))).map(({ code, summary, details }) =>
      [code, summary, ...details].join(' '),
    );
  const annotated = (role: string) => ({ classes: [Base], annotate: [{ on: 'bean(base)', with: [Secured(role)] }] });

  it('warns of the methods that a subclass inherits, even for a bean that is not built yet', async () => {
    for (const scope of ['singleton', 'prototype']) {
      expect(await warned({ beans: { vault: { class: Vault, scope } } })).to.eql([
        'GUARD_REPLACED @Secured("member") of Vault replaces @Secured("admin") of Base. On: Vault.purge',
      ]);
    }
  });

  it('warns of annotate, unless it gives the same value', async () => {
    expect(await warned(annotated('member'))).to.eql([
      'GUARD_REPLACED @Secured("member") of annotate[0] replaces @Secured("admin") of Base. On: Base.purge, Base.list',
    ]);
    expect(await warned(annotated('admin'))).to.eql([]);
  });

  it('warns where the replaced value is of a class between the bean and the one that wrote the method', async () => {
    class Root {
      purge() {}
    }
    @Secured('admin')
    class Strict extends Root {}
    class Between extends Strict {}
    @Secured('member')
    class Open extends Between {}
    expect(await warned({ classes: [Open] })).to.eql([
      'GUARD_REPLACED @Secured("member") of Open replaces @Secured("admin") of Strict. On: Open.purge',
    ]);
    expect(await warned({ classes: [Between] })).to.eql([]);
  });

  it('warns of an entry of annotate that overrules an earlier one', async () => {
    const giving = (...roles: string[]) => ({
      ...vault(),
      annotate: roles.map((role) => ({ on: 'bean(vault)', with: [Secured(role)] })),
    });
    expect(await warned(giving('admin', 'member'))).to.eql([
      'GUARD_REPLACED @Secured("member") of annotate[1] replaces @Secured("admin") of annotate[0]. On: Vault.open',
    ]);
    expect(await warned(giving('admin', 'admin'))).to.eql([]);
  });

  it('breaks a rule for the old value, and is confirmed by one for the new', async () => {
    const every = 'execution(* purge(..))';
    expect(await breaches({ every, carries: Secured('admin') }, annotated('member'))).to.eql([
      'Base.purge carries @Secured("member") from annotate[0], not @Secured("admin")',
    ]);
    expect(await warned({ classes: [Vault], rules: [{ name: 'r', every, carries: Secured('member') }] })).to.eql([]);
  });

  it("says nothing of a transaction's options", async () => {
    @Transactional
    class Store {
      async find() {}
    }
    const annotate = [{ on: 'bean(store)', with: [Transactional({ readOnly: true })] }];
    expect(await warned({ classes: [Store], annotate })).to.eql([]);
  });
});
