// The examples of docs/testing.md, under every runner.
import assert from 'node:assert/strict';
import { createApp, type App } from 'heddle';
import { failEach, idle, isolate, record, slice, unit, withStubs } from 'heddle/testing';
import { InvoiceService } from '../src/app/billing/invoice-service.js';
import { Invoice } from '../src/app/billing/invoice.js';
import { TaxService } from '../src/app/billing/tax-service.js';
import config from '../src/config.js';
import { afterEach, beforeEach, describe, it } from './runner.js';

const TAX = 'execution(* TaxService.add(..))';

void describe('the test kit', () => {
  void it('builds one service alone', async () => {
    const { bean, fake } = await unit(InvoiceService, { config });
    fake('taxService').add.mock.mockImplementation(() => assert.fail('no tax'));
    await assert.rejects(bean.bill(1), /no tax/);
    assert.equal(fake('taxService').add.mock.callCount(), 1);
  });

  void it('validates a domain object with no database', async () => {
    assert.equal(await Invoice.build({ total: -1, customer: 'ann@example.com' }).validate(), false);
  });
});

void describe('the test kit on a slice', () => {
  let app: App;
  let isolation: Awaited<ReturnType<typeof isolate>>;
  beforeEach(async () => {
    app = await createApp(await slice(config, [InvoiceService]));
    isolation = await isolate(app);
  });
  afterEach(async () => {
    await isolation.undo();
    const left = await Invoice.count();
    await app.close();
    assert.equal(left, 0);
  });

  void it('records calls', async () => {
    const { calls } = record(app, 'bean(invoiceService)');
    await app.get(InvoiceService).bill(5);
    await idle(app);
    assert.equal(calls.map(({ signature, args }) => `${signature}(${args.join()})`).join(), 'InvoiceService.bill(5)');
    assert.equal(await Invoice.count(), 1);
  });

  void it('stubs for each block alone', async () => {
    const add = () => Promise.resolve().then(() => app.get(TaxService).add(1));
    const results = await Promise.all([7, 8].map((total) => withStubs(app, { [TAX]: () => total }, add)));
    assert.equal(results.join(), '7,8');
  });

  void it('fails each call in turn', async () => {
    const run = () => app.get(InvoiceService).bill(1, 2);
    const failed = await failEach(app, TAX, { run, check: async () => assert.equal(await Invoice.count(), 2) });
    assert.equal(failed.length, 2);
  });
});
