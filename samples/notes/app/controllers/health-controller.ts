import { Controller } from 'heddle';
import { Get } from 'heddle/web';
import type { Knex } from 'knex';

@Controller
export class HealthController {
  dataSource!: Knex;

  @Get('/health')
  async check() {
    await this.dataSource.raw('select 1');
    return { status: 'up' };
  }
}
