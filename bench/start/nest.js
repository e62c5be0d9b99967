// The source of the app in NestJS. What Nest leaves to other packages is written by hand, which loads sooner.
import { EVENT, lines, schemas, serviceFile } from './layout.js';

export const compilerOptions = { experimentalDecorators: true, emitDecoratorMetadata: true };

const service = ({ n, feature, uses }) => `import { ConflictException, Injectable } from '@nestjs/common';
import { Database, Transactional } from '../database.js';
import { EventBus } from '../event-bus.js';
import { OrderPlaced } from '../order-placed.js';
import type { Draft } from './schemas.js';
${lines(uses, (used) => `import { Item${used.n}Service } from '../${serviceFile(used)}.js';`)}

@Injectable()
export class Item${n}Service {
  constructor(
    readonly database: Database,
    readonly eventBus: EventBus,
${lines(uses, (used) => `    readonly item${used.n}Service: Item${used.n}Service,`)}
  ) {}

  async list(limit: number) {
    return { service: ${n}, limit, uses: [${uses.map((used) => `this.item${used.n}Service.label()`)}] };
  }

  async find(id: number) {
    return this.database.orders().where({ id }).first('id', 'title', 'cents');
  }

  @Transactional()
  async create(draft: Draft) {
    const [{ id }] = await this.database.orders().insert({ ...draft, version: 0 }, ['id']);
    this.eventBus.publish(new OrderPlaced(${feature}, draft.title));
    if (draft.cents < 0) throw new ConflictException('Too cheap');
    return { id };
  }

  @Transactional()
  async update(id: number, change: Partial<Draft>) {
    await this.database.orders().where({ id }).update(change);
  }

  async remove(id: number) {
    await this.database.orders().where({ id }).delete();
  }

  label() {
    return 'item${n}';
  }
}`;

const controller = ({ feature, first }) => `import {
  Body, Controller, Delete, Get, HttpCode, NotFoundException, Param, Patch, Post, Query,
} from '@nestjs/common';
import { Role, ZodPipe } from '../checks.js';
import { Item${first}Service } from './item${first}-service.js';
import { change, draft, params, query, type Draft } from './schemas.js';

@Controller('feature${feature}')
export class Feature${feature}Controller {
  constructor(readonly service: Item${first}Service) {}

  @Get()
  async list(@Query(new ZodPipe(query)) { limit }: { limit: number }) { return this.service.list(limit); }

  @Get(':id')
  async show(@Param(new ZodPipe(params)) { id }: { id: number }) {
    const order = await this.service.find(id);
    if (!order) throw new NotFoundException();
    return order;
  }

  @Post() @Role('clerk')
  async create(@Body(new ZodPipe(draft)) body: Draft) { return this.service.create(body); }

  @Patch(':id') @Role('clerk') @HttpCode(204)
  async update(@Param(new ZodPipe(params)) { id }: { id: number }, @Body(new ZodPipe(change)) body: Partial<Draft>) {
    await this.service.update(id, body);
  }

  @Delete(':id') @Role('admin') @HttpCode(204)
  async remove(@Param(new ZodPipe(params)) { id }: { id: number }) { await this.service.remove(id); }
}`;

const listener = (feature) => `import { Injectable } from '@nestjs/common';
import { AfterCommit } from '../event-bus.js';
import { heard, OrderPlaced } from '../order-placed.js';

@Injectable()
export class Feature${feature}Listener {
  @AfterCommit(OrderPlaced)
  note({ feature, title }: OrderPlaced) {
    if (feature === ${feature}) heard.push(title);
  }
}`;

const featureModule = ({ feature, first, earlier, services }) => `import { Module } from '@nestjs/common';
${feature > 0 ? `import { Feature${earlier}Module } from '../feature${earlier}/module.js';` : ''}
import { Feature${feature}Controller } from './controller.js';
import { Feature${feature}Listener } from './listener.js';
${lines(services, ({ n }) => `import { Item${n}Service } from './item${n}-service.js';`)}

@Module({
  imports: [${feature > 0 ? `Feature${earlier}Module` : ''}],
  controllers: [Feature${feature}Controller],
  providers: [Feature${feature}Listener, ${services.map(({ n }) => `Item${n}Service`)}],
  exports: [Item${first}Service],
})
export class Feature${feature}Module {}`;

