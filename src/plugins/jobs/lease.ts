// The hold that one attempt has on a job of pg-boss.
import { HeddleError } from '../../index.js';
import type { Background } from '../shared/background.js';
import type { Claim, Query } from '../shared/durable-queue.js';
import { attemptOf, type Boss, type BossJob } from './boss.js';

export interface QueueContext {
  readonly boss: Boss;
  readonly background: Background;
  /** pg-boss has checked this name. */
  readonly schema: string;
  readonly pollInterval: number;
  readonly lease: number;
  /** Sends SQL through the pool of pg-boss. */
  readonly sql: <Row>(text: string, ...values: unknown[]) => Promise<Row[]>;
}

/** How long pg-boss waits for a sign of life, where it can. */
const HEARTBEAT_SECONDS = 60;

/** For `send`. */
export function leaseOptions({ boss, lease }: QueueContext): object {
  return { expireInSeconds: Math.ceil(lease / 1000), ...(boss.touch && { heartbeatSeconds: HEARTBEAT_SECONDS }) };
}

export class Lease implements Claim {
  /** What names this attempt to pg-boss. */
  readonly attempt: unknown;
  /** Whether a transaction of the app has recorded the job as completed. */
  isRecorded = false;
  readonly #context: QueueContext;
  readonly #queue: string;
  readonly #job: BossJob<unknown>;
  readonly #controller = new AbortController();
  readonly #expiry: NodeJS.Timeout;
  readonly #heartbeat: NodeJS.Timeout | undefined;
  #isLost = false;
  /** The `ctid` of the job's row, for a serializable transaction. */
  #location: string | undefined;

  constructor(context: QueueContext, queue: string, job: BossJob<unknown>) {
    const { boss, lease } = context;
    this.#context = context;
    this.#queue = queue;
    this.#job = job;
    this.attempt = attemptOf(boss, job);
    const lose = () => {
      this.#isLost = true;
      this.#controller.abort(leaseLost(queue));
    };
    this.#expiry = setTimeout(lose, lease).unref();
    if (!boss.touch) return;
    const renew = async () => (await boss.touch!(queue, this.attempt)).affected > 0 || lose();
    // A renewal that fails is tried again at the next beat.
    this.#heartbeat = setInterval(() => void renew().catch(() => {}), (HEARTBEAT_SECONDS * 1000) / 3).unref();
  }

  /** Aborts when another worker may have been given the job. */
  get lost(): AbortSignal {
    return this.#controller.signal;
  }

  /** Throws if `lost` has aborted, without the cost of making that signal. */
  checkHeld(): void {
    if (this.#isLost) throw leaseLost(this.#queue);
  }

  stop(): void {
    clearTimeout(this.#expiry);
    this.stopHeartbeats();
  }

  stopHeartbeats(): void {
    clearInterval(this.#heartbeat);
  }

  async prepareForSnapshot(isSerializable: boolean): Promise<void> {
    this.stopHeartbeats();
    if (!this.#heartbeat && !isSerializable) return;
    const location = await this.#update(this.#heartbeat ? 'heartbeat_on = null' : 'started_on = now()');
    if (isSerializable) this.#location = location;
  }

  async markDone(executeSql: Query): Promise<void> {
    const { boss } = this.#context;
    const affected = this.#location
      ? await this.#completeAt(this.#location, executeSql)
      : (await boss.complete(this.#queue, this.attempt, undefined, { db: { executeSql } })).affected;
    if (affected === 0) throw leaseLost(this.#queue);
  }

  noteCommitted(): void {
    this.isRecorded = true;
    this.stop();
  }

  async fail(message: string): Promise<void> {
    const { boss } = this.#context;
    // Version 10 would fail whichever attempt has the job by now. Renewing ours first keeps it from passing on meanwhile.
    if (!boss.touch && !(await this.#update('started_on = now()'))) return;
    // PostgreSQL's JSON holds neither a NUL nor half of a surrogate pair.
    await boss.fail(this.#queue, this.attempt, { message: Buffer.from(message).toString().replaceAll('\0', '') });
  }

  /**
   * A search would take predicate locks on the table or its index, and so make unrelated serializable deliveries abort
   * each other. This reads the one row alone; the casts keep the planner from the indexes.
   */
  async #completeAt(location: string, query: Query): Promise<number> {
    await query('set local enable_seqscan = off', []);
    const { rows } = await query(
      `update ${this.#context.schema}.job set state = 'completed', completed_on = now()
       where name = $1 and ctid = $2::text::tid and id::text = $3 and state::text = 'active' returning id`,
      [this.#queue, location, this.#job.id],
    );
    await query('set local enable_seqscan = default', []);
    return rows.length;
  }

  /** Gives the row's new `ctid`, or nothing if the job is no longer this attempt's. */
  async #update(assignment: string): Promise<string | undefined> {
    const { sql, schema } = this.#context;
    const [row] = await sql<{ location: string }>(
      `update ${schema}.job set ${assignment}
       where name = $1 and id = $2 and retry_count = $3 and state = 'active' returning ctid::text as location`,
      this.#queue,
      this.#job.id,
      this.#job.retryCount,
    );
    return row?.location;
  }
}

function leaseLost(queue: string): HeddleError {
  return new HeddleError('LEASE_LOST', `A job of ${queue} has outlasted its lease, so another replica may take over.`, {
    hint: 'If it needs longer, raise "lease" in jobs().',
  });
}
