import { unit } from 'heddle/testing';
import { expect, it, vi } from 'vitest';
import { InvoiceService } from '../../src/app/billing/invoice-service.js';

it('makes doubles of vi.fn', async () => {
  const { bean, fake } = await unit(InvoiceService, { fn: vi.fn });
  fake('taxService').add.mockImplementation(() => {
    throw new Error('no tax');
  });
  await expect(bean.bill(3)).rejects.toThrow('no tax');
  expect(fake('taxService').add).toHaveBeenCalledWith(3);
  expect({ tax: bean.taxService }).toEqual({ tax: fake('taxService') });
});
