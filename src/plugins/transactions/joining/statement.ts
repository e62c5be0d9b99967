// Takes a call of query() in any of its forms to the transaction's connection.
import type { TransactionManager } from '../manager.js';
import type { TransactionState } from '../transaction.js';
import { inTurn } from './caller.js';
import { isCursor, openCursor } from './cursor.js';
import { isSubmittable, textOf, valuesOf, type Callback, type Query, type Result, type Submittable } from './driver.js';
import { wouldEndTransaction } from './errors.js';
import type { InnerTransaction } from './inner-transaction.js';
import type { TransactionPool } from './scope.js';
import type { Session } from './session.js';
import { controlOf, dependsOnBackslashes, type Control } from './sql.js';

type State = TransactionState<TransactionPool>;

/** Missing for the start of a stream, which goes on after its turn. */
export interface Statement {
  readonly query: Query;
  readonly values: unknown;
}

/** How the statements of a client, or of the pool itself, come to their turn. */
export interface Route {
  timeout(): number;
  run<T>(work: (transaction: State) => Promise<T>, statement?: Statement): Promise<T>;
  control(control: Control, query: Query, values: unknown): Promise<Result>;
}

export function dispatch(
  route: Route,
  query: Query,
  values: unknown,
  callback: unknown,
): Promise<Result> | Submittable | undefined {
  if (query === null || query === undefined) throw new TypeError('Client was passed a null or undefined query');
  if (typeof values === 'function') [values, callback] = [undefined, callback ?? values];
  if (isSubmittable(query)) {
    if (callback) query.callback ??= callback;
    return submit(route, query);
  }
  if (typeof query === 'object' && query.callback) {
    callback ??= query.callback;
    query = Object.create(query, { callback: { value: undefined, writable: true } }) as Query;
  }
  if (callback && typeof callback !== 'function') throw new TypeError('callback is not a function');
  const control = controlOf(textOf(query));
  const result = control
    ? route.control(control, query, values)
    : route.run(({ client }) => send(client.session, query, values), { query, values });
  if (!callback) return result;
  // Through the promise, the callback runs in the context of this call, and not in that of the socket.
  void result.then((value) => (callback as Callback)(null, value), callback as Callback);
  return undefined;
}

export function send(session: Session, query: Query, values: unknown): Promise<Result> {
  if (!dependsOnBackslashes(textOf(query))) return session.send(query, values);
  return checkBackslashes(session).then(() => session.send(query, values));
}

async function checkBackslashes(session: Session): Promise<void> {
  const { rows } = await session.send('show standard_conforming_strings');
  if (rows[0]!.standard_conforming_strings !== 'on') throw wouldEndTransaction();
}

function submit(route: Route, query: Submittable): Submittable {
  const text = textOf(query);
  const isControl = controlOf(text) !== undefined;
  const withSession = (use: (session: Session) => Promise<void>, opens = true) =>
    isControl
      ? Promise.reject(wouldEndTransaction())
      : route.run(({ client }) => use(client.session), opens ? undefined : { query, values: undefined });
  if (isCursor(query)) openCursor(query, withSession);
  else {
    withSession(async (session) => {
      if (dependsOnBackslashes(text)) await checkBackslashes(session);
      await session.submit(query, route.timeout());
    }).catch((error: unknown) => query.handleError(error));
  }
  return query;
}

const READS = /^[\s(]*(?:select|with|show)\b/i;
/** A rollback undoes these, though they write nothing. */
const HAS_EFFECTS = /set_config|pg_notify|advisory|;\s*\S/i;

/** Runs `work` in the turn that its caller holds, and notes whose statement a rollback would take along. */
export function counted<T>(
  transaction: State,
  work: (transaction: State) => Promise<T>,
  statement: Statement | undefined,
  inner?: InnerTransaction,
): Promise<T> {
  const { savepoints } = transaction.client;
  if (statement && savepoints.innerTransactions > 0) {
    const sql = textOf(statement.query);
    if (inner) return inner.run(sql, valuesOf(statement.query, statement.values), () => work(transaction));
    if (READS.test(sql) && !HAS_EFFECTS.test(sql)) return savepoints.countUnlessRead(() => work(transaction));
  }
  savepoints.count(inner);
  return work(transaction);
}

/** The route of `pool.query()`, whose statements each stand alone. */
export class PoolRoute implements Route {
  readonly #manager: TransactionManager<TransactionPool>;

  constructor(manager: TransactionManager<TransactionPool>) {
    this.#manager = manager;
  }

  timeout(): number {
    return this.#manager.savepointTimeout;
  }

  run<T>(work: (transaction: State) => Promise<T>, statement?: Statement): Promise<T> {
    return inTurn(this.#manager, (transaction) => counted(transaction, work, statement));
  }

  control(control: Control, query: Query, values: unknown): Promise<Result> {
    return this.run(async ({ client }) => {
      if (!('name' in control) && control.kind !== 'set') throw wouldEndTransaction();
      return await send(client.session, query, values);
    });
  }
}
