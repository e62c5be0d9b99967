// A transaction that a library begins on a client of the joining pool. It is really a savepoint.
import { HeddleError } from '../../../index.js';
import { rolledBack } from '../errors.js';
import type { TransactionState } from '../transaction.js';
import { controlRefused } from './errors.js';
import { Owner, type Savepoint } from './savepoints.js';
import type { TransactionPool } from './scope.js';
import type { Modes } from './sql.js';

const OVERLAP_HINT = "Await each such transaction before other work, or use propagation 'NESTED', which takes turns.";

export class InnerTransaction extends Owner {
  readonly #scope: TransactionPool;
  #start!: Savepoint;
  /** The library's own savepoints. They get other names, since two overlapping transactions would choose the same. */
  readonly #named: { readonly name: string; readonly savepoint: Savepoint }[] = [];

  /** @param isOutermost Whether it would be a real transaction, were it not for `isolate()`. */
  constructor(
    readonly host: TransactionState<TransactionPool>,
    readonly isOutermost: boolean,
  ) {
    super();
    this.#scope = host.client;
  }

  async begin(modes: Modes): Promise<void> {
    if (!this.isOutermost) await this.setModes(modes);
    this.#start = await this.#scope.savepoints.make(this);
    if (this.isOutermost) await this.setModes(modes);
  }

  async setModes({ isolation, readOnly }: Modes): Promise<void> {
    const { session } = this.#scope;
    if (this.isOutermost) {
      // The server takes this back at the end of the savepoint.
      if (readOnly) await session.send('set transaction read only');
      return;
    }
    const { status } = this.host;
    if (readOnly !== undefined && readOnly !== status.readOnly) {
      throw modeDiffers(accessMode(readOnly), accessMode(status.readOnly));
    }
    if (isolation === undefined) return;
    const outer = status.isolation ?? (await session.send('show transaction_isolation')).rows[0]!.transaction_isolation;
    if (levelOf(isolation) !== levelOf(outer as string)) throw modeDiffers(isolation, outer as string);
  }

  async commit(): Promise<void> {
    const { session, savepoints } = this.#scope;
    try {
      await savepoints.release(this.#start);
    } catch (error) {
      // The server would answer ROLLBACK, which most libraries take for a success.
      const cause = session.failure;
      await this.rollBack();
      throw (error as { code?: unknown }).code === '25P02'
        ? rolledBack('one of its statements failed', { cause })
        : error;
    }
  }

  rollBack(): Promise<void> {
    return this.#rollBackTo(this.#start, false);
  }

  /** False if it knows no savepoint of that name. */
  async control(kind: 'savepoint' | 'release' | 'rollback to', name: string): Promise<boolean> {
    const { savepoints } = this.#scope;
    if (kind === 'savepoint') return this.#named.push({ name, savepoint: await savepoints.make(this) }) > 0;
    const index = this.#named.findLastIndex((each) => each.name === name);
    if (index === -1) return false;
    const { savepoint } = this.#named[index]!;
    await (kind === 'release' ? savepoints.release(savepoint) : this.#rollBackTo(savepoint, true));
    this.#named.length = kind === 'release' ? index : index + 1;
    return true;
  }

  async #rollBackTo(savepoint: Savepoint, keep: boolean): Promise<void> {
    const { savepoints } = this.#scope;
    if (savepoints.has(savepoint) && savepoints.isShared(savepoint)) {
      const reason = "a library's own transaction rolled back, and other statements had run while it was open";
      if (!this.isOutermost) {
        this.host.failure ??= { reason, cause: this.#scope.session.failure };
        if (!keep) savepoints.abandon(savepoint);
        return;
      }
      const summary = `Under isolate(), ${reason}. What those wrote is gone too.`;
      process.emitWarning(new HeddleError('TRANSACTION_ROLLED_BACK', summary, { hint: OVERLAP_HINT }));
    }
    await savepoints.rollBack(savepoint, keep);
  }
}

const accessMode = (readOnly: boolean) => (readOnly ? 'read only' : 'read write');

/** PostgreSQL treats these two alike. */
const levelOf = (isolation: string) => (isolation === 'read uncommitted' ? 'read committed' : isolation);

function modeDiffers(inner: string, outer: string): HeddleError {
  return controlRefused(
    `A ${inner} transaction cannot begin inside one that is ${outer}, where it would be a savepoint.`,
    "Give @Transactional the same mode, or make the call with propagation 'NOT_SUPPORTED'.",
  );
}
