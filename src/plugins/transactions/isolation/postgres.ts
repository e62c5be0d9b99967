import type { Send, Watcher } from '../../shared/sql-dialect.js';
import { controlOf } from '../joining/sql.js';
import { Settings } from '../settings.js';
import { countingWrites, type Emulation } from './emulation.js';

/**
 * The parts of the schema that read or make settings. 2077 and 3294 are `current_setting`; the filter spares the other
 * objects a lock.
 */
const USES_OF_SETTINGS = `
  select distinct (regexp_matches(source, '(?:(?:current_setting|set_config)\\s*[(]|set\\s+local)\\s*''?([\\w.]+)', 'gi'))[1] as name
  from (
    select prosrc from pg_proc where oid >= 16384
    union all select concat(pg_get_expr(polqual, polrelid), pg_get_expr(polwithcheck, polrelid)) from pg_policy
      where concat(polqual, polwithcheck) ~ ':funcid (2077|3294) '
    union all select pg_get_expr(adbin, adrelid) from pg_attrdef where adbin::text ~ ':funcid (2077|3294) '
    union all select pg_get_viewdef(ev_class) from pg_rewrite
      where oid >= 16384 and ev_action::text ~ ':funcid (2077|3294) '
  ) as sources (source)`;

const WRITES = `
  select sum(n_tup_ins + n_tup_upd + n_tup_del)::text as writes from pg_stat_xact_user_tables
  where schemaname not like 'pg_temp%'`;

const READ_ONLY = 'heddle_read_only';

/** No statement gives all constraints their first mode back, so the immediate ones are named. */
const CHECK_DEFERRED = `
  do $$ declare each_name text; begin
    set constraints all immediate;
    set constraints all deferred;
    for each_name in select format('%s.%I', connamespace::regnamespace, conname) from pg_constraint
      where condeferrable group by connamespace, conname having not bool_or(condeferred)
    loop
      begin execute format('set constraints %s immediate', each_name);
      exception when undefined_object or invalid_schema_name or insufficient_privilege or syntax_error then null; end;
    end loop;
  end $$`;

/** @param watch Missing if the adapter cannot show the code's statements. */
export async function emulatePostgres(first: Send, watch?: (watcher: Watcher) => void): Promise<Emulation> {
  const settings = new Settings();
  for (const { name } of await first(USES_OF_SETTINGS)) settings.learn(name as string);
  const open: string[] = [];
  watch?.((sql, values) => {
    settings.note(sql, values);
    trackSavepoints(open, sql);
  });
  return {
    forbidWrites: watch ? readOnlySavepoints(open) : countingWrites(countWrites, refusal),
    checkDeferred: (send) => send(CHECK_DEFERRED),
    async saveSettings(send) {
      const [since, saved] = [settings.now, await settings.read(send)];
      return async (commits) => commits && settings.restore(send, saved, since);
    },
  };
}

const countWrites = async (send: Send) => (await send(WRITES))[0]!.writes;
const refusal = () => Object.assign(new Error('cannot write in a read-only transaction'), { code: '25006' });

function trackSavepoints(open: string[], sql: string): void {
  const control = controlOf(sql);
  if (!control || !('name' in control)) return;
  const index = control.kind === 'savepoint' ? -1 : open.lastIndexOf(control.name);
  if (index !== -1) open.length = index;
  if (control.kind !== 'release') open.push(control.name);
}

/**
 * Only the end of a savepoint makes a transaction writable again, and that ends the library's later ones too. Nothing
 * can have been written since those were made, so they are simply made anew.
 */
function readOnlySavepoints(open: readonly string[]): Emulation['forbidWrites'] {
  const ended = new WeakMap<Send, readonly string[]>();
  return async (send) => {
    await send(`savepoint ${READ_ONLY}`);
    await send('set transaction read only');
    for (const name of ended.get(send) ?? []) await send(`savepoint "${name}"`);
    ended.delete(send);
    return async (isLast) => {
      if (isLast) return;
      ended.set(send, open.slice(open.lastIndexOf(READ_ONLY) + 1));
      await send(`release savepoint ${READ_ONLY}`);
    };
  };
}
