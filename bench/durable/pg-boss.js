import { PgBoss } from './boss.js';

const QUEUE = 'order-placed';

export async function start({ url, concurrency, pollInterval, listener }) {
  const boss = new PgBoss({ connectionString: url, schedule: false });
  await boss.start();
  await boss.createQueue('dead-letters');
  await boss.createQueue(QUEUE, { deadLetter: 'dead-letters', retryLimit: 4, retryDelay: 10, retryBackoff: true });
  const options = { batchSize: concurrency, pollingIntervalSeconds: pollInterval / 1000 };
  // Left alone, the worker would sleep after each batch. It is woken whenever more jobs may wait.
  const worker = listener && (await boss.work(QUEUE, options, deliver));
  async function deliver(jobs) {
    await Promise.all(jobs.map(({ data }) => listener(data)));
    if (jobs.length === concurrency) boss.notifyWorker(worker);
  }
  return {
    async publish(order) {
      await boss.send(QUEUE, order);
      if (worker) boss.notifyWorker(worker);
    },
    close: () => boss.stop(),
  };
}
