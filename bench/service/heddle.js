import Fastify from 'fastify';
import { built } from '../built.js';
import { decorate } from '../decorate.js';
import * as orders from './orders.js';

const { createApp } = await import(built('heddle'));
const { aspects, Cacheable, Retryable, Secured, Timeout, Traced } = await import(built('heddle/aspects'));
const { events, On } = await import(built('heddle/events'));
const { joiningPool, kyselyAdapter, pgAdapter, Transactional, transactions } = await import(
  built('heddle/transactions')
);
const { fastifyHeddle, Post, web } = await import(built('heddle/web'));

export async function server({ pool, onPlaced, withAspects, contestantId }) {
  class OrderController {
    orderService;

    create({ body }) {
      return this.orderService.place(body);
    }
  }

  class PriceService {
    db;

    async priceOf(sku) {
      return orders.selectPrice(this.db, sku);
    }
  }

  class OrderService {
    db;
    user;
    priceService;
    eventBus;

    async place({ sku, quantity }) {
      const { db, user } = this;
      const price = withAspects ? await this.priceService.priceOf(sku) : null;
      const { id } = await orders.insertOrder(db, user.name);
      await orders.insertLine(db, { order_id: id, sku, quantity, price });
      await this.eventBus.publish(new orders.OrderPlaced(id));
      return { id, customer: user.name, quantity, price };
    }
  }

  class OrderListener {
    placed(event) {
      onPlaced(event);
    }
  }

  const onPlace = [Secured('buyer'), Transactional];
  if (withAspects) {
    const retryable = Retryable({ attempts: orders.ATTEMPTS, delay: 0, on: orders.isConflict });
    onPlace.push(Traced, retryable, Timeout(orders.TIMEOUT_MS));
    decorate(Cacheable({ max: 1000 }), PriceService.prototype, 'priceOf');
  }
  for (const decorator of onPlace) decorate(decorator, OrderService.prototype, 'place');
  decorate(Post('/orders', { body: orders.newOrder, status: 201 }), OrderController.prototype, 'create');
  decorate(On(orders.OrderPlaced, { phase: 'afterCommit' }), OrderListener.prototype, 'placed');

  const { beans, plugin } = contestantId === 'heddle-kysely' ? onAdapter(pool) : onJoiningPool(joiningPool(pool));
  const app = await createApp({
    classes: [OrderController, PriceService, OrderService, OrderListener],
    beans: {
      ...beans,
      user: { scope: 'request', factory: ({ headers }) => orders.userOf(headers), inject: ['request'] },
    },
    plugins: [plugin, aspects({ authorize: (_call, role) => app.get('user').roles.includes(role) }), events(), web()],
    // The checks make requests fail on purpose.
    logger: { debug() {}, info() {}, warn() {}, error() {} },
  });
  const fastify = Fastify();
  await fastify.register(fastifyHeddle, { app });
  return fastify;
}

const onJoiningPool = (pool) => ({
  beans: { pool: { value: pool }, db: { value: orders.kyselyOn(pool) } },
  plugin: transactions({ source: 'pool', adapter: pgAdapter() }),
});

const onAdapter = (pool) => ({
  beans: { kysely: { value: orders.kyselyOn(pool) } },
  plugin: transactions({ source: 'kysely', adapter: kyselyAdapter(), bean: 'db' }),
});
