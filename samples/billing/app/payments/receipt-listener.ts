import { Component } from 'heddle';
import { On } from 'heddle/events';
import { Transactional } from 'heddle/transactions';
import type { Logger } from 'pino';
import type { Database } from '../database/database.js';
import { InvoicePaid } from './payment-service.js';

@Component
export class ReceiptListener {
  db!: Database;
  log!: Logger;
  tenant!: string;

  /** The event commits with the payment. Any replica may deliver it, with the payment's tenant and request id. */
  @On(InvoicePaid, { durable: { name: 'receipt' } })
  @Transactional
  async issue({ invoice, cents }: InvoicePaid) {
    const text = `${this.tenant} received ${cents} cents.`;
    await this.db.insertInto('receipts').values({ invoice, text }).execute();
    this.log.info({ invoice }, 'Issued a receipt');
  }
}
