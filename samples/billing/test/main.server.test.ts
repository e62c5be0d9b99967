import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { emptyDatabase, postgres } from './support.js';

const main = fileURLToPath(new URL('../main.js', import.meta.url));

(postgres ? describe : describe.skip)('the billing program', () => {
  const cleanUps: (() => unknown)[] = [];
  after(async () => {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  });

  it('serves an empty database, logs request ids, sends traces and ends on SIGTERM', async () => {
    const database = await emptyDatabase();
    cleanUps.push(database.drop);
    const spans: { name: string; traceId: string; links: { traceId: string }[] }[] = [];
    const collector = createServer(async (request, response) => {
      const { resourceSpans = [] } = JSON.parse(await text(request));
      for (const { scopeSpans } of resourceSpans) for (const scope of scopeSpans) spans.push(...scope.spans);
      response.end();
    });
    await once(collector.listen(0, '127.0.0.1'), 'listening');
    cleanUps.push(() => collector.close());

    const env = {
      BILLING_DATABASE_URL: database.url,
      BILLING_PORT: '0',
      OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${(collector.address() as AddressInfo).port}`,
      OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
    };
    const child = spawn(process.execPath, [main], { env, stdio: ['ignore', 'pipe', 'inherit'] });
    cleanUps.push(() => child.kill('SIGKILL'));
    const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
    async function logged(message: string) {
      for (let line = await lines.next(); !line.done; line = await lines.next()) {
        const entry = JSON.parse(line.value);
        assert.ok(entry.level < 40, line.value);
        if (entry.msg.startsWith(message)) return entry;
      }
      assert.fail(`It never logged "${message}".`);
    }

    const url = (await logged('Server listening')).msg.split(' ').at(-1);
    const authorization = `Bearer ${(await logged('A token')).token}`;
    for (const path of ['/livez', '/readyz']) assert.equal((await fetch(url + path)).status, 200);

    const created = await fetch(`${url}/invoices`, {
      method: 'POST',
      headers: { authorization, 'content-type': 'application/json' },
      body: JSON.stringify({ owner: 'ann', cents: 500, due: '2999-01-01' }),
    });
    const { id } = (await created.json()) as { id: string };
    const headers = { authorization, 'idempotency-key': 'key', 'x-request-id': 'the-payment' };
    assert.equal((await fetch(`${url}/invoices/${id}/payment`, { method: 'POST', headers })).status, 201);
    const { reqId, tenant } = await logged('Issued a receipt');
    assert.deepEqual([reqId, tenant], ['the-payment', 'acme']);

    child.kill('SIGTERM');
    assert.deepEqual(await once(child, 'exit'), [0, null]);
    const span = (name: string) => spans.find((each) => each.name === name) ?? assert.fail(`No span "${name}".`);
    const { traceId } = span('PaymentGateway.charge');
    assert.ok(spans.some((each) => each.name === 'request' && each.traceId === traceId));
    assert.equal(span('process receipt').links[0]?.traceId, traceId);
  });
});
