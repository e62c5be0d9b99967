import { Around, Aspect, type JoinPoint } from 'heddle';
import { sql } from 'kysely';
import type { Database } from './database.js';

/** An order above 0 puts it inside the transaction. Both settings end with that, so the next caller inherits neither. */
@Aspect({ order: 1 })
export class TenantAspect {
  db!: Database;
  tenant!: string;

  @Around('@annotation(Transactional)')
  async asTenant(call: JoinPoint) {
    await sql`
      select set_config('role', 'billing_tenant', true), set_config('app.tenant', ${this.tenant}, true)
    `.execute(this.db);
    return call.proceed();
  }
}
