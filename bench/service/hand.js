import { AsyncLocalStorage } from 'node:async_hooks';
import { metrics, SpanStatusCode, trace } from '@opentelemetry/api';
import Fastify from 'fastify';
import { LRUCache } from 'lru-cache';
import * as orders from './orders.js';

const failure = (statusCode, message) => Object.assign(new Error(message), { statusCode });

export function server({ pool, onPlaced, withAspects }) {
  const db = orders.kyselyOn(pool);
  const context = new AsyncLocalStorage();

  async function inTransaction(work, deadline) {
    const afterCommit = [];
    const result = await db.transaction().execute(async (transaction) => {
      const value = await context.run({ user: context.getStore().user, transaction, afterCommit }, work);
      if (deadline?.hasPassed) throw failure(504, 'Too late to commit');
      return value;
    });
    for (const callback of afterCommit) await callback();
    return result;
  }

  const prices = new LRUCache({ max: 1000 });
  async function priceOf(sku) {
    let price = prices.get(sku);
    if (price === undefined) prices.set(sku, (price = await orders.selectPrice(context.getStore().transaction, sku)));
    return price;
  }

  async function store({ sku, quantity }) {
    const { user, transaction, afterCommit } = context.getStore();
    const price = withAspects ? await priceOf(sku) : null;
    const { id } = await orders.insertOrder(transaction, user.name);
    await orders.insertLine(transaction, { order_id: id, sku, quantity, price });
    afterCommit.push(() => onPlaced(new orders.OrderPlaced(id)));
    return { id, customer: user.name, quantity, price };
  }

  function place(order) {
    if (!context.getStore().user.roles.includes('buyer')) throw failure(403, 'Forbidden');
    if (!withAspects) return inTransaction(() => store(order));
    return retried(() => limited((deadline) => inTransaction(() => store(order), deadline)));
  }

  return Fastify().post('/orders', (request, reply) => {
    const { success, data, error } = orders.newOrder.safeParse(request.body);
    if (!success) throw failure(400, error.message);
    reply.code(201);
    return context.run({ user: orders.userOf(request.headers) }, () =>
      withAspects ? traced('OrderService.place', () => place(data)) : place(data),
    );
  });
}

const tracer = trace.getTracer('orders');
const durations = metrics.getMeter('orders').createHistogram('duration');

function traced(name, work) {
  const started = performance.now();
  return tracer.startActiveSpan(name, async (span) => {
    try {
      return await work();
    } catch (error) {
      span.recordException(error);
      span.setStatus({ code: SpanStatusCode.ERROR });
      throw error;
    } finally {
      span.end();
      durations.record((performance.now() - started) / 1000, { name });
    }
  });
}

async function retried(work) {
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      if (attempt === orders.ATTEMPTS || !orders.isConflict(error)) throw error;
    }
  }
}

function limited(work) {
  const deadline = { hasPassed: false };
  let timer;
  return new Promise((resolve, reject) => {
    timer = setTimeout(() => {
      deadline.hasPassed = true;
      reject(failure(504, 'Timed out'));
    }, orders.TIMEOUT_MS);
    work(deadline).then(resolve, reject);
  }).finally(() => clearTimeout(timer));
}
