// What the adapters for Kysely, Drizzle and knex share. They import none of those, and name only the members they use.
import { HeddleError } from '../../../index.js';
import type { TransactionAdapter } from '../adapter.js';
import { DATABASE, type KnowsDatabase } from '../../shared/sql-dialect.js';
import { isInFailedTransaction, statementFailed } from '../errors.js';

export type Run<Client> = (client: Client) => Promise<void>;

type Library<Client> = TransactionAdapter<Client> &
  Required<Pick<TransactionAdapter<Client>, 'query' | 'connections' | 'identity' | 'intercept'>>;

let savepoints = 0;

export function adapterFor<Client>(
  database: NonNullable<KnowsDatabase<Client>[typeof DATABASE]>,
  library: Library<Client>,
): TransactionAdapter {
  const adapter: TransactionAdapter<Client> & KnowsDatabase<Client> = {
    ...library,
    [DATABASE]: database,
    refusesLateStatements: true,
    savepoint: (client, run) =>
      inSavepoint(
        (sql) => library.query(client, sql, []),
        () => run(client),
      ),
  };
  return adapter as TransactionAdapter;
}

/** The libraries' own savepoints stay behind after a rollback. */
export async function inSavepoint(
  send: (sql: string) => PromiseLike<unknown>,
  work: () => Promise<void>,
): Promise<void> {
  const name = `heddle_${++savepoints}`;
  await send(`savepoint ${name}`);
  try {
    await work();
    await send(`release savepoint ${name}`).then(undefined, explainAbort);
  } catch (error) {
    await send(`rollback to savepoint ${name}`);
    await send(`release savepoint ${name}`);
    throw error;
  }
}

export function explainAbort(error: unknown): never {
  throw isInFailedTransaction(error) ? statementFailed() : error;
}

/**
 * Runs a library's transaction, and fails as its body did. Where the database has rolled back by itself, the library's
 * own rollback fails, and that error would hide the reason.
 */
export async function keepingError<Client>(
  transaction: (body: Run<Client>) => PromiseLike<unknown>,
  body: Run<Client>,
): Promise<void> {
  let thrown: { readonly error: unknown } | undefined;
  try {
    await transaction((client) =>
      body(client).catch((error: unknown) => {
        thrown = { error };
        throw error;
      }),
    );
  } catch (error) {
    throw thrown ? thrown.error : error;
  }
}

export function wrongSource(adapter: string, expected: string): HeddleError {
  return new HeddleError('INVALID_CONFIG', `The source of ${adapter}() must be ${expected}.`, {
    hint: 'Check the bean that "source" names.',
  });
}
