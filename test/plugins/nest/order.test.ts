// No order of modules, providers or hooks lets a call past a guard that is not written on its method.
import assert from 'node:assert/strict';
import { Global, Inject, Injectable, Scope, UseGuards } from '@nestjs/common';
import { LazyModuleLoader, ModulesContainer } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import type { AppConfig } from 'heddle';
import { Cacheable, Secured } from 'heddle/aspects';
import { allowing, boot, closedLater, DENIED, moduleOf, rootOf } from './support.js';

const DROP = 'execution(* Table.drop(..))';
const deny = () => {
  throw Object.assign(new Error('denied'), DENIED);
};
const STOPPED = /Table.drop is guarded, but ran before|denied/i;
const CLOSED = { code: 'APP_CLOSED' };

function table() {
  return class Table {
    drop() {
      return 'dropped';
    }
  };
}

function userOf(token: any) {
  class User {
    constructor(@Inject(token) given: any) {
      given.drop();
    }
  }
  return User;
}

const GUARDS: Record<string, AppConfig> = {
  'a pointcut': { partial: true, advice: [{ before: DROP, run: deny, guard: true }] },
  annotate: { partial: true, annotate: [{ on: DROP, with: [Secured('admin')] }] },
  'a rule': {
    partial: true,
    advice: [{ before: DROP, run: deny }],
    rules: [{ name: 'checked', every: DROP, meets: 'deny' }],
  },
};

for (const [kind, guard] of Object.entries(GUARDS)) {
  describe(`heddle/nest: a guard by ${kind}`, () => {
    const config = () => allowing([], { ...guard, enhance: [closedLater] });

    it("sees the calls of Nest's first constructors and factories", async () => {
      class Table {
        constructor() {
          this.drop();
        }
        drop() {}
      }
      await assert.rejects(boot(config(), { providers: [Table] }), STOPPED);
      const Other = table();
      const first = { provide: 'first', useFactory: () => new Other().drop() };
      await assert.rejects(boot(config(), { imports: [moduleOf({ providers: [first, Other] })] }), STOPPED);
    });

    it('holds on a reference that the first constructor keeps', async () => {
      const keep = (each: Table) => [each.drop.bind(each)];
      class Table {
        readonly kept = keep(this);
        drop() {}
      }
      const nest = await boot(config(), { providers: [Table] });
      assert.throws(nest.get(Table).kept[0], DENIED);
    });

    it('holds in the constructors of a lazy module', async () => {
      const [nest, Table] = [await boot(config(), {}), table()];
      const lazy = moduleOf({ imports: [moduleOf({ providers: [Table, userOf(Table)] })] });
      await assert.rejects(
        nest.get(LazyModuleLoader).load(() => lazy),
        DENIED,
      );
    });

    it('holds in a module that a factory loads during the boot', async () => {
      const Table = table();
      const lazy = moduleOf({ providers: [Table, userOf(Table)] });
      const loads = { provide: 'loads', inject: [LazyModuleLoader], useFactory: (loader) => loader.load(() => lazy) };
      await assert.rejects(boot(config(), { providers: [loads] }), STOPPED);
    });

    for (const delay of [0, 30]) {
      it(`holds on what a factory without a class token gives after ${delay} ms`, async () => {
        const Table = table();
        const useFactory = () => (delay ? new Promise((done) => setTimeout(done, delay, new Table())) : new Table());
        await assert.rejects(boot(config(), { providers: [{ provide: 'db', useFactory }, userOf('db')] }), STOPPED);
      });
    }

    it('holds in the hook of a global module that comes first', async () => {
      const Table = table();
      class Starter {
        constructor(@Inject('db') readonly db: any) {}
        onModuleInit() {
          this.db.drop();
        }
      }
      const useFactory = () => new Promise((done) => setTimeout(done, 30, new Table()));
      const first = moduleOf({ providers: [{ provide: 'db', useFactory }, Starter] });
      Global()(first);
      await assert.rejects(boot(config(), { imports: [first] }), DENIED);
    });

    it('holds on what a request-scoped or transient factory gives, also after the close', async () => {
      const providers = [Scope.REQUEST, Scope.TRANSIENT].map((scope) => {
        const Table = table();
        return { provide: `table${scope}`, scope, useFactory: () => new Table() };
      });
      const nest = await boot(config(), { providers });
      const made = await Promise.all(providers.map(({ provide }) => nest.resolve(provide)));
      for (const each of made) assert.throws(() => each.drop(), DENIED);
      await nest.close();
      for (const each of made) assert.throws(() => each.drop(), CLOSED);
    });

    it('sees the constructor of a class that a test puts in', async () => {
      class Table {
        constructor() {
          this.drop();
        }
        drop() {}
      }
      const root = rootOf(config(), { providers: [{ provide: 'db', useClass: table() }] });
      const builder = Test.createTestingModule({ imports: [root] }).overrideProvider('db');
      await assert.rejects(builder.useClass(Table).compile(), STOPPED);
    });

    it('is not hidden by an annotation, on the method or on a namesake', async () => {
      class Table {
        @Cacheable({ key: () => 'all' }) drop() {}
      }
      const first = { provide: 'first', useFactory: () => new Table().drop() };
      await assert.rejects(boot(config(), { providers: [first, Table] }), STOPPED);
      class Other {
        constructor() {
          this.drop().catch(() => {});
        }
        @Secured('admin') async drop() {}
      }
      const Plain = table();
      const second = { provide: 'second', useFactory: () => new Plain().drop() };
      await assert.rejects(boot(config(), { providers: [Other, second, Plain] }), STOPPED);
    });
  });
}

