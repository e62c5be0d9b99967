// The savepoints on one connection. Heddle's own nest, but those that stand for a library's transactions can overlap.
import { rolledBack } from '../errors.js';
import type { Result } from './driver.js';
import { LocalSettings } from './local-settings.js';
import type { Session } from './session.js';

/** Who makes savepoints. */
export class Owner {
  /** How many it has sent. */
  statements = 0;
  readonly made: Savepoint[] = [];
}

export interface Savepoint {
  readonly name: string;
  /** Its place in the stack. */
  readonly index: number;
  readonly owner: Owner;
  /** The counts of all statements, and of its owner's, when it was made. */
  readonly all: number;
  readonly own: number;
  /** Its owner is done with it. It stays while a later one is open, since releasing it would release that too. */
  isEnded: boolean;
}

/** Writing or locking a row gives the savepoint a transaction id. A rollback would release advisory locks too. */
const LOCKS = `select count(*)::text from pg_locks where pid = pg_backend_pid() and locktype in ('transactionid', 'advisory')`;

export class Savepoints {
  /** How many of the libraries' own transactions are open. */
  innerTransactions = 0;
  #localSettings: LocalSettings | undefined;
  readonly #session: Session;
  readonly #stack: Savepoint[] = [];
  #made = 0;
  #statements = 0;

  constructor(session: Session) {
    this.#session = session;
  }

  get last(): Savepoint | undefined {
    return this.#stack.at(-1);
  }

  get localSettings(): LocalSettings {
    return (this.#localSettings ??= new LocalSettings(this.#session));
  }

  /** Sends what looks like a read, and counts it only if the server says that a rollback would undo something. */
  async countUnlessRead<T>(send: () => Promise<T>): Promise<T> {
    const locksAround = async (sql: string) => {
      const results = (await this.#session.send(sql)) as unknown as Result[];
      return results.find(({ command }) => command === 'SELECT')!.rows[0]!.count;
    };
    const before = await locksAround(`savepoint heddle_read; ${LOCKS}`);
    this.#statements++;
    const result = await send();
    if ((await locksAround(`${LOCKS}; release savepoint heddle_read`)) === before) this.#statements--;
    return result;
  }

  count(owner?: Owner): void {
    this.#statements++;
    if (owner) owner.statements++;
  }

  async make(owner: Owner): Promise<Savepoint> {
    const name = `heddle_${++this.#made}`;
    await this.#session.send(`savepoint ${name}`);
    const index = this.#stack.length;
    const savepoint = { name, index, owner, all: this.#statements, own: owner.statements, isEnded: false };
    this.#stack.push(savepoint);
    owner.made.push(savepoint);
    return savepoint;
  }

  /** False once an earlier one has been rolled back. */
  has(savepoint: Savepoint): boolean {
    return this.#stack[savepoint.index] === savepoint;
  }

  /** Whether another's savepoint is open after `savepoint`, or after the start of the transaction. */
  isCovered(savepoint: Savepoint | undefined): boolean {
    for (let index = (savepoint?.index ?? -1) + 1; index < this.#stack.length; index++) {
      const { isEnded, owner } = this.#stack[index]!;
      if (!isEnded && owner !== savepoint?.owner) return true;
    }
    return false;
  }

  /** Whether a rollback to `savepoint` would take work along that is not its owner's. */
  isShared(savepoint: Savepoint): boolean {
    const { all, own, owner } = savepoint;
    return this.#statements - all > owner.statements - own || this.isCovered(savepoint);
  }

  /** Keeps the work since `savepoint`. Rejects if the server has aborted it. */
  async release(savepoint: Savepoint): Promise<void> {
    if (!this.has(savepoint)) throw rolledBack('another that overlapped it was rolled back');
    if (!this.isCovered(savepoint)) return this.#remove(savepoint, '');
    await this.#session.send('select 1');
    this.abandon(savepoint);
  }

  async rollBack(savepoint: Savepoint, keep: boolean): Promise<void> {
    if (!this.has(savepoint)) return;
    const sql = `rollback to savepoint ${savepoint.name};`;
    if (keep) {
      await this.#session.send(sql);
      this.#stack.length = savepoint.index + 1;
    } else await this.#remove(savepoint, sql);
    // Only its owner's statements are taken off the counts, so an earlier savepoint never misses another's.
    this.#statements -= savepoint.owner.statements - savepoint.own;
    savepoint.owner.statements = savepoint.own;
  }

  /** Ends it and its owner's later ones, without a word to the server. */
  abandon(savepoint: Savepoint): void {
    const { made } = savepoint.owner;
    for (const later of made.splice(made.lastIndexOf(savepoint))) later.isEnded = true;
  }

  async #remove({ index }: Savepoint, before: string): Promise<void> {
    while (this.#stack[index - 1]?.isEnded) index--;
    await this.#session.send(`${before}release savepoint ${this.#stack[index]!.name}`);
    this.#stack.length = index;
  }
}
