import { HeddleError } from '../../../index.js';

export function controlRefused(summary: string, hint: string): HeddleError {
  return new HeddleError('TRANSACTION_CONTROL_REFUSED', summary, { hint });
}

export function wouldEndTransaction(): HeddleError {
  return controlRefused(
    'This SQL would begin or end a transaction inside the one that is open, so it was not sent.',
    'Send BEGIN, and then a plain COMMIT or ROLLBACK, each by itself on one client from connect(). ' +
      'Give migrations and job queues the plain pool.',
  );
}
