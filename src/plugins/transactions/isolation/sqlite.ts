import { forbidSqliteWrites, type Send } from '../../shared/sql-dialect.js';
import type { Emulation } from './emulation.js';

/** The rows whose parent is missing, in the tables that `filter` picks. */
const violations = (filter: string) => `
  select json_array(each.name, broken.rowid, broken.fkid) as key
  from sqlite_master as each, pragma_foreign_key_check(each.name) as broken
  where each.type = 'table' and (select foreign_keys from pragma_foreign_keys) and (${filter})`;

const MAY_DEFER = `each.sql like '%deferred%' or (select defer_foreign_keys from pragma_defer_foreign_keys)`;

export async function emulateSqlite(first: Send): Promise<Emulation> {
  // The check fails on a foreign key whose parent has no such key. SQLite itself minds that only when it is used.
  const keys = (send: Send, filter: string) =>
    send(violations(filter)).then(
      (rows) => rows.map(({ key }) => key),
      (error: unknown) => (/foreign key mismatch/.test(String(error)) ? undefined : Promise.reject(error)),
    );
  const known = new Set((await keys(first, 'true')) ?? (await keys(first, MAY_DEFER)));
  return {
    forbidWrites: forbidSqliteWrites,
    async checkDeferred(send) {
      if (!(await keys(send, MAY_DEFER))?.some((key) => !known.has(key))) return;
      throw Object.assign(new Error('FOREIGN KEY constraint failed'), { code: 'SQLITE_CONSTRAINT_FOREIGNKEY' });
    },
    // The one pragma that ends with its transaction.
    async saveSettings(send) {
      const [before] = await send('pragma defer_foreign_keys');
      return () => send(`pragma defer_foreign_keys = ${Number(before?.defer_foreign_keys ?? 0)}`);
    },
  };
}
