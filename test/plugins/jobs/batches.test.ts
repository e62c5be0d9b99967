// What holds when events are fetched and recorded in batches.
import { setTimeout as sleep } from 'node:timers/promises';
import FakeTimers from '@sinonjs/fake-timers';
import { expect } from 'chai';
import { events, On } from 'heddle/events';
import { jobs } from 'heddle/jobs';
import { idle } from 'heddle/testing';
import { start } from '../../support/apps.js';
import { gate } from '../domain/databases.js';
import { decorated, onEachBoss, until } from './queues.js';

class Counted {
  constructor(readonly count: number) {}
}

const upTo = (length: number) => Array.from({ length }, (_, count) => count);

onEachBoss('a backlog of durable events', (database, optionsOf) => {
  const table = () => `${database.spareSchema}.job`;
  const states = async () =>
    (await database.sql(`select state::text from ${table()} order by created_on`)).map(({ state }) => state);

  /** No poll comes unless a test asks for one, and pg-boss ends no attempt by itself. */
  async function boot(hear, durable = {}, options = {}) {
    class TallyService {
      async tally({ count }) {
        await hear(count);
      }
    }
    const classes = [decorated(TallyService, 'tally', On(Counted, { durable: { delay: 0, ...durable } }))];
    const queue = jobs({ ...(await optionsOf({ supervise: false })), pollInterval: 600_000, ...options });
    return await start({ classes, env: 'development', plugins: [events({ onError() {} }), queue] });
  }

  async function store(length: number, durable = {}) {
    const bus = (await boot(() => {}, durable, { enabled: false })).get('eventBus');
    for (const count of upTo(length)) await bus.publish(new Counted(count));
  }

  it('is shared among replicas, which deliver each event once and keep to their limit', async () => {
    await store(120);
    const heard = [];
    const { open, opened } = gate();
    async function replica() {
      const load = { running: 0, most: 0 };
      const hear = async (count) => {
        load.most = Math.max(load.most, ++load.running);
        await opened.then(() => sleep(count % 3));
        load.running--;
        heard.push(count);
      };
      return { load, app: await boot(hear, { concurrency: 5 }) };
    }
    const replicas = [await replica(), await replica(), await replica()];
    open();
    for (const { app } of replicas) await idle(app);
    expect(heard.toSorted((a, b) => a - b)).to.deep.equal(upTo(120));
    expect(replicas.map(({ load }) => load.most)).to.deep.equal([5, 5, 5]);
    expect(new Set(await states())).to.deep.equal(new Set(['completed']));
  });

  it('is drained oldest first, and a retry that is due comes before the rest', async () => {
    await store(5);
    const heard = [];
    const hear = (count) => heard.push(count) < 5 && count === 2 && expect.fail('not yet');
    await idle(await boot(hear));
    expect(heard).to.deep.equal([0, 1, 2, 2, 2, 3, 4]);
  });

  it('keeps a retry waiting for its delay, and a poll then puts it before the rest', async () => {
    await store(6, { delay: 600_000 });
    const heard = [];
    const { open, opened } = gate();
    const hear = (count) => (heard.push(count) === 1 ? expect.fail('not yet') : count === 3 && opened);
    const app = await boot(hear, {}, { pollInterval: 50 });
    await until(() => heard.length === 4);
    await database.sql(`update ${table()} set start_after = now() where state = 'retry'`);
    await sleep(100).then(open);
    await idle(app);
    expect(heard).to.deep.equal([0, 1, 2, 3, 0, 4, 5]);
  });

  it('leaves a retry that is not due, when all else is done', async () => {
    await store(4, { delay: 600_000 });
    await idle(await boot((count) => count === 0 && expect.fail('not yet')));
    expect(await states()).to.deep.equal(['retry', 'completed', 'completed', 'completed']);
  });

  it('is drained from the default schema if the name of the schema is empty', async () => {
    // That schema of the shared database may be somebody's.
    const url = Object.assign(new URL(database.url), { pathname: database.spareSchema, search: '' });
    await database.sql(`create database ${database.spareSchema}`);
    try {
      const heard = [];
      const app = await boot(
        (count) => heard.push(count),
        {},
        { postgres: { connectionString: url.href, schema: '' } },
      );
      for (const count of upTo(3)) await app.get('eventBus').publish(new Counted(count));
      await idle(app).finally(() => app.close());
      expect(heard).to.deep.equal(upTo(3));
    } finally {
      await database.sql(`drop database ${database.spareSchema} with (force)`);
    }
  });

  it('goes on while timers are fake', async () => {
    await store(8);
    const { open, opened } = gate();
    const app = await boot(() => opened, { concurrency: 4 });
    const clock = FakeTimers.install({ toFake: ['setImmediate'] });
    open();
    await idle(app, 10_000).finally(() => clock.uninstall());
    expect(await states()).to.deep.equal(Array(8).fill('completed'));
  });

  describe('while the end of one event cannot be recorded', () => {
    /** The first event has been delivered, and its row is locked until `commit`. */
    async function stall(options = {}) {
      await store(2);
      const heard = [];
      const { open, opened } = gate();
      const app = await boot((count) => (heard.push(count), opened), {}, options);
      await until(() => heard.length === 1);
      await database.sql(`begin; select from ${table()} where state = 'active' for update`);
      open();
      await until(async () => (await states())[1] === 'active');
      return { app, heard };
    }
    afterEach(() => database.sql('rollback'));

    it('does not begin the next, which a crash would repeat as well', async () => {
      const { app, heard } = await stall();
      await sleep(100);
      expect(heard).to.deep.equal([0]);
      await database.sql('commit');
      await app.close();
      expect(heard).to.deep.equal([0, 1]);
      expect(await states()).to.deep.equal(['completed', 'completed']);
    });

    it('gives up the next if its lease ends meanwhile', async () => {
      const { app, heard } = await stall({ lease: 1000 });
      await sleep(1100);
      // Another replica has taken it over.
      await database.sql(
        `update ${table()} set retry_count = 1 where created_on > (select min(created_on) from ${table()})`,
      );
      await database.sql('commit');
      await idle(app);
      expect(heard).to.deep.equal([0]);
      expect(await states()).to.deep.equal(['completed', 'active']);
    });
  });
});
