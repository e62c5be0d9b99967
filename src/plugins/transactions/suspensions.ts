// Keeps transactions that wait for a second connection from using up their pool, where they would wait for ever.
import { HeddleError } from '../../index.js';
import type { Source } from './source.js';
import type { TransactionState } from './transaction.js';

export class Suspensions<Client> {
  /** The transactions that hold a connection while they wait for work on another, and how often each does. */
  readonly #suspended = new Map<TransactionState<Client>, number>();

  /** @param sizeOf The most connections that a source opens, if that is known. */
  constructor(
    private readonly source: Source<Client>,
    private readonly sizeOf: (source: Client) => number | undefined,
  ) {}

  /**
   * Gives what to call after the wait.
   *
   * @throws {HeddleError} `NO_SECOND_CONNECTION` if every connection would be held by a transaction that waits.
   */
  add(transaction: TransactionState<Client>, who: string): () => void {
    const suspended = this.#suspended;
    const source = this.source.readOr(transaction.origin);
    const size = this.sizeOf(source) ?? Infinity;
    const waiting = [...new Set(suspended.keys()).add(transaction)].filter(({ isOpen }) => isOpen);
    if (waiting.length >= size && waiting.filter(({ origin }) => this.source.sharesPool(origin)).length >= size) {
      const [reason, hint] =
        size === 1
          ? ['the database has only one', "Make the call before or after the transaction, or use 'NESTED'."]
          : [`all ${size} are held by transactions that wait for one`, 'Raise the size of the pool.'];
      const summary = `Inside a transaction, ${who} needs a second connection, and ${reason}.`;
      throw new HeddleError('NO_SECOND_CONNECTION', summary, { hint });
    }
    suspended.set(transaction, (suspended.get(transaction) ?? 0) + 1);
    return () => {
      const left = suspended.get(transaction)! - 1;
      if (left > 0) suspended.set(transaction, left);
      else suspended.delete(transaction);
    };
  }
}
