import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { createApp, Component, type App } from 'heddle';
import { JobRunner } from 'heddle/jobs';
import { idle, record } from 'heddle/testing';
import { Transactional } from 'heddle/transactions';
import type { Served } from 'heddle/web';
import { sql } from 'kysely';
import type { Database } from '../app/database/database.js';
import { FakeProvider } from '../app/payments/fake-provider.js';
import config from '../heddle.config.js';
import { listen } from '../server.js';
import { logger } from '../telemetry.js';
import { emptyDatabase, jwtSecret, postgres } from './support.js';

/** Runs SQL that takes no care of tenants. */
@Component
class Careless {
  db!: Database;

  @Transactional
  async query(text: string) {
    return (await sql.raw(text).execute(this.db)).rows;
  }
}

(postgres ? describe : describe.skip)('billing', () => {
  let database: Awaited<ReturnType<typeof emptyDatabase>>;
  let app: App;
  let served: Served;
  let provider: FakeProvider;
  // New tenants for each test, which is all the isolation that it needs.
  let north: string;
  let south: string;

  before(async () => {
    logger.level = 'silent';
    database = await emptyDatabase();
    const settings = { databaseUrl: database.url, jwtSecret, port: 0 };
    app = await createApp({ ...config, env: 'test', settings, settingsFrom: [], classes: [Careless] });
    served = await listen(app);
    provider = app.get(FakeProvider);
  });
  after(async () => {
    await served?.close();
    await database.drop();
  });
  beforeEach(() => {
    [north, south] = [randomUUID(), randomUUID()];
    provider.charges.clear();
  });

  function as(sub: string, tenant: string, roles: string[] = []) {
    const authorization = `Bearer ${served.server.jwt.sign({ sub, tenant, roles }, { expiresIn: '1m' })}`;
    async function send(method: 'GET' | 'POST', url: string, body?: object, headers = {}) {
      const answer = await served.server.inject({ method, url, body, headers: { authorization, ...headers } });
      return { status: answer.statusCode, body: answer.json() };
    }
    return {
      create: (values = {}) => send('POST', '/invoices', { owner: 'ann', cents: 500, due: '2999-01-01', ...values }),
      get: (path: string) => send('GET', `/invoices/${path}`),
      pay: (id: string, key: string) => send('POST', `/invoices/${id}/payment`, undefined, { 'idempotency-key': key }),
    };
  }
  const accountant = (tenant: string) => as('max', tenant, ['accountant']);
  const invoiceIn = async (tenant: string, values = {}) => (await accountant(tenant).create(values)).body.id as string;
  const queryAs = (tenant: string, text: string) => app.inRequest(() => app.get(Careless).query(text), { tenant });

  describe('tenants', () => {
    it("shows no other tenant's rows to a query that forgets its tenant", async () => {
      for (const tenant of [north, south]) await as('ann', tenant).pay(await invoiceIn(tenant), 'key');
      await idle(app);
      for (const table of ['invoices', 'payments', 'receipts']) {
        assert.deepEqual(await queryAs(north, `select tenant from ${table}`), [{ tenant: north }]);
      }
    });

    it("lets no statement write another tenant's rows", async () => {
      await invoiceIn(south);
      assert.deepEqual(await queryAs(north, 'update invoices set cents = 1 returning id'), []);
      const insert = `insert into invoices (tenant, owner, cents, due) values ('${south}', 'ann', 1, now())`;
      await assert.rejects(queryAs(north, insert), /row-level security/);
    });

    it('shows no row outside a transaction', async () => {
      await invoiceIn(north);
      await assert.rejects(app.get<Database>('db').selectFrom('invoices').selectAll().execute(), /permission denied/);
    });

    it('grants a tenant no table without row-level security', async () => {
      const unprotected = `select relname from pg_class where relnamespace = 'public'::regnamespace
        and relkind in ('r', 'p', 'v', 'm') and not relrowsecurity and has_table_privilege(oid, 'select, insert, update, delete')`;
      assert.deepEqual(await queryAs(north, unprotected), []);
    });

    it('caches a total for each tenant, until a payment', async () => {
      const id = await invoiceIn(north, { cents: 100 });
      await invoiceIn(south, { cents: 200 });
      const total = async (tenant: string) => (await accountant(tenant).get('outstanding')).body.cents;
      using loads = record(app, 'execution(* outstanding(..)) && @target(Service)', { beneathAdvice: true });
      assert.deepEqual([await total(north), await total(south), await total(north)], [100, 200, 100]);
      assert.equal(loads.calls.length, 2);
      await as('ann', north).pay(id, 'key');
      assert.equal(await total(north), 0);
    });
  });

  describe('access', () => {
    it('needs a valid token that names a tenant and expires', async () => {
      const { jwt } = served.server;
      const claims = { sub: 'max', tenant: north, roles: ['accountant'] };
      const forged = jwt.sign(claims, { expiresIn: '1m', key: 'another secret' });
      const wrong = [{ tenant: undefined }, { tenant: '' }, { tenant: {} }, { roles: 'accountant' }, { nbf: 4e9 }];
      const odd = wrong.map((change) => jwt.sign({ ...claims, ...change }, { expiresIn: '1m' }));
      const otherAlgorithm = forged.replace(/^[^.]+/, Buffer.from('{"alg":"RS256"}').toString('base64url'));
      for (const token of [undefined, forged, otherAlgorithm, jwt.sign(claims), ...odd]) {
        const headers = token ? { authorization: `Bearer ${token}` } : {};
        assert.equal((await served.server.inject({ url: '/invoices/outstanding', headers })).statusCode, 401);
      }
    });

    it('lets only an accountant write invoices and see the total', async () => {
      assert.equal((await as('ann', north).create()).status, 403);
      assert.equal((await as('ann', north).get('outstanding')).status, 403);
    });

    it('lets only its owner see or pay an invoice', async () => {
      const id = await invoiceIn(north);
      for (const stranger of [as('bob', north, ['owner']), as('ann', south)]) {
        assert.equal((await stranger.get(id)).status, 403);
        assert.equal((await stranger.pay(id, 'key')).status, 403);
      }
      const invoice = { id, owner: 'ann', cents: 500, due: '2999-01-01', status: 'open', receipt: null };
      assert.deepEqual((await as('ann', north).get(id)).body, invoice);
    });

    it('refuses bad input', async () => {
      for (const values of [{ cents: -1 }, { cents: 2 ** 31 }, { owner: 'a\0' }, { due: '0000-01-01' }]) {
        assert.equal((await accountant(north).create(values)).status, 400);
      }
      assert.equal((await as('ann', north).get('no-uuid')).status, 400);
      assert.equal((await as('ann', north).pay(await invoiceIn(north), '')).status, 400);
    });
  });

  describe('payments', () => {
    it('makes one charge for five concurrent payments with one key', async () => {
      const id = await invoiceIn(north);
      using asked = record(app, 'bean(fakeProvider)');
      const answers = await Promise.all(Array.from({ length: 5 }, () => as('ann', north).pay(id, 'key')));
      assert.equal(asked.calls.length, 1);
      for (const answer of answers) assert.deepEqual(answer, { status: 201, body: { charge: asked.calls[0]!.result } });
    });

    it('refuses a second payment with another key', async () => {
      const id = await invoiceIn(north);
      const answers = await Promise.all(['one', 'two'].map((key) => as('ann', north).pay(id, key)));
      assert.deepEqual(new Set(answers.map(({ status }) => status)), new Set([201, 409]));
    });

    it("charges once when the provider's answer is lost", async () => {
      provider.answersToLose = 1;
      assert.equal((await as('ann', north).pay(await invoiceIn(north), 'key')).status, 201);
      assert.deepEqual([provider.answersToLose, provider.charges.size], [0, 1]);
    });

    it('charges once when a payment rolls back and is sent again', async () => {
      const [id, ann] = [await invoiceIn(north), as('ann', north)];
      {
        using _crash = app.weave({
          afterReturning: 'bean(paymentGateway)',
          run: () => assert.fail('crash'),
          order: -1,
        });
        assert.equal((await ann.pay(id, 'key')).status, 500);
      }
      assert.equal((await ann.get(id)).body.status, 'open');
      assert.equal((await ann.pay(id, 'key')).status, 201);
      assert.equal(provider.charges.size, 1);
    });

    it('charges once when every try fails after charging, and the payment is sent again', async () => {
      const [id, ann] = [await invoiceIn(north), as('ann', north)];
      provider.answersToLose = 3;
      assert.equal((await ann.pay(id, 'key')).status, 500);
      assert.equal((await ann.pay(id, 'another key')).status, 201);
      assert.equal(provider.charges.size, 1);
    });

    it("issues a receipt in the payment's tenant", async () => {
      const id = await invoiceIn(north);
      await as('ann', north).pay(id, 'key');
      await idle(app);
      assert.equal((await as('ann', north).get(id)).body.receipt, `${north} received 500 cents.`);
    });
  });

  it('marks the late invoices of every tenant each night', async () => {
    for (const tenant of [north, south]) await invoiceIn(tenant, { due: '2000-01-01' });
    await invoiceIn(north);
    await as('ann', south).pay(await invoiceIn(south, { due: '2001-01-01' }), 'key');
    await app.get(JobRunner).run('overdueJob.run');
    const statuses = (tenant: string) => queryAs(tenant, 'select status from invoices order by due');
    assert.deepEqual(await statuses(north), [{ status: 'overdue' }, { status: 'open' }]);
    assert.deepEqual(await statuses(south), [{ status: 'overdue' }, { status: 'paid' }]);
  });
});
