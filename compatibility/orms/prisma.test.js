// What is special to Prisma.
import assert from 'node:assert/strict';
import { AsyncResource } from 'node:async_hooks';
import { mock } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { PrismaPg } from '@prisma/adapter-pg';
import { Aspect, Before, createApp, Service } from 'heddle';
import { Ops, ops } from 'heddle/ops';
import { isolate } from 'heddle/testing';
import { joiningPool, joiningPrisma, prismaAdapter, Transactional, transactions } from 'heddle/transactions';
import pg from 'pg';
import { Prisma, PrismaClient } from './generated/index.js';
import { onPrisma, prismaOptions } from './libraries.js';
import { round } from './round.js';
import { causedBy, running, start, stored, Undo, url } from './support.js';

const NESTED = { propagation: 'NESTED' };
const plain = (options) => new PrismaClient({ ...prismaOptions(), ...options });
const outside = AsyncResource.bind((work) => work());

/** Each way to a client that must join. It gives that, and the app's source if this is another. */
const CLIENTS = {
  'a client': () => [joiningPrisma(plain())],
  'a client that was extended first': () => [joiningPrisma(plain().$extends({}))],
  'an extension of the source': (source = joiningPrisma(plain())) => [source.$extends({}), source],
  'the client that the source extends': (client = joiningPrisma(plain())) => [client, client.$extends({})],
  'a subclass of the joining class': () => [new (class extends joiningPrisma(PrismaClient) {})(prismaOptions())],
  'a subclass that returns joiningPrisma(this)': () => [
    new (class extends PrismaClient {
      constructor() {
        super(prismaOptions());
        return joiningPrisma(this);
      }
    })(),
  ],
};

for (const [name, make] of Object.entries(CLIENTS)) {
  describe(`Prisma, as ${name},`, () => {
    let prisma;
    const on = running(() => {
      const [client, source] = make();
      return onPrisma((prisma = client), source);
    });
    const create = (key) => prisma.item.create({ data: { key } });

    it('writes and reads relations, also by the fluent API', async () => {
      await on.undone(async () => {
        await prisma.item.create({ data: { key: 'a', parts: { create: [{ name: 'x' }, { name: 'y' }] } } });
        const item = prisma.part.findUnique({ where: { name: 'x' } }).item();
        assert.deepEqual(await item.parts({ where: { name: 'y' } }), [{ name: 'y', itemKey: 'a' }]);
        assert.equal((await item).key, 'a');
        assert.equal((await prisma.item.findFirst({ include: { parts: true } })).parts.length, 2);
        assert.equal(await prisma.part.count({ where: { name: { gt: prisma.part.fields.itemKey } } }), 2);
      });
      await stored();
    });

    it('runs raw queries', async () => {
      await on.undone(async () => {
        await prisma.$executeRaw`insert into items (key) values (${'a'})`;
        await prisma.$executeRawUnsafe('insert into items (key) values ($1)', 'b');
        assert.deepEqual(await prisma.$queryRaw(Prisma.sql`select key from items where key = ${'a'}`), [{ key: 'a' }]);
        assert.deepEqual(await prisma.$queryRawUnsafe('select max(key) from items'), [{ max: 'b' }]);
      });
      await stored();
    });

    it('refuses SQL that would end the transaction', async () => {
      await on.undone(async () => {
        await create('undone');
        const code = 'TRANSACTION_CONTROL_REFUSED';
        await assert.rejects(prisma.$executeRaw`commit`, { code });
        await assert.rejects(prisma.$executeRawUnsafe('select 1; /* now */ END'), { code });
      });
      await stored();
    });

    it('sends a query once, in the transaction that first awaits it', async () => {
      const [early, never] = [create('early'), create('never')];
      let later;
      await on.undone(async () => {
        assert.equal(await early, await early.finally(() => {}));
        later = create('later');
      });
      await early;
      await later;
      assert.equal(String(never), '[object PrismaPromise]');
      await stored('later');
    });

    it('runs a list as one, inside a transaction and outside', async () => {
      const prepared = [create('a'), prisma.item.count()];
      await on.undone(async () => assert.deepEqual(await prisma.$transaction(prepared), [{ key: 'a', value: 0 }, 1]));
      await stored();
      await on.run(async () => {
        await prisma.$transaction(prepared);
        await assert.rejects(prisma.$transaction([create('inside'), create('a')]), { code: 'P2002' });
        await assert.rejects(prisma.$transaction([Promise.resolve()]), { code: 'INVALID_ARGUMENT' });
      });
      await assert.rejects(prisma.$transaction([create('outside'), create('a')]), { code: 'P2002' });
      await prisma.$transaction([create('b'), create('c')]);
      await stored('a', 'b', 'c');
    });

    it('keeps the client of a callback in its transaction, whoever uses it', async () => {
      let kept;
      await on.undone(() =>
        prisma.$transaction(async (tx) => {
          kept = tx;
          await outside(async () => await tx.item.create({ data: { key: 'elsewhere' } }));
          await on.transact(NESTED, () => tx.item.create({ data: { key: 'deeper' } }));
          assert.equal(await prisma.item.count(), 2);
        }),
      );
      await assert.rejects(kept.item.create({ data: { key: 'late' } }), { code: 'TRANSACTION_ENDED' });
      await stored();
    });

    it('keeps writes that run beside an inner transaction that fails', async () => {
      const failing = async (tx) => {
        await tx.item.create({ data: { key: 'undone' } });
        throw new Undo();
      };
      const withPart = prisma.item.create({ data: { key: 'a', parts: { create: { name: 'x' } } } });
      await on.run(() => Promise.allSettled([withPart, prisma.$transaction(failing), sleep(5, 'b').then(create)]));
      await stored('a', 'b');
      assert.equal(await prisma.part.count(), 1);
    });
  });
}

