import { createApp, type AppConfig } from 'heddle';
import { failEach, isolate, record, slice, unit, withStubs } from 'heddle/testing';
import sinon from 'sinon';

class TaxService {
  rate = 0.2;
  rateOf(country: string): number {
    return country.length;
  }
}
class OrderService {
  taxService!: TaxService;
  price(net: number): number {
    return net;
  }
}

const order = await unit(OrderService);
export const price: number = order.bean.price(1);
export const calls: number = order.fake('taxService').rateOf.mock.callCount();
export const rate: number = order.fake(TaxService).rate;
// @ts-expect-error -- no such method
order.fake('taxService').rateFo('de');
// @ts-expect-error -- a double keeps the types of its methods
order.fake('taxService').rateOf(1);

(await unit(OrderService, { fn: sinon.stub })).fake('taxService').rateOf.returns(1);
const given = await unit(OrderService, { fakes: { taxService: { rateOf: (country) => country.length } } });
export const length: number = given.fake('taxService').rateOf('de');
// @ts-expect-error -- a fake that was given is no mock
given.fake('taxService').rateOf.mock.callCount();
// @ts-expect-error -- a fake must fit the field
await unit(OrderService, { fakes: { taxService: { rateOf: () => 'high' } } });

const config: AppConfig = await slice({ classes: [OrderService, TaxService] }, [OrderService]);
await using app = await createApp(config);
await using _isolation = await isolate(app);
export const stubbed: Promise<number> = withStubs(app, { 'bean(*)': (net: number) => net }, async () => 1);
export const signature: string | undefined = record(app, 'bean(*)').calls[0]?.signature;
// @ts-expect-error -- a stub is a function
withStubs(app, { 'bean(*)': 1 }, () => {});
// @ts-expect-error -- there is nothing to check
await failEach(app, 'bean(*)', { run() {} });
