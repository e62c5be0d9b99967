// Durable events and exclusive jobs, on pg-boss.
import { createHash } from 'node:crypto';
import { HeddleError, type App } from '../../index.js';
import { CLOSE_TIMEOUT } from '../../support/timers.js';
import { Background } from '../shared/background.js';
import type { DurableQueue } from '../shared/durable-queue.js';
import { attemptOf, despiteReplicas, loadBoss, queueName, startBoss, stopBoss } from './boss.js';
import { connectionOf, type JobsOptions } from './options.js';
import { leaseLost, Worker, type Handler, type WorkerContext } from './worker.js';

type Consumer = Parameters<DurableQueue['subscribe']>[0];
type StoredEvent = Parameters<DurableQueue['store']>[0];
type Query = Parameters<DurableQueue['store']>[1];

const DEAD_LETTERS = 'heddle/dead-letters';
/** pg-boss would delete an undelivered event or a dead letter after two weeks. Version 10 counts in minutes. */
const TEN_YEARS = { retentionSeconds: 315_360_000, retentionMinutes: 5_256_000 };

export class PostgresQueue implements DurableQueue {
  heddleApp!: App;
  options: JobsOptions = {};
  readonly #workers = new Map<string, Pick<Worker<never>, 'start' | 'stop' | 'wake'>>();
  readonly #consumers = new Map<string, Consumer>();
  #context!: WorkerContext;
  #jobTable!: string;
  #isStarted = false;

  async open(): Promise<void> {
    const { pgBoss, onError, pollInterval = 1000, lease = 900_000 } = this.options;
    const connection = connectionOf(this.options, this.heddleApp);
    const background = new Background(this.heddleApp, onError);
    const checkSeconds = Math.min(30, Math.ceil(lease / 1000));
    const report = (cause: unknown) => background.report('QUEUE_FAILED', 'pg-boss', cause);
    const boss = await startBoss(pgBoss ?? (await loadBoss()), connection, checkSeconds, report);
    this.#context = { boss, background, pollInterval, lease, heartbeatSeconds: 60 };
    // pg-boss has checked the name of the schema.
    this.#jobTable = `${connection.schema ?? 'pgboss'}.job`;
    await despiteReplicas(() => boss.createQueue(DEAD_LETTERS, { ...TEN_YEARS })).catch(async (error: unknown) => {
      await this.close();
      throw error;
    });
  }

  startWorkers(): void {
    this.#isStarted = true;
    for (const worker of this.#workers.values()) worker.start();
  }

  /** Events can still be stored afterwards, for another process to deliver. */
  stopWorkers(): void {
    for (const worker of this.#workers.values()) worker.stop();
  }

  /** Waits for the deliveries and runs that have been taken. */
  finish(): Promise<void> {
    return this.#context.background.finish(this.options.closeTimeout ?? CLOSE_TIMEOUT);
  }

  close(): Promise<void> {
    return stopBoss(this.#context.boss);
  }

  async subscribe(consumer: Consumer): Promise<void> {
    const { boss } = this.#context;
    const queue = queueName('event', consumer.name);
    this.#consumers.set(consumer.name, consumer);
    await this.#addQueue<StoredEvent>(queue, { deadLetter: DEAD_LETTERS, ...TEN_YEARS }, (job) =>
      consumer.deliver(job.data, async (executeSql) => {
        const { affected } = await boss.complete(queue, attemptOf(boss, job), undefined, { db: { executeSql } });
        if (affected === 0) throw leaseLost(queue);
      }),
    );
  }

  async store(stored: StoredEvent, executeSql: Query): Promise<() => void> {
    const queue = queueName('event', stored.listener);
    const consumer = this.#consumers.get(stored.listener);
    const id =
      consumer &&
      (await this.#context.boss.send(queue, stored, {
        ...this.#leaseOptions(),
        retryLimit: consumer.attempts - 1,
        retryDelay: Math.ceil(consumer.delay / 1000),
        retryBackoff: consumer.delay > 0,
        ...(executeSql && { db: { executeSql } }),
      }));
    if (id) return () => this.#workers.get(queue)!.wake();
    throw new HeddleError('NOT_DURABLE', `There is no queue for the listener ${stored.listener}.`, {
      hint: 'The app must have that listener, and its transactions must be on the database that jobs({ postgres }) names.',
    });
  }

  deadLetters(limit: number) {
    return this.#selectDeadLetters('order by created_on, id limit $2', limit);
  }

  async deadLetter(id: string) {
    return (await this.#selectDeadLetters('and id::text = $2', id))[0];
  }

  async discard(id: string): Promise<void> {
    await this.#context.boss.deleteJob(DEAD_LETTERS, id);
  }

  /** The policy lets one run be active among all replicas, and one wait. */
  addExclusive(name: string, run: (plannedAt: Date, leaseLost: AbortSignal) => Promise<void>): Promise<void> {
    const handle: Handler<{ plannedAt: string }> = ({ data }, lost) => run(new Date(data.plannedAt), lost);
    return this.#addQueue(queueName('job', name), { policy: 'stately' }, handle);
  }

  /** Every replica calls it, and the id makes all their calls one run. False if an earlier run is still going. */
  async planExclusive(name: string, plannedAt: Date): Promise<boolean> {
    const queue = queueName('job', name);
    const hash = createHash('sha256').update(`${name} ${plannedAt.getTime()}`).digest('hex');
    const id = hash.replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, '$1-$2-$3-$4-$5');
    const isRunning = `select 1 from ${this.#jobTable} where name = $1 and state = 'active' and data->>'plannedAt' < $2`;
    if ((await this.#select(isRunning, queue, plannedAt.toISOString())).length > 0) return false;
    await this.#context.boss.send(queue, { plannedAt }, { id, retryLimit: 0, ...this.#leaseOptions() });
    this.#workers.get(queue)!.wake();
    return true;
  }

  async #addQueue<Data>(queue: string, options: object, handle: Handler<Data>): Promise<void> {
    await despiteReplicas(() => this.#context.boss.createQueue(queue, options));
    const worker = new Worker(this.#context, queue, handle);
    this.#workers.set(queue, worker);
    if (this.#isStarted) worker.start();
  }

  #leaseOptions(): object {
    const { boss, lease, heartbeatSeconds } = this.#context;
    return { expireInSeconds: Math.ceil(lease / 1000), ...(boss.touch && { heartbeatSeconds }) };
  }

  /** Version 10 has no way to list jobs. */
  async #selectDeadLetters(rest: string, value: unknown) {
    // The versions keep the last error in different columns.
    const output = "coalesce(to_jsonb(job)->'source_output', output)";
    const rows = await this.#select<{ id: string; data: string; message: string | null; time: string }>(
      `select id, data::text, coalesce(${output}->>'message', ${output}->'value'->>'message') as message,
       (extract(epoch from created_on) * 1000)::text as time from ${this.#jobTable} as job where name = $1 ${rest}`,
      DEAD_LETTERS,
      value,
    );
    return rows.map(({ id, data, message, time }) => {
      return { id, stored: JSON.parse(data) as StoredEvent, error: message ?? '', failedAt: new Date(Number(time)) };
    });
  }

  async #select<Row>(sql: string, ...values: unknown[]): Promise<Row[]> {
    return (await this.#context.boss.getDb().executeSql(sql, values)).rows as Row[];
  }
}
