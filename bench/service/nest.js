// All providers are singletons, since request-scoped ones are slow. Nest has no transactions of its own, and the few
// lines here cost it less than a library's would.
import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import * as nest from '@nestjs/common';
import { APP_GUARD, NestFactory, Reflector } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Kysely } from 'kysely';
import { decorate } from '../decorate.js';
import * as orders from './orders.js';

const Role = Reflector.createDecorator();
const User = nest.createParamDecorator((_data, context) => context.switchToHttp().getRequest().user);

class RoleGuard {
  constructor(reflector) {
    this.reflector = reflector;
  }

  canActivate(context) {
    const request = context.switchToHttp().getRequest();
    request.user = orders.userOf(request.headers);
    return request.user.roles.includes(this.reflector.get(Role, context.getHandler()));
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
  #current = new AsyncLocalStorage();

  constructor(root) {
    this.root = root;
  }

  get db() {
    return this.#current.getStore()?.transaction ?? this.root;
  }

  afterCommit(callback) {
    this.#current.getStore().afterCommit.push(callback);
  }

  async run(work) {
    const afterCommit = [];
    const begin = (transaction) => this.#current.run({ transaction, afterCommit }, work);
    const result = await this.root.transaction().execute(begin);
    for (const callback of afterCommit) await callback();
    return result;
  }
}

class OrderService {
  constructor(transactions, events) {
    this.transactions = transactions;
    this.events = events;
  }

  place(user, { sku, quantity }) {
    return this.transactions.run(async () => {
      const { db } = this.transactions;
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

  create(user, order) {
    return this.orderService.place(user, order);
  }
}

export async function server({ pool, onPlaced }) {
  const needs = (type, ...types) => Reflect.defineMetadata('design:paramtypes', types, type);
  needs(RoleGuard, Reflector);
  needs(Transactions, Kysely);
  needs(OrderService, Transactions, EventEmitter);
  needs(OrderController, OrderService);
  for (const type of [RoleGuard, Transactions, OrderService]) nest.Injectable()(type);
  const { prototype } = OrderController;
  User()(prototype, 'create', 0);
  nest.Body(new ZodPipe(orders.newOrder))(prototype, 'create', 1);
  for (const decorator of [nest.Post(), Role('buyer')]) decorate(decorator, prototype, 'create');
  nest.Controller('orders')(OrderController);

  class AppModule {}
  const providers = [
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
