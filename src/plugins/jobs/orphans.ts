// Stored events whose listener this app does not have. In a rolling deploy another version may still deliver them, so
// nothing is done to them unasked.
import { HeddleError } from '../../index.js';
import { detached } from '../../support/async-context.js';
import type { StoredEvent, StoredOrphan } from '../shared/durable-queue.js';
import { queueName } from './boss.js';
import type { QueueContext } from './lease.js';

/** How many polls a process that has the listener gets, to show itself by taking one of its events. */
const POLLS_OF_GRACE = 3;
const LABEL = 'Looking for orphaned events';

export class Orphans {
  readonly #context: QueueContext;
  readonly #isOwn: (queue: string) => boolean;
  readonly #reported = new Set<string>();
  /** By queue that another process serves: how many more polls leave it alone, since the search may read all its jobs. */
  readonly #pauses = new Map<string, number>();
  #timer: NodeJS.Timeout | undefined;
  #isLooking = false;
  #isFailing = false;

  constructor(context: QueueContext, isOwn: (queue: string) => boolean) {
    this.#context = context;
    this.#isOwn = isOwn;
  }

  /** It goes on after the boot, since the last old replica stops later, and may publish until then. */
  watch(): void {
    const { background, pollInterval } = this.#context;
    const look = () => void (this.#isLooking || background.start(LABEL, () => this.#look()));
    this.#timer = detached(() => setInterval(look, pollInterval).unref());
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  async list(limit: number): Promise<StoredOrphan[]> {
    const { sql, schema } = this.#context;
    const rows = await sql<{ id: string; data: string; time: string }>(
      `select id, data::text, (extract(epoch from created_on) * 1000)::text as time from ${schema}.job
       where name = any($1) and state < 'active' order by created_on, id limit $2`,
      await this.#queues(),
      limit,
    );
    return rows.map(({ id, data, time }) => {
      return { id, stored: JSON.parse(data) as StoredEvent, storedAt: new Date(Number(time)) };
    });
  }

  async discard(id: string): Promise<boolean> {
    const { sql, schema } = this.#context;
    const text = `delete from ${schema}.job where name = any($1) and id = $2 and state < 'active' returning id`;
    return (await sql(text, await this.#queues(), id)).length > 0;
  }

  /** One statement, so that an event is either moved or taken by a process that still has the old listener. */
  async move(from: string, to: string, deadLetters: string): Promise<number> {
    const { sql, schema } = this.#context;
    const [{ count }] = (await sql(
      `with moved as (
         update ${schema}.job
         set name = case when name = $1 then $2 else name end, data = jsonb_set(data, '{listener}', to_jsonb($5::text))
         where name in ($1, $3) and state < 'active' and data->>'listener' = $4 returning id
       ) select count(*)::text as count from moved`,
      queueName('event', from),
      queueName('event', to),
      deadLetters,
      from,
      to,
    )) as [{ count: string }];
    this.#reported.delete(queueName('event', from));
    return Number(count);
  }

  async #queues(): Promise<string[]> {
    const { sql, schema } = this.#context;
    const text = `select name from ${schema}.queue where starts_with(name, $1)`;
    const rows = await sql<{ name: string }>(text, queueName('event', ''));
    return rows.map(({ name }) => name).filter((name) => !this.#isOwn(name));
  }

  async #look(): Promise<void> {
    this.#isLooking = true;
    try {
      for (const queue of await this.#queues()) if (!this.#reported.has(queue)) await this.#reportIfUnserved(queue);
      this.#isFailing = false;
    } catch (cause) {
      if (!this.#isFailing) this.#context.background.report('QUEUE_FAILED', LABEL, cause);
      this.#isFailing = true;
    }
    this.#isLooking = false;
  }

  async #reportIfUnserved(queue: string): Promise<void> {
    const { sql, schema, pollInterval, background } = this.#context;
    const pause = this.#pauses.get(queue);
    if (pause) return void this.#pauses.set(queue, pause - 1);
    const jobs = `from ${schema}.job where name = $1`;
    const lately = `now() - $2::float8 * interval '1 millisecond'`;
    const values = [queue, POLLS_OF_GRACE * pollInterval];
    const [overdue] = await sql<{ listener: string }>(
      `select data->>'listener' as listener ${jobs} and state < 'active' and start_after < ${lately} limit 1`,
      ...values,
    );
    if (!overdue) return;
    // Apart, since the current version has an index for the first.
    const taken = `select 1 where exists (select ${jobs} and state = 'active')
      or exists (select ${jobs} and greatest(started_on, completed_on) > ${lately})`;
    if ((await sql(taken, ...values)).length > 0) return void this.#pauses.set(queue, POLLS_OF_GRACE);
    this.#reported.add(queue);
    const name = JSON.stringify(overdue.listener);
    background.report(
      new HeddleError(
        'EVENTS_ORPHANED',
        `Events wait for the listener ${name}, which this app does not have, and nobody takes them.`,
        {
          hint: `If it was renamed, give it durable: { name: ${name} }, or call eventBus.move(${name}, newName). eventBus.orphans() lists them.`,
        },
      ),
    );
  }
}
