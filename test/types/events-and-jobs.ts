import { createApp } from 'heddle';
import { EventBus, events, On } from 'heddle/events';
import { JobRunner, jobs, Scheduled } from 'heddle/jobs';
import {
  kyselyAdapter,
  transactionManager,
  transactions,
  transactionStatus,
  type TransactionAdapter,
} from 'heddle/transactions';
import PgBoss from 'pg-boss';
import type { Pool, PoolClient } from 'pg';

class Placed {
  orderId = 1;
}
class Rushed extends Placed {
  courier = '';
}

export class MailService {
  @On(Placed) same(_event: Placed) {}
  @On(Rushed, { phase: 'afterCommit', durable: { attempts: 3, concurrency: 10 } }) async wider(_event: Placed) {}
  @On(Placed) none() {}
  @On(Placed) field = (_event: Placed) => {};
  // @ts-expect-error -- it would get events that lack a courier
  @On(Placed) narrower(_event: Rushed) {}
  // @ts-expect-error -- nor may a field ask for more
  @On(Placed) narrowerField = (_event: Rushed) => {};
  // @ts-expect-error -- a listener gets one argument
  @On(Placed) two(_event: Placed, _more: string) {}
  // @ts-expect-error -- a durable listener runs after the commit
  @On(Placed, { phase: 'now', durable: true }) early() {}
  // @ts-expect-error -- a static method belongs to no bean
  @On(Placed) static lone() {}

  @Scheduled({ cron: '@daily', zone: 'UTC', exclusive: true }) async daily(_days = 1) {}
  @Scheduled({ pause: 1000, initialDelay: 0 }) poll() {}
  @Scheduled({ every: 1, supply: { user: 'system' } }) supplied() {}
  @Scheduled({ cron: '@daily', supply: async (app) => ({ user: app.env }) }) computed() {}
  // @ts-expect-error -- beans go by name
  @Scheduled({ every: 1, supply: 'system' }) nameless() {}
  // @ts-expect-error -- the function gives them
  @Scheduled({ every: 1, supply: () => {} }) empty() {}
  // @ts-expect-error -- a job gets no arguments
  @Scheduled({ every: 1 }) needy(_id: number) {}
  // @ts-expect-error -- one kind of schedule
  @Scheduled({ every: 1, cron: '@daily' }) both() {}
  // @ts-expect-error -- only a cron can be exclusive
  @Scheduled({ every: 1, exclusive: true }) often() {}
}

const adapter: TransactionAdapter<Pool | PoolClient> = { transaction: (client, _options, run) => run(client) };
// @ts-expect-error -- it is on or off
await createApp({ beans: { tenant: { scope: 'request', supplied: true, carried: 'yes' } } });
const app = await createApp({
  beans: { tenant: { scope: 'request', supplied: true, carried: true } },
  plugins: [
    transactions({ source: 'pool', bean: 'db', adapter }),
    events({ eventClasses: [Rushed] }),
    jobs({ postgres: (settings) => String(settings.url), pgBoss: PgBoss }),
  ],
});
transactions({ source: 'pool', adapter: kyselyAdapter(), connections: 10 });
// @ts-expect-error -- an adapter is needed
transactions({ source: 'pool', bean: 'db' });
(await transactionManager(app)!.transact({ propagation: 'NESTED' }, async () => 1)) satisfies number;
transactionStatus().afterCommit(async () => {});
// @ts-expect-error -- an event is an object
await app.get(EventBus).publish('placed');
app.get(JobRunner).list()[0]?.nextRun satisfies Date | undefined;
