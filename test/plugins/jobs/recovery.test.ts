// What holds when the database goes away, a lease passes on, or a listener is renamed.
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import FakeTimers from '@sinonjs/fake-timers';
import { expect } from 'chai';
import { aspects, Retryable, Validated } from 'heddle/aspects';
import { events, On } from 'heddle/events';
import { currentJob, jobs, Scheduled } from 'heddle/jobs';
import { idle } from 'heddle/testing';
import { Transactional, transactionManager, transactionStatus } from 'heddle/transactions';
import { z } from 'zod';
import { start } from '../../support/apps.js';
import { rejection } from '../../support/errors.js';
import { gate } from '../domain/databases.js';
import { libraries, sourceOf } from '../transactions/libraries.js';
import { decorated, onEachBoss, until } from './queues.js';

class Paid {
  constructor(readonly name = 'a') {}
}

/** A way to the test's database that can be cut. */
async function relayTo(url: string) {
  const { hostname, port } = new URL(url);
  const sockets = new Set<Socket>();
  let isCut = false;
  const server = createServer((client) => {
    if (isCut) return void client.destroy();
    const upstream = connect(Number(port || 5432), hostname);
    for (const socket of [client, upstream]) sockets.add(socket.on('error', () => {}));
    client.pipe(upstream).pipe(client);
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const cut = () => ((isCut = true), sockets.forEach((socket) => socket.destroy()));
  return { connectionString: Object.assign(new URL(url), { host }).href, cut, mend: () => (isCut = false) };
}

onEachBoss('jobs({ postgres })', (database, optionsOf, name) => {
  let errors;
  beforeEach(async () => {
    errors = [];
    await database.sql('create table item (name text)');
  });
  const names = async () => (await database.sql('select name from item order by 1')).map((row) => row.name);
  const states = async () =>
    (await database.sql(`select state::text from ${database.spareSchema}.job order by 1`)).map(({ state }) => state);
  const codes = () => errors.map(({ code }) => code);

  async function boot(type, { connection = {}, url = database.url, advice = [], ...options } = {}) {
    const onError = (error) => errors.push(error);
    const queue = jobs({ ...(await optionsOf(connection)), onError, ...options });
    const plugins = [sourceOf(libraries.knex, url), aspects(), events({ onError }), queue];
    const app = await start({ classes: [type], env: 'development', advice, plugins });
    return Object.assign(app, { bus: app.get('eventBus'), runner: app.get('jobRunner') });
  }
  function listener(hear, durable = {}, ...decorators) {
    class CreditService {
      heddleApp;
      async credit(event) {
        const write = (text = event.name) => transactionManager(this.heddleApp).client('item').insert({ name: text });
        await hear({ event, write, self: this });
      }
    }
    const on = On(Paid, { durable: { name: 'credit', delay: 0, ...durable } });
    return decorated(CreditService, 'credit', on, ...decorators);
  }
  function job(run, cron = '0 3 1 1 *') {
    class PayoutService {
      async pay() {
        return run();
      }
    }
    return decorated(PayoutService, 'pay', Scheduled({ cron, zone: 'UTC', exclusive: true }));
  }

  describe('after an outage', () => {
    it('records how each delivery ended, without waiting for a poll', async () => {
      const { cut, mend, ...connection } = await relayTo(database.url);
      const { open, opened } = gate();
      let begun = 0;
      const hear = ({ event }) => (begun++, opened.then(() => event.name === 'bad' && Promise.reject(new Error('no'))));
      const app = await boot(listener(hear, { attempts: 1, concurrency: 2 }), { connection, pollInterval: 600_000 });
      for (const each of ['good', 'bad']) await app.bus.publish(new Paid(each));
      await until(() => begun === 2);
      cut();
      open();
      await idle(app);
      expect(await states()).to.deep.equal(['active', 'active']);
      mend();
      await until(async () => !(await states()).includes('active'));
      expect([begun, await states()]).to.deep.equal([2, ['completed', 'created', 'failed']]);
    });

    it('records the end of an exclusive run, though the app is closing by then', async () => {
      const { cut, mend, ...connection } = await relayTo(database.url);
      const app = await boot(job(cut), { connection });
      await app.runner.run('payoutService.pay');
      expect(await states()).to.deep.equal(['active']);
      await Promise.all([app.close(), sleep(50).then(mend)]);
      expect(await states()).to.deep.equal(['completed']);
    });
  });

  describe("commits a listener's writes once", () => {
    const parsed = () => Validated(z.object({ name: z.string() }));
    /** It stands for a crash between the commit and the end of the delivery. */
    const failingOnce = (order) => {
      let ends = 0;
      return [{ afterReturning: 'bean(creditService)', order, run: () => ++ends === 1 && expect.fail('lost') }];
    };

    it('when advice replaces its argument', async () => {
      const type = listener(({ write }) => write(), {}, parsed(), Transactional);
      const app = await boot(type, { advice: failingOnce(-5000) });
      await app.bus.publish(new Paid());
      await idle(app);
      expect([await names(), await states(), codes()]).to.deep.equal([['a'], ['completed'], ['LISTENER_FAILED']]);
    });

    it('when advice calls it again, after a rollback or after the commit', async () => {
      let calls = 0;
      const hear = ({ write }) => write().then(() => ++calls === 1 && expect.fail('first'));
      const advice = [
        { around: 'bean(creditService)', order: -5000, run: (call) => call.proceed().then(() => call.proceed()) },
      ];
      const app = await boot(listener(hear, {}, parsed(), Transactional, Retryable({ attempts: 2, delay: 0 })), {
        advice,
      });
      await app.bus.publish(new Paid());
      await idle(app);
      expect([calls > 2, await names(), await states()]).to.deep.equal([true, ['a'], ['completed']]);
    });

    it('when it calls itself in a transaction of its own', async () => {
      const hear = ({ event, write, self }) => write().then(() => event.name === 'a' && self.credit(new Paid('b')));
      const app = await boot(listener(hear, {}, Transactional({ propagation: 'REQUIRES_NEW' })));
      await app.bus.publish(new Paid());
      await idle(app);
      expect([await names(), errors]).to.deep.equal([['a', 'b'], []]);
    });

    it('when serializable deliveries run at once', async () => {
      const type = listener(
        ({ write }) => write(),
        { attempts: 1, concurrency: 4 },
        Transactional({ isolation: 'serializable' }),
      );
      const publisher = await boot(type, { enabled: false });
      for (let count = 0; count < 40; count++) await publisher.bus.publish(new Paid());
      await database.sql(`analyze ${database.spareSchema}.job`);
      await idle(await boot(type));
      expect([errors.map(({ message }) => message), (await names()).length]).to.deep.equal([[], 40]);
    });

    it('and sends nothing more for that delivery, but records one that has rolled back', async () => {
      const hear = ({ event, write }) =>
        write().then(() => event.name === 'b' && transactionStatus().setRollbackOnly());
      const { pgBoss }: any = await optionsOf();
      const completions = [];
      class Counting extends pgBoss {
        // Version 10 puts its methods on the instance.
        constructor(options) {
          super(options);
          const complete = this.complete.bind(this);
          this.complete = (...args) => {
            completions.push(args[3].db ? 'in the transaction' : 'after it');
            return complete(...args);
          };
        }
      }
      const app = await boot(listener(hear, {}, Transactional), { pgBoss: Counting });
      for (const each of ['a', 'b']) await app.bus.publish(new Paid(each)).then(() => idle(app));
      expect([await names(), await states()]).to.deep.equal([['a'], ['completed', 'completed']]);
      expect(completions).to.deep.equal(['in the transaction', 'after it']);
    });

    it('when advice of its own chooses the isolation, which the first delivery teaches', async () => {
      const beats = [];
      const clock = FakeTimers.install({ toFake: ['setInterval', 'clearInterval'] });
      const hear = async ({ write }) => {
        await write();
        clock.tick(20_000);
        await sleep(50);
        const active = `select to_jsonb(job)->>'heartbeat_on' as beat from ${database.spareSchema}.job where state = 'active'`;
        beats.push((await database.sql(active))[0].beat !== null);
      };
      const run = (call) => transactionManager(app).transact({ isolation: 'serializable' }, () => call.proceed());
      const advice = [{ around: 'bean(creditService)', run }];
      const app = await boot(listener(hear, { attempts: 1 }), { advice });
      try {
        for (const each of ['a', 'b']) await app.bus.publish(new Paid(each)).then(() => idle(app));
      } finally {
        clock.uninstall();
      }
      expect([await names(), errors, beats]).to.deep.equal([['a', 'b'], [], [name !== 'pg-boss', false]]);
    });

    const snapshots = {
      'repeatable read': () => [Transactional({ isolation: 'repeatable read' }), database.url],
      serializable: () => [Transactional({ isolation: 'serializable' }), database.url],
      "the connection's default": () => {
        const url = new URL(database.url);
        url.searchParams.set(
          'options',
          `${url.searchParams.get('options')} -c default_transaction_isolation=serializable`,
        );
        return [Transactional, url.href];
      },
    };
    for (const [level, setUp] of name === 'pg-boss' ? [] : Object.entries(snapshots)) {
      it(`when it outlasts a heartbeat under ${level}`, async () => {
        const [transactional, url] = setUp();
        const [written, { open, opened }] = [gate(), gate()];
        const hear = ({ write }) =>
          write()
            .then(written.open)
            .then(() => opened);
        const app = await boot(listener(hear, { attempts: 1 }, transactional), { url });
        const clock = FakeTimers.install({ toFake: ['setInterval', 'clearInterval'] });
        try {
          await app.bus.publish(new Paid());
          await written.opened;
          clock.tick(20_000);
          await sleep(50);
          // pg-boss ends an attempt whose last heartbeat is too old.
          const [{ beat }] = await database.sql(`select heartbeat_on as beat from ${database.spareSchema}.job`);
          open();
          await idle(app);
          expect([beat, await names(), errors]).to.deep.equal([null, ['a'], []]);
        } finally {
          clock.uninstall();
          open();
        }
      });
    }
  });

  it('lets the failure of an expired attempt leave the next attempt alone', async () => {
    const gates = [gate(), gate()];
    let begun = 0;
    const hear = async ({ write }) => {
      const attempt = begun++;
      await gates[attempt].opened;
      await (attempt === 0 ? Promise.reject(new Error('too late')) : write());
    };
    const app = await boot(listener(hear, { attempts: 2, concurrency: 2 }, Transactional));
    await app.bus.publish(new Paid());
    await until(() => begun === 1);
    // What pg-boss does once the lease is over.
    await database.sql(`update ${database.spareSchema}.job set state = 'retry'`);
    await until(() => begun === 2);
    gates[0].open();
    await until(() => errors.length > 0).then(() => sleep(100));
    gates[1].open();
    await idle(app);
    expect([await names(), await states()]).to.deep.equal([['a'], ['completed']]);
  });

  describe('an exclusive job that is run by hand', () => {
    it('waits for the other replicas, and gives its own result or error', async () => {
      let [running, most] = [0, 0];
      const times = [];
      const run = async () => {
        most = Math.max(most, ++running);
        const count = times.push(currentJob().plannedAt.getTime());
        await sleep(40).then(() => running--);
        return count === 2 ? Promise.reject(new Error('2')) : String(count);
      };
      const apps = [await boot(job(run)), await boot(job(run), { enabled: false })];
      const runs = [...apps, ...apps].map(({ runner }) =>
        runner.run('payoutService.pay').catch(({ message }) => message),
      );
      expect(await Promise.all(runs)).to.have.members(['1', '2', '3', '4']);
      expect([most, await states()]).to.deep.equal([1, ['completed', 'completed', 'completed', 'failed']]);
      expect(times).to.deep.equal(times.toSorted((a, b) => a - b));
    });

    it('keeps planned runs out, and stops waiting when its app closes', async () => {
      const { open, opened } = gate();
      let begun = 0;
      const type = job(() => (begun++, opened), '* * * * * *');
      const [first, second] = [await boot(type, { enabled: false }), await boot(type, { enabled: false })];
      const running = first.runner.run('payoutService.pay');
      await until(() => begun === 1);
      const waiting = rejection(second.runner.run('payoutService.pay'));
      await boot(type);
      await until(() => codes().includes('JOB_SKIPPED'));
      await second.close();
      expect([(await waiting).code, begun]).to.deep.equal(['APP_CLOSED', 1]);
      open();
      await running;
    });
  });

  describe('the events of a listener that the app does not have', () => {
    it('are reported once, and can be listed, discarded and moved, with the dead letters', async () => {
      const heard = [];
      const failing = await boot(listener(() => Promise.reject(new Error('down')), { name: 'old', attempts: 1 }));
      await failing.bus.publish(new Paid('dead')).then(() => idle(failing));
      await failing.close();
      errors = [];
      const { bus } = await boot(listener(({ event }) => heard.push(event.name)));
      const old = await boot(
        listener(() => {}, { name: 'old' }),
        { enabled: false },
      );
      for (const each of ['a', 'b', 'c']) await old.bus.publish(new Paid(each));
      await until(() => errors.length > 0).then(() => sleep(150));
      expect([codes(), errors[0].message.includes('"old"')]).to.deep.equal([['EVENTS_ORPHANED'], true]);

      const orphans = await bus.orphans(2);
      expect(orphans.map(({ listener: of, event }) => [of, event.name])).to.deep.equal([
        ['old', 'a'],
        ['old', 'b'],
      ]);
      const [letter] = await bus.deadLetters();
      expect((await rejection(bus.redeliver(letter.id))).message).to.include('move');
      for (const [from, to] of [['old', 'credt'], ['credit', 'credit'], ['old']]) {
        expect((await rejection(bus.move(from, to))).code).to.equal('INVALID_ARGUMENT');
      }
      expect([await bus.discard(orphans[1].id), await bus.move('old', 'credit')]).to.deep.equal([true, 3]);
      expect([await bus.redeliver(letter.id), await bus.orphans()]).to.deep.equal([true, []]);
      await until(() => heard.length === 3);
      expect(heard).to.have.members(['a', 'c', 'dead']);
    });

    it('are left in silence to another version that takes them, until it stops', async () => {
      const { open, opened } = gate();
      let begun = 0;
      await boot(listener(() => {}));
      const old = await boot(
        listener(() => (begun++, opened), { name: 'old' }),
        { pollInterval: 600_000 },
      );
      for (const each of ['a', 'b']) await old.bus.publish(new Paid(each));
      await sleep(350);
      expect(errors).to.deep.equal([]);
      open();
      await idle(old);
      expect(begun).to.equal(2);

      await old.close();
      const publisher = await boot(
        listener(() => {}, { name: 'old' }),
        { enabled: false },
      );
      await publisher.bus.publish(new Paid('c'));
      await until(() => codes().includes('EVENTS_ORPHANED'));
    });
  });
});
