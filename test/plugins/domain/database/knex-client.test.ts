// What src/plugins/domain/database/knex-client.ts assumes of knex's private client, tried on a plain knex.
// If an upgrade of knex fails one of these, that file has to follow.
import { expect } from 'chai';
import createKnex from 'knex';

describe("knex's client", () => {
  let knex;
  let calls;
  const seen = (method) => calls.filter((call) => call.method === method);

  beforeEach(async () => {
    knex = createKnex({ client: 'better-sqlite3', connection: { filename: ':memory:' }, useNullAsDefault: true });
    await knex.raw('create table t (a text, b text)');
    class Spy extends knex.client.constructor {}
    for (const method of ['runner', 'transaction', 'query', '_query', '_stream', 'acquireConnection', 'destroy']) {
      Spy.prototype[method] = function (...args) {
        calls.push({ method, client: this, args });
        return Object.getPrototypeOf(Spy.prototype)[method].apply(this, args);
      };
    }
    Object.setPrototypeOf(knex.client, Spy.prototype);
    calls = [];
  });
  afterEach(async () => {
    await knex.destroy();
    expect(seen('destroy')).to.have.length(1);
  });

  it('passes its subclass on to transactions, and sends their own statements as strings', async () => {
    await knex.transaction(async (outer) => {
      await outer.transaction(async (inner) => inner('t'));
      await outer.transaction((inner) => inner.rollback());
    });
    await knex.transaction((transaction) => transaction.rollback());
    const sent = seen('query').map(({ args: [, query] }) =>
      typeof query === 'string' ? query.replace(/trx\d+/, 'x') : '…',
    );
    const savepoints = ['SAVEPOINT x;', '…', 'RELEASE SAVEPOINT x;', 'SAVEPOINT x;', 'ROLLBACK TO SAVEPOINT x'];
    expect(sent).to.deep.equal(['BEGIN;', ...savepoints, 'COMMIT;', 'BEGIN;', 'ROLLBACK']);
    expect(seen('query').every(({ client }) => client.transacting)).to.equal(true);
    expect(seen('_query')).to.have.length(sent.length);
  });

  it('runs every statement and stream through a runner, which takes a connection from its own client', async () => {
    await knex.transaction(async (transaction) => {
      const runner = knex.client.runner(knex('t'));
      const ensureConnection = runner.ensureConnection.bind(runner);
      const requests = [];
      runner.ensureConnection = (work, request) => (requests.push(request), ensureConnection(work, request));
      runner.client = transaction.client;
      await runner.run();
      const stream = runner.stream();
      await stream.toArray();
      expect([requests[0], requests[1].stream, requests[1].hasHandler]).to.deep.equal([undefined, stream, false]);
    });
    expect([seen('acquireConnection').length, seen('_stream').length]).to.deep.equal([1, 1]);
  });

  it('keeps the options of its connections', () => {
    expect(knex.client.connectionSettings).to.deep.equal({ filename: ':memory:' });
  });

  it('marks schema builders and builders that have a connection', () => {
    expect([knex.schema._sequence, knex('t')._sequence]).to.deep.equal([[], undefined]);
    expect([knex('t').connection('c')._connection, knex('t')._connection]).to.deep.equal(['c', undefined]);
  });

  it('names a connection for the transactions of a table rebuild, and copies the rows just before the drop', async () => {
    await knex.schema.alterTable('t', (table) => table.dropColumn('b'));
    expect(seen('transaction').map(({ args: [, config] }) => 'connection' in config)).to.deep.equal([true, true]);
    const sent = seen('_query').map(({ args: [, { sql }] }) => sql);
    expect(sent[sent.indexOf('DROP TABLE "t"') - 1]).to.match(/^INSERT INTO "_knex_temp_alter/);
  });

  it("ends a transaction through the members of its object, and keeps its options' keys", async () => {
    let ended;
    const body = async (transaction) => {
      const { commit } = transaction;
      transaction.commit = (value) => commit((ended = value));
      return 'value';
    };
    await knex.transaction(body, { connection: undefined });
    expect([ended, 'connection' in seen('transaction')[0].args[1]]).to.deep.equal(['value', true]);
  });
});
