// Many tenants at once on cached, transactional, retried and durable work. Everything that is made names the tenant it
// was made for, and each place that receives it checks that it is that tenant's.
import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import fc from 'fast-check';
import { createApp, HeddleError, Service } from 'heddle';
import { aspects, Cacheable, CacheEvict, Retryable, Secured } from 'heddle/aspects';
import { events, On } from 'heddle/events';
import { jobs } from 'heddle/jobs';
import {
  inTransaction,
  knexAdapter,
  kyselyAdapter,
  Transactional,
  transactions,
  transactionStatus,
} from 'heddle/transactions';
import knex from 'knex';
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { warningsDuring } from '../support/errors.js';
import { onEachBoss, until } from './jobs/queues.js';

const TENANTS = ['north', 'south', 'east', 'west', 'up', 'down'];
const logContext = new AsyncLocalStorage<string>();

const step = fc.letrec((tie) => ({
  leaf: fc.record({
    kind: fc.constantFrom(
      'find',
      'greet',
      'secret',
      'notice',
      'broken',
      'price',
      'reprice',
      'remind',
      'add',
      'add',
      'add',
    ),
    key: fc.nat(1),
    failures: fc.constantFrom(0, 0, 1, 2),
    turns: fc.nat(2),
  }),
  steps: fc.array(tie('step'), { minLength: 1, maxLength: 3 }),
  request: fc.record({
    kind: fc.constant('request'),
    tenant: fc.constantFrom(...TENANTS),
    name: fc.constantFrom('admin', 'guest'),
    steps: tie('steps'),
  }),
  transaction: fc.record({ kind: fc.constantFrom('joined', 'apart'), steps: tie('steps'), fails: fc.boolean() }),
  step: fc.oneof({ maxDepth: 3 }, { arbitrary: tie('leaf'), weight: 2 }, tie('request'), tie('transaction')),
}));
const requests = fc.array(step.request, { minLength: 25, maxLength: 25 });

class Added {
  constructor(
    readonly by: string,
    readonly failures: number,
  ) {}
}

/** Runs the requests at once. Gives what crossed between tenants, and a count of each thing that was checked. */
async function run(plan: any[], { source, adapter, insert, select }, jobOptions = {}) {
  const crossed: string[] = [];
  const counts: Record<string, number> = {};
  const check = (what, owner, actual) => {
    counts[what] = (counts[what] ?? 0) + 1;
    if (actual !== owner) crossed.push(`${what}: ${owner} got ${actual}`);
  };
  const attempts = new Map<string, number>();
  const failsAgain = (id, failures) => attempts.set(id, (attempts.get(id) ?? 0) + 1).get(id)! <= failures;
  let ids = 0;
  const prices = [0, 0];
  let undelivered = 0;

  @Service
  class ItemService {
    db!: any;
    tenant!: string;
    user!: string;
    eventBus!: any;

    @Cacheable({ name: 'items' })
    async find(_key) {
      await nextTurn();
      return select(this.db);
    }

    // Nobody told the cache of `user`.
    @Cacheable
    async greet(_key) {
      await nextTurn();
      return this.user;
    }

    @Cacheable
    async secret(_key) {
      await nextTurn();
      return this.guarded().catch((cause) => Promise.reject(new Error(`denied to ${this.user}`, { cause })));
    }

    @Secured('admin')
    async guarded() {
      return 'secret';
    }

    // Shared on purpose, and its guard reads no bean.
    @Cacheable({ varyBy: [] })
    async notice(_key) {
      await nextTurn();
      return this.forNorth().catch(() => logContext.getStore());
    }

    @Secured('north')
    async forNorth() {
      return 'for all';
    }

    @Cacheable({ name: 'prices' })
    price(key) {
      return `${this.tenant} pays ${prices[key]}`;
    }

    @CacheEvict({ name: 'prices', key: (key) => key })
    reprice(key) {
      if (!inTransaction()) prices[key]++;
    }

    @Cacheable
    async broken(_key) {
      await nextTurn();
      throw new Error(`broken for ${this.tenant}`);
    }

    @Retryable({ attempts: 2, delay: 0 })
    @CacheEvict({ name: 'items' })
    @Transactional({ propagation: 'NESTED' })
    async add(id, failures) {
      check('log context of an attempt', this.tenant, logContext.getStore());
      await insert(this.db, this.tenant);
      await this.eventBus.publish(new Added(this.user, id % 3));
      if (failsAgain(`call ${id}`, failures)) throw new Error(`broken for ${this.tenant}`);
    }

    @Transactional async joined(work) {
      await work();
    }

    @Transactional({ propagation: 'REQUIRES_NEW' }) async apart(work) {
      await work();
    }

    @On(Added, { phase: 'afterCommit' })
    committed({ by }: Added) {
      undelivered++;
      check('user after the commit', by, this.user);
      check('log context after the commit', this.tenant, logContext.getStore());
    }

    async remind() {
      const { user } = this;
      if (inTransaction()) transactionStatus().afterCommit(() => Promise.reject(new Error(user)));
    }

    @On(Added, { durable: { attempts: 2, delay: 0, concurrency: 4 } })
    @Transactional
    async deliver({ by, failures }: Added) {
      check('tenant of a delivery', by.split(' ')[0], this.tenant);
      check('log context of a delivery', undefined, logContext.getStore());
      logContext.enterWith(this.tenant);
      for (const name of await this.find(0)) check('cached row in a delivery', this.tenant, name);
      await insert(this.db, this.tenant);
      if (failures === 2) throw new Error(`broken for ${this.tenant}`);
      undelivered--;
    }
  }

  const onError = () => {
    check('log context of onError', undefined, logContext.getStore());
    logContext.enterWith('an earlier report');
  };
  const onCallbackError = ({ cause }: any) => {
    check('error of a callback', app.get('user'), cause.message);
    check('log context of its report', app.get('tenant'), logContext.getStore());
  };
  const authorize = (_call, role, own) =>
    role === 'north' ? logContext.getStore() === role : own.get('user').endsWith(role);
  const supplied = { scope: 'request', supplied: true } as const;
  await using app = await createApp({
    classes: [ItemService],
    beans: { tenant: { ...supplied, carried: true }, user: supplied, pool: { live: source, inject: ['tenant'] } },
    plugins: [
      aspects({ varyBy: ['tenant'], authorize }),
      transactions({ source: 'pool', bean: 'db', adapter, onError: onCallbackError }),
      events({ onError }),
      jobs({ enabled: true, onError, ...jobOptions }),
    ],
  });
  const items = app.get(ItemService);

  async function take(each, tenant?, user?) {
    const all = async (...who: [string, string]) => {
      for (const inner of each.steps) await take(inner, ...who);
      if (each.fails) throw new Error(`broken for ${tenant}`);
    };
    for (let turn = 0; turn < each.turns; turn++) await nextTurn();
    try {
      if (each.kind === 'request') {
        const values = { tenant: each.tenant, user: `${each.tenant} ${each.name}` };
        await logContext.run(each.tenant, () => app.inRequest(() => all(values.tenant, values.user), values));
      } else if (each.steps) await items[each.kind](() => all(tenant, user));
      else if (each.kind === 'remind') await items.remind();
      else if (each.kind === 'reprice') items.reprice(each.key);
      else if (each.kind === 'price') check('price', `${tenant} pays ${prices[each.key]}`, items.price(each.key));
      else if (each.kind === 'add') await items.add(ids++, each.failures);
      else {
        const result = await items[each.kind](each.key);
        if (each.kind === 'find') for (const name of result) check('cached row', tenant, name);
        else if (each.kind === 'greet') check('cached greeting', user, result);
        else if (each.kind === 'notice') check('notice', tenant, result === 'for all' ? tenant : result);
        else check('secret', `${tenant} admin`, user);
      }
    } catch (error: any) {
      const refusals = ['TRANSACTION_SOURCE_MISMATCH', 'NO_SECOND_CONNECTION', 'TRANSACTION_ROLLED_BACK'];
      if (error instanceof HeddleError && refusals.includes(error.code)) check(error.code, true, true);
      else if (error.message.startsWith('denied')) check('denial', `denied to ${tenant} guest`, error.message);
      else check('error', `broken for ${tenant}`, error.message);
    }
    check('log context', tenant, logContext.getStore());
  }

  await warningsDuring(async () => {
    await Promise.all(plan.map((each) => take(each)));
    await until(async () => (await app.get<any>('eventBus').deadLetters(1000)).length === undelivered);
  });
  for (const tenant of TENANTS) for (const name of await select(source(tenant))) check('row', tenant, name);
  return { crossed, counts };
}

