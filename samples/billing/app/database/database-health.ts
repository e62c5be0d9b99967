import { Component } from 'heddle';
import { HealthCheck } from 'heddle/ops';
import { sql } from 'kysely';
import type { Database } from './database.js';

@Component
export class DatabaseHealth {
  db!: Database;

  @HealthCheck
  async ping() {
    await sql`select 1`.execute(this.db);
  }
}
