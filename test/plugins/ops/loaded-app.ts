// An app that keeps itself busy, and checks every result. Each line on its input makes it report.
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { createApp } from 'heddle';
import { aspects, Cacheable, CircuitBreaker } from 'heddle/aspects';
import { ops } from 'heddle/ops';

class StockService {
  async reserve(id: number) {
    await sleep(4);
    return this.count(id);
  }
  count(id: number) {
    return id;
  }
}

class PayService {
  async charge(id: number, _card: object) {
    await sleep(8);
    if (id % 5 === 0) throw new RangeError('Card 4242 is declined');
    return id;
  }
  @Cacheable({ name: 'fees' })
  fee() {
    return 1;
  }
  @CircuitBreaker({ name: 'bank', minimumCalls: 1, openFor: 600_000 })
  async settle() {
    throw new Error('down');
  }
}

class OrderService {
  stockService: StockService;
  payService: PayService;
  async place(id: number) {
    const parts = [this.stockService.reserve(id), this.payService.charge(id, { number: '4242' })];
    const [reserved, charged] = await Promise.allSettled(parts);
    if (charged.status === 'rejected') throw charged.reason;
    return (reserved as PromiseFulfilledResult<number>).value + charged.value + this.payService.fee();
  }
}

const app = await createApp({
  classes: [OrderService, PayService, StockService],
  plugins: [aspects(), ops({ socket: process.argv[2] })],
});
await app
  .get(PayService)
  .settle()
  .catch(() => {});

const orders = app.get(OrderService);
let [calls, wrong] = [0, 0];
async function keepBusy() {
  for (;;) {
    const id = ++calls;
    const result = await orders.place(id).catch((error) => error.name);
    if (result !== (id % 5 === 0 ? 'RangeError' : 2 * id + 1)) wrong++;
  }
}
for (let n = 0; n < 30; n++) void keepBusy();

console.log('ready');
createInterface(process.stdin).on('line', () => {
  console.log(JSON.stringify({ calls, wrong, isWoven: orders.place !== OrderService.prototype.place }));
});
process.stdin.on('end', () => process.exit());
