// The versions of pg-boss, and of its schema, that cannot be used. A class carries no version number, so its public
// members tell.
import { HeddleError } from '../../index.js';

/** The versions of the schema that pg-boss 10 and 11 end with. */
const [LAST_OF_10, LAST_OF_11] = [24, 26];

/** Since 12, that function is an export of the module. */
const isBefore12 = (boss: object) => 'getConstructionPlans' in boss.constructor;

/** Call it before `start()`, which would migrate the schema. */
export function checkVersion(boss: object): void {
  // That method came with the first version that takes `{ id, retryCount }` for an attempt.
  if (isBefore12(boss) || 'isTimekeeping' in boss) return;
  throw new HeddleError('LIBRARY_UNSUPPORTED', 'pg-boss 12.0 to 12.34 cannot be used, and this is one of them.', {
    details: ['They refuse the names of the queues, or cannot record the end of an attempt and so repeat it.'],
    hint: 'Run: npm install pg-boss@^12.35',
  });
}

/** The fault, if the schema belongs to another major version. pg-boss 12 cannot migrate the schema of 10. */
export async function schemaFault(
  boss: { schemaVersion(): Promise<number | null> },
  schema: string,
): Promise<HeddleError | undefined> {
  const version = await boss.schemaVersion().catch(() => null);
  if (version === null) return undefined;
  if (isBefore12(boss)) {
    if (version <= LAST_OF_11) return undefined;
    return new HeddleError('LIBRARY_UNSUPPORTED', `The schema "${schema}" belongs to pg-boss 12, and this is older.`, {
      hint: 'Run "npm install pg-boss@^12.35", or name the schema of this version in jobs({ postgres: { schema } }).',
    });
  }
  if (version > LAST_OF_10) return undefined;
  return new HeddleError('LIBRARY_UNSUPPORTED', `pg-boss 12 cannot migrate the schema "${schema}" of pg-boss 10.`, {
    hint:
      "Give it a new one, as in jobs({ postgres: { connectionString, schema: 'pgboss12' } }). Once no process runs 10, " +
      'move the events and dead letters with node_modules/heddle/docs/pg-boss-10-to-12.sql.',
  });
}
