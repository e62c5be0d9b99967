import { Component, type App } from 'heddle';
import { Scheduled } from 'heddle/jobs';
import { Transactional } from 'heddle/transactions';
import { sql } from 'kysely';
import type { Database } from '../database/database.js';

@Component
export class OverdueJob {
  heddleApp!: App;
  db!: Database;

  /** Runs on one replica. It has no more rights than a request, so it visits each tenant in turn. */
  @Scheduled({ cron: '0 2 * * *', zone: 'UTC', exclusive: true })
  async run() {
    for (const { tenant } of await this.db.selectFrom('tenants').select('tenant').execute()) {
      await this.heddleApp.inRequest(() => this.markOverdue(), { tenant });
    }
  }

  @Transactional
  async markOverdue() {
    await this.db
      .updateTable('invoices')
      .set({ status: 'overdue' })
      .where('status', '=', 'open')
      .where('due', '<', sql<string>`current_date`)
      .execute();
  }
}
