import { Service } from 'heddle';
import { Transactional } from 'heddle/domain';
import { Invoice } from './invoice.js';
import type { TaxService } from './tax-service.js';

@Service
export class InvoiceService {
  taxService!: TaxService;

  @Transactional
  async bill(...nets: number[]): Promise<void> {
    for (const net of nets) {
      await Invoice.build({ total: this.taxService.add(net), customer: 'ann@example.com' }).save({ failOnError: true });
    }
  }
}
