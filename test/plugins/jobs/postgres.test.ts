import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import FakeTimers from '@sinonjs/fake-timers';
import { expect } from 'chai';
import { persistence } from 'heddle/domain';
import { events, On } from 'heddle/events';
import { currentJob, jobs, Scheduled } from 'heddle/jobs';
import { idle } from 'heddle/testing';
import { Transactional, transactionManager } from 'heddle/transactions';
import { start } from '../../support/apps.js';
import { bootFault } from '../../support/errors.js';
import { gate } from '../domain/databases.js';
import { libraries, sourceOf } from '../transactions/libraries.js';
import { onPostgres } from '../transactions/postgres.js';
import { PACKAGES, until } from './queues.js';

class Placed {
  constructor(readonly order: any) {}
}
class Rushed extends Placed {}

for (const name of PACKAGES) {
  onPostgres(`jobs({ postgres }) on ${name}`, (database) => {
    let errors;
    let heard;
    let hear;
    beforeEach(async () => {
      [errors, heard] = [[], []];
      hear = (event) => heard.push(event);
      await database.sql('create table item (name text)');
    });
    const names = async () => (await database.sql('select name from item order by 1')).map((row) => row.name);

    class MailService {
      @On(Placed, { durable: { name: 'mail', attempts: 2, delay: 0 } })
      @Transactional
      async send(event: Placed) {
        await hear(event);
      }
    }

    async function configOf({
      source = persistence({ dataSource: { url: database.url } }),
      classes = [MailService],
      known = [],
      ...options
    } = {}) {
      const boss = name === 'pg-boss' ? {} : { pgBoss: (await import(name)).PgBoss };
      const onError = (error) => errors.push(error);
      // How often each version looks for leases that have run out.
      const checks =
        name === 'pg-boss'
          ? { maintenanceIntervalSeconds: 1 }
          : { superviseIntervalSeconds: 1, monitorIntervalSeconds: 1 };
      const postgres = { connectionString: database.url, schema: database.spareSchema, max: 3, ...checks };
      const plugins = [
        events({ onError, eventClasses: known }),
        source,
        jobs({ postgres, onError, pollInterval: 100, ...boss, ...options }),
      ];
      return { classes, env: 'development', plugins };
    }
    const boot = async (options?) => start(await configOf(options));
    const publish = (app, event, commits = true) =>
      transactionManager(app).transact({}, async (status) => {
        await app.get('eventBus').publish(event);
        if (!commits) status.setRollbackOnly();
      });
    /** With a lease that is short instead, a slow machine would lose the next attempt's too. */
    const endLeases = () =>
      database.sql(
        `update ${database.spareSchema}.job set started_on = started_on - interval '1 hour' where state = 'active'`,
      );
    const replica = (role) => {
      const script = fileURLToPath(new URL('replica.js', import.meta.url));
      const child = spawn(process.execPath, [script, database.url, database.spareSchema, name, role], {
        stdio: ['pipe', 'pipe', 'inherit'],
      });
      return Object.assign(child, { exited: once(child, 'exit') });
    };

    for (const library of ['persistence()', ...Object.keys(libraries)]) {
      it(`stores an event in the transaction of ${library}, and delivers it as an object of its class`, async () => {
        const app = await boot(libraries[library] && { source: sourceOf(libraries[library], database.url) });
        const order = { at: new Date(1), text: "'?$1\0" };
        await publish(app, new Placed('rolled back'), false);
        await publish(app, new Rushed(order));
        await app.get('eventBus').publish(new Placed('bare'));
        await idle(app);
        expect([heard, heard[0] instanceof Rushed, errors]).to.deep.equal([
          [new Rushed(order), new Placed('bare')],
          true,
          [],
        ]);
      });
    }

    it('tries again, ends with a dead letter, and delivers that on request', async () => {
      const app = await boot();
      const bus = app.get('eventBus');
      hear = () => Promise.reject(new Error('down'));
      await publish(app, new Placed('a'));
      await until(async () => (await bus.deadLetters()).length > 0);
      const [letter] = await bus.deadLetters();
      expect(letter).to.deep.include({ listener: 'mail', event: new Placed('a'), error: 'down' });
      expect([letter.event instanceof Placed, errors.map(({ code }) => code)]).to.deep.equal([
        true,
        ['LISTENER_FAILED', 'LISTENER_FAILED'],
      ]);
      hear = (event) => heard.push(event.order);
      expect([await bus.redeliver(letter.id), await bus.discard('no id')]).to.deep.equal([true, false]);
      await idle(app);
      expect([heard, await bus.deadLetters()]).to.deep.equal([['a'], []]);
    });

    it("commits a listener's writes once, though a delivery outlasts its lease and is repeated", async () => {
      const { open, opened } = gate();
      const apps = [await boot(), await boot()];
      hear = async () => {
        const attempt = heard.push('begun');
        await apps[0].get('dataSource').raw('select 1');
        await transactionManager(apps.find((app) => transactionManager(app).status))
          .client('item')
          .insert({ name: 'once' });
        if (attempt === 1) await opened;
      };
      await publish(apps[0], new Placed('slow'));
      await until(() => heard.length > 0);
      await endLeases();
      await until(async () => (await names()).length > 0);
      open();
      for (const app of apps) await idle(app);
      expect([heard.length, await names(), errors.map(({ cause }) => cause.code)]).to.deep.equal([
        2,
        ['once'],
        ['LEASE_LOST'],
      ]);
    });

    it('gives another process a subclass that it lists, and else the nearest class that it knows', async () => {
      for (const known of [[Rushed], []]) {
        const publisher = await boot({ enabled: false });
        await publish(publisher, new Rushed('a'));
        await publisher.close();
        const consumer = await boot({ known });
        await idle(consumer);
        await consumer.close();
      }
      expect([heard.map((event) => event.constructor), errors.map(({ code }) => code)]).to.deep.equal([
        [Rushed, Placed],
        ['EVENT_CLASS_UNKNOWN'],
      ]);
    });

    it('delivers in the process under isolate()', async () => {
      const app = await boot();
      await using _ = await transactionManager(app).isolate();
      await publish(app, new Placed('a'));
      await idle(app);
      expect(heard).to.deep.equal([new Placed('a')]);
    });

    it('refuses a source that cannot store events, and a database that it cannot reach', async () => {
      const source = persistence({ dataSource: { url: 'sqlite::memory:' } });
      expect((await bootFault(await configOf({ source }))).code).to.equal('NOT_DURABLE');
      const postgres = Object.assign(new URL(database.url), { pathname: '/heddle_none' }).href;
      expect((await bootFault(await configOf({ postgres }))).code).to.equal('DATABASE_UNAVAILABLE');
    });

    it('loses no committed event when its process is killed, and delivers no other', async () => {
      for (const role of ['in the delivery', 'before the commit', 'after the commit']) {
        // The first leaves an event that the next would take, and so die too soon.
        const app = role === 'before the commit' ? await endLeases().then(() => boot()) : undefined;
        if (app) await until(() => heard.length > 0).then(() => app.close());
        expect(await replica(role).exited).to.deep.equal([null, 'SIGKILL']);
      }
      const app = await boot();
      await until(() => heard.length > 1);
      await idle(app);
      expect(heard.map(({ order }) => order)).to.deep.equal(['in the delivery', 'after the commit']);
    });

    it('runs an exclusive job once for each planned time among three processes, which then exit by themselves', async () => {
      const replicas = [1, 2, 3].map(() => replica('clock'));
      try {
        await Promise.all(replicas.map((child) => Promise.race([once(child.stdout, 'data'), child.exited])));
        const before = (await names()).length;
        await until(async () => (await names()).length >= before + 4);
      } finally {
        for (const child of replicas) child.stdin.end();
      }
      expect(await Promise.all(replicas.map((child) => child.exited))).to.deep.equal([
        [0, null],
        [0, null],
        [0, null],
      ]);
      const times = await names();
      const planned = await database.sql(
        `select data->>'plannedAt' as at from ${database.spareSchema}.job where state <> 'created' order by 1`,
      );
      expect(times).to.deep.equal([...new Set(planned.map(({ at }) => String(Date.parse(at))))]);
    });

    it('aborts the signal of an exclusive run that outlasts its lease', async () => {
      class SlowService {
        @Scheduled({ cron: '* * * * * *', exclusive: true }) async run() {
          const { signal } = currentJob();
          if (heard.length === 0) await until(() => signal.aborted);
          heard.push(signal.reason?.code);
        }
      }
      await boot({ classes: [SlowService], lease: 1000 });
      await until(() => heard.length > 0);
      expect(heard[0]).to.equal('LEASE_LOST');
    });

    if (name !== 'pg-boss') {
      it('renews the lease of a running delivery', async () => {
        const { open, opened } = gate();
        const app = await boot();
        hear = (event) => (heard.push(event), opened);
        const beat = async () =>
          (await database.sql(`select heartbeat_on::text from ${database.spareSchema}.job`))[0].heartbeat_on;
        // Only the heartbeat's timer is faked, since the others exist already.
        const clock = FakeTimers.install({ toFake: ['setInterval'] });
        try {
          await publish(app, new Placed('slow'));
          await until(() => heard.length > 0);
          const first = await beat();
          clock.tick(20_000);
          await until(async () => (await beat()) !== first);
        } finally {
          clock.uninstall();
          open();
        }
      });
    }

    it('lets no replica run an exclusive job while another does', async () => {
      const { open, opened } = gate();
      class SlowService {
        @Scheduled({ cron: '* * * * * *', exclusive: true }) async run() {
          heard.push(currentJob().plannedAt);
          await opened;
        }
      }
      for (let count = 0; count < 2; count++) await boot({ classes: [SlowService] });
      await until(() => errors.length >= 2 && heard.length > 0);
      expect([heard.length, errors.map(({ code }) => code)]).to.deep.equal([1, ['JOB_SKIPPED', 'JOB_SKIPPED']]);
      open();
      await until(() => heard.length > 1);
    });
  });
}