async function holds(numRuns, attempt: (plan) => ReturnType<typeof run>) {
  const checked = new Set<string>();
  const property = fc.asyncProperty(requests, async (plan) => {
    const { crossed, counts } = await attempt(plan);
    expect(crossed).to.deep.equal([]);
    for (const what of Object.keys(counts)) checked.add(what);
  });
  await fc.assert(property, { seed: 20_270_102, numRuns, endOnFailure: true });
  const reached = ['cached row', 'cached greeting', 'secret', 'denial', 'error', 'row', 'TRANSACTION_SOURCE_MISMATCH'];
  expect([...checked]).to.include.members([
    ...reached,
    'tenant of a delivery',
    'log context of onError',
    'error of a callback',
  ]);
}

describe('tenants with a database each', () => {
  it('never get a result, row, error or log context of another', () =>
    holds(8, async (plan) => {
      const open = () =>
        knex({ client: 'better-sqlite3', connection: { filename: ':memory:' }, useNullAsDefault: true });
      const pools = new Map(TENANTS.map((tenant) => [tenant, open()]));
      try {
        for (const [name, db] of pools) await db.raw(`create table item as select '${name}' as name`);
        return await run(plan, {
          source: (tenant) => pools.get(tenant),
          adapter: knexAdapter(),
          insert: (db, name) => db('item').insert({ name }),
          select: async (db) => await db('item').distinct().pluck('name'),
        });
      } finally {
        await Promise.all([...pools.values()].map((db) => db.destroy()));
      }
    }));
});

onEachBoss('tenants with a schema each', (database, optionsOf) => {
  it('never get a result, row, error or log context of another', async () => {
    const schemaOf = (tenant) => `${database.spareSchema}_${tenant}`;
    const pool = new pg.Pool({ connectionString: database.url, max: 100 });
    const root = new Kysely({ dialect: new PostgresDialect({ pool }) });
    try {
      for (const name of TENANTS) {
        await database.sql(`create schema ${schemaOf(name)} create table item (name text)`);
        await database.sql(`insert into ${schemaOf(name)}.item values ($1)`, [name]);
      }
      const library = {
        source: (tenant) => root.withSchema(schemaOf(tenant)),
        adapter: kyselyAdapter(),
        insert: (db, name) => db.insertInto('item').values({ name }).execute(),
        select: async (db) => (await db.selectFrom('item').select('name').distinct().execute()).map(({ name }) => name),
      };
      await holds(2, async (plan) => {
        await database.sql(`drop schema if exists ${database.spareSchema} cascade`);
        return run(plan, library, await optionsOf());
      });
    } finally {
      await root.destroy();
      for (const name of TENANTS) await database.sql(`drop schema if exists ${schemaOf(name)} cascade`);
    }
  });
});
