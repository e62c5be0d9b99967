import { Controller } from 'heddle';
import { Get, Post, type RouteInput } from 'heddle/web';
import { z } from 'zod';
import type { PaymentService } from '../payments/payment-service.js';
import type { InvoiceService } from './invoice-service.js';

const params = z.object({ id: z.uuid() });
const newInvoice = z.object({
  owner: z.string().regex(/^\P{Cc}+$/u, 'Must be a line of text'),
  cents: z.int32().positive(),
  due: z.iso.date().refine((date) => date >= '2000', 'Must be in 2000 or later'),
});
const invoice = newInvoice.extend({ id: z.uuid(), status: z.enum(['open', 'overdue', 'paid']) });

// An answer has only the fields that its schema names.
const create = { body: newInvoice, status: 201, response: invoice };
const show = { params, response: invoice.extend({ receipt: z.string().nullable() }) };
const pay = {
  params,
  headers: z.object({ 'idempotency-key': z.string().min(1).max(255) }),
  status: 201,
  response: z.object({ charge: z.string() }),
};

@Controller
export class InvoiceController {
  static path = '/invoices';

  invoiceService!: InvoiceService;
  paymentService!: PaymentService;

  @Post('/', create)
  async create({ body }: RouteInput<typeof create>) {
    return this.invoiceService.create(body);
  }

  @Get('/outstanding', { response: z.object({ cents: z.int() }) })
  async outstanding() {
    return this.invoiceService.outstanding();
  }

  @Get('/:id', show)
  async show({ params }: RouteInput<typeof show>) {
    return this.invoiceService.get(params.id);
  }

  @Post('/:id/payment', pay)
  async pay({ params, headers }: RouteInput<typeof pay>) {
    return this.paymentService.pay(params.id, headers['idempotency-key']);
  }
}
