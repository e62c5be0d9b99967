import { built } from '../built.js';
import { decorate } from '../decorate.js';
import { PgBoss } from './boss.js';

const { createApp } = await import(built('heddle'));
const { events, On } = await import(built('heddle/events'));
const { jobs } = await import(built('heddle/jobs'));

class OrderPlaced {
  constructor(order) {
    Object.assign(this, order);
  }
}

export async function start({ url, concurrency, pollInterval, listener }) {
  class ShippingService {
    async ship(event) {
      await listener(event);
    }
  }
  decorate(On(OrderPlaced, { durable: { concurrency } }), ShippingService.prototype, 'ship');
  const queue = jobs({ postgres: url, pgBoss: PgBoss, pollInterval, enabled: listener !== undefined });
  const app = await createApp({ classes: [ShippingService], plugins: [events(), queue] });
  const eventBus = app.get('eventBus');
  return { publish: (order) => eventBus.publish(new OrderPlaced(order)), close: () => app.close() };
}
