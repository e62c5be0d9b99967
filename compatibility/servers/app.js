// What the recipes import: one app, and its methods as each library's routes. None of the routes knows of scopes.
import { EventEmitter, on } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Router } from 'express';
import { createSchema } from 'graphql-yoga';
import { createApp } from 'heddle';
import { Secured, aspects } from 'heddle/aspects';
import { PublicError } from 'heddle/web';
import { Hono } from 'hono';
import { HTTPException } from 'hono/http-exception';

/** Its listeners are called in the request of whoever emits. */
export const news = new EventEmitter();

class Basket {
  static scope = 'request';
  user;
  [Symbol.dispose]() {
    news.emit('closed', this.user);
    news.emit(`${this.user} has gone`);
  }
}

export class OrderService {
  basket;
  async place(item) {
    await nextTurn();
    if (item === 'lead') throw new Error('A secret of the server.');
    news.emit('placed', item);
    return `${item} for ${this.basket.user}`;
  }
  async *watch() {
    const orders = on(news, 'placed', { close: [`${this.basket.user} has gone`] });
    yield `${this.basket.user} watches`;
    for await (const [item] of orders) yield `${this.basket.user} sees ${item}`;
  }
}
Secured('customer')(OrderService.prototype, 'place');

export const app = await createApp({
  classes: [Basket, OrderService],
  beans: { user: { scope: 'request', supplied: true }, tenant: { scope: 'request', supplied: true } },
  plugins: [aspects({ authorize: () => app.get('user') !== 'guest' })],
});
const orders = app.get(OrderService);

export async function userOf(request) {
  await nextTurn();
  const user = request.headers['x-user'];
  if (!user) throw new PublicError(401, 'Sign in.');
  return user;
}

export const routes = Router()
  .post('/orders', async (request, response) => response.json(await orders.place(request.body.item)))
  .get('/news', async (_request, response) => {
    for await (const line of orders.watch()) if (response.closed || !response.write(`${line}\n`)) break;
  });

export const hono = new Hono()
  .post('/orders', async (c) => c.json(await orders.place((await c.req.json()).item)))
  // @ts-expect-error The DOM's types lack `from`.
  .get('/news', (c) => c.body(ReadableStream.from(orders.watch()).pipeThrough(new TextEncoderStream())))
  .get('/teapot', () => Promise.reject(new HTTPException(418)));

export const routerOn = (t) =>
  t.router({
    orders: t.procedure.input((input) => input).mutation(({ input }) => orders.place(input.item)),
    news: t.procedure.subscription(() => orders.watch()),
  });

export const schema = createSchema({
  typeDefs: `type Query { required: Int!, optional: Int }
    type Mutation { place(item: String!): String! }
    type Subscription { news: String! }`,
  resolvers: {
    Query: { required: () => app.get('tenant'), optional: () => app.get('tenant') },
    Mutation: { place: (_, { item }) => orders.place(item) },
    Subscription: { news: { subscribe: () => orders.watch(), resolve: (line) => `${line} (${app.get('user')})` } },
  },
});

/** The test of BullMQ gives it a port. */
export const connection = { host: '127.0.0.1', port: 0 };
