import type { Send } from '../../shared/sql-dialect.js';
import type { Emulation } from './emulation.js';

const WRITES = `show session status where variable_name regexp '^Com_((insert|update|delete|replace)(_select|_multi)*|load)$'`;

const countWrites = async (send: Send) => (await send(WRITES)).reduce((sum, { Value }) => sum + Number(Value), 0);

/** MySQL defers no constraint, and has no settings that end with a transaction. */
export async function emulateMysql(): Promise<Emulation> {
  return {
    // A transaction cannot become read-only once it has begun. So its writes are counted, and fail it afterwards.
    async forbidWrites(send) {
      const before = await countWrites(send);
      return async () => {
        if ((await countWrites(send)) === before) return;
        const more = { code: 'ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION', errno: 1792, sqlState: '25006' };
        throw Object.assign(new Error('Cannot execute statement in a READ ONLY transaction'), more);
      };
    },
  };
}
