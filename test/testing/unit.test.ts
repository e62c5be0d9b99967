import { expect } from 'chai';
import { all, annotation, Domain, Inject, PostConstruct, PreDestroy, ref, Service, Value } from 'heddle';
import { BelongsTo, Entity, Field, persistence, Transactional } from 'heddle/domain';
import { unit } from 'heddle/testing';
import { inject, injectable, postConstruct } from 'inversify';
import sinon from 'sinon';
import { bootFault, rejection, thrown } from '../support/errors.js';

const Guarded = annotation('Guarded', { enforced: true });
const never = () => expect.fail('the real one ran');

class Mailer {
  #host = 'smtp';
  queue = () => never();
  get host() {
    return this.#host;
  }
  send(_to) {
    return never();
  }
}
class TaxService {
  rateOf(_country) {
    return never();
  }
}
@Service
class OrderService {
  taxService;
  mailer;
  session;
  @Guarded @Transactional async price(net) {
    return net * (1 + this.taxService.rateOf('de'));
  }
}
const config = {
  env: 'test',
  classes: [OrderService, TaxService, Mailer],
  beans: {
    session: {
      class: class {
        user() {}
      },
      scope: 'request',
    },
  },
  plugins: [persistence({ dataSource: { url: 'sqlite:/no/such/folder/x.db' } })],
  bootstrap: [never],
} as const;

describe('unit', () => {
  it('builds a guarded class with no advice, and leaves enforcement on for apps', async () => {
    await using order = await unit(OrderService);
    order.fake('taxService').rateOf.mock.mockImplementation(() => 0.5);
    expect(await order.bean.price(10)).to.equal(15);
    expect(order.fake(TaxService).rateOf.mock.calls[0].arguments).to.deep.equal(['de']);
    expect((await bootFault({ ...config, plugins: [persistence()], bootstrap: [] })).code).to.equal(
      'ANNOTATION_UNADVISED',
    );
  });

  it('gives a double only to a field that ends in Service, if there is no config', async () => {
    const { bean, fake } = await unit(OrderService, { fakes: { session: { user: 'ann' } } });
    expect([bean.mailer, bean.session.user]).to.deep.equal([undefined, 'ann']);
    expect(thrown(() => fake('mailer')).hint).to.include('"config"');
  });

  it("gives each bean of a config a double with just its class's methods, and starts none", async () => {
    const { bean, fake } = await unit(OrderService, { config, fn: sinon.stub });
    expect(Object.keys(bean.mailer)).to.have.members(['send', 'queue']);
    expect([bean.mailer instanceof Mailer, bean.mailer.host, bean.mailer.sned]).to.deep.equal([
      true,
      undefined,
      undefined,
    ]);
    fake('session').user.returns('ann');
    expect(bean.session.user()).to.equal('ann');
  });

  it('makes doubles that never answer then', async () => {
    class Query {
      // oxlint-disable-next-line unicorn/no-thenable
      then() {}
    }
    class Report {
      @Inject(Query) query;
      anyService;
    }
    for (const options of [{}, { config: { classes: [Query] } }]) {
      const { bean } = await unit(Report, options);
      expect([(await bean.query) === bean.query, (await bean.anyService) === bean.anyService]).to.deep.equal([
        true,
        true,
      ]);
    }
  });

  it('serves arguments, @Inject and @Value, by the name of the bean or the field', async () => {
    @Service({ inject: [Mailer, 'clock'], scope: 'request' })
    class Reminder {
      @Inject(Mailer) sender;
      @Inject('tax') rates;
      @Value('mail.from') from;
      @Value('mail.tries') tries = 3;
      constructor(
        readonly mailer,
        readonly clock,
      ) {}
    }
    const fakes = { clock: () => 1, rates: { de: 19 } };
    const { bean, fake } = await unit(Reminder, { fakes, settings: { mail: { from: 'shop' } } });
    expect([bean.clock(), bean.rates.de, bean.from, bean.tries]).to.deep.equal([1, 19, 'shop', 3]);
    expect(bean.mailer).to.equal(bean.sender).and.equal(fake('mailer')).and.be.instanceOf(Mailer);
    expect((await rejection(unit(Reminder))).code).to.equal('SETTING_NOT_FOUND');
  });

  it("follows the config's definition, settings, values and lists", async () => {
    class Rule {
      check() {}
    }
    class Checker {
      limits;
      client;
      @Value('mode') mode;
      @Inject('absent', { optional: true }) absent;
      constructor(readonly rules) {}
    }
    const limits = { most: 3 };
    const { bean } = (await unit(Checker, {
      settings: { mode: 'own' },
      config: {
        classes: [class AgeRule extends Rule {}, class SumRule extends Rule {}, Mailer],
        beans: {
          checker: { class: Checker, inject: [all(Rule)], properties: { post: ref('mailer'), level: 2 } },
          limits: { value: limits },
          client: { value: { get: never } },
        },
        env: 'test',
        environments: { test: { settingsFrom: [() => ({ mode: 'test' })] } },
      },
    })) as any;
    expect(bean.rules.map((rule) => rule.check.mock.callCount())).to.deep.equal([0, 0]);
    expect([bean.mode, bean.level, bean.absent, bean.client.get(), bean.post.send()]).to.deep.equal([
      'own',
      2,
      undefined,
      undefined,
      undefined,
    ]);
    expect([bean.limits, bean.limits === limits]).to.deep.equal([limits, false]);
  });

  it('serves a class that is written for inversify', async () => {
    class Ninja {
      isReady = false;
      constructor(readonly weapon) {}
      prepare() {
        this.isReady = true;
      }
    }
    inject(Symbol('katana'))(Ninja, undefined, 0);
    postConstruct()(Ninja.prototype, 'prepare', Object.getOwnPropertyDescriptor(Ninja.prototype, 'prepare'));
    injectable()(Ninja);
    expect((await unit(Ninja, { fakes: { katana: 'sharp' } })).bean).to.include({ weapon: 'sharp', isReady: true });
  });

  it('awaits the init hooks, and runs the destroy hooks once', async () => {
    const log: string[] = [];
    class Poller {
      feedService;
      @PostConstruct async start() {
        log.push(await this.feedService.next());
      }
      @PreDestroy stop() {
        log.push('stop');
      }
    }
    {
      await using poller = await unit(Poller, { fakes: { feedService: { next: async () => 'start' } } });
      await poller.close();
    }
    expect(log).to.deep.equal(['start', 'stop']);
  });

  it('refuses a fake that nothing asks for, with a near name, before any hook runs', async () => {
    class Poller extends OrderService {
      @PostConstruct start() {
        never();
      }
    }
    const error = await rejection(unit(Poller, { fakes: { taxServce: {} } }));
    expect([error.code, error.suggestions]).to.deep.equal(['FAKE_NOT_ASKED', ['taxService']]);
  });

  it('refuses bad input', async () => {
    const calls = [
      unit(undefined),
      unit(OrderService, { fake: {} } as never),
      unit(OrderService, { config: { clases: [] } as never }),
      unit(
        class Greedy {
          constructor(readonly what) {}
        },
      ),
    ];
    const errors = await Promise.all(calls.map(rejection));
    expect(errors.map(({ code }) => code).join()).to.equal(
      'INVALID_CONFIG,UNKNOWN_OPTION,UNKNOWN_OPTION,MISSING_ARGUMENTS',
    );
  });
});

