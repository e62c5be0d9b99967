// Ends the SET LOCAL of a library's own transaction with it, though it is only a savepoint.
import { rowsOf, type Send } from '../../shared/sql-dialect.js';
import { Settings, type SettingValues } from '../settings.js';
import type { Session } from './session.js';

interface Holder {
  readonly host: { readonly isOpen: boolean };
}

/** One for a connection. Transactions that overlap share their settings, so those end with the last of them. */
export class LocalSettings {
  readonly #settings = new Settings();
  readonly #send: Send;
  readonly #holders = new Set<Holder>();
  #saved: SettingValues = new Map();
  #since = 0;

  constructor(session: Session) {
    this.#send = async (sql, values) => rowsOf(await session.send(sql, values));
  }

  /** Sends a statement of `holder` by `work`. Calls `onConflict` if it has changed a setting that another has made. */
  async run<T>(holder: Holder, sql: string, values: unknown, work: () => Promise<T>, onConflict: () => never) {
    const since = this.#settings.now;
    if (!this.#settings.note(sql, values)) return await work();
    // One that was left open has been rolled back with the savepoint around it.
    for (const other of this.#holders) if (!other.host.isOpen) this.#holders.delete(other);
    if (this.#holders.size === 0) this.#since = since;
    const before = await this.#settings.read(this.#send);
    // Only custom ones can be new. Others may have come into sight with a role that the restore takes away.
    const custom = [...before].filter(([name]) => name.includes('.') && !this.#saved.has(name));
    this.#saved = this.#holders.size === 0 ? before : new Map([...this.#saved, ...custom]);
    this.#holders.add(holder);
    const result = await work();
    if (this.#holders.size === 1) return result;
    const after = await this.#settings.read(this.#send);
    for (const [name, value] of this.#saved) {
      if (before.has(name) && after.has(name) && before.get(name) !== value && before.get(name) !== after.get(name))
        onConflict();
    }
    return result;
  }

  async end(holder: Holder): Promise<void> {
    if (!this.#holders.delete(holder) || this.#holders.size > 0) return;
    await this.#settings.restore(this.#send, this.#saved, this.#since);
  }
}
