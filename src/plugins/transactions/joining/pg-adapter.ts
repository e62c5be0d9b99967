// Runs transactions on the connections of a joining pool.
import { HeddleError } from '../../../index.js';
import { DATABASE, type KnowsDatabase } from '../../shared/sql-dialect.js';
import type { OwnAdapter, TransactionAdapter } from '../adapter.js';
import { isConnectionLost, rolledBack, statementFailed } from '../errors.js';
import { interceptJoining } from './caller.js';
import { isFromServer, type Pool } from './driver.js';
import { acquiring, outsideTransactions, plainPoolOf } from './pool.js';
import { Owner, Savepoints } from './savepoints.js';
import { TransactionPool } from './scope.js';
import { Session } from './session.js';
import { controlOf } from './sql.js';

type Run = (scope: TransactionPool) => Promise<void>;

/** For a source from `joiningPool()`. */
export function pgAdapter(): TransactionAdapter {
  const adapter: OwnAdapter<TransactionPool> & KnowsDatabase<TransactionPool> = {
    [DATABASE]: { dialectOf: () => 'postgres', watch: ({ session }, watcher) => (session.watcher = watcher) },
    async transaction(source, { isolation, readOnly }, run) {
      const pool = checked(source);
      const session = new Session(await acquiring(pool, () => pool.connect()));
      let isReusable = false;
      try {
        try {
          await session.send(`begin${isolation ? ` isolation level ${isolation}` : ''}${readOnly ? ' read only' : ''}`);
          await runToEnd(new TransactionPool(source as unknown as Pool, session, new Savepoints(session)), run);
        } catch (error) {
          // A stream that was left open would keep ROLLBACK waiting. Closing the connection rolls back too.
          if (!session.fatal && !session.isStreaming) isReusable = await session.client.query('rollback').then(yes, no);
          throw error;
        }
        let command: string | null;
        try {
          ({ command } = await session.client.query('commit'));
        } catch (error) {
          isReusable = isFromServer(error) && !isConnectionLost(error);
          throw error;
        }
        isReusable = true;
        if (command !== 'COMMIT') throw statementFailed();
      } finally {
        outsideTransactions(() => session.release(!isReusable));
      }
    },
    async savepoint({ pool, session, savepoints }, run) {
      const savepoint = await savepoints.make(new Owner());
      try {
        await runToEnd(new TransactionPool(pool, session, savepoints, savepoint), run);
        await savepoints.release(savepoint);
      } catch (error) {
        await savepoints.rollBack(savepoint, false);
        throw error;
      }
    },
    query(client, sql, values) {
      if (!(client instanceof TransactionPool)) return (client as Pool).query(sql, values);
      // isolate() sends the savepoints of its read-only mode this way.
      if (!controlOf(sql)) client.savepoints.count();
      return client.session.send(sql, values);
    },
    connections: (source) => plainPoolOf(source)?.options.max,
    // An error in a later savepoint is that one's.
    isAborted: ({ session, savepoints, savepoint }) =>
      session.fatal !== undefined || (session.failure !== undefined && savepoints.last === savepoint),
    refusesLateStatements: true,
    refuseUnjoined: checked,
    intercept: interceptJoining,
  };
  return adapter as TransactionAdapter;
}

const yes = () => true;
const no = () => false;

/** Resolves only if the work in `scope` may be kept. */
async function runToEnd(scope: TransactionPool, run: Run): Promise<void> {
  const { session, savepoints, savepoint } = scope;
  try {
    await run(scope);
  } finally {
    scope.hasEnded = true;
  }
  if (session.isStreaming) await session.streamEnded();
  if (session.fatal) throw session.fatal;
  if (session.failure) throw statementFailed({ cause: session.failure });
  if (savepoints.isCovered(savepoint)) throw rolledBack("a library's own transaction in it was still open");
}

function checked(source: unknown): Pool {
  const pool = plainPoolOf(source);
  if (pool) return pool;
  throw new HeddleError('INVALID_CONFIG', 'The source of pgAdapter() must be a joining pool.', {
    hint: 'Make the bean that "source" names with joiningPool(new pg.Pool({ … })), and give your library that same pool.',
  });
}
