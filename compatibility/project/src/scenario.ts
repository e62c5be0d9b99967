import assert from 'node:assert/strict';
import { createApp, HeddleError, inspectApp } from 'heddle';
import { AuditAspect } from './app/audit/audit-aspect.js';
import { InvoiceService } from './app/billing/invoice-service.js';
import { Invoice } from './app/billing/invoice.js';
import config from './config.js';

/** What must hold under every tool: the scan, injection by name, advice by package, a metaclass, settings and a transaction. */
export async function runScenario(): Promise<void> {
  assert.equal((await inspectApp(config)).faults.join('\n'), '');
  const app = await createApp(config);
  try {
    await app.get(InvoiceService).bill(10);
    assert.equal(app.get(AuditAspect).calls.join(), 'invoiceService.bill,taxService.add');
    assert.equal(app.get('taxService').add(1), 2);
    assert.equal(JSON.stringify(app.settings), '{"rates":[7,19]}');

    await assert.rejects(app.get(InvoiceService).bill(5, -1), (error) => error instanceof HeddleError);
    assert.equal((await Invoice.list()).map(({ total }) => total).join(), '20');
  } finally {
    await app.close();
  }
}
