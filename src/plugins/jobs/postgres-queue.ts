// Durable events and exclusive jobs, on pg-boss.
import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { HeddleError, type App } from '../../index.js';
import { detached } from '../../support/async-context.js';
import { log } from '../../support/reports.js';
import { CLOSE_TIMEOUT } from '../../support/timers.js';
import { Background } from '../shared/background.js';
import type { Consumer, DurableQueue, Query, StoredEvent, StoredOrphan } from '../shared/durable-queue.js';
import { partsOf } from '../shared/parts.js';
import { despiteReplicas, loadBoss, queueName, schemaOf, startBoss, stopBoss } from './boss.js';
import { ExclusiveQueue, type ExclusiveRun } from './exclusive-queue.js';
import { leaseOptions, type QueueContext } from './lease.js';
import { connectionOf, type JobsOptions } from './options.js';
import { Orphans } from './orphans.js';
import { Worker } from './worker.js';

const DEAD_LETTERS = 'heddle/dead-letters';
/** pg-boss would delete an undelivered event or a dead letter after two weeks. Version 10 counts in minutes. */
const TEN_YEARS = { retentionSeconds: 315_360_000, retentionMinutes: 5_256_000 };
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

interface Subscription {
  readonly queue: string;
  /** For `send`. */
  readonly options: object;
  readonly worker: Worker<StoredEvent>;
}

/** The pool of pg-boss is used in no caller's async context, which its sockets would keep and hand on to others. */
export class PostgresQueue implements DurableQueue {
  heddleApp!: App;
  options: JobsOptions = {};
  readonly #workers = new Map<string, Pick<Worker<never>, 'start' | 'stop' | 'close' | 'isBehind'>>();
  /** By the name of the listener. The workers are by that of the queue. */
  readonly #subscriptions = new Map<string, Subscription>();
  #context!: QueueContext;
  #orphans!: Orphans;
  #isStarted = false;

  open(): Promise<void> {
    return detached(() => this.#open());
  }

  async #open(): Promise<void> {
    const { pgBoss, onError, pollInterval = 1000, lease = 900_000 } = this.options;
    const connection = connectionOf(this.options, this.heddleApp);
    const background = new Background(this.heddleApp, onError);
    const checkSeconds = Math.min(30, Math.ceil(lease / 1000));
    const report = (cause: unknown) => background.report('QUEUE_FAILED', 'pg-boss', cause);
    const boss = await startBoss(pgBoss ?? (await loadBoss()), connection, checkSeconds, report);
    boss.on('warning', ({ message }) => log(this.heddleApp, 'warn', { library: 'pg-boss' }, message));
    const sql = async <Row>(text: string, ...values: unknown[]) =>
      (await detached(() => boss.getDb().executeSql(text, values))).rows as Row[];
    this.#context = { boss, background, schema: schemaOf(connection), pollInterval, lease, sql };
    this.#orphans = new Orphans(this.#context, (queue) => this.#workers.has(queue));
    await despiteReplicas(() => boss.createQueue(DEAD_LETTERS, { ...TEN_YEARS })).catch(async (error: unknown) => {
      await this.close();
      throw error;
    });
    partsOf(this.heddleApp).queue = () => sql(`select 1 from ${this.#context.schema}.job limit 0`);
  }

