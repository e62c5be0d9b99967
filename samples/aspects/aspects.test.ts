import { expect } from 'chai';
import { createApp, type App } from 'heddle';
import { pricing } from './config.js';
import { PriceService, SupplierBusy } from './price-service.js';
import { Metrics } from './timing.js';

describe('the aspects sample', () => {
  let app: App;
  let prices: PriceService;
  let asked: string[];
  let failures: Error[];

  const config = pricing({
    async quote(product) {
      asked.push(product);
      if (failures.length > 0) throw failures.shift()!;
      return 10;
    },
  });
  const as = <T>(role: string, action: () => T) => app.inRequest(action, { currentUser: { roles: [role] } });
  const priceFor = (role: string) => as(role, () => prices.price('tea')).catch((error: unknown) => error);

  beforeEach(async () => {
    [asked, failures] = [[], []];
    app = await createApp(config);
    prices = app.get(PriceService);
  });
  afterEach(() => app.close());

  it('tries a busy supplier again, three times in all', async () => {
    failures = Array.from({ length: 5 }, () => new SupplierBusy());
    expect(await priceFor('customer')).to.be.an.instanceOf(SupplierBusy);
    expect(asked).to.have.length(3);
    expect(await priceFor('customer')).to.equal(15);
  });

  it('does not try again after any other error', async () => {
    failures = [new TypeError('no such product')];
    expect(await priceFor('customer')).to.be.an.instanceOf(TypeError);
    expect(asked).to.have.length(1);
  });

  it('asks once for each product, until a manager changes the markup', async () => {
    expect(await as('customer', () => prices.total(['tea', 'tea', 'rice']))).to.equal(45);
    expect(asked).to.deep.equal(['tea', 'rice']);
    as('manager', () => prices.setMarkup(2));
    expect(await priceFor('customer')).to.equal(20);
  });

  it('checks the role before it looks in the cache', async () => {
    await priceFor('customer');
    expect(await priceFor('guest')).to.include({ code: 'ACCESS_DENIED' });
    expect(() => as('customer', () => prices.setMarkup(2))).to.throw('ACCESS_DENIED');
  });

  it('checks the arguments', () => {
    expect(() => as('manager', () => prices.setMarkup(0))).to.throw('ARGUMENTS_REJECTED');
  });

  it('times a call once, with all of its retries', async () => {
    failures = [new SupplierBusy(), new SupplierBusy()];
    await priceFor('customer');
    as('manager', () => prices.setMarkup(2));
    const counts = [...app.get(Metrics).timings].map(([name, { calls }]) => `${name} ${calls}`);
    expect(counts).to.deep.equal(['PriceService.price 1', 'PriceService.setMarkup 1']);
  });

  it('does not start without its role checks', async () => {
    expect(await createApp({ ...config, plugins: [] }).catch(String)).to.contain('ANNOTATION_UNADVISED');
  });
});
