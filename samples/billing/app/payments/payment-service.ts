import { Service } from 'heddle';
import { CacheEvict, Secured } from 'heddle/aspects';
import type { EventBus } from 'heddle/events';
import { Transactional } from 'heddle/transactions';
import { PublicError } from 'heddle/web';
import type { Database } from '../database/database.js';
import type { PaymentGateway } from './payment-gateway.js';

export class InvoicePaid {
  constructor(
    readonly invoice: string,
    readonly cents: number,
  ) {}
}

@Service
export class PaymentService {
  db!: Database;
  eventBus!: EventBus;
  paymentGateway!: PaymentGateway;

  /** Sent again with the same key, it gives the first answer. */
  @Secured('owner')
  @CacheEvict({ name: 'outstanding' })
  @Transactional
  async pay(invoice: string, key: string) {
    // This locks the row, so other payments of the invoice wait here, on every replica.
    const { id, cents } = await this.db
      .updateTable('invoices')
      .set({ status: 'paid' })
      .where('id', '=', invoice)
      .returning(['id', 'cents'])
      .executeTakeFirstOrThrow();

    const earlier = await this.db.selectFrom('payments').selectAll().where('invoice', '=', id).executeTakeFirst();
    if (earlier?.key === key) return { charge: earlier.charge };
    if (earlier) throw new PublicError(409, 'The invoice is already paid.');

    // A rollback cannot undo a charge. With the invoice's id as the provider's key, the next try gets the same one.
    const charge = await this.paymentGateway.charge(id, cents);
    await this.db.insertInto('payments').values({ invoice: id, key, charge }).execute();
    await this.eventBus.publish(new InvoicePaid(id, cents));
    return { charge };
  }
}
