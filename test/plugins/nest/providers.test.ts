import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { AsyncLocalStorage } from 'node:async_hooks';
import { forwardRef, Inject, Injectable, Scope } from '@nestjs/common';
import { LazyModuleLoader, ModuleRef, NestFactory } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import { Aspect, Before, Service, type App, type JoinPoint } from 'heddle';
import { Cacheable, Secured } from 'heddle/aspects';
import { events, On } from 'heddle/events';
import { jobs, Scheduled } from 'heddle/jobs';
import { HeddleModule } from 'heddle/nest';
import { Transactional, transactions } from 'heddle/transactions';
import { allowing, boot, bootFaults, closedLater, DENIED, moduleOf, QUIET, rootOf } from './support.js';

function notes(scope?: Scope) {
  @Injectable({ scope })
  class NotesService {
    @Secured('admin') purge() {
      return 'purged';
    }
    @Secured('admin') async archive() {
      return 'archived';
    }
    tidy() {
      return this.purge();
    }
  }
  return NotesService;
}

const CLOSED = { code: 'APP_CLOSED' };
const deny = () => {
  throw Object.assign(new Error('denied'), DENIED);
};

describe("heddle/nest: Nest's providers", () => {
  it('meet their guards in every form and scope, and refuse after the close', async () => {
    const [Plain, Scoped, Transient, Made, Given, Chosen] = [0, Scope.REQUEST, Scope.TRANSIENT, 0, 0, 0].map(notes);
    const providers = [
      Plain,
      Scoped,
      Transient,
      { provide: 'made', useFactory: async () => new Made() },
      { provide: 'given', useValue: new Given() },
      { provide: Symbol('chosen'), useClass: Chosen },
      { provide: 'alias', useExisting: Plain },
    ];
    const nest = await boot(allowing([]), { providers });
    const made = [nest.get(Plain), nest.get('made'), await nest.resolve(Scoped), await nest.resolve(Transient)];
    const [unused, byHand] = [await nest.resolve(Scoped), new Plain()];
    for (const each of [...made, nest.get('given'), nest.get('alias'), new Chosen(), byHand])
      assert.throws(() => each.tidy(), DENIED);
    await nest.close();
    for (const each of [...made, unused]) assert.throws(() => each.purge(), CLOSED);
    for (const each of [byHand, new Scoped()]) assert.equal(each.purge(), 'purged');
  });

  it('are guarded in a lazy module, by an annotation or a pointcut', async () => {
    const advice = [{ before: 'execution(* *Service.drop(..))', run: deny, guard: true, optional: true }];
    const nest = await boot(allowing([], { advice }), {});
    const Notes = notes();
    class TableService {
      drop() {}
    }
    const lazy = await nest.get(LazyModuleLoader).load(() => moduleOf({ providers: [Notes, TableService] }));
    const [service, table] = [lazy.get(Notes), lazy.get(TableService)];
    assert.throws(() => service.purge(), DENIED);
    assert.throws(() => table.drop(), DENIED);
    await nest.close();
    assert.throws(() => table.drop(), CLOSED);
  });

  it('refuse after the close if they are request-scoped and take only fields', async () => {
    class Scoped extends notes(Scope.REQUEST) {
      @Inject('limit') limit!: number;
    }
    const nest = await boot(allowing([]), { providers: [Scoped, { provide: 'limit', useValue: 3 }] });
    const scoped = await nest.resolve(Scoped);
    await nest.close();
    assert.equal(scoped.limit, 3);
    assert.throws(() => scoped.purge(), CLOSED);
  });

  it("are guarded behind a Proxy that hides its class, as Prisma's does", async () => {
    class Client {
      constructor() {
        return new Proxy(this, { getPrototypeOf: () => Object.prototype });
      }
    }
    @Secured('admin')
    class Store extends Client {
      wipe() {}
      onModuleInit() {}
    }
    const nest = await boot(allowing([]), { providers: [Store] });
    const [store, other] = [nest.get(Store), await nest.get(ModuleRef).create(Store)];
    for (const call of [() => store.wipe(), () => Store.prototype.wipe.call(other)]) assert.throws(call, DENIED);
    await nest.close();
    assert.throws(() => store.wipe(), CLOSED);
  });

  it('are guarded in a cycle', async () => {
    class Left {
      constructor(@Inject(forwardRef(() => Right)) readonly right: any) {}
      @Secured('admin') run() {}
    }
    class Right {
      constructor(@Inject(forwardRef(() => Left)) readonly left: any) {}
    }
    const nest = await boot(allowing([]), { providers: [Left, Right] });
    assert.throws(() => nest.get(Right).left.run(), DENIED);
    assert.deepEqual(nest.get<App>('heddleApp').explain('left').dependencies, ['right']);
  });

  it('are selected by bean(), annotate and rules', async () => {
    class BillingService {
      pay() {}
      refund() {}
    }
    const seen: string[] = [];
    const config = allowing([], {
      advice: [{ before: 'bean(billingService)', run: (call: JoinPoint) => seen.push(call.signature) }],
      annotate: [{ on: 'execution(* refund(..))', with: [Secured('admin')] }],
    });
    const nest = await boot(config, { providers: [BillingService] });
    nest.get(BillingService).pay();
    assert.throws(() => nest.get(BillingService).refund(), DENIED);
    assert.deepEqual(seen, ['BillingService.pay']);
    const rules = [{ name: 'all is authorised', every: 'within(*Service)', meets: 'SecuredAspect' }];
    const [fault] = await bootFaults({ ...config, rules }, { providers: [BillingService] });
    assert.deepEqual(fault.details, ['BillingService.pay does not meet SecuredAspect']);
  });

  it('are held to mayNotUse, through modules, aliases and fields', async () => {
    class Database {}
    class PostController {
      @Inject('db') db: unknown;
    }
    const store = moduleOf({ providers: [Database, { provide: 'db', useExisting: Database }], exports: ['db'] });
    const rules = [{ name: 'layers', beans: '*Controller', mayNotUse: 'Database' }];
    const [fault] = await bootFaults({ rules }, { imports: [store], controllers: [PostController] });
    assert.equal(fault.code, 'RULE_BROKEN');
    assert.match(fault.message, /postController.*database/i);
  });

  it('fail mayNotUse if their arguments are unknown', async () => {
    class PostController {
      constructor(readonly db: unknown) {}
    }
    const rules = [{ name: 'layers', beans: '*Controller', mayNotUse: '*Controller' }];
    assert.match((await bootFaults({ rules }, { providers: [PostController] }))[0].hint, /emitDecoratorMetadata/);
  });

  it("keep their lifecycle hooks out of a class's guard", async () => {
    const seen: string[] = [];
    @Secured('admin')
    class Vault {
      open() {}
      onApplicationBootstrap() {
        seen.push('started');
      }
      async onApplicationShutdown() {
        seen.push('stopped');
      }
    }
    const nest = await boot(allowing([]), { providers: [Vault] });
    assert.throws(() => nest.get(Vault).open(), DENIED);
    await nest.close();
    assert.deepEqual(seen, ['started', 'stopped']);
  });

  it('cache without a key for each singleton, and for nothing else', async () => {
    let loads = 0;
    class Rates {
      @Cacheable() all() {
        return ++loads;
      }
    }
    @Injectable({ scope: Scope.REQUEST })
    class Basket extends Rates {}
    const nest = await boot(allowing([]), { providers: [Rates, { provide: 'other', useClass: Rates }, Basket] });
    assert.deepEqual(
      [Rates, Rates, 'other', 'other'].map((token) => nest.get(token).all()),
      [1, 1, 2, 2],
    );
    for (const each of [new Rates(), await nest.resolve(Basket)])
      assert.throws(() => each.all(), { code: 'INVALID_CACHE_KEY' });
  });

  it('listen to events and run jobs, and inject beans by name', async () => {
    class Placed {}
    const seen: string[] = [];
    class Mailer {
      constructor(@Inject('eventBus') readonly bus: any) {}
      @On(Placed) send() {
        seen.push('sent');
      }
      @Scheduled({ cron: '0 0 1 1 *' }) async digest() {
        await this.bus.publish(new Placed());
      }
    }
    @Injectable({ scope: Scope.REQUEST })
    class Audit {
      @On(Placed) note() {
        seen.push('noted');
      }
    }
    const nest = await boot({ plugins: [events(), jobs()] }, { providers: [Mailer, Audit] });
    await nest.get('jobRunner').run('mailer.digest');
    assert.deepEqual(seen, ['sent', 'noted']);
  });

  it("serve Heddle's aspects, and as the source of transactions", async () => {
    const seen: unknown[] = [];
    class Orders {
      @Transactional() async place() {}
    }
    @Aspect
    class AuditAspect {
      log!: unknown[];
      @Before('bean(orders)') note() {
        this.log.push('audited');
      }
    }
    const adapter = { transaction: (source, _options, run) => (seen.push(source.name), run(source)) };
    const db = { provide: 'db', useFactory: () => new Promise((resolve) => setTimeout(resolve, 5, { name: 'main' })) };
    const config = { classes: [AuditAspect], plugins: [transactions({ source: 'db', adapter })] };
    const nest = await boot(config, { providers: [Orders, db, { provide: 'log', useValue: seen }] });
    await nest.get(Orders).place();
    assert.deepEqual(seen, ['audited', 'main']);
  });

  it('fail the boot as an aspect that the config does not list', async () => {
    @Aspect
    class AuditAspect {
      @Before('bean(*)') note() {}
    }
    assert.match((await bootFaults({}, { providers: [AuditAspect] }))[0].summary, /AuditAspect is only a provider/);
  });

  it("leave Node's own classes alone", async () => {
    const seen: string[] = [];
    const advice = [{ before: 'bean(*)', run: (call: JoinPoint) => seen.push(call.signature), optional: true }];
    const providers = [AsyncLocalStorage, Map].map((type: any) => ({ provide: type, useValue: new type() }));
    const nest = await boot({ advice }, { providers });
    nest.get(AsyncLocalStorage).getStore();
    nest.get(Map).clear();
    assert.deepEqual(seen, []);
  });

  it("give way to a bean's name", async () => {
    @Service
    class NotesService {}
    const Notes = notes();
    const nest = await boot(allowing([], { classes: [NotesService] }), { providers: [Notes] });
    assert.ok(nest.get('notesService') instanceof NotesService);
    assert.equal(nest.get<App>('heddleApp').get('notesService@AppModule'), nest.get(Notes));
  });
});