describe('heddle/nest: a lazy module that is loaded again', () => {
  it('is refused each time if it breaks a rule', async () => {
    const nest = await boot({ partial: true, rules: [{ name: 'nothing drops', never: DROP }] }, {});
    const Table = table();
    const lazy = moduleOf({ providers: [Table] });
    for (let count = 0; count < 2; count++) {
      const loading = nest.get(LazyModuleLoader).load(() => lazy);
      await assert.rejects(
        loading.then((loaded) => loaded.get(Table).drop()),
        { code: 'RULE_BROKEN' },
      );
    }
  });

  it("keeps the guards of its factories' results", async () => {
    const nest = await boot(GUARDS['a pointcut']!, {});
    const made: { drop(): unknown }[] = [];
    const useFactory = () => (made[made.length] = new (table())());
    const lazy = moduleOf({ providers: [{ provide: 'db', useFactory }] });
    // Nest 11 calls the factory anew.
    for (let count = 0; count < 2; count++) await nest.get(LazyModuleLoader).load(() => lazy);
    assert.ok(made.length > 0);
    for (const db of made) assert.throws(() => db.drop(), DENIED);
  });
});

describe('heddle/nest: a guard on a static method', () => {
  it("sees the calls of Nest's first factories", async () => {
    // oxlint-disable-next-line typescript/no-extraneous-class
    class Table {
      static drop() {}
    }
    const advice = [{ before: 'execution(static * Table.drop(..))', run: deny, guard: true }];
    const providers = [{ provide: 'first', useFactory: () => Table.drop() }, Table];
    await assert.rejects(boot({ advice, enhance: [closedLater] }, { providers }), STOPPED);
  });
});

describe('heddle/nest: what Nest made', () => {
  it('refuses after the close, as a module, a guard or a short-lived provider of a lazy module', async () => {
    const made: Guarded[] = [];
    class Guarded {
      constructor() {
        made.push(this);
      }
      @Secured('admin') purge() {}
      canActivate() {
        return true;
      }
    }
    class Guard extends Guarded {}
    @UseGuards(Guard)
    class Pages {}
    @Injectable({ scope: Scope.REQUEST })
    class Scoped extends Guarded {}
    const nest = await boot(allowing([]), { imports: [class Feature extends Guarded {}], controllers: [Pages] });
    await (await nest.get(LazyModuleLoader).load(() => moduleOf({ providers: [Scoped] }))).resolve(Scoped);
    await nest.close();
    assert.equal(made.length, 3);
    for (const each of made) assert.throws(() => each.purge(), CLOSED, each.constructor.name);
  });
});

describe('heddle/nest: on a Nest that works otherwise', () => {
  it('fails the boot if it was not told of the providers ahead of their making', async () => {
    await boot({}, {});
    const { set } = ModulesContainer.prototype;
    ModulesContainer.prototype.set = Map.prototype.set;
    try {
      await assert.rejects(boot({}, {}), /does not work with this version of Nest/);
    } finally {
      ModulesContainer.prototype.set = set;
    }
  });
});
