// A transaction that a library begins on a client of the joining pool. It is really a savepoint.
import { HeddleError } from '../../../index.js';
import { warn } from '../../../support/reports.js';
import { rowsOf } from '../../shared/sql-dialect.js';
import { isInFailedTransaction, statementFailed } from '../errors.js';
import type { IsolatedSavepoints } from '../isolation/savepoints.js';
import { appOfSource } from '../source.js';
import type { TransactionState } from '../transaction.js';
import { controlRefused, modeDiffers } from './errors.js';
import { Owner, type Savepoint } from './savepoints.js';
import type { TransactionPool } from './scope.js';
import type { Modes } from './sql.js';

type Isolation = IsolatedSavepoints<TransactionPool>;

const OVERLAP_HINT = "Await each such transaction before other work, or use propagation 'NESTED', which takes turns.";

export class InnerTransaction extends Owner {
  readonly #scope: TransactionPool;
  #start!: Savepoint;
  /** The library's own savepoints. They get other names, since two overlapping transactions would choose the same. */
  readonly #named: { readonly name: string; readonly savepoint: Savepoint }[] = [];
  readonly #isolation: Isolation | undefined;
  #emulated: Awaited<ReturnType<Isolation['enter']>> | undefined;

  /** @param isolation Given if it would be a real transaction, were it not for `isolate()`. */
  constructor(
    readonly host: TransactionState<TransactionPool>,
    isolation: Isolation | undefined,
  ) {
    super();
    this.#scope = host.client;
    this.#isolation = isolation;
  }

  get isOutermost(): boolean {
    return this.#isolation !== undefined;
  }

  async begin(modes: Modes): Promise<void> {
    const { session, savepoints } = this.#scope;
    if (!this.isOutermost) await this.setModes(modes);
    this.#emulated = await this.#isolation?.enter(async (sql, values) => rowsOf(await session.send(sql, values)));
    try {
      this.#start = await savepoints.make(this);
      await this.#emulated?.transaction.begin(modes.readOnly);
    } catch (error) {
      await this.#emulated?.leave();
      throw error;
    }
    savepoints.innerTransactions++;
  }

  /** Sends one of its statements by `work`. */
  run<T>(sql: string, values: unknown, work: () => Promise<T>): Promise<T> {
    const { savepoints } = this.#scope;
    savepoints.count(this);
    if (this.isOutermost) return work();
    return savepoints.localSettings.run(this, sql, values, work, () => {
      const reason = "two of a library's own transactions overlapped, and gave one setting different values";
      this.host.failure ??= { reason, cause: undefined };
      throw controlRefused(`On one connection, ${reason}.`, OVERLAP_HINT);
    });
  }

  async setModes({ isolation, readOnly }: Modes): Promise<void> {
    if (this.#emulated) return readOnly ? await this.#emulated.transaction.setReadOnly(true) : undefined;
    const { session } = this.#scope;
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
      await this.#emulated?.transaction.end(true);
      await savepoints.localSettings.end(this);
      await savepoints.release(this.#start);
    } catch (error) {
      const cause = session.failure;
      await this.rollBack();
      // The server would answer ROLLBACK, which most libraries take for a success.
      throw isInFailedTransaction(error) ? statementFailed({ cause }) : error;
    }
    savepoints.innerTransactions--;
    await this.#emulated?.leave();
  }

  async rollBack(): Promise<void> {
    const { session, savepoints } = this.#scope;
    savepoints.innerTransactions--;
    await this.#rollBackTo(this.#start, false);
    // The rollback leaves the settings of one that overlapped it and has committed.
    await savepoints.localSettings.end(this).catch((error: unknown) => session.failure ?? Promise.reject(error));
    await this.#emulated?.leave();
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
      warn(appOfSource(this.#scope.pool), new HeddleError('TRANSACTION_ROLLED_BACK', summary, { hint: OVERLAP_HINT }));
    }
    await savepoints.rollBack(savepoint, keep);
  }
}

const accessMode = (readOnly: boolean) => (readOnly ? 'read only' : 'read write');

/** PostgreSQL treats these two alike. */
const levelOf = (isolation: string) => (isolation === 'read uncommitted' ? 'read committed' : isolation);
