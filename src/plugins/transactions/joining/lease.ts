// What the joining pool gives out as a client inside a transaction: a share of that transaction's connection.
import { EventEmitter } from 'node:events';
import { clearTimeout, setTimeout } from 'node:timers';
import type { TransactionManager } from '../manager.js';
import type { TransactionState } from '../transaction.js';
import { takeTurn } from './caller.js';
import type { Client, Query, Result, Submittable } from './driver.js';
import { wouldEndTransaction } from './errors.js';
import { InnerTransaction } from './inner-transaction.js';
import type { TransactionPool } from './scope.js';
import type { Control } from './sql.js';
import { counted, dispatch, send, type Route } from './statement.js';

type State = TransactionState<TransactionPool>;

/**
 * Under `isolate()`, other work waits for a library's transaction, as it could otherwise be rolled back with it. But the
 * transaction may be waiting for that work, so it lets it in after this many milliseconds without a statement.
 */
const PATIENCE = 200;

const RELAYED: ReadonlySet<unknown> = new Set(['error', 'end', 'notice', 'notification']);

export class Lease extends EventEmitter {
  /** Gives nothing back to the pool, but rolls back a transaction that was left open on this client. */
  release!: (discard?: unknown) => void;
  readonly #manager: TransactionManager<TransactionPool>;
  /** It stays tied to this, whoever uses it. */
  readonly #transaction: State;
  /** Whether it was taken outside the code's transactions, under `isolate()`. */
  readonly #isOutside: boolean;
  #inner: InnerTransaction | undefined;
  /** Whether BEGIN has been asked for since `connect()`, though it may have been refused. */
  #hasBegun = false;
  #pending = 0;
  /** Each lets one more of the pending statements go on. */
  readonly #waiting: (() => void)[] = [];
  #held: { readonly transaction: State; readonly timer: NodeJS.Timeout } | undefined;

