import { HeddleError } from '../../../index.js';

const POOL_HINT =
  'Send BEGIN, and then a plain COMMIT or ROLLBACK, each by itself on one client from connect(). ' +
  'Give migrations and job queues the plain pool.';

export function controlRefused(summary: string, hint: string): HeddleError {
  return new HeddleError('TRANSACTION_CONTROL_REFUSED', summary, { hint });
}

export function wouldEndTransaction(hint = POOL_HINT): HeddleError {
  return controlRefused(
    'This SQL would begin or end a transaction inside the one that is open, so it was not sent.',
    hint,
  );
}

export function modeDiffers(inner: string, outer: string): HeddleError {
  return controlRefused(
    `A ${inner} transaction cannot begin inside one that is ${outer}, where it would be a savepoint.`,
    "Give @Transactional the same mode, or make the call with propagation 'NOT_SUPPORTED'.",
  );
}
