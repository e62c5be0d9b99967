import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { persistence } from 'heddle/domain';
import { events } from 'heddle/events';
import { jobs } from 'heddle/jobs';
import { idle } from 'heddle/testing';
import { start } from '../../support/apps.js';
import { bootFault } from '../../support/errors.js';
import { root } from '../../support/paths.js';
import { onPostgres } from '../transactions/postgres.js';
import { dead, OrderService, pending, Placed, retried } from './fixtures/release-5b49f77.js';

const [BOSS_10, BOSS_12] = ['pg-boss', 'pg-boss-current'];
const read = (path) => readFileSync(join(root, path), 'utf8');

// pg-boss 12 needs it.
if (Number.parseInt(process.versions.node) >= 22) {
  onPostgres('the versions of pg-boss', (database) => {
    let heard;
    let errors;
    let newSchema;
    beforeEach(() => ([heard, errors, newSchema] = [[], [], `${database.spareSchema}_new`]));
    afterEach(() => database.sql(`drop schema if exists ${newSchema} cascade`));

    async function configOf(name, schema, { classes = [OrderService] as any[], enabled = true } = {}) {
      const boss = await import(name);
      const onError = (error) => errors.push(error);
      const postgres = { connectionString: database.url, schema, max: 3 };
      return {
        classes,
        beans: { hear: { value: (listener, event) => heard.push([listener, event]) } },
        env: 'production',
        plugins: [
          persistence({ dataSource: { url: database.url } }),
          events({ onError }),
          jobs({ postgres, onError, enabled, pollInterval: 100, pgBoss: boss.PgBoss ?? boss.default }),
        ],
      };
    }

    /** Gives the time of its dead letter. */
    async function loadReleased10() {
      const dump = read('test/plugins/jobs/fixtures/release-5b49f77.pg-boss-10.sql');
      await database.sql(dump.replaceAll('released_boss', database.spareSchema));
      await database.sql(
        `update ${database.spareSchema}.job set start_after = now(), keep_until = now() + interval '1 year'`,
      );
      return new Date('2026-12-25T19:22:46.189Z');
    }
    const move = () =>
      database.sql(
        read('docs/pg-boss-10-to-12.sql').replaceAll('pgboss12', newSchema).replaceAll('pgboss', database.spareSchema),
      );

    it('refuses 12.0 to 12.34 by name, before it makes a schema', async () => {
      for (const name of ['pg-boss-12.0.0', 'pg-boss-12.34.0']) {
        const { code, message } = await bootFault(await configOf(name, newSchema));
        expect([code, message.includes('pg-boss@^12.35')]).to.deep.equal(['LIBRARY_UNSUPPORTED', true]);
      }
      expect(await database.sql('select 1 from pg_namespace where nspname = $1', [newSchema])).to.deep.equal([]);
    });

    it("refuses the other major version's schema, and leaves it as it is", async () => {
      await loadReleased10();
      await (await start(await configOf(BOSS_12, newSchema))).close();
      const upwards = await bootFault(await configOf(BOSS_12, database.spareSchema));
      const downwards = await bootFault(await configOf(BOSS_10, newSchema));
      expect([upwards.code, downwards.code]).to.deep.equal(['LIBRARY_UNSUPPORTED', 'LIBRARY_UNSUPPORTED']);
      expect(upwards.hint).to.include('docs/pg-boss-10-to-12.sql');
      await idle(await start(await configOf(BOSS_10, database.spareSchema)));
      expect(heard).to.have.length(3);
    });

    it("moves the events and dead letters of 10 to 12, by the manual's script", async () => {
      const failedAt = await loadReleased10();
      // A process on 10 died during the only attempt at this one.
      await database.sql(
        `update ${database.spareSchema}.job set state = 'active', started_on = now()
         where name like 'heddle/event/mail%' and state = 'created'`,
      );
      // This version has none of the listeners, and so makes none of their queues.
      await (await start(await configOf(BOSS_12, newSchema, { classes: [], enabled: false }))).close();
      await move();
      await move();

      const app = await start(await configOf(BOSS_12, newSchema));
      await idle(app);
      await idle(await start(await configOf(BOSS_10, database.spareSchema)));
      expect(heard.splice(0).sort(([a], [b]) => a.localeCompare(b))).to.deep.equal([
        ['book', retried],
        ['mail', pending],
        ['ship', pending],
      ]);

      const bus = app.get('eventBus');
      const letters = await bus.deadLetters();
      expect(letters).to.have.length(1);
      expect(letters[0]).to.deep.include({ event: dead, error: 'The mail server is down.', failedAt });
      await bus.redeliver(letters[0].id);
      await idle(app);
      await bus.publish(new Placed('new'));
      await idle(app);
      expect([heard.map(([, event]) => event), errors]).to.deep.equal([[dead, new Placed('new')], []]);
    });
  });
}
