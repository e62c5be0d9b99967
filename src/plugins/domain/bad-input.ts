import { HeddleError } from '../../index.js';

/** A fault in values that usually come from a request. The web plugin answers it with 400. */
export function badInput(summary: string, hint?: string): HeddleError {
  return asBadInput(new HeddleError('INVALID_ARGUMENT', summary, { hint }));
}

export function asBadInput(error: HeddleError): HeddleError {
  return Object.assign(error, { isBadInput: true });
}
