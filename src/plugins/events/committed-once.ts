// Has a durable listener's transaction mark its event as done, so that its writes are committed once.
import { HeddleError, type App, type JoinPoint } from '../../index.js';
import { ContextKey } from '../../support/async-context.js';
import type { Claim, Query } from '../shared/durable-queue.js';
import { rowsOf } from '../shared/sql-dialect.js';
import {
  Transactional,
  transactionManager,
  type Transaction,
  type TransactionManager,
  type TransactionOptions,
} from '../transactions/index.js';
import type { Listener } from './listeners.js';

interface Delivery {
  readonly listener: Listener;
  readonly claim: Claim;
  /** Whether a later call of the method can still be the delivery's own, which advice around it repeats. */
  mayBegin: boolean;
  /** That of the last such call. */
  transaction?: Transaction;
  markedIn?: object;
}

/** `default` is the database's, and `none` is for a listener that has no transaction to mark its event in. */
type Isolation = NonNullable<TransactionOptions['isolation']> | 'default' | 'none';

const deliveries = new ContextKey<Delivery | undefined>();

/** For a call that an event published in a delivery leads to, which may be one of the same method. */
export function outsideDelivery<T>(work: () => T): T {
  return deliveries.getStore() ? deliveries.run(undefined, work) : work();
}

export class CommittedOnce {
  readonly #app: App;
  /** By listener: what its last delivery had, or before that what it declares. */
  readonly #isolations = new Map<string, Isolation>();
  #defaultIsolation: string | undefined;

  constructor(app: App) {
    this.#app = app;
  }

  /** @param call Calls the listener. */
  async deliver(listener: Listener, claim: Claim, call: () => Promise<void>): Promise<void> {
    const isolation = await this.#expectedIsolation(listener);
    if (keepsSnapshot(isolation)) await claim.prepareForSnapshot(isolation === 'serializable');
    const delivery = { listener, claim, mayBegin: true };
    try {
      await deliveries.run(delivery, call);
    } finally {
      delivery.mayBegin = false;
    }
  }

  /** Called inside all advice, as any listener begins. */
  joinTransaction({ methodName, beanName }: JoinPoint): void {
    const delivery = deliveries.getStore();
    if (!delivery?.mayBegin || beanName !== delivery.listener.bean || methodName !== delivery.listener.member) return;
    // The listener calls itself.
    if (delivery.transaction?.isOpen) return;
    const { listener, claim } = delivery;
    const manager = transactionManager(this.#app);
    const status = manager?.status;
    if (!status || status.readOnly || manager.isIsolated) {
      this.#isolations.set(listener.name, 'none');
      delivery.mayBegin = false;
      return;
    }
    this.#isolations.set(listener.name, status.isolation ?? 'default');
    if (keepsSnapshot(status.isolation)) claim.stopHeartbeats();
    delivery.transaction = manager.current!;
    status.beforeCommit(async () => {
      if (delivery.markedIn === status.root) return;
      delivery.markedIn = status.root;
      await claim.markDone(queryThrough(manager));
    });
    status.afterCommit(() => delivery.markedIn === status.root && claim.noteCommitted());
  }

  async #expectedIsolation(listener: Listener): Promise<string | undefined> {
    const manager = transactionManager(this.#app);
    if (!manager) return undefined;
    const isolation = this.#isolations.get(listener.name) ?? this.#declaredIsolation(listener);
    this.#isolations.set(listener.name, isolation);
    if (isolation !== 'default') return isolation;
    // If the source cannot be had, a listener that needs it will say so.
    return (this.#defaultIsolation ??= await defaultIsolationOf(manager).catch(() => undefined));
  }

  #declaredIsolation({ bean, member }: Listener): Isolation {
    const method = this.#app.explain(bean).methods.find(({ name, kind }) => !kind && name === member);
    const use = method?.annotations.find(({ name }) => name === Transactional.name);
    return (use?.value as TransactionOptions | undefined)?.isolation ?? 'default';
  }
}

function keepsSnapshot(isolation: string | undefined): boolean {
  return isolation === 'repeatable read' || isolation === 'serializable';
}

async function defaultIsolationOf(manager: TransactionManager): Promise<string> {
  const { rows } = await queryThrough(manager)("select current_setting('default_transaction_isolation') as level", []);
  return (rows[0] as { level: string }).level;
}

export function queryThrough(manager: TransactionManager): Query {
  const { adapter } = manager;
  if (!adapter.query) {
    throw new HeddleError('NOT_DURABLE', "Durable events cannot be stored in this app's transactions.", {
      hint: 'They need a source on PostgreSQL, whose adapter has a query(client, sql, values) method.',
    });
  }
  return async (sql, values) => ({
    rows: [...rowsOf(await manager.statement((client) => adapter.query!(client, sql, values ?? [])))],
  });
}
