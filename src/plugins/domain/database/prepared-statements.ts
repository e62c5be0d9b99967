// knex has SQLite parse each statement anew, which is a quarter of the time of a small one. Those that domain classes
// send again and again are kept prepared. SQLite prepares a kept statement again by itself once the schema has changed.
import { speedUpLongResults, type Reader } from './long-results.js';
import type { SqliteConnection } from './table-rebuilds.js';

type Preparer = Pick<SqliteConnection, 'prepare'>;

/** Sort orders may come from input, so there is a bound. */
const MOST_KEPT = 500;

/** As knex's `options` of a statement. Each has statements of its own, since `safeIntegers` sticks to a statement. */
export const REPEATED = { repeated: true };
export const REPEATED_EXACT = { safeIntegers: true, repeated: true };

const preparers = new WeakMap<object, { readonly plain: Preparer; readonly exact: Preparer }>();

/** What to run a statement with these options on: the connection, or a stand-in that keeps what it prepares. */
export function preparerFor(connection: object, options: Partial<typeof REPEATED_EXACT> | undefined): object {
  if (!options?.repeated) return connection;
  let known = preparers.get(connection);
  if (!known) {
    known = { plain: keeping(connection as Preparer), exact: keeping(connection as Preparer) };
    preparers.set(connection, known);
  }
  return options.safeIntegers ? known.exact : known.plain;
}

function keeping(connection: Preparer): Preparer {
  const kept = new Map<string, ReturnType<Preparer['prepare']>>();
  return {
    prepare(sql) {
      let statement = kept.get(sql);
      if (statement) return statement;
      if (kept.size >= MOST_KEPT) kept.clear();
      kept.set(sql, (statement = connection.prepare(sql)));
      speedUpLongResults(statement as unknown as Reader);
      return statement;
    },
  };
}
