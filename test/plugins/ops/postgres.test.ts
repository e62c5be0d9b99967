import { expect } from 'chai';
import { Service } from 'heddle';
import { persistence } from 'heddle/domain';
import { EventBus, events, On } from 'heddle/events';
import { jobs } from 'heddle/jobs';
import { Ops, ops } from 'heddle/ops';
import { joiningPool, pgAdapter, transactions } from 'heddle/transactions';
import { metrics } from '@opentelemetry/api';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import type { Knex } from 'knex';
import pg from 'pg';
import { start } from '../../support/apps.js';
import { warningsDuring } from '../../support/errors.js';
import { onEachBoss, until } from '../jobs/queues.js';
import { onPostgres } from '../transactions/postgres.js';

class Paid {}

@Service
class BookService {
  works = false;
  booked = 0;

  @On(Paid, { durable: { attempts: 1 } })
  book() {
    if (!this.works) throw new Error('no ledger');
    this.booked++;
  }
}

function recorded() {
  const codes: unknown[] = [];
  const write = ({ code }: { code?: string }) => codes.push(code);
  return { codes, logger: { info: write, warn: write, error: write } };
}

onEachBoss('ops.status()', (database, optionsOf) => {
  afterEach(() => metrics.disable());

  it('checks the database and the queue, and counts and redelivers a stored dead letter', async () => {
    const reader = new (class extends MetricReader {
      async onShutdown() {}
      async onForceFlush() {}
    })();
    metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
    const plugins = [ops(), persistence({ dataSource: { url: database.url } }), events(), jobs(await optionsOf())];
    const app = await start({ classes: [BookService], plugins, logger: recorded().logger });
    const operator = app.get(Ops);
    await app.get(EventBus).publish(new Paid());
    await until(async () => (await operator.status()).deadLetters!.length > 0);
    const { health, deadLetters } = await operator.status();
    expect(health.checks.map(({ name, status }) => `${name} ${status}`)).to.deep.equal(['database up', 'queue up']);
    const collected = (await reader.collect()).resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
    expect(
      collected.find(({ descriptor }) => descriptor.name === 'heddle.dead_letters')!.dataPoints[0]!.value,
    ).to.equal(1);
    app.get(BookService).works = true;
    await operator.redeliver(deadLetters![0]!.id);
    await until(() => app.get(BookService).booked === 1);
  });

  it('still answers when the queue does not', async () => {
    const plugins = [ops(), events(), jobs({ ...(await optionsOf()), enabled: false })];
    const app = await start({ plugins, logger: recorded().logger });
    const pool = new pg.Pool({ connectionString: database.url });
    await pool.query(`drop schema ${database.spareSchema} cascade`).finally(() => pool.end());
    const { health, deadLetters } = await app.get(Ops).status();
    expect([health.status, health.checks[0]!.name, deadLetters]).to.deep.equal(['down', 'queue', null]);
  });
});

onPostgres('PostgreSQL in a running app', (database) => {
  it("gives the server's warnings and notices to the logger", async () => {
    const lines: string[] = [];
    const at = (level: string) => (_fields: object, message: string) => lines.push(`${level} ${message}`);
    const logger = { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
    const app = await start({ plugins: [persistence({ dataSource: { url: database.url } })], logger });
    await app.get<Knex>('dataSource').raw("do $$ begin raise notice 'fine'; raise warning 'odd'; end $$");
    expect(lines).to.deep.equal(['debug fine', 'warn odd']);
  });

  it('checks a joining pool, and tells the logger of its lost connection', async () => {
    const { codes, logger } = recorded();
    const pool = joiningPool(new pg.Pool({ connectionString: database.url }));
    const plugins = [transactions({ source: 'pool', adapter: pgAdapter() }), ops()];
    const app = await start({ beans: { pool: { factory: () => pool, destroy: 'end' } }, plugins, logger });
    expect((await app.get(Ops).status()).health.checks[0]).to.include({ name: 'database', status: 'up' });
    const { rows } = await pool.query('select pg_backend_pid() as id');
    const warnings = await warningsDuring(async () => {
      const other = new pg.Pool({ connectionString: database.url });
      await other.query('select pg_terminate_backend($1)', [rows[0].id]).finally(() => other.end());
      await until(() => codes.length > 0);
    });
    expect([codes, warnings]).to.deep.equal([['CONNECTION_LOST'], []]);
  });
});
