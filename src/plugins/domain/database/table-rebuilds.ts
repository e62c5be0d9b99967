// SQLite alters a table by copying it, dropping the original and renaming the copy. The drop would delete the rows of
// child tables, the table's triggers, and the record of the ids that it has given out. This keeps all three.
import { HeddleError, type App } from '../../../index.js';
import { warn } from '../../../support/reports.js';

export interface SqliteConnection {
  readonly inTransaction: boolean;
  pragma(text: string, options?: { simple: boolean }): unknown;
  unsafeMode(isOn: boolean): unknown;
  prepare(sql: string): {
    all(...values: unknown[]): unknown[];
    get(...values: unknown[]): unknown;
    run(...values: unknown[]): unknown;
  };
}

const NAME = /"(?:[^"]|"")+"|`(?:[^`]|``)+`|'(?:[^']|'')+'|\[[^\]]+\]|[\w$\u0080-\uffff]+/.source;
const GAP = /(?:\s|--[^\n]*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*/.source;
const QUALIFIED = `(?:(?:${NAME})${GAP}\\.${GAP})?(${NAME})`;
const DROP = new RegExp(`^${GAP}drop${GAP}(table|trigger)${GAP}(?:if\\b${GAP}exists${GAP})?${QUALIFIED}`, 'i');
const RENAME = new RegExp(`^${GAP}alter${GAP}table${GAP}${QUALIFIED}${GAP}rename${GAP}to\\b${GAP}(${NAME})`, 'i');
/** Also matches comments and quoted text, so that the word is not found inside them. */
const REFERENCE = new RegExp(`\\breferences\\b${GAP}(${NAME})|--.*|/\\*[^]*?\\*/|${NAME}`, 'gi');
const KNEX_COPY = /^INSERT INTO "_knex_temp_alter.* FROM (".+");$/s;

/** For each pair of tables, how many rows refer to one that is missing. */
type Violations = ReadonlyMap<string, number>;

interface Definition {
  readonly name: string;
  readonly sql: string;
}

export class TableRebuilds {
  #isMigrating = false;
  /** The tables that knex has copied, and is about to drop. */
  readonly #copied = new Set<string>();
  /** The last table that was dropped, with the highest id that it had ever given out. */
  #dropped: { readonly name: string; readonly sequence: unknown } | undefined;
  /** Set while a check of the foreign keys is due: the violations from before, which are not the rebuild's fault. */
  #known: { readonly connection: SqliteConnection; readonly violations: Violations } | undefined;
  /** The triggers that knex's rebuilds have dropped, by their names in lower case. */
  readonly #triggers = new Map<string, Definition & { readonly table: string }>();

  constructor(private readonly app: App | undefined) {}

  /** In a migration, any drop of a table may be part of a rebuild. Elsewhere only knex's own are known to be. */
  async duringMigration(migrate: () => Promise<unknown>): Promise<void> {
    this.#isMigrating = true;
    try {
      await migrate();
      // A migration without a transaction has no commit to check at.
      if (this.#known) this.finish(this.#known.connection);
    } finally {
      this.#isMigrating = false;
      this.forget();
    }
  }

  /** Runs any statement, by calling `send`. */
  run<R>(connection: SqliteConnection, sql: string, send: () => Promise<R>): Promise<R> {
    const copied = KNEX_COPY.exec(sql)?.[1];
    if (copied) this.#copied.add(keyOf(copied));
    const [, kind, dropped] = DROP.exec(sql) ?? [];
    if (kind?.toLowerCase() === 'trigger') this.#triggers.delete(keyOf(dropped!));
    else if (dropped) return this.#drop(connection, unquote(dropped), this.#copied.delete(keyOf(dropped)), send);

    const renamed = this.#dropped && RENAME.exec(sql)?.[2];
    if (!renamed || keyOf(renamed) !== this.#dropped!.name.toLowerCase()) return send();
    // The copy knows only the ids that are left, and would give out those of deleted rows again.
    const { name, sequence } = this.#dropped!;
    this.#dropped = undefined;
    const restore = 'update sqlite_sequence set seq = max(seq, cast(? as integer)) where name = ? collate nocase';
    return send().then((result) => (connection.prepare(restore).run(sequence, name), result));
  }

  /** Called before each commit. Triggers come back only now, since a migration may make them again itself. */
  finish(connection: SqliteConnection): void {
    for (const trigger of this.#triggers.values()) restoreTrigger(this.app, connection, trigger);
    const known = this.#known?.violations;
    this.forget();
    if (!known) return;
    const added = [...violationsOf(connection)].filter(([tables, count]) => count > (known.get(tables) ?? 0));
    if (added.length === 0) return;
    throw new HeddleError('MIGRATION_FAILED', 'Dropping a table would leave rows that break a foreign key.', {
      details: added.map(([tables, count]) => `${count} in ${tables}.`),
      hint: 'The drop does not cascade. Delete or change those rows first.',
    });
  }

  /** Called when a transaction is rolled back. */
  forget(): void {
    this.#known = undefined;
    this.#triggers.clear();
    this.#copied.clear();
  }

  async #drop<R>(connection: SqliteConnection, table: string, isByKnex: boolean, send: () => Promise<R>): Promise<R> {
    const sequence = sequenceOf(connection, table);
    this.#dropped = sequence === undefined ? undefined : { name: table, sequence };
    if (isByKnex) {
      const query = "select name, sql from sqlite_master where type = 'trigger' and tbl_name = ? collate nocase";
      for (const trigger of connection.prepare(query).all(table) as Definition[]) {
        this.#triggers.set(trigger.name.toLowerCase(), { ...trigger, table });
      }
    }
    const children = isByKnex || this.#isMigrating ? childrenOf(connection, table) : [];
    if (children.length === 0) return send();
    this.#known ??= { connection, violations: violationsOf(connection) };
    if (!connection.pragma('foreign_keys', { simple: true })) return send();
    if (!connection.inTransaction) {
      connection.pragma('foreign_keys = off');
      return send().finally(() => connection.pragma('foreign_keys = on'));
    }
    // Foreign keys cannot be switched off in a transaction. So for this one statement, they lead to another name.
    const detach = (sql: string) =>
      sql.replace(REFERENCE, (found, parent?: string) =>
        parent && keyOf(parent) === table.toLowerCase() ? 'references heddle_no_table' : found,
      );
    try {
      redefine(
        connection,
        children.map(({ name, sql }) => ({ name, sql: detach(sql) })),
      );
      const [missed] = childrenOf(connection, table);
      if (!missed) return await send();
      const summary = `SQLite cannot rebuild "${table}" in a transaction without harming the rows of "${missed.name}".`;
      throw new HeddleError('UNSAFE_REBUILD', summary, { hint: 'Alter the table outside a transaction.' });
    } finally {
      if (connection.inTransaction) redefine(connection, children);
    }
  }
}

/** The tables with a foreign key to `table`, which may be among them. */
function childrenOf(connection: SqliteConnection, table: string): Definition[] {
  const query = `select distinct child.name, child.sql
    from sqlite_master as child, pragma_foreign_key_list(child.name) as link
    where child.type = 'table' and link."table" = ? collate nocase`;
  return connection.prepare(query).all(table) as Definition[];
}

/** Changes the text of tables, and none of their rows. */
function redefine(connection: SqliteConnection, tables: readonly Definition[]): void {
  connection.unsafeMode(true);
  try {
    connection.pragma('writable_schema = on');
    const update = connection.prepare("update sqlite_master set sql = ? where type = 'table' and name = ?");
    for (const { name, sql } of tables) update.run(sql, name);
  } finally {
    // This also makes the connection read the schema again.
    connection.pragma('writable_schema = reset');
    connection.unsafeMode(false);
  }
}

function restoreTrigger(
  app: App | undefined,
  connection: SqliteConnection,
  { name, sql, table }: Definition & { table: string },
): void {
  if (connection.prepare("select 1 from sqlite_master where type = 'trigger' and name = ? collate nocase").get(name)) {
    return;
  }
  const columns = connection.prepare('select name from pragma_table_info(?)').all(table) as { name: string }[];
  try {
    connection.prepare(sql).run();
    // SQLite looks at a trigger's columns only when it compiles a statement that would fire it.
    connection.prepare(`insert into ${quote(table)} default values`);
    connection.prepare(`update ${quote(table)} set ${columns.map(({ name }) => `${quote(name)} = null`).join()}`);
    connection.prepare(`delete from ${quote(table)}`);
  } catch (cause) {
    connection.prepare(`drop trigger if exists ${quote(name)}`).run();
    const summary = `The trigger "${name}" was dropped, because it no longer fits the table "${table}".`;
    const hint = 'Drop it yourself, or make it again, where you alter the table.';
    warn(app, new HeddleError('TRIGGER_DROPPED', summary, { details: [String(cause)], hint }));
  }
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

function keyOf(name: string): string {
  return unquote(name).toLowerCase();
}
