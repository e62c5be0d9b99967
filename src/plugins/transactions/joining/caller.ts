// How a joining source, which every caller shares, finds the transaction of the one that is calling.
import { HeddleError } from '../../../index.js';
import type { TransactionManager } from '../manager.js';
import { frames } from '../status.js';
import type { TransactionState } from '../transaction.js';

const isolated = new WeakMap<object, TransactionManager>();
const itself = (source: unknown) => source;

/**
 * The manager whose `enclosing` transaction takes the caller's statements on `source`; nothing if they run by themselves.
 * That transaction may have ended. If the manager has no `status`, it is that of `isolate()`.
 *
 * @throws {HeddleError} `TRANSACTION_SOURCE_MISMATCH` for one tenant's source in another's transaction.
 * @param sharedBy Where several sources share their connections: gives the object that stands for them all.
 */
export function managerOf<Client>(source: object, sharedBy = itself): TransactionManager<Client> | undefined {
  for (let frame = frames.getStore(); frame; frame = frame.outer) {
    // The frame of an earlier release's copy has no origin.
    const transaction = frame.transaction as Partial<TransactionState<Client>> | undefined;
    const manager = frame.manager as TransactionManager<Client>;
    // If the status differs, a nearer frame has suspended it.
    if (!transaction?.origin || manager.status !== transaction.status) continue;
    if (sharedBy(transaction.origin.source) === source) return manager;
    // The caller's own source, in another tenant's transaction. Any other pool is none of this manager's business.
    if (sharedBy(manager.sourceOr(transaction.origin)) === source) manager.checkSource();
  }
  return isolated.get(source) as TransactionManager<Client> | undefined;
}

/** The `intercept` of a joining source's adapter. It changes nothing but what `managerOf` gives. */
export function interceptJoining(source: unknown, _borrow: unknown, manager?: unknown): () => void {
  if (isolated.has(source as object)) {
    throw new HeddleError('ALREADY_ISOLATED', 'Another app has isolated this source already.', {
      hint: 'Apps that are isolated at the same time need a pool each.',
    });
  }
  isolated.set(source as object, manager as TransactionManager);
  return () => isolated.delete(source as object);
}

/** Only a savepoint can keep the turn for ever, so behind other statements the wait has no limit. */
export function takeTurn<Client>(
  manager: TransactionManager<Client>,
  transaction: TransactionState<Client>,
): Promise<void> | undefined {
  transaction.checkOpen();
  return transaction.turns.take(transaction.savepoints > 0 ? manager.savepointTimeout : Infinity);
}

/** Runs one statement in the caller's transaction, when its turn has come. */
export async function inTurn<Client, T>(
  manager: TransactionManager<Client>,
  work: (transaction: TransactionState<Client>) => PromiseLike<T>,
): Promise<T> {
  if (!manager.status) return await manager.statement(() => work(manager.enclosing as TransactionState<Client>));
  const transaction = manager.enclosing as TransactionState<Client>;
  const turn = takeTurn(manager, transaction);
  if (turn) await turn;
  try {
    transaction.checkOpen();
    return await work(transaction);
  } finally {
    transaction.turns.pass();
  }
}