const DATABASE = `import { AsyncLocalStorage } from 'node:async_hooks';
import knex, { type Knex } from 'knex';

export const current = new AsyncLocalStorage<{ trx: Knex; afterCommit: (() => void)[] }>();

export class Database {
  readonly knex: Knex;
  constructor(url: string) { this.knex = knex({ client: 'pg', connection: url }); }
  orders() { return (current.getStore()?.trx ?? this.knex)('orders'); }
  onApplicationShutdown() { return this.knex.destroy(); }
}

export const Transactional = () => (_: object, __: string, descriptor: PropertyDescriptor) => {
  const method = descriptor.value;
  descriptor.value = async function (this: { database: Database }, ...args: unknown[]) {
    const afterCommit: (() => void)[] = [];
    const run = (trx: Knex) => current.run({ trx, afterCommit }, () => method.apply(this, args));
    const result = await this.database.knex.transaction(run);
    for (const callback of afterCommit) callback();
    return result;
  };
};`;

const EVENT_BUS = `import { Injectable, SetMetadata } from '@nestjs/common';
import { DiscoveryService, MetadataScanner, Reflector } from '@nestjs/core';
import { current } from './database.js';

export const AfterCommit = (type: Function) => SetMetadata('event', type);

@Injectable()
export class EventBus {
  readonly listeners: { type: Function; hear(event: object): void }[] = [];
  constructor(readonly discovery: DiscoveryService, readonly scanner: MetadataScanner, readonly reflector: Reflector) {}

  onApplicationBootstrap() {
    for (const { instance } of this.discovery.getProviders()) {
      for (const name of instance ? this.scanner.getAllMethodNames(Object.getPrototypeOf(instance)) : []) {
        const type = this.reflector.get('event', instance[name]);
        if (type) this.listeners.push({ type, hear: (event) => instance[name](event) });
      }
    }
  }

  publish(event: object) {
    for (const { type, hear } of this.listeners) {
      if (event instanceof type) current.getStore()!.afterCommit.push(() => hear(event));
    }
  }
}`;

const CHECKS = `import { BadRequestException, Injectable, SetMetadata, type ExecutionContext } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import type { ZodType } from 'zod';

export const Role = (role: string) => SetMetadata('role', role);

@Injectable()
export class RoleGuard {
  constructor(readonly reflector: Reflector) {}

  canActivate(context: ExecutionContext) {
    const role = this.reflector.get('role', context.getHandler());
    return !role || context.switchToHttp().getRequest().headers['x-role'] === role;
  }
}

export class ZodPipe {
  constructor(readonly schema: ZodType) {}

  transform(value: unknown) {
    const { data, error } = this.schema.safeParse(value);
    if (error) throw new BadRequestException(error.issues);
    return data;
  }
}`;

const main = (features) => `import 'reflect-metadata';
import { Module } from '@nestjs/common';
import { APP_GUARD, DiscoveryModule, NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { RoleGuard } from './app/checks.js';
import { Database } from './app/database.js';
import { EventBus } from './app/event-bus.js';
${lines(features, ({ feature }) => `import { Feature${feature}Module } from './app/feature${feature}/module.js';`)}

export async function start(url: string) {
  const shared = {
    module: class SharedModule {},
    global: true,
    imports: [DiscoveryModule],
    providers: [EventBus, { provide: Database, useFactory: () => new Database(url) }],
    exports: [EventBus, Database],
  };
  @Module({
    imports: [shared, ${features.map(({ feature }) => `Feature${feature}Module`)}],
    providers: [{ provide: APP_GUARD, useClass: RoleGuard }],
  })
  class AppModule {}

  const app = await NestFactory.create(AppModule, new FastifyAdapter(), { logger: false, abortOnError: false });
  await app.listen(0, '127.0.0.1');
  return { url: await app.getUrl(), close: () => app.close() };
}`;

export function files(features) {
  return [
    ['main', main(features)],
    ['app/database', DATABASE],
    ['app/event-bus', EVENT_BUS],
    ['app/checks', CHECKS],
    ['app/order-placed', EVENT],
    ...features.flatMap((each) => [
      [`app/feature${each.feature}/schemas`, schemas(each.feature)],
      [`app/feature${each.feature}/controller`, controller(each)],
      [`app/feature${each.feature}/listener`, listener(each.feature)],
      [`app/feature${each.feature}/module`, featureModule(each)],
      ...each.services.map((one) => [`app/${serviceFile(one)}`, service(one)]),
    ]),
  ];
}
