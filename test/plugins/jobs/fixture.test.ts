import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { persistence } from 'heddle/domain';
import { events } from 'heddle/events';
import { jobs } from 'heddle/jobs';
import { idle } from 'heddle/testing';
import { start } from '../../support/apps.js';
import { root } from '../../support/paths.js';
import { onPostgres } from '../transactions/postgres.js';
import { dead, OrderService, pending, Placed, Refunded, retried, Rushed } from './fixtures/release-5b49f77.js';

const DUMPS = [
  { version: 10, name: 'pg-boss', node: 20, failedAt: new Date('2026-12-25T19:22:46.189Z') },
  { version: 12, name: 'pg-boss-current', node: 22, failedAt: new Date('2026-12-25T19:22:47.789Z') },
];

for (const { version, name, node, failedAt } of DUMPS) {
  if (Number.parseInt(process.versions.node) < node) continue;

  onPostgres(`what release 5b49f77 stored in pg-boss ${version}`, (database) => {
    let heard;
    let errors;
    beforeEach(async () => {
      [heard, errors] = [[], []];
      const dump = readFileSync(
        join(root, `test/plugins/jobs/fixtures/release-5b49f77.pg-boss-${version}.sql`),
        'utf8',
      );
      await database.sql(dump.replaceAll('released_boss', database.spareSchema));
      // As if it were an hour old, whatever the date is.
      const shift = `(now() - interval '1 hour' - $1::timestamptz)`;
      await database.sql(
        `update ${database.spareSchema}.job set start_after = start_after + ${shift}, keep_until = keep_until + ${shift}`,
        [failedAt],
      );
    });

    async function boot() {
      const boss = await import(name);
      const onError = (error) => errors.push(error);
      const postgres = { connectionString: database.url, schema: database.spareSchema, max: 3 };
      const app = await start({
        classes: [OrderService],
        beans: { hear: { value: (listener, event) => heard.push([listener, event.constructor, event]) } },
        env: 'production',
        plugins: [
          persistence({ dataSource: { url: database.url } }),
          events({ onError }),
          jobs({ postgres, onError, pollInterval: 100, pgBoss: boss.PgBoss ?? boss.default }),
        ],
      });
      await idle(app);
      return app;
    }

    it('is delivered whole, once to each listener', async () => {
      await (await boot()).close();
      await boot();
      expect(errors).to.deep.equal([]);
      expect(heard.sort(([a], [b]) => a.localeCompare(b))).to.deep.equal([
        ['book', Refunded, retried],
        ['mail', Rushed, pending],
        ['ship', Rushed, pending],
      ]);
    });

    it('has a dead letter, which can be delivered again', async () => {
      const app = await boot();
      const bus = app.get('eventBus');
      const letters = await bus.deadLetters();
      expect(letters).to.have.length(1);
      const error = 'The mail server is down.';
      expect(letters[0]).to.deep.include({ listener: 'mail: größe/1', event: dead, error, failedAt });

      heard = [];
      expect(await bus.redeliver(letters[0].id)).to.equal(true);
      await idle(app);
      expect([heard, await bus.deadLetters(), errors]).to.deep.equal([[['mail', Placed, dead]], [], []]);
    });
  });
}