  startWorkers(): void {
    this.#isStarted = true;
    for (const { worker } of this.#subscriptions.values()) worker.start();
    this.#orphans.watch();
  }

  /** Events can still be stored afterwards, for another process to deliver. */
  stopWorkers(): void {
    for (const worker of this.#workers.values()) worker.stop();
    this.#orphans.stop();
  }

  /** Waits for the deliveries and runs that have been taken. */
  finish(): Promise<void> {
    return this.#context.background.finish(this.options.closeTimeout ?? CLOSE_TIMEOUT);
  }

  /** Gives a database that is away some time to learn which jobs have ended. Otherwise they wait for their lease. */
  async awaitRecords(): Promise<void> {
    const deadline = performance.now() + Math.min(this.options.closeTimeout ?? Infinity, CLOSE_TIMEOUT) / 2;
    const workers = [...this.#workers.values()];
    while (workers.some(({ isBehind }) => isBehind) && performance.now() < deadline) await sleep(10);
  }

  close(): Promise<void> {
    for (const worker of this.#workers.values()) worker.close();
    this.#orphans.stop();
    return detached(() => stopBoss(this.#context.boss));
  }

  async subscribe(consumer: Consumer): Promise<void> {
    const { boss } = this.#context;
    const { name, attempts, delay, concurrency } = consumer;
    const queue = queueName('event', name);
    const worker = new Worker<StoredEvent>(this.#context, queue, concurrency, (...args) => consumer.deliver(...args));
    this.#workers.set(queue, worker);
    const retries = { retryLimit: attempts - 1, retryDelay: Math.ceil(delay / 1000), retryBackoff: delay > 0 };
    this.#subscriptions.set(name, { queue, options: { ...leaseOptions(this.#context), ...retries }, worker });
    await detached(() => despiteReplicas(() => boss.createQueue(queue, { deadLetter: DEAD_LETTERS, ...TEN_YEARS })));
    if (this.#isStarted) worker.start();
  }

  async store(stored: StoredEvent, executeSql: Query | undefined): Promise<() => void> {
    const { worker } = this.#subscriptionFor(stored);
    const id = await (executeSql ? this.#send(stored, { db: { executeSql } }) : detached(() => this.#send(stored)));
    if (!id) throw noQueue(stored);
    return () => worker.wake();
  }

  deadLetters(limit: number) {
    return this.#selectDeadLetters('order by created_on, id limit $2', limit);
  }

  async countDeadLetters(): Promise<number> {
    const { sql, schema } = this.#context;
    const [row] = await sql<{ count: string }>(
      `select count(*)::text from ${schema}.job where name = $1`,
      DEAD_LETTERS,
    );
    return Number(row!.count);
  }

  /** The event keeps the letter's id. So pg-boss stores it once, whoever else tries, and after a crash halfway too. */
  async redeliver(id: string): Promise<boolean> {
    const { sql, schema } = this.#context;
    const [letter] = UUID.test(id) ? await this.#selectDeadLetters('and id = $2', id) : [];
    if (!letter) return false;
    const { stored } = letter;
    const isSent = (await detached(() => this.#send(stored, { id }))) !== null;
    const isStored = `select 1 from ${schema}.job where name = $1 and id = $2`;
    if (!isSent && (await sql(isStored, queueName('event', stored.listener), id)).length === 0) throw noQueue(stored);
    await this.#deleteDeadLetter(id);
    this.#subscriptionFor(stored).worker.wake();
    return isSent;
  }

  async discard(id: string): Promise<boolean> {
    return UUID.test(id) && ((await this.#deleteDeadLetter(id)) || (await this.#orphans.discard(id)));
  }

  orphans(limit: number): Promise<StoredOrphan[]> {
    return this.#orphans.list(limit);
  }

  async move(from: string, to: string): Promise<number> {
    const count = await this.#orphans.move(from, to, DEAD_LETTERS);
    this.#subscriptions.get(to)?.worker.poll();
    return count;
  }

  /** The caller starts its worker, if this process takes planned runs. */
  addExclusive(name: string, runPlanned: ExclusiveRun<void>): ExclusiveQueue {
    const exclusive = new ExclusiveQueue(this.#context, name, runPlanned);
    this.#workers.set(queueName('job', name), exclusive.worker);
    return exclusive;
  }

  #subscriptionFor(stored: StoredEvent): Subscription {
    const subscription = this.#subscriptions.get(stored.listener);
    if (!subscription) throw noQueue(stored);
    return subscription;
  }

  #send(stored: StoredEvent, more?: object): Promise<string | null> {
    const { queue, options } = this.#subscriptionFor(stored);
    // pg-boss spreads them and adds its defaults, which on Node 20 is ten times slower for an object with a prototype.
    return this.#context.boss.send(queue, stored, Object.assign(Object.create(null), options, more));
  }

  async #deleteDeadLetter(id: string): Promise<boolean> {
    const result = await detached(() => this.#context.boss.deleteJob(DEAD_LETTERS, id));
    return (result as { affected: number }).affected > 0;
  }

  /** Version 10 has no way to list jobs. */
  async #selectDeadLetters(rest: string, value: unknown) {
    const { sql, schema } = this.#context;
    // The versions keep the last error in different columns.
    const output = "coalesce(to_jsonb(job)->'source_output', output)";
    const rows = await sql<{ id: string; data: string; message: string | null; time: string }>(
      `select id, data::text, coalesce(${output}->>'message', ${output}->'value'->>'message') as message,
       (extract(epoch from created_on) * 1000)::text as time from ${schema}.job as job where name = $1 ${rest}`,
      DEAD_LETTERS,
      value,
    );
    return rows.map(({ id, data, message, time }) => {
      return { id, stored: JSON.parse(data) as StoredEvent, error: message ?? '', failedAt: new Date(Number(time)) };
    });
  }
}

function noQueue({ listener }: StoredEvent): HeddleError {
  return new HeddleError('NOT_DURABLE', `There is no queue for the listener ${listener}.`, {
    hint: 'The app must have that listener, and its transactions must be on the database that jobs({ postgres }) names. After a rename, call eventBus.move().',
  });
}
