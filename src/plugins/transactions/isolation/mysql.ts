import type { Send } from '../../shared/sql-dialect.js';
import { countingWrites, type Emulation } from './emulation.js';

const WRITES = `show session status where variable_name regexp '^Com_((insert|update|delete|replace)(_select|_multi)*|load)$'`;

const countWrites = async (send: Send) => (await send(WRITES)).reduce((sum, { Value }) => sum + Number(Value), 0);

/** MySQL defers no constraint, and has no settings that end with a transaction. */
export async function emulateMysql(): Promise<Emulation> {
  const more = { code: 'ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION', errno: 1792, sqlState: '25006' };
  const refusal = () => Object.assign(new Error('Cannot execute statement in a READ ONLY transaction'), more);
  // A transaction cannot become read-only once it has begun.
  return { forbidWrites: countingWrites(countWrites, refusal) };
}