  static of(manager: TransactionManager<TransactionPool>): Lease {
    const transaction = manager.enclosing as State;
    transaction.checkOpen();
    const idle = manager.status && (transaction.client.idle as Lease[]);
    // Kysely runs its onCreateConnection for each client that it has not seen.
    const lease = idle?.pop() ?? new Lease(manager, idle ? transaction : transaction.root, !idle);
    let isReleased = false;
    lease.#hasBegun = false;
    lease.release = () => {
      if (isReleased) return;
      isReleased = true;
      // If this fails, the savepoint stays open, and so the transaction around it does not commit.
      if (lease.#inner || (lease.#hasBegun && lease.#pending > 0)) void lease.query('rollback', () => {});
      else if (lease.#pending === 0) idle?.push(lease);
    };
    return lease;
  }

  private constructor(manager: TransactionManager<TransactionPool>, transaction: State, isOutside: boolean) {
    super();
    this.#manager = manager;
    this.#transaction = transaction;
    this.#isOutside = isOutside;
    this.on('newListener', (event: string) => {
      if (RELAYED.has(event) && transaction.isOpen) transaction.client.session.relay(event, this);
    });
  }

  query(query: Query, values?: unknown, callback?: unknown): Promise<Result> | Submittable | undefined {
    return dispatch(this.#route, query, values, callback);
  }

  /** The connection is the transaction's, so it stays open. */
  end(callback?: () => void): Promise<void> | undefined {
    this.release();
    return callback ? void Promise.resolve().then(callback) : Promise.resolve();
  }

  readonly #route: Route = {
    timeout: () => this.#manager.savepointTimeout,
    run: (work, statement) => this.#inOrder(false, (transaction) => counted(transaction, work, statement, this.#inner)),
    control: (control, query, values) => {
      this.#hasBegun ||= control.kind === 'begin';
      const hasBegun = this.#hasBegun;
      return this.#inOrder(control, async (transaction) => {
        const command = await this.#control(control, transaction, hasBegun);
        if (command) return { command, rowCount: null, oid: null, rows: [], fields: [] };
        transaction.client.savepoints.count(this.#inner);
        return send(transaction.client.session, query, values);
      });
    },
  };

  /** Gives the server's tag for the statement, or nothing if it is to be sent as it is. */
  async #control(control: Control, transaction: State, hasBegun: boolean): Promise<string | undefined> {
    const inner = this.#inner;
    switch (control.kind) {
      case 'begin':
        if (!inner) {
          const isOutermost = this.#isOutside && !this.#manager.status;
          const begun = new InnerTransaction(transaction, isOutermost ? this.#manager.isolatedSavepoints : undefined);
          await begun.begin(control.modes);
          this.#inner = begun;
        } else await inner.setModes(control.modes);
        return 'BEGIN';
      case 'set':
        await inner?.setModes(control.modes);
        return inner && 'SET';
      case 'commit':
      case 'rollback':
        // A ROLLBACK often follows a BEGIN or COMMIT that failed, and its error would hide theirs.
        if (!inner && (control.kind === 'commit' || !hasBegun)) throw wouldEndTransaction();
        this.#inner = undefined;
        await (control.kind === 'commit' ? inner?.commit() : inner?.rollBack());
        return control.kind.toUpperCase();
      case 'other':
        throw wouldEndTransaction();
      default:
        return (await inner?.control(control.kind, control.name))
          ? control.kind.split(' ')[0]!.toUpperCase()
          : undefined;
    }
  }

  /** A client's statements run in the order of the calls, though they may take their turns in different savepoints. */
  async #inOrder<T>(control: Control | false, work: (transaction: State) => Promise<T>): Promise<T> {
    // Waiting on the promise of the statement before would count as handling its failure.
    if (this.#pending++ > 0) await new Promise<void>((resolve) => this.#waiting.push(resolve));
    const manager = this.#manager;
    const own = this.#inner?.host ?? this.#transaction;
    let turnIn: State | undefined;
    try {
      own.checkOpen();
      if (this.#isOutside && !this.#inner && (!control || control.kind !== 'begin')) {
        return await manager.statement(() => work(manager.enclosing as State));
      }
      // A NESTED method may be handed the client, and must not wait for its own savepoint.
      const current = manager.enclosing as State | undefined;
      const transaction = isWithin(current, own) ? current : own;
      if (this.#held?.transaction === transaction) {
        clearTimeout(this.#held.timer);
        this.#held = undefined;
      } else {
        const turn = takeTurn(manager, transaction);
        if (turn) await turn;
      }
      turnIn = transaction;
      transaction.checkOpen();
      return await work(transaction);
    } finally {
      this.#pending--;
      if (turnIn && this.#inner?.isOutermost && this.#inner.host === turnIn) this.#hold(turnIn);
      else turnIn?.turns.pass();
      this.#waiting.shift()?.();
    }
  }

  #hold(transaction: State): void {
    const timer = setTimeout(() => {
      this.#held = undefined;
      transaction.turns.pass();
    }, PATIENCE);
    this.#held = { transaction, timer };
  }

  static {
    // What libraries read of a client, and may call without disturbing the transaction.
    const fields = ['database', 'host', 'port', 'user', 'ssl', 'processID', 'secretKey', 'connectionParameters'];
    const methods = ['escapeIdentifier', 'escapeLiteral', 'getTypeParser', 'setTypeParser', 'getTransactionStatus'];
    for (const key of [...fields, ...methods]) {
      Object.defineProperty(this.prototype, key, {
        get(this: Lease) {
          const { client } = this.#transaction.client.session;
          const value: unknown = client[key as keyof Client];
          return typeof value === 'function' ? value.bind(client) : value;
        },
      });
    }
  }
}

function isWithin(transaction: State | undefined, outer: State): transaction is State {
  while (transaction && transaction !== outer) transaction = transaction.parent;
  return transaction !== undefined;
}
