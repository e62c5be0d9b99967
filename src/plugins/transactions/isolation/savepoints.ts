// Under isolate(), the code's transactions are savepoints. This makes them refuse what a real transaction would.
import type { TransactionAdapter } from '../adapter.js';
import { DATABASE, rowsOf, type KnowsDatabase, type Send } from '../../shared/sql-dialect.js';
import { isInFailedTransaction } from '../errors.js';
import type { Emulation } from './emulation.js';
import { emulateMysql } from './mysql.js';
import { emulatePostgres } from './postgres.js';
import { emulateSqlite } from './sqlite.js';

/** What a savepoint stands for. A `statement` is outside any transaction, and so is committed by itself. */
export type Role = 'transaction' | 'statement' | 'savepoint';

/** For an adapter's `intercept` to say that its library begins or ends a transaction on the borrowed client. */
export interface OwnTransaction {
  begin(readOnly: boolean | undefined): Promise<void>;
  end(commits: boolean): Promise<void>;
}

const NO_EMULATION: Emulation = { forbidWrites: async () => async () => {} };
const ignore = () => {};

export class IsolatedSavepoints<Client> {
  readonly #adapter: TransactionAdapter<Client> & KnowsDatabase<Client>;
  #emulation = NO_EMULATION;
  /** There is one connection, so they form a stack. Only those from `enter` may leave it out of turn. */
  readonly #open: Savepoint[] = [];

  constructor(adapter: TransactionAdapter<Client>) {
    this.#adapter = adapter;
  }

  /** Finds out which database `client`, the isolation's own, is on. */
  async prepare(client: Client): Promise<void> {
    const adapter = this.#adapter;
    const database = adapter[DATABASE];
    const dialect = database?.dialectOf(client);
    if (dialect === 'sqlite') this.#emulation = await emulateSqlite(this.#sender(client));
    else if (dialect === 'mysql') this.#emulation = await emulateMysql();
    else if (adapter.query) {
      // Other databases speak PostgreSQL's protocol too. The rollback also gives back the locks that were taken.
      const done = new Error('The savepoint rolls back.');
      let isPostgres = false;
      try {
        await adapter.savepoint!(client, async (own) => {
          const [row] = await this.#sender(own)('select version() as version');
          isPostgres = String(row?.version).startsWith('PostgreSQL');
          if (isPostgres)
            this.#emulation = await emulatePostgres(this.#sender(own), database?.watch.bind(database, client));
          throw done;
        });
      } catch (error) {
        if (isPostgres && this.#emulation === NO_EMULATION) throw error;
      }
    }
  }

  get innermost(): OwnTransaction | undefined {
    return this.#open.at(-1);
  }

  /** As the adapter's `savepoint`. */
  async run(client: Client, role: Role, readOnly: boolean | undefined, run: (client: Client) => Promise<void>) {
    const outer = this.#open.at(-1);
    let savepoint: Savepoint | undefined;
    // In production, what leaves a read-only transaction has a connection of its own, and may write.
    await outer?.allowWrites(false);
    try {
      await this.#adapter.savepoint!(client, async (own) => {
        savepoint = this.#push(this.#sender(own));
        try {
          if (role === 'transaction') await savepoint.begin(readOnly);
          if (role === 'savepoint') await savepoint.setReadOnly(outer?.isReadOnly);
          await run(own);
          await savepoint.end(true);
        } catch (error) {
          await savepoint.end(false);
          throw error;
        }
      });
    } finally {
      if (savepoint) this.#open.splice(this.#open.indexOf(savepoint));
      await this.#resume();
    }
  }

  /** For a library's transaction on a joining pool, which makes and ends the savepoint itself, and then leaves. */
  async enter(send: Send): Promise<{ readonly transaction: Savepoint; leave(): Promise<void> }> {
    await this.#open.at(-1)?.allowWrites(false);
    const transaction = this.#push(send);
    const leave = async () => {
      const index = this.#open.indexOf(transaction);
      if (index !== -1) this.#open.splice(index, 1);
      if (index === this.#open.length) await this.#resume();
    };
    return { transaction, leave };
  }

  #push(send: Send): Savepoint {
    const savepoint = new Savepoint(this.#emulation, send, this.#open.length === 0);
    this.#open.push(savepoint);
    return savepoint;
  }

  async #resume(): Promise<void> {
    const outer = this.#open.at(-1);
    // This fails only where the outer one is past saving.
    await outer?.setReadOnly(outer.isReadOnly).catch(ignore);
  }

  #sender(client: Client): Send {
    const adapter = this.#adapter;
    const query = adapter.query?.bind(adapter) ?? adapter[DATABASE]?.query;
    return async (sql, values = []) => rowsOf(await query!(client, sql, values));
  }
}

class Savepoint implements OwnTransaction {
  isReadOnly = false;
  #allowWrites: ((isLast: boolean) => Promise<unknown>) | undefined;
  #restoreSettings: ((commits: boolean) => Promise<unknown>) | undefined;

  /** @param isAlone Whether it is directly in the isolation. If not, the one around it may still mend a constraint. */
  constructor(
    readonly emulation: Emulation,
    readonly send: Send,
    readonly isAlone: boolean,
  ) {}

  async begin(readOnly: boolean | undefined): Promise<void> {
    this.#restoreSettings = await this.emulation.saveSettings?.(this.send);
    await this.setReadOnly(readOnly);
  }

  async setReadOnly(readOnly = false): Promise<void> {
    this.isReadOnly = readOnly;
    if (readOnly) this.#allowWrites = await this.emulation.forbidWrites(this.send);
  }

  async allowWrites(isLast: boolean): Promise<void> {
    await this.#allowWrites?.(isLast);
    this.#allowWrites = undefined;
  }

  async end(commits: boolean): Promise<void> {
    try {
      await this.allowWrites(true);
      if (commits && this.isAlone) await this.emulation.checkDeferred?.(this.send);
      await this.#restoreSettings?.(commits);
    } catch (error) {
      // The adapter says why an aborted transaction cannot be committed.
      if (commits && !isInFailedTransaction(error)) throw error;
    }
    this.isReadOnly = false;
    this.#allowWrites = this.#restoreSettings = undefined;
  }
}
