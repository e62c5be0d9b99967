// PostgreSQL keeps a SET LOCAL until the real transaction ends. This ends it with a savepoint that stands for one.
import type { Send } from '../shared/sql-dialect.js';

/** The user comes first, then the role: setting the one resets the other, and both decide what else may be set. */
const READ = `
  select json_agg(json_build_array(name, current_setting(name, true)) order by place)::text as saved from (
    values ('session_authorization', 1), ('role', 2)
    union all select lower(name), 3 from pg_settings where context in ('user', 'superuser') and name not like 'transaction%'
    union all select json_array_elements_text($1::text::json), 3
  ) as names (name, place)`;

const RESTORE = `
  select count(set_config(saved ->> 0, saved ->> 1, true))::text from json_array_elements($1::text::json) as saved
  where current_setting(saved ->> 0, true) is distinct from saved ->> 1`;

const SETS = /\bset_config\b|\bset\s+local\b|(?:^|;)[ \t\r\n]*(?:re)?set\s/i;
const FOR_SESSION =
  /(?:^|;)[ \t\r\n]*(?:re)?set\s+(?!local\s)(?:session\s+)?(time\s+zone|[\w.]+)|\bset_config\s*\(\s*'?([\w.$]+)[^,()]*,[^,()]*,\s*false\b/gi;
const ALIASES: Readonly<Record<string, string>> = {
  schema: 'search_path',
  authorization: 'session_authorization',
};

export type SettingValues = ReadonlyMap<string, string | null>;

/** The settings of one connection. */
export class Settings {
  /** The server cannot list custom settings, such as `app.tenant`. A name here that is none does no harm. */
  readonly #custom = new Set<string>();
  /** When each was last set for the whole session. */
  readonly #lasting = new Map<string, number>();
  #now = 0;

  get now(): number {
    return this.#now;
  }

  /** Takes all that looks like the name of a custom setting from `text`. */
  learn(text: string): void {
    for (const word of wordsOf(text)) if (/^[a-z_]\w*(\.[a-z_]\w*)+$/.test(word)) this.#custom.add(word);
  }

  /** For a statement that is about to be sent. False if it does not seem to set anything. */
  note(sql: string, values: unknown): boolean {
    if (!SETS.test(sql) || sql === RESTORE) return false;
    const given: unknown[] = Array.isArray(values) ? values : [];
    const statement = sql.replaceAll('"', '');
    const text = `${statement} ${JSON.stringify(given, (_, value) => (typeof value === 'bigint' ? 0 : value))}`;
    this.learn(text);
    for (const word of wordsOf(text)) this.#lasting.delete(word);
    for (const [, word, argument] of statement.matchAll(FOR_SESSION)) {
      const written = word ?? (argument!.startsWith('$') ? String(given[Number(argument!.slice(1)) - 1]) : argument!);
      const name = written.toLowerCase().replace(/\s/g, '');
      this.#lasting.set(ALIASES[name] ?? name, ++this.#now);
    }
    return true;
  }

  async read(send: Send): Promise<SettingValues> {
    const [row] = await send(READ, [JSON.stringify([...this.#custom])]);
    return new Map(JSON.parse(row!.saved as string) as [string, string | null][]);
  }

  /** Puts `saved` back, except for what has been set for the session `since`. Names learnt meanwhile get their default. */
  async restore(send: Send, saved: SettingValues, since: number): Promise<void> {
    const names = [...new Set([...saved.keys(), ...this.#custom])];
    const local = names.filter((name) => (this.#lasting.get(name) ?? 0) <= since);
    await send(RESTORE, [JSON.stringify(local.map((name) => [name, saved.get(name) ?? null]))]);
  }
}

const wordsOf = (text: string) => text.toLowerCase().split(/[^\w.]+/);