describe('Prisma', () => {
  const base = plain({ transactionOptions: { timeout: 50, maxWait: 1000 } });
  const prisma = joiningPrisma(base);
  const on = running(() => onPrisma(prisma));
  const create = (key) => prisma.item.create({ data: { key } });

  it('is healthy only as a client that joins', async () => {
    for (const [value, status] of [
      [prisma, 'up'],
      [plain(), 'down'],
    ]) {
      const plugins = [transactions({ source: 'prisma', adapter: prismaAdapter() }), ops()];
      const logger = { info() {}, warn() {}, error() {} };
      const app = await createApp({ beans: { prisma: { value } }, plugins, logger });
      const { health } = await app
        .get(Ops)
        .status()
        .finally(() => app.close());
      assert.equal(health.status, status);
    }
  });

  it('keeps the lists of 50 transactions apart', () =>
    round(on, {
      inStep: true,
      async inside(key, wake) {
        await prisma.$transaction([create(`${key} kept`), prisma.item.findUnique({ where: { key } })]);
        await wake();
        await assert.rejects(prisma.$transaction([create(`${key} undone`), create(key)]), { code: 'P2002' });
        return [`${key} kept`];
      },
    }));

  it("applies its timeout to its own transactions, and not to Heddle's", async () => {
    const slowly = (key) => async (tx) => {
      await sleep(150);
      await tx.item.create({ data: { key } });
    };
    await assert.rejects(prisma.$transaction(slowly('own')), { code: 'P2028' });
    await on.run(() => prisma.$transaction(slowly('inside')));
    await stored('inside');
  });

  it('lets queries wait for each other longer than they would for a savepoint', async () => {
    const plugin = transactions({ source: 'prisma', adapter: prismaAdapter(), savepointTimeout: 10 });
    const { app, run } = await start({ beans: { prisma: { value: prisma } }, plugin });
    await run(() => Promise.all([prisma.$executeRaw`select pg_sleep(0.1)`, create('patient')]));
    await app.close();
    await stored('patient');
  });

  it('refuses another isolation level inside, and accepts the same', async () => {
    const at = (isolationLevel) => prisma.$transaction([create(isolationLevel)], { isolationLevel });
    await on.run(async () => {
      await assert.rejects(at('Serializable'), { code: 'TRANSACTION_CONTROL_REFUSED' });
      await at('ReadCommitted');
    });
    await on.transact({ isolation: 'repeatable read' }, () => at('RepeatableRead'));
    const isolation = await isolate(on.app);
    await at('Serializable').finally(() => isolation.undo());
    await stored('ReadCommitted', 'RepeatableRead');
  });

  it('takes along a query of the plain client in its list, and otherwise leaves that client alone', async () => {
    await on.undone(async () => {
      await prisma.$transaction([base.item.create({ data: { key: 'listed' } })]);
      await base.item.create({ data: { key: 'plain' } });
    });
    await stored('plain');
  });

  it('leaves a client on other connections alone', async () => {
    const other = joiningPrisma(plain());
    await on.undone(() => other.item.create({ data: { key: 'other' } }));
    await other.$disconnect();
    await stored('other');
  });

  it('joins with each kind of extension, also one that is made in the transaction', async () => {
    await on.undone(async () => {
      const extended = prisma.$extends({
        result: { item: { loud: { needs: { key: true }, compute: ({ key }) => key.toUpperCase() } } },
        query: { item: { create: ({ args, query }) => query({ ...args, data: { ...args.data, value: 7 } }) } },
        model: {
          item: {
            async add(key) {
              const context = Prisma.getExtensionContext(this);
              await context.create({ data: { key } });
              await context.$parent.item.create({ data: { key: `${key} by the parent` } });
            },
          },
        },
        client: {
          async total() {
            return (await this.item.aggregate({ _sum: { value: true } }))._sum.value;
          },
        },
      });
      await extended.item.add('a');
      assert.equal((await extended.item.findUnique({ where: { key: 'a' }, select: { loud: true } })).loud, 'A');
      assert.deepEqual([await extended.total(), await prisma.item.count()], [7, 2]);
    });
    await stored();
  });

  it('lets an extension send queries of its own', async () => {
    const audit = ({ args, query }) => query(args).then((item) => create(`audit ${item.key}`));
    const audited = prisma.$extends({ query: { item: { create: audit } } });
    await on.undone(() => audited.item.create({ data: { key: 'undone' } }));
    await on.run(() => audited.item.create({ data: { key: 'kept' } }));
    await stored('kept', 'audit kept');
  });

  describe('with an extension that wraps each query in a list, as for row-level security,', () => {
    const forTenant = (tenant) =>
      Prisma.defineExtension((client) => {
        const $allOperations = async ({ args, query }) =>
          (
            await client.$transaction([
              client.$executeRaw`select set_config('app.tenant', ${tenant}, true)`,
              query(args),
            ])
          )[1];
        return client.$extends({ query: { $allModels: { $allOperations } } });
      });

    it('joins', async () => {
      const createAs = (tenant) => prisma.$extends(forTenant(tenant)).item.create({ data: { key: tenant } });
      await on.undone(() => createAs('undone'));
      const setting = await on.run(async () => {
        await Promise.all([createAs('a'), createAs('b')]);
        return prisma.$queryRaw`select current_setting('app.tenant') as tenant`;
      });
      assert.deepEqual(setting, [{ tenant: 'b' }]);
      await createAs('outside');
      await stored('a', 'b', 'outside');
    });

    it('is refused if that was added before it joined', async () => {
      const early = joiningPrisma(base.$extends(forTenant('a')));
      const call = on.run(() => early.item.create({ data: { key: 'escaped' } }));
      await assert.rejects(call, causedBy(/INVALID_CONFIG.*out of its transaction/));
      await stored();
    });
  });

  it('works beneath a spy and a stub', async () => {
    const original = prisma.item.create;
    prisma.item.create = mock.fn(original);
    await on.undone(() => create('undone'));
    assert.equal(prisma.item.create.mock.callCount(), 1);
    prisma.item.create = async () => 'stubbed';
    assert.equal(await on.run(() => create('stubbed')), 'stubbed');
    prisma.item.create = original;
    await on.undone(() => create('undone'));
    await stored();
  });

  it('can be queried through a live bean too', async () => {
    const plugin = transactions({ source: 'prisma', bean: 'db', adapter: prismaAdapter() });
    const { app, undone } = await start({ beans: { prisma: { value: prisma } }, plugin });
    await undone(() => app.get('db').$transaction([app.get('db').item.create({ data: { key: 'undone' } })]));
    await app.get('db').item.create({ data: { key: 'kept' } });
    await app.close();
    await stored('kept');
  });

  it('is one client, however often it is asked for', () => {
    assert.equal(joiningPrisma(base), prisma);
    assert.equal(joiningPrisma(prisma), prisma);
    assert.equal(prisma.item, prisma.item);
  });

  it('refuses what is no client', async () => {
    for (const value of [undefined, {}, prisma.item])
      assert.throws(() => joiningPrisma(value), { code: 'INVALID_ARGUMENT' });
    await assert.rejects(
      base.$transaction(async (tx) => joiningPrisma(tx)),
      { code: 'INVALID_ARGUMENT' },
    );
  });

  it('refuses a source that does not join, and a joining one with another adapter', async () => {
    const own = { transaction: (client, _options, run) => client.$transaction(run, { timeout: 5000 }) };
    for (const [value, adapter] of [
      [base, prismaAdapter()],
      [prisma, own],
    ]) {
      const { app, run } = await start({
        beans: { prisma: { value } },
        plugin: transactions({ source: 'prisma', adapter }),
      });
      await assert.rejects(
        run(() => create('refused')),
        { code: 'INVALID_CONFIG' },
      );
      await app.close();
    }
    await stored();
  });

  it('lets only the source join, if Prisma no longer hands a query over to a transaction', async () => {
    class Future extends PrismaClient {
      $queryRawUnsafe(...args) {
        const query = super.$queryRawUnsafe(...args);
        return Object.assign(query, { requestTransaction: () => query });
      }
    }
    const future = onPrisma(joiningPrisma(new Future(prismaOptions())));
    const { app, run, undone } = await start(future);
    await undone(() => future.insert('undone'));
    const extended = onPrisma(app.get('prisma').$extends({}));
    await assert.rejects(
      run(() => extended.insert('refused')),
      /only the very client that is the source/,
    );
    await app.close();
    future.close();
    await stored();
  });

  it('is refused on a joining pool', async () => {
    const pool = joiningPool(new pg.Pool({ connectionString: url }));
    const query = async () => new PrismaClient({ adapter: new PrismaPg(pool) }).item.create({ data: { key: 'mixed' } });
    await assert.rejects(query, causedBy(/joining pool/));
    await pool.end();
    await stored();
  });
});

