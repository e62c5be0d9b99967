// One replica of replicas.outage.ts. Usage: replica.js <PostgreSQL's URL> <Redis's URL>
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import KeyvRedis from '@keyv/redis';
import { createApp } from 'heddle';
import { aspects, Cacheable, CacheEvict, Retryable, Validated } from 'heddle/aspects';
import { events, On } from 'heddle/events';
import { jobs, Scheduled } from 'heddle/jobs';
import { knexAdapter, Transactional, transactions, transactionStatus } from 'heddle/transactions';
import { Keyv } from 'keyv';
import knex from 'knex';
// Version 10 has no heartbeats, and would wait out the whole lease of a killed replica.
import { PgBoss } from 'pg-boss-current';
import { z } from 'zod';

const [postgresUrl, redisUrl] = process.argv.slice(2);
const tell = (message) => process.send(message);
const hang = () => new Promise(() => tell({ note: 'hanging' }));
let hangs: 'before the commit' | 'after the commit' | undefined;

class Deposited {
  constructor(readonly id: string) {}
}

class AccountService {
  db!: any;
  eventBus!: any;

  @CacheEvict({ name: 'balances', key: (account: number) => account })
  @Retryable()
  @Transactional
  async deposit(account: number, id: string) {
    await this.db('deposit').insert({ id });
    await this.eventBus.publish(new Deposited(id));
    const [{ balance }] = await this.db('account').where({ id: account }).increment('balance').returning('balance');
    return balance;
  }

  /** Slow after its query, so that evictions overtake it. */
  @Cacheable({ name: 'balances', ttl: 600_000 })
  async balance(account: number) {
    const { balance } = await this.db('account').where({ id: account }).first();
    await sleep(80);
    return { balance, load: randomUUID() };
  }

  @On(Deposited, { durable: { attempts: 10, delay: 1000 } })
  @Validated(z.object({ id: z.string() }))
  @Transactional
  async book({ id }: Deposited) {
    await this.db('booking').insert({ id });
    if (hangs === 'before the commit') await hang();
    if (hangs === 'after the commit') transactionStatus().afterCommit(hang);
    await sleep(20);
  }

  @Scheduled({ cron: '* * * * * *', zone: 'UTC', exclusive: true })
  async sweep() {
    tell({ note: 'sweeping' });
    await sleep(500);
  }
}

const store = new KeyvRedis(redisUrl, { throwOnErrors: true });
const balances = new Keyv(store, { throwOnErrors: true });
const onError = ({ code }) => tell({ note: code });
const log = { warn() {}, error() {} };
// The lease and the heartbeats are the default ones. Only the search for lapsed ones comes sooner.
const checks = { superviseIntervalSeconds: 2, monitorIntervalSeconds: 2 };
const app = await createApp({
  classes: [AccountService],
  beans: { pool: { factory: () => knex({ client: 'pg', connection: postgresUrl, log }), destroy: 'destroy' } },
  env: 'production',
  plugins: [
    transactions({ source: 'pool', bean: 'db', adapter: knexAdapter() }),
    aspects({ cacheStores: { balances }, onError }),
    events({ onError }),
    jobs({ postgres: { connectionString: postgresUrl, ...checks }, pgBoss: PgBoss, onError }),
  ],
});

const accounts = app.get(AccountService);
const methods = {
  deposit: (account, id) => accounts.deposit(account, id),
  balance: (account) => accounts.balance(account),
  deadLetters: () => app.get<any>('eventBus').deadLetters(),
  hangInNextDelivery: async (when) => (hangs = when),
  reachesRedis: async () => (store.client as any).isReady,
};
process.on('message', ({ call, method, args }) => {
  methods[method](...args).then(
    (result) => tell({ call, result }),
    (error) => tell({ call, error: String(error) }),
  );
});
process.on('disconnect', () => process.exit());
tell({ note: 'ready' });
