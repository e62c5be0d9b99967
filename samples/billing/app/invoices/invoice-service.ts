import { Service } from 'heddle';
import { Cacheable, CacheEvict, Secured } from 'heddle/aspects';
import { Transactional } from 'heddle/transactions';
import type { Database } from '../database/database.js';

/** No query names a tenant. */
@Service
export class InvoiceService {
  db!: Database;

  @Secured('accountant')
  @CacheEvict({ name: 'outstanding' })
  @Transactional
  async create(values: { owner: string; cents: number; due: string }) {
    return this.db.insertInto('invoices').values(values).returningAll().executeTakeFirstOrThrow();
  }

  @Secured('owner')
  @Transactional({ readOnly: true })
  async get(id: string) {
    return this.db
      .selectFrom('invoices')
      .leftJoin('receipts', 'invoice', 'id')
      .selectAll('invoices')
      .select('text as receipt')
      .where('id', '=', id)
      .executeTakeFirstOrThrow();
  }

  /** The app's `varyBy` gives each tenant its own entry. */
  @Secured('accountant')
  @Cacheable({ name: 'outstanding', ttl: 10_000 })
  @Transactional({ readOnly: true })
  async outstanding() {
    const { cents } = await this.db
      .selectFrom('invoices')
      .select(({ fn }) => fn.sum('cents').as('cents'))
      .where('status', '<>', 'paid')
      .executeTakeFirstOrThrow();
    return { cents: Number(cents) };
  }
}