describe('a domain class with no database', () => {
  @Domain
  class Member extends Entity {
    @Field({ type: String, unique: true, email: true }) email;
  }

  @Domain
  class Badge extends Entity {
    @BelongsTo(() => Member) member;
  }

  it('is built and validated, but for unique and ids, and cannot be saved', async () => {
    const [bad, good] = ['nobody', 'ann@example.com'].map((email) => Member.build({ email }));
    expect([await bad.validate(), await good.validate()]).to.deep.equal([false, true]);
    expect(bad.errors.allErrors.map(({ code }) => code)).to.deep.equal(['email.invalid']);
    expect(await Badge.build({ member: 7 }).validate()).to.equal(true);
    expect((await rejection(good.save())).code).to.equal('NOT_PERSISTED');
  });
});

describe('unit', () => {
  it('serves a field with a symbol for its key', async () => {
    const mail = Symbol('mail');
    class Notifier {
      @Inject(Mailer) [mail]: any;
    }
    const { bean, fake } = await unit(Notifier);
    bean[mail].send('ada');
    expect(fake(Mailer).send.mock.callCount()).to.equal(1);
  });

  it('keeps the data of a value that also holds functions', async () => {
    class Limiter {
      limits;
    }
    const beans = { limits: { value: { most: 5, onBreach: never } } };
    const { limits } = (await unit(Limiter, { config: { classes: [Limiter], beans } })).bean;
    expect([limits.most, limits.onBreach()]).to.deep.equal([5, undefined]);
  });
});
