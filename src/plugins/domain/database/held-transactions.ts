// `await dataSource.transaction()` hands its caller a transaction that other queries do not join. If the caller then
// awaits such a query and there is no other connection, each waits for the other. This finds that deadlock.
import { AsyncLocalStorage } from 'node:async_hooks';
import timers from 'node:timers';
import { promiseHooks } from 'node:v8';
import type { Knex } from 'knex';
import { HeddleError } from '../../../index.js';
import { nextTick } from '../../../support/timers.js';
import type { Transaction } from '../../transactions/index.js';
import { activityOf, type Activity } from './knex-client.js';

/** A caller may await its query only after its commit. So it is stuck only once it has been idle for this many ms. */
const IDLE_LIMIT = 500;

// Taken now, so that a test's fake timers leave them alone.
const { clearInterval, setImmediate, setInterval } = timers;

interface Hold {
  readonly transaction: Transaction;
  readonly ended: Promise<unknown>;
  readonly activity: Activity;
}

const holds = new AsyncLocalStorage<readonly Hold[]>();

export class HeldTransactions {
  readonly #connections: number;
  readonly #current: () => Transaction | undefined;
  /** For each wait for a connection, what its caller holds. */
  readonly #waits = new Set<readonly Hold[]>();
  readonly #open = new Set<Hold>();

  /** @param current Gives the transaction that the caller's statements go to. */
  constructor(connections: number, current: () => Transaction | undefined) {
    this.#connections = connections;
    this.#current = current;
  }

  /** The outermost transaction that the caller holds. */
  get own(): Transaction | undefined {
    return this.#own()[0]?.transaction;
  }

  /**
   * Begins a transaction, and marks the code that goes on once it has it. A mark made at this call would also reach the
   * caller's own callers, and so all tasks of a `Promise.all`. It is made in a turn of the event loop of its own instead,
   * in which every promise callback follows from the handover.
   */
  handOver(begin: (body: (client: Knex.Transaction) => void) => Promise<unknown>): Promise<Knex.Transaction> {
    let handing: Hold | undefined;
    // Node's own hook must come first, and both must be there when the caller awaits.
    holds.run([], () => {});
    const stop = promiseHooks.onBefore(() => handing && holds.enterWith([...new Set(this.#own()).add(handing)]));
    return new Promise((resolve, reject) => {
      const outcome: Promise<unknown> = begin((client) => {
        const transaction = this.#current()!;
        setImmediate(() => {
          const hold = { transaction, ended: outcome.catch(() => {}), activity: activityOf(client) };
          this.#open.add(hold);
          void hold.ended.then(() => this.#open.delete(hold));
          handing = hold;
          resolve(client);
          // A tick that a microtask queues comes after all other microtasks.
          void Promise.resolve().then(() => nextTick(stop));
        });
      });
      outcome.catch((error: unknown) => {
        stop();
        reject(error);
      });
    });
  }

  /** Settles as `connection` does, unless every connection is held by a caller that waits like this one. */
  async awaitConnection<T>(connection: Promise<T>): Promise<T> {
    const own = this.#own().filter(({ transaction }) => !transaction.parent);
    if (own.length === 0) return connection;
    this.#waits.add(own);
    const holdAll = () =>
      new Set([...this.#waits].flat().filter((hold) => this.#open.has(hold))).size >= this.#connections;
    return unlessStuck(connection, own, holdAll).finally(() => this.#waits.delete(own));
  }

  /** Runs `work` once the caller holds no savepoint that it would have to wait for. */
  afterSavepoint<T>(work: () => Promise<T>): Promise<T> {
    if (this.#open.size === 0) return work();
    const current = this.#current();
    const hold = current && this.#own().find(({ transaction }) => transaction.parent === current);
    return hold ? unlessStuck(hold.ended, [hold], () => true).then(work) : work();
  }

  #own(): Hold[] {
    return holds.getStore()?.filter((hold) => this.#open.has(hold)) ?? [];
  }
}

function unlessStuck<T>(wanted: Promise<T>, own: readonly Hold[], blocksAll: () => boolean): Promise<T> {
  const error = new HeddleError(
    'NO_SECOND_CONNECTION',
    'This query needs the connection that its caller holds with `await dataSource.transaction()`.',
    { hint: 'Send it through that transaction, or end that first. In dataSource.transaction(fn), all queries join.' },
  );
  const countFinished = () => own.reduce((sum, { activity }) => sum + activity.finished, 0);
  let finished = countFinished();
  return new Promise((resolve, reject) => {
    const timer = setInterval(() => {
      const isIdle = finished === countFinished() && own.every(({ activity }) => activity.running === 0);
      finished = countFinished();
      if (!isIdle || !blocksAll()) return;
      clearInterval(timer);
      reject(error);
    }, IDLE_LIMIT);
    void wanted.then(resolve, reject).finally(() => clearInterval(timer));
  });
}