describe('heddle/nest: during the boot', () => {
  function watchingClose() {
    let onClose!: () => void;
    const closing = new Promise<void>((resolve) => (onClose = resolve));
    return {
      config: allowing([], { bootstrap: [() => onClose] }),
      closed: closing.then(() => new Promise(setImmediate)),
    };
  }

  it('refuses a call in the first constructor, and leaves nothing behind', async () => {
    class Eager extends notes() {
      constructor() {
        super();
        this.purge();
      }
    }
    const { config, closed } = watchingClose();
    await assert.rejects(boot(config, { providers: [Eager] }), /Eager.purge did not run/);
    await closed;
    assert.ok(new Eager());
  });

  it('closes the app if Nest cannot make a controller', async () => {
    const Notes = notes();
    class Broken {
      constructor(@Inject('missing') readonly missing: unknown) {}
    }
    const slow = { provide: 'slow', useFactory: () => new Promise((resolve) => setTimeout(resolve, 10)) };
    const { config, closed } = watchingClose();
    await assert.rejects(boot(config, { providers: [Notes, slow], controllers: [Broken] }), /missing/);
    await closed;
    assert.equal(new Notes().purge(), 'purged');
  });

  it('has an async call wait for the advice, and a hook meet it', async () => {
    const Notes = notes();
    class Starter {
      constructor(@Inject(Notes) readonly service: any) {}
      onModuleInit() {
        assert.throws(() => this.service.purge(), DENIED);
      }
    }
    const early = { provide: 'early', inject: [Notes], useFactory: (each) => each.archive().catch((error) => error) };
    const nest = await boot(allowing([]), { providers: [Notes, early, Starter] });
    assert.equal(nest.get('early').code, DENIED.code);
  });

  it("fails if a constructor gets past a pointcut's guard, and guards a reference that it keeps", async () => {
    class Table {
      drop() {}
    }
    const advice = [{ before: 'execution(* drop(..))', run: deny, guard: true }];
    const config = { advice, enhance: [closedLater] };
    const using = (use: (table: Table) => unknown) => {
      class User {
        readonly result: any;
        constructor(@Inject(Table) table: Table) {
          this.result = use(table);
        }
      }
      return { providers: [Table, { provide: 'user', useClass: User }] };
    };
    // Which boot gets ahead depends on the version of Nest.
    const early = boot(
      config,
      using((table) => table.drop()),
    );
    await assert.rejects(early, /Table.drop is guarded, but ran before|denied/);
    const nest = await boot(
      config,
      using((table) => table.drop.bind(table)),
    );
    assert.throws(nest.get('user').result, DENIED);
  });

  it('holds no gate after a failed scan', async () => {
    await assert.rejects(boot(allowing([]), { exports: ['nothing'] }));
    await new Promise(setImmediate);
    assert.equal(await new (notes())().archive(), 'archived');
  });

  it('runs the ready steps after onModuleInit', async () => {
    const seen: string[] = [];
    const slow = { provide: 'slow', useValue: { onModuleInit: () => seen.push('init') } };
    const nest = await boot({ ready: [() => (seen.push('ready'), () => seen.push('stop'))] }, { providers: [slow] });
    await nest.close();
    assert.deepEqual(seen, ['init', 'ready', 'stop']);
  });

  it('refuses a second forRoot', async () => {
    await assert.rejects(boot({}, { imports: [HeddleModule.forRoot({ env: 'other' })] }), /more than once/);
  });

  it('warns once in production if the module is not imported, and never in a test', () => {
    const program = `import { Module } from '@nestjs/common';
      import { NestFactory } from '@nestjs/core';
      import { aspects, Secured } from 'heddle/aspects';
      import { HeddleModule } from 'heddle/nest';
      class Vault { open() { console.log('ran'); } }
      Secured('admin')(Vault.prototype, 'open');
      const heddle = HeddleModule.forRoot({ plugins: [aspects({ authorize: () => true })] });
      class Root {}
      Module({ providers: [Vault], imports: process.argv[1] ? [heddle] : [] })(Root);
      const nest = await NestFactory.createApplicationContext(Root, { logger: false });
      nest.get(Vault).open();
      await nest.close();
      new Vault().open();`;
    const warningsIn = (NODE_ENV: string, ...args: string[]) => {
      const env = { ...process.env, NODE_OPTIONS: '', NODE_ENV };
      const run = spawnSync(process.execPath, ['--input-type=module', '-e', program, ...args], {
        env,
        encoding: 'utf8',
      });
      assert.equal(run.stdout, 'ran\nran\n', run.stderr);
      return (
        run.stderr.match(/Vault.open ran without the advice of @\S*Secured[^]*?HeddleModule.forRoot/g)?.length ?? 0
      );
    };
    assert.deepEqual([warningsIn('production'), warningsIn('production', 'imported'), warningsIn('')], [1, 0, 0]);
  });

  it('says that the module needs forRoot', async () => {
    const made = NestFactory.createApplicationContext(moduleOf({ imports: [HeddleModule] }), QUIET);
    await assert.rejects(made, /without its config/);
  });

  it('says how a factory that needs a provider can have it', async () => {
    const beans = { pool: { factory: (url: string) => ({ url }), inject: ['url'] } };
    const [fault] = await bootFaults({ beans }, { providers: [{ provide: 'url', useValue: 'postgres:' }] });
    assert.match(fault.message, /Nest's AppModule may not have made it yet[^]*make "pool" a provider/);
  });
});

describe('heddle/nest: several apps', () => {
  const compile = async (root: any) => closedLater(await Test.createTestingModule({ imports: [root] }).compile());

  it('each keeps its own advice for its own instances, whichever closes first', async () => {
    const [Notes, Scoped] = [notes(), notes(Scope.REQUEST)];
    const metadata = { providers: [Notes, Scoped] };
    const [lax, strict] = await Promise.all([['admin'], []].map((roles) => compile(rootOf(allowing(roles), metadata))));
    const instancesOf = async (nest) => [nest.get(Notes), await nest.resolve(Scoped)];
    const [allowed, denied] = [await instancesOf(lax), await instancesOf(strict)];
    for (const each of allowed) assert.equal(each.tidy(), 'purged');
    for (const each of denied) assert.throws(() => each.tidy(), DENIED);
    await strict.close();
    for (const each of allowed) assert.equal(each.tidy(), 'purged');
    for (const each of denied) assert.throws(() => each.tidy(), CLOSED);
  });

  it('a new testing module of the same root works, closed or not', async () => {
    const Notes = notes();
    const root = rootOf(allowing([]), { providers: [{ provide: 'made', useFactory: () => new Notes() }] });
    for (const closes of [false, true, false]) {
      const nest = await compile(root);
      assert.throws(() => nest.get('made').purge(), DENIED);
      const created = await nest.get(ModuleRef).create(Notes);
      assert.throws(() => created.purge(), DENIED);
      if (closes) await nest.close();
    }
  });

  it('a mock leaves no pointcut or rule unmatched', async () => {
    const Notes = notes();
    const rules = [{ name: 'guarded', every: 'bean(notesService) && execution(* purge())', meets: 'SecuredAspect' }];
    const root = rootOf(allowing([], { rules, advice: [{ before: 'within(NotesService)', run() {} }] }), {
      providers: [Notes],
    });
    const builder = Test.createTestingModule({ imports: [root] }).overrideProvider(Notes);
    const nest = closedLater(await builder.useValue({ purge: () => 'mocked' }).compile());
    assert.equal(nest.get(Notes).purge(), 'mocked');
  });
});
