// SQLite alters a table by copying it, dropping the original and renaming the copy. With foreign keys on, the drop
// deletes the rows of child tables, and they cannot be switched off inside a transaction. This watches for such drops.
import { HeddleError } from '../../../index.js';

export interface SqliteConnection {
  readonly inTransaction: boolean;
  pragma(text: string, options?: { simple: boolean }): unknown;
  prepare(sql: string): {
    all(...values: unknown[]): unknown[];
    get(...values: unknown[]): unknown;
    run(...values: unknown[]): unknown;
  };
}

const NAME = /"(?:[^"]|"")+"|`(?:[^`]|``)+`|'(?:[^']|'')+'|\[[^\]]+\]|[^\s.;"`'[]+/.source;
const TABLE = `(?:(?:${NAME})\\.)?(${NAME})`;
const COMMENTS = /(?:\s|--[^\n]*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*/.source;
const DROP = new RegExp(`^${COMMENTS}drop\\s+table\\s+(?:if\\s+exists\\s+)?${TABLE}`, 'i');
const RENAME = new RegExp(`^${COMMENTS}alter\\s+table\\s+${TABLE}\\s+rename\\s+to\\s+(${NAME})`, 'i');
const KNEX_COPY = 'INSERT INTO "_knex_temp_alter';

/** For each pair of tables, how many rows refer to one that is missing. */
type Violations = ReadonlyMap<string, number>;

interface Migration {
  /** Set once a drop was refused. The transaction must then be run again, with foreign keys off. */
  refusal?: HeddleError | undefined;
  connection?: SqliteConnection;
  /** While foreign keys are off: the violations from before, which are not the migration's fault. */
  known?: Violations;
}

export class TableRebuilds {
  #migration: Migration | undefined;
  #followsKnexCopy = false;
  /** The last table that was dropped, with the highest id that it had ever given out. */
  #dropped: { readonly name: string; readonly sequence: unknown } | undefined;

  /** Whether the migration that is failing now will be run again. */
  get willRetry(): boolean {
    return this.#migration?.refusal !== undefined;
  }

  /**
   * Runs migrations with foreign keys on, so that their deletes cascade. If they drop a table that rows refer to, they
   * are rolled back and run again with foreign keys off, and those are checked before each commit instead.
   */
  async duringMigration(migrate: () => Promise<unknown>): Promise<void> {
    const migration: Migration = (this.#migration = {});
    try {
      try {
        await migrate();
      } catch (error) {
        if (!migration.refusal) throw error;
        migration.refusal = undefined;
        switchKeysOff(migration);
        await migrate();
      }
      if (migration.connection) this.checkBeforeCommit(migration.connection);
    } finally {
      this.#migration = undefined;
      migration.connection?.pragma('foreign_keys = on');
    }
  }

  /** Called before each statement. May give a function to call once it has succeeded. */
  watch(connection: SqliteConnection, sql: string): (() => void) | undefined {
    const followsKnexCopy = this.#followsKnexCopy;
    this.#followsKnexCopy = sql.startsWith(KNEX_COPY);
    const dropped = DROP.exec(sql)?.[1];
    if (dropped) {
      const name = unquote(dropped);
      if (followsKnexCopy || this.#migration) this.#protectChildren(connection, name);
      const sequence = sequenceOf(connection, name);
      this.#dropped = sequence === undefined ? undefined : { name, sequence };
    }
    const renamed = this.#dropped && RENAME.exec(sql)?.[2];
    if (!renamed || unquote(renamed).toLowerCase() !== this.#dropped!.name.toLowerCase()) return undefined;
    // The copy knows only the ids that are left, and would give out those of deleted rows again.
    const { name, sequence } = this.#dropped!;
    this.#dropped = undefined;
    const restore = 'update sqlite_sequence set seq = max(seq, cast(? as integer)) where name = ? collate nocase';
    return () => void connection.prepare(restore).run(sequence, name);
  }

  checkBeforeCommit(connection: SqliteConnection): void {
    const { refusal, known } = this.#migration ?? {};
    if (refusal) throw refusal;
    if (!known) return;
    const added = [...violationsOf(connection)].filter(([tables, count]) => count > (known.get(tables) ?? 0));
    if (added.length === 0) return;
    throw new HeddleError('MIGRATION_FAILED', 'The migrations would leave rows that break a foreign key.', {
      details: added.map(([tables, count]) => `${count} in ${tables}.`),
      hint: 'While a table is rebuilt, deletes do not cascade. Delete or change those rows in the migration too.',
    });
  }

  #protectChildren(connection: SqliteConnection, table: string): void {
    if (!connection.pragma('foreign_keys', { simple: true })) return;
    const child = childWithRows(connection, table);
    if (!child) return;
    const migration = this.#migration;
    if (migration) migration.connection = connection;
    if (migration && !connection.inTransaction) return switchKeysOff(migration);
    const summary = `SQLite cannot rebuild "${table}" inside a transaction without harming the rows of "${child}".`;
    const refusal = new HeddleError('UNSAFE_REBUILD', summary, {
      hint: 'Alter the table outside a transaction, or in one of dataSource.migrations.',
    });
    if (migration) migration.refusal = refusal;
    throw refusal;
  }
}

function switchKeysOff(migration: Migration): void {
  migration.connection!.pragma('foreign_keys = off');
  migration.known ??= violationsOf(migration.connection!);
}

function childWithRows(connection: SqliteConnection, table: string): string | undefined {
  const keys = connection
    .prepare(
      `select child.name as child, link."from" as key
       from sqlite_master as child, pragma_foreign_key_list(child.name) as link
       where child.type = 'table' and link."table" = ? collate nocase and child.name <> ? collate nocase`,
    )
    .all(table, table) as { child: string; key: string }[];
  return keys.find(({ child, key }) =>
    connection.prepare(`select 1 from ${quote(child)} where ${quote(key)} is not null`).get(),
  )?.child;
}

function violationsOf(connection: SqliteConnection): Violations {
  const rows = connection
    .prepare('select "table", parent, count(*) as count from pragma_foreign_key_check group by 1, 2')
    .all() as { table: string; parent: string; count: number }[];
  return new Map(rows.map(({ table, parent, count }) => [`"${table}", referring to "${parent}"`, Number(count)]));
}

function sequenceOf(connection: SqliteConnection, table: string): unknown {
  if (!connection.prepare("select 1 from sqlite_master where name = 'sqlite_sequence'").get()) return undefined;
  const query = 'select cast(seq as text) as seq from sqlite_sequence where name = ? collate nocase';
  return (connection.prepare(query).get(table) as { seq: string } | undefined)?.seq;
}

function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

function unquote(name: string): string {
  const mark = name[0]!;
  return '"`\'['.includes(mark) ? name.slice(1, -1).replaceAll(mark + mark, mark) : name;
}
