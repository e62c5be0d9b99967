// Makes the next jobs of one queue active, oldest first.
import type { BossJob } from './boss.js';
import type { QueueContext } from './lease.js';

/**
 * Version 10 sorts the whole backlog for each batch, since its only index is by the time that a job is due. That gives
 * the same order, except for retries. So its own fetch is needed only while one of those may be due.
 */
export class Fetcher {
  readonly #context: QueueContext;
  readonly #queue: string;
  readonly #isLeftToBoss: boolean;
  #mayHaveRetries = true;

  /** @param isExclusive Such a queue has a policy, which only pg-boss applies. */
  constructor(context: QueueContext, queue: string, isExclusive: boolean) {
    this.#context = context;
    this.#queue = queue;
    this.#isLeftToBoss = isExclusive || context.boss.touch !== undefined;
  }

  expectRetries(): void {
    this.#mayHaveRetries = true;
  }

  async fetch<Data>(batchSize: number): Promise<BossJob<Data>[]> {
    const { boss } = this.#context;
    if (!this.#isLeftToBoss && !this.#mayHaveRetries) return await this.#fetchByIndex(batchSize);
    this.#mayHaveRetries = false;
    // Version 10 counts `retryCount` as metadata.
    const jobs = await boss.fetch<Data>(this.#queue, { batchSize, includeMetadata: !boss.touch });
    if (jobs.some(({ retryCount }) => retryCount > 0)) this.expectRetries();
    return jobs;
  }

  #fetchByIndex<Data>(batchSize: number): Promise<BossJob<Data>[]> {
    const { sql, schema } = this.#context;
    return sql(
      `update ${schema}.job set state = 'active', started_on = now(), retry_count = retry_count + (started_on is not null)::int
       where name = $1 and id = any(array(
         select id from ${schema}.job where name = $1 and state < 'active' and start_after < now()
         order by start_after limit $2 for update skip locked
       )) returning id, data, retry_count as "retryCount"`,
      this.#queue,
      batchSize,
    );
  }
}
