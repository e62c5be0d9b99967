// All providers are singletons, since request-scoped ones are slow. Services find the user and the transaction as in
// Nest's recipe for AsyncLocalStorage, whose store a middleware opens. These few lines cost less than a library's would.
import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import * as nest from '@nestjs/common';
import { APP_GUARD, NestFactory, Reflector } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Kysely } from 'kysely';
import { decorate } from '../decorate.js';
import * as orders from './orders.js';

const Role = Reflector.createDecorator();

class RoleGuard {
  constructor(reflector, storage) {
    this.reflector = reflector;
    this.storage = storage;
  }

  canActivate(context) {
    return this.storage.getStore().user.roles.includes(this.reflector.get(Role, context.getHandler()));
  }
}

class ZodPipe {
  constructor(schema) {
    this.schema = schema;
  }

  transform(value) {
    const { success, data, error } = this.schema.safeParse(value);
    if (!success) throw new nest.BadRequestException(error.issues);
    return data;
  }
}

class Transactions {
  constructor(root, storage) {
    this.root = root;
    this.storage = storage;
  }

  get db() {
    return this.storage.getStore()?.transaction ?? this.root;
  }

  afterCommit(callback) {
    this.storage.getStore().afterCommit.push(callback);
  }

  /** Joins the caller's transaction, if there is one. */
  async run(work) {
    const outer = this.storage.getStore();
    if (outer?.transaction) return work();
    const afterCommit = [];
    const begin = (transaction) => this.storage.run({ user: outer?.user, transaction, afterCommit }, work);
    const result = await this.root.transaction().execute(begin);
    for (const callback of afterCommit) await callback();
    return result;
  }
}

class OrderService {
  constructor(transactions, events, storage) {
    this.transactions = transactions;
    this.events = events;
    this.storage = storage;
  }

  place({ sku, quantity }) {
    return this.transactions.run(async () => {
      const { db } = this.transactions;
      const { user } = this.storage.getStore();
      const { id } = await orders.insertOrder(db, user.name);
      await orders.insertLine(db, { order_id: id, sku, quantity, price: null });
      this.transactions.afterCommit(() => this.events.emit('order.placed', new orders.OrderPlaced(id)));
      return { id, customer: user.name, quantity, price: null };
    });
  }
}

class OrderController {
  constructor(orderService) {
    this.orderService = orderService;
  }

  create(order) {
    return this.orderService.place(order);
  }
}

class AppModule {
  constructor(storage) {
    this.storage = storage;
  }

  configure(consumer) {
    consumer
      .apply((request, _response, next) => this.storage.run({ user: orders.userOf(request.headers) }, next))
      .forRoutes(OrderController);
  }
}

export async function server({ pool, onPlaced }) {
  const needs = (type, ...types) => Reflect.defineMetadata('design:paramtypes', types, type);
  needs(RoleGuard, Reflector, AsyncLocalStorage);
  needs(Transactions, Kysely, AsyncLocalStorage);
  needs(OrderService, Transactions, EventEmitter, AsyncLocalStorage);
  needs(OrderController, OrderService);
  needs(AppModule, AsyncLocalStorage);
  for (const type of [RoleGuard, Transactions, OrderService]) nest.Injectable()(type);
  const { prototype } = OrderController;
  nest.Body(new ZodPipe(orders.newOrder))(prototype, 'create', 0);
  for (const decorator of [nest.Post(), Role('buyer')]) decorate(decorator, prototype, 'create');
  nest.Controller('orders')(OrderController);

  const providers = [
    { provide: AsyncLocalStorage, useValue: new AsyncLocalStorage() },
    { provide: Kysely, useValue: orders.kyselyOn(pool) },
    { provide: EventEmitter, useValue: new EventEmitter().on('order.placed', onPlaced) },
    { provide: APP_GUARD, useClass: RoleGuard },
    Transactions,
    OrderService,
  ];
  nest.Module({ controllers: [OrderController], providers })(AppModule);
  const app = await NestFactory.create(AppModule, new FastifyAdapter(), { logger: false, abortOnError: false });
  await app.init();
  return app.getHttpAdapter().getInstance();
}
