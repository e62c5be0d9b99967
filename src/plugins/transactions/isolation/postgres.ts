import type { Send } from '../../shared/sql-dialect.js';
import type { Emulation } from './emulation.js';

/**
 * PostgreSQL cannot list custom settings, such as `app.tenant`. These are the ones that the schema reads. 2077 and 3294
 * are `current_setting`; the filter spares the other objects a lock.
 */
const CUSTOM_SETTINGS = `
  select distinct (regexp_matches(source, 'current_setting[(] *''([^'']+[.][^'']+)''', 'gi'))[1] as name from (
    select prosrc from pg_proc where oid >= 16384
    union all select concat(pg_get_expr(polqual, polrelid), pg_get_expr(polwithcheck, polrelid)) from pg_policy
      where concat(polqual, polwithcheck) ~ ':funcid (2077|3294) '
    union all select pg_get_expr(adbin, adrelid) from pg_attrdef where adbin::text ~ ':funcid (2077|3294) '
    union all select pg_get_viewdef(ev_class) from pg_rewrite
      where oid >= 16384 and ev_action::text ~ ':funcid (2077|3294) '
  ) as sources (source)`;

/** The user comes first, then the role: setting the one resets the other, and both decide what else may be set. */
const SAVE_SETTINGS = `
  select json_agg(json_build_array(name, current_setting(name, true)) order by place)::text as saved from (
    values ('session_authorization', 1), ('role', 2)
    union all select name, 3 from pg_settings where context in ('user', 'superuser') and name not like 'transaction%'
    union all select json_array_elements_text($1::text::json), 3
  ) as names (name, place)`;

const RESTORE_SETTINGS = `
  select count(set_config(saved ->> 0, saved ->> 1, true))::text from json_array_elements($1::text::json) as saved
  where current_setting(saved ->> 0, true) is distinct from saved ->> 1`;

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

export async function emulatePostgres(first: Send): Promise<Emulation> {
  const customSettings = JSON.stringify((await first(CUSTOM_SETTINGS)).map(({ name }) => name));
  return {
    // Only the end of a savepoint makes a transaction writable again.
    async forbidWrites(send) {
      await send('savepoint heddle_read_only');
      await send('set transaction read only');
      return async (isLast) => isLast || send('release savepoint heddle_read_only');
    },
    checkDeferred: (send) => send(CHECK_DEFERRED),
    async saveSettings(send, isAlone) {
      const [row] = await send(SAVE_SETTINGS, [customSettings]);
      return async (commits) => {
        if (!commits) return;
        // This reaches the custom settings whose names are unknown, but would take those of a transaction around it too.
        if (isAlone) await send('reset all');
        await send(RESTORE_SETTINGS, [row!.saved]);
      };
    },
  };
}
