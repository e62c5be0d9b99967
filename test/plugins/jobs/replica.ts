// A process of its own for postgres.test.ts. Usage: replica.js <url> <schema> <package> <role>
import { createApp } from 'heddle';
import { persistence } from 'heddle/domain';
import { events, On } from 'heddle/events';
import { currentJob, jobs, Scheduled } from 'heddle/jobs';
import { transactionManager } from 'heddle/transactions';

const [url, schema, name, role] = process.argv.slice(2);
const boss = await import(name);
const die = () => process.kill(process.pid, 'SIGKILL');

class Placed {
  constructor(readonly order: string) {}
}

class ClockService {
  dataSource!: any;
  @Scheduled({ cron: '* * * * * *', exclusive: true }) async tick() {
    await this.dataSource('item').insert({ name: String(currentJob().plannedAt.getTime()) });
  }
}

class MailService {
  @On(Placed, { durable: { name: 'mail', delay: 0 } }) send() {
    die();
  }
}

const app = await createApp({
  classes: [role === 'clock' ? ClockService : MailService],
  env: 'production',
  plugins: [
    persistence({ dataSource: { url } }),
    events(),
    jobs({
      postgres: { connectionString: url, schema, max: 3 },
      pgBoss: boss.PgBoss ?? boss.default,
      pollInterval: role === 'clock' ? 200 : 600_000,
    }),
  ],
});

if (role === 'clock') {
  process.stdin.resume().on('end', () => void app.close());
  console.log('ready');
} else {
  const manager = transactionManager(app);
  const publish = (order) => app.get<any>('eventBus').publish(new Placed(order));
  await manager.transact({}, (status) => publish('rolled back').then(status.setRollbackOnly));
  await manager.transact({}, async (status) => {
    if (role === 'after the commit') status.afterCommit(die);
    await publish(role);
    if (role === 'before the commit') die();
  });
}
