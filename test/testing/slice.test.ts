import { expect } from 'chai';
import { annotation, Aspect, Before, Domain, Pointcut } from 'heddle';
import { Entity, Field, persistence, Transactional } from 'heddle/domain';
import { events, On } from 'heddle/events';
import { jobs, Scheduled } from 'heddle/jobs';
import { idle, slice } from 'heddle/testing';
import { web } from 'heddle/web';
import { start } from '../support/apps.js';
import { bootFault, rejection, thrown } from '../support/errors.js';

let log: string[];
beforeEach(() => (log = []));
const never = () => expect.fail('it ran');
const Guarded = annotation('Guarded', { enforced: true });

class Clock {}
class TaxService {}
class OrderService {
  taxService;
  @Guarded place() {}
}
class ReportService {
  print() {}
}
class ReportController {
  reportService;
  show() {}
}
@Aspect
class GuardAspect {
  clock;
  @Before('@annotation(Guarded)') check() {
    throw new Error('denied');
  }
}
@Aspect
class ReportAspect {
  @Pointcut('bean(orderService)') orders() {}
  @Before('bean(reportService)') note() {}
}
const config = {
  strict: true,
  env: 'test',
  classes: [Clock, TaxService, OrderService, ReportService, ReportController, GuardAspect, ReportAspect],
  beans: { queue: { factory: never }, jobs: { alias: 'queue' } },
  bootstrap: [never],
  environments: { test: { ready: [never] } },
};
const namesIn = (app) => app.beans.map(({ name }) => name).filter((name) => name !== 'heddleApp');

describe('slice', () => {
  it('starts the beans, what they need and their aspects, and nothing else', async () => {
    const app = await start(await slice(config, [OrderService]));
    expect(namesIn(app)).to.have.members(['orderService', 'taxService', 'guardAspect', 'clock']);
    expect(thrown(() => app.get(OrderService).place()).message).to.equal('denied');
    expect(thrown(() => app.get('queue')).message).to.include('Removed by: define[0] (slice)');
  });

  it('says that it removed a bean that is asked for by class', async () => {
    const app = await start(await slice(config, [TaxService]));
    expect(thrown(() => app.get(OrderService)).details).to.deep.equal(['Removed by: define[0] (slice)']);
  });

  it('keeps annotations enforced', async () => {
    const sliced = await slice({ classes: [OrderService, TaxService] }, ['orderService']);
    expect((await bootFault(sliced)).code).to.equal('ANNOTATION_UNADVISED');
  });

  it('leaves out what only an overridden bean needs, and takes overrides and beans afterwards', async () => {
    const sliced = await slice(
      { ...config, overrides: { guardAspect: { class: GuardAspect, autowire: false }, queue: { value: 1 } } },
      [OrderService],
    );
    const app = await start({
      ...sliced,
      classes: [...sliced.classes, class Extra {}],
      overrides: { ...sliced.overrides, taxService: { value: 7 } },
    });
    expect([app.has('clock'), app.has('extra'), app.get(OrderService).taxService]).to.deep.equal([false, true, 7]);
  });

  it('boots beside advice, rules, filters and decorators for the beans that are gone', async () => {
    const more = {
      advice: [
        { before: 'bean(reportController)', bean: 'reportService', method: 'print' },
        { before: 'ReportAspect.orders()', run() {} },
      ],
      rules: [{ name: 'reports are noted', every: 'bean(reportService)', meets: 'ReportAspect' }],
      decorate: { queue: (inner) => inner },
      plugins: [web({ filters: [{ controller: 'report', before() {} }] })],
    };
    const app = await start(await slice({ ...config, ...more }, [TaxService]));
    expect([app.has(TaxService), app.has(ReportController), app.has('queue')]).to.deep.equal([true, false, false]);
  });

  it("runs the plugins' steps, and starts their other beans only on request", async () => {
    const plugin = {
      name: 'mail',
      beans: { smtp: { factory: () => log.push('smtp') } },
      ready: [() => void log.push('ready')],
    };
    const app = await start(await slice({ ...config, plugins: [plugin] }, [TaxService]));
    app.get('smtp');
    expect(log).to.deep.equal(['ready', 'smtp']);
  });

  it('keeps the database, and the beans of the domain classes', async () => {
    @Domain
    class Receipt extends Entity {
      clock;
      taxService;
      @Field({ type: Number }) total;
    }
    class ReceiptService {
      @Transactional async add() {
        return Receipt.build({ total: 1 }).save();
      }
    }
    const whole = { ...config, classes: [...config.classes, Receipt, ReceiptService], plugins: [persistence()] };
    const app = await start(await slice(whole, [ReceiptService]));
    expect((await app.get(ReceiptService).add()).clock).to.be.instanceOf(Clock);
    expect([await Receipt.count(), app.has(OrderService)]).to.deep.equal([1, false]);
  });

  it('keeps the aspects of woven classes', async () => {
    class Money {
      add() {}
    }
    @Aspect
    class MoneyAspect {
      @Before('within(Money) || bean(reportService)') note() {
        log.push('noted');
      }
    }
    await start(await slice({ ...config, classes: [...config.classes, MoneyAspect], weaveClasses: [Money] }, [Clock]));
    new Money().add();
    expect(log).to.deep.equal(['noted']);
  });

  it('has only its own listeners and jobs', async () => {
    class Placed {}
    class Wanted {
      eventBus;
      @On(Placed) hear() {
        log.push('wanted');
      }
    }
    class Other {
      @On(Placed) hear() {
        log.push('other');
      }
      @Scheduled({ every: 1000 }) sweep() {}
    }
    const app = await start(
      await slice({ env: 'test', classes: [Wanted, Other], plugins: [events(), jobs()] }, [Wanted]),
    );
    await app.get(Wanted).eventBus.publish(new Placed());
    await idle(app);
    expect([log, app.get('jobRunner').list()]).to.deep.equal([['wanted'], []]);
  });

  it("keeps the aspects that may advise a factory's object, and the supplied beans", async () => {
    @Aspect
    class Bouncer {
      @Before('execution(* print())') deny() {
        throw new Error('denied');
      }
    }
    const beans = {
      report: { factory: () => new ReportService() },
      user: { scope: 'request', supplied: true },
    } as const;
    const app = await start(await slice({ classes: [Bouncer], beans }, ['report']));
    expect(() => app.inRequest(() => app.get<ReportService>('report').print(), { user: 'ada' })).to.throw('denied');
  });

  it('refuses what is no bean of the config', async () => {
    expect((await rejection(slice(config, ['orderServce']))).suggestions).to.deep.equal(['orderService']);
    for (const wanted of [[], [undefined], OrderService]) {
      expect((await rejection(slice(config, wanted as never))).code).to.equal('INVALID_CONFIG');
    }
  });
});