describe('A subclass of PrismaClient', () => {
  class PrismaService extends joiningPrisma(PrismaClient) {
    #prefix = 'private';
    items = this.item;
    extended = this.$extends({});
    arrow = async (key) => await this.item.create({ data: { key } });

    async onModuleInit() {
      await this.$connect();
    }

    async method(key) {
      await this.$transaction([this.item.create({ data: { key: `${this.#prefix} ${key}` } })]);
    }
  }
  const service = new PrismaService(prismaOptions());
  const on = running(() => onPrisma(service));

  it('joins through its methods and fields', async () => {
    await service.onModuleInit();
    await on.undone(async () => {
      await service.method('a');
      await service.arrow('b');
      await service.items.create({ data: { key: 'c' } });
      await service.extended.item.create({ data: { key: 'd' } });
      assert.equal(await service.item.count(), 4);
    });
    await stored();
  });

  it('has advice on its own methods, also through the clients that it gives', async () => {
    class Advised extends joiningPrisma(PrismaClient) {
      constructor() {
        super(prismaOptions());
      }
      async write() {
        await this.item.create({ data: { key: 'a' } });
        throw new Undo();
      }
      async secret() {}
    }
    class Guard {
      refuse() {
        throw new Error('denied');
      }
    }
    const decorate = (decorator, { prototype }, key) =>
      decorator(prototype, key, Object.getOwnPropertyDescriptor(prototype, key));
    decorate(Transactional, Advised, 'write');
    decorate(Before('execution(* Advised.secret(..))'), Guard, 'refuse');
    Service(Advised);
    Aspect(Guard);
    const plugins = [transactions({ source: 'advised', adapter: prismaAdapter() })];
    const app = await createApp({ classes: [Advised, Guard], plugins });
    const advised = app.get('advised');
    await assert.rejects(advised.write(), Undo);
    for (const use of [
      () => advised.secret(),
      () => advised.$extends({}).secret(),
      () => advised.$transaction((tx) => tx.secret()),
    ]) {
      await assert.rejects(use, /denied/);
    }
    await app.close();
    await advised.$disconnect();
    await stored();
  });

  it('ends its local settings under isolate()', async () => {
    const isolation = await isolate(on.app);
    try {
      await on.run(() => service.$executeRaw`select set_config(${'app.tenant'}, ${'a'}, true)`);
      assert.deepEqual(await service.$queryRaw`select current_setting('app.tenant') as tenant`, [{ tenant: '' }]);
    } finally {
      await isolation.undo();
    }
  });

  it('is refused if it joins only after a field has taken hold of the plain client', () => {
    for (const hold of [(self) => self.item, (self) => self.$extends({}), (self) => () => self.item.count()]) {
      class Late extends PrismaClient {
        held = hold(this);
        constructor() {
          super(prismaOptions());
          return joiningPrisma(this);
        }
      }
      assert.throws(() => new Late(), /"held"[^]*extends joiningPrisma\(PrismaClient\)/);
    }
  });
});
