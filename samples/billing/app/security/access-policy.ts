import { Component, type JoinPoint } from 'heddle';
import type { SecuredValue } from 'heddle/aspects';
import { Transactional } from 'heddle/transactions';
import type { Database } from '../database/database.js';

export interface User {
  id: string;
  roles: string[];
}

/** `@Secured('owner')` admits the owner of the invoice whose id is the first argument. Any other value is a role. */
@Component
export class AccessPolicy {
  db!: Database;
  user!: User;

  async allows({ args }: JoinPoint, value: SecuredValue) {
    if (value === 'owner') return this.owns(String(args[0]));
    return this.user.roles.some((role) => role === value);
  }

  @Transactional({ readOnly: true })
  async owns(id: string) {
    const invoice = await this.db.selectFrom('invoices').select('owner').where('id', '=', id).executeTakeFirst();
    return invoice !== undefined && invoice.owner === this.user.id;
  }
}
