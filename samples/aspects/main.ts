// After `node scripts/build.mjs src samples`, run `node build/samples/aspects/main.js`.
import { createApp } from 'heddle';
import { pricing } from './config.js';
import { PriceService, SupplierBusy } from './price-service.js';
import { Metrics } from './timing.js';

let requests = 0;

await using app = await createApp(
  pricing({
    async quote(product) {
      console.log(`The supplier is asked for ${product}.`);
      if (++requests === 1) throw new SupplierBusy();
      return 10;
    },
  }),
);
const prices = app.get(PriceService);

for (const { signature, advice } of app.explain('priceService').methods) {
  console.log(`${signature}: ${advice.map(({ name }) => name).join(' > ')}`);
}

const total = () => prices.total(['tea', 'tea']);
console.log('Total:', await app.inRequest(total, { currentUser: { roles: ['customer'] } }));
await app.inRequest(total, { currentUser: { roles: [] } }).catch((error) => console.log(String(error)));
console.table(Object.fromEntries(app.get(Metrics).timings));
