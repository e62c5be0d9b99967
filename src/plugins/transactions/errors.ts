import { HeddleError } from '../../index.js';

export function noTransaction(): HeddleError {
  return new HeddleError('TRANSACTION_REQUIRED', 'There is no transaction here.', {
    hint: 'Make the call from a @Transactional method, or begin a transaction around it.',
  });
}

export function transactionEnded(): HeddleError {
  return new HeddleError('TRANSACTION_ENDED', 'This work began in a transaction that has since ended.', {
    hint: "Await it before the transaction returns, or give it its own with propagation 'REQUIRES_NEW'.",
  });
}

export function isolationPending(): HeddleError {
  return new HeddleError(
    'ISOLATION_PENDING',
    'The database was used while isolate() had yet to begin its transaction.',
    {
      hint: 'Write "await isolate(app)". If that is so, first let earlier work end, with "await idle(app)".',
    },
  );
}

export function rolledBack(reason: string, more: { readonly cause?: unknown } = {}): HeddleError {
  return new HeddleError('TRANSACTION_ROLLED_BACK', `The transaction was rolled back, because ${reason}.`, {
    hint: "To go on after an error, run the part that may fail with propagation 'NESTED'.",
    ...more,
  });
}

export function statementFailed(more?: { readonly cause?: unknown }): HeddleError {
  return rolledBack('one of its statements failed', more);
}

/** Whether PostgreSQL refused a statement because an earlier one has failed. */
export function isInFailedTransaction(error: unknown): boolean {
  // Drizzle wraps the driver's error.
  const { code, cause, message } = (error ?? {}) as { code?: unknown; cause?: { code?: unknown }; message?: unknown };
  // Each version of Prisma keeps the server's code in another place, but all have it in the message.
  if (code === 'P2010') return /\b25P02\b/.test(String(message));
  return (code ?? cause?.code) === '25P02';
}

/** PostgreSQL's and MySQL's codes for a broken connection and a shutdown, and those of a socket. */
const CONNECTION_CODE =
  /^(08...|57P0[12]|PROTOCOL_CONNECTION_LOST|ER_(CONNECTION_KILLED|SERVER_SHUTDOWN)|ECONN\w+|EPIPE|ETIMEDOUT|E\w+UNREACH)$/;

/** If so, a commit that failed with `error` may have been made all the same. */
export function isConnectionLost(error: unknown): error is object {
  const { code, message, cause } = (error ?? {}) as { code?: unknown; message?: unknown; cause?: unknown };
  if (code !== undefined) return typeof code === 'string' && CONNECTION_CODE.test(code);
  // node-postgres gives some of these no code, and Drizzle wraps the driver's error.
  return /\bconnection\b|read timeout/i.test(String(message)) || (cause !== undefined && isConnectionLost(cause));
}
