// Runs transactions as Prisma's interactive ones.
import { HeddleError } from '../../../index.js';
import { LONGEST_TIMER } from '../../../support/timers.js';
import { DATABASE, type KnowsDatabase } from '../../shared/sql-dialect.js';
import type { OwnAdapter, TransactionAdapter } from '../adapter.js';
import { explainAbort, inSavepoint } from '../adapters/library.js';
import { watch } from '../adapters/session.js';
import { interceptJoining } from './caller.js';
import { baseOf, handOver, withTurns, joined, lineageOf, type Client } from './prisma-client.js';

export const LEVELS = {
  'read committed': 'ReadCommitted',
  'repeatable read': 'RepeatableRead',
  serializable: 'Serializable',
} as const;

/** Prisma would give up after 5 s of work, or 2 s of waiting for a connection. `@Timeout` is what sets a limit. */
const LIMITS = { timeout: LONGEST_TIMER, maxWait: 60_000 };

interface Begun {
  /** The client that the transaction began on. */
  readonly plain: Client;
  /** Prisma's client for the transaction. */
  readonly own: Client;
  /** In the same transaction, but out of sight of the user's extensions. */
  readonly bare: Client;
  readonly canHandOver: boolean;
}

const begun = new WeakMap<Client, Begun>();
const tried = new WeakMap<Client, boolean>();

/** For a source from `joiningPrisma()`, on PostgreSQL. */
export function prismaAdapter(): TransactionAdapter {
  const adapter: OwnAdapter<Client> & KnowsDatabase<Client> = {
    [DATABASE]: { dialectOf: () => 'postgres', watch },
    async transaction(source, { isolation, readOnly }, run) {
      const { plain, base } = checked(source);
      const body = async (own: Client) => {
        const bare = lineageOf(plain).reduce((each) => each.$parent, own);
        if (!tried.has(base)) tried.set(base, await tryHandOver(bare, base));
        // To users, who see it as the live bean, it is the joining client.
        const client = new Proxy(source, {});
        begun.set(client, { plain, own, bare, canHandOver: tried.get(base)! });
        if (readOnly) await query(client, 'set transaction read only');
        await run(client);
        // Prisma reports success for a commit that PostgreSQL has turned into a rollback.
        await query(client, 'select 1').catch(explainAbort);
      };
      await withTurns(plain, base).$transaction(body, { ...LIMITS, isolationLevel: isolation && LEVELS[isolation] });
    },
    savepoint: (client, run) =>
      inSavepoint(
        (sql) => query(client, sql),
        () => run(client),
      ),
    query,
    identity: (source) => [baseOf(source)],
    refusesLateStatements: true,
    refuseUnjoined: checked,
    intercept: (source, borrow, manager) => interceptJoining(checked(source).base, borrow, manager),
  };
  return adapter as TransactionAdapter;
}

/** What the adapter knows of the client of one of its transactions. */
export function transactionOf(client: Client): Begun {
  const known = begun.get(client);
  if (known) return known;
  throw new HeddleError('INVALID_CONFIG', 'A client from joiningPrisma() is the source of another adapter.', {
    hint: 'Give transactions() the adapter prismaAdapter().',
  });
}

function checked(source: Client) {
  const known = joined.get(source);
  if (known) return known;
  throw new HeddleError('INVALID_CONFIG', 'The source of prismaAdapter() must be a joining Prisma client.', {
    hint: 'Make the bean that "source" names with joiningPrisma(new PrismaClient(…)), and query through that.',
  });
}

async function query(client: Client, sql: string, values: readonly unknown[] = []): Promise<unknown[]> {
  return await (baseOf(client) ?? transactionOf(client).bare).$queryRawUnsafe(sql, ...values);
}

/** Whether a query that is handed over to `bare` reaches its connection. */
async function tryHandOver(bare: Client, base: Client): Promise<boolean> {
  const ask = (client: Client) => client.$queryRawUnsafe<{ pid: unknown }>('select pg_backend_pid() as pid');
  const [own] = await ask(bare).catch((cause: unknown) => {
    const summary = 'prismaAdapter() works only on PostgreSQL, and the database did not answer as that does.';
    throw new HeddleError('INVALID_CONFIG', summary, { hint: 'For another database, write an adapter.', cause });
  });
  try {
    const [other] = await handOver(bare, ask(base));
    return other!.pid === own!.pid;
  } catch {
    return false;
  }
}
