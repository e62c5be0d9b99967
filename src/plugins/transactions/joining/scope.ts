// The client that pgAdapter() gives for a transaction or savepoint.
import { transactionEnded } from '../errors.js';
import type { Callback, Pool, Query } from './driver.js';
import type { Savepoint, Savepoints } from './savepoints.js';
import type { Session } from './session.js';

/**
 * To users, who see it as the live bean, it is the joining pool until its transaction ends. Drizzle tells a pool by the
 * name of its class.
 */
export class TransactionPool {
  hasEnded = false;
  /** The clients that have been given back, for the next `connect()`. */
  readonly idle: object[] = [];

  constructor(
    readonly pool: Pool,
    readonly session: Session,
    readonly savepoints: Savepoints,
    readonly savepoint?: Savepoint,
  ) {}

  query(query: Query, values?: unknown, callback?: unknown): unknown {
    return this.hasEnded ? refuse(callback ?? values) : this.pool.query(query, values, callback);
  }

  connect(callback?: Callback): unknown {
    return this.hasEnded ? refuse(callback) : this.pool.connect(callback);
  }
}

function refuse(callback: unknown): Promise<never> | undefined {
  const refused = Promise.reject(transactionEnded());
  return typeof callback === 'function' ? void refused.catch(callback as Callback) : refused;
}
