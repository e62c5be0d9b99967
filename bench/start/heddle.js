// The source of the app in Heddle, with the compiler options of the starter.
import { EVENT, lines, schemas, serviceFile } from './layout.js';

export const compilerOptions = {};

const service = ({ n, feature, uses }) => `import { Service } from 'heddle';
import { ${n % 10 === 1 ? 'Cacheable, ' : ''}Secured } from 'heddle/aspects';
import { Transactional } from 'heddle/domain';
import type { EventBus } from 'heddle/events';
import { PublicError } from 'heddle/web';
import { Order } from '../order.js';
import { OrderPlaced } from '../order-placed.js';
import type { Draft } from './schemas.js';
${lines(uses, (used) => `import type { Item${used.n}Service } from '../${serviceFile(used)}.js';`)}

@Service
export class Item${n}Service {
  eventBus!: EventBus;
${lines(uses, (used) => `  item${used.n}Service!: Item${used.n}Service;`)}

  ${n % 10 === 1 ? '@Cacheable({ ttl: 1000 })' : ''}
  async list(limit: number) {
    return { service: ${n}, limit, uses: [${uses.map((used) => `this.item${used.n}Service.label()`)}] };
  }

  async find(id: number) {
    const order = await Order.get(id);
    return order && { id, title: order.title, cents: order.cents };
  }

  @Secured('clerk')
  @Transactional
  async create(draft: Draft) {
    const { id } = await Order.build(draft).save({ failOnError: true });
    await this.eventBus.publish(new OrderPlaced(${feature}, draft.title));
    if (draft.cents < 0) throw new PublicError(409, 'Too cheap');
    return { id };
  }

  @Secured('clerk')
  @Transactional
  async update(id: number, change: Partial<Draft>) {
    await (await Order.get(id))?.assign(change).save({ failOnError: true });
  }

  @Secured('admin')
  async remove(id: number) {
    await (await Order.get(id))?.delete();
  }

  label() {
    return 'item${n}';
  }
}`;

const controller = ({ feature, first }) => `import { Controller } from 'heddle';
import { Delete, Get, Patch, Post, type RouteInput } from 'heddle/web';
import type { Item${first}Service } from './item${first}-service.js';
import { change, draft, params, query } from './schemas.js';

const list = { query };
const one = { params };
const create = { body: draft, status: 201 };
const update = { params, body: change };

@Controller
export class Feature${feature}Controller {
  static path = '/feature${feature}';
  item${first}Service!: Item${first}Service;

  @Get('/', list)
  async list({ query }: RouteInput<typeof list>) { return this.item${first}Service.list(query.limit); }

  @Get('/:id', one)
  async show({ params }: RouteInput<typeof one>) { return this.item${first}Service.find(params.id); }

  @Post('/', create)
  async create({ body }: RouteInput<typeof create>) { return this.item${first}Service.create(body); }

  @Patch('/:id', update)
  async update({ params, body }: RouteInput<typeof update>) { await this.item${first}Service.update(params.id, body); }

  @Delete('/:id', one)
  async remove({ params }: RouteInput<typeof one>) { await this.item${first}Service.remove(params.id); }
}`;

const listener = (feature) => `import { Component } from 'heddle';
import { On } from 'heddle/events';
${feature % 10 === 0 ? "import { Scheduled } from 'heddle/jobs';" : ''}
import { heard, OrderPlaced } from '../order-placed.js';

@Component
export class Feature${feature}Listener {
  @On(OrderPlaced, { phase: 'afterCommit' })
  note({ feature, title }: OrderPlaced) {
    if (feature === ${feature}) heard.push(title);
  }
  ${feature % 10 === 0 ? "@Scheduled({ cron: '0 2 * * *' }) tidy() {}" : ''}
}`;

const ORDER = `import { Domain } from 'heddle';
import { Entity, Field, type Mapping } from 'heddle/domain';

@Domain
export class Order extends Entity {
  static mapping: Mapping = { table: 'orders' };
  @Field({ type: String }) title!: string;
  @Field({ type: 'integer' }) cents!: number;
}`;

const MAIN = `import { createApp } from 'heddle';
import { aspects } from 'heddle/aspects';
import { persistence } from 'heddle/domain';
import { events } from 'heddle/events';
import { jobs } from 'heddle/jobs';
import { serve, web } from 'heddle/web';

export async function start(url: string) {
  const app = await createApp({
    scan: [new URL('app', import.meta.url)],
    beans: { user: { scope: 'request', supplied: true } },
    plugins: [
      persistence({ dataSource: { url, dbCreate: 'validate' } }),
      aspects({ authorize: (_, role, app) => app.get<{ role: unknown }>('user').role === role }),
      events(),
      jobs(),
      web(),
    ],
    rules: [
      {
        name: 'a transaction follows a role check',
        every: '@target(Service) && @annotation(Transactional)',
        meets: 'SecuredAspect',
        outside: 'TransactionAspect',
      },
      { name: 'controllers open no transactions', never: '@target(Controller) && @annotation(Transactional)' },
      { name: 'services know nothing of controllers', beans: '*Service', mayNotUse: '*Controller' },
    ],
  });
  return serve(app, { port: 0, supply: ({ headers }) => ({ user: { role: headers['x-role'] } }) });
}`;

export function files(features) {
  return [
    ['main', MAIN],
    ['app/order', ORDER],
    ['app/order-placed', EVENT],
    ...features.flatMap((each) => [
      [`app/feature${each.feature}/schemas`, schemas(each.feature)],
      [`app/feature${each.feature}/controller`, controller(each)],
      [`app/feature${each.feature}/listener`, listener(each.feature)],
      ...each.services.map((one) => [`app/${serviceFile(one)}`, service(one)]),
    ]),
  ];
}
