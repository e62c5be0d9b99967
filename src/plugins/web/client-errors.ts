// The errors of other plugins that are the client's doing. They are known by code, so that none has to be imported.
import type { HeddleError } from '../../index.js';

export interface ClientError {
  readonly status: number;
  readonly message: string;
  readonly data?: object;
}

/** What a client may be told of `error`; nothing if it is the server's own. */
export function clientErrorOf(error: HeddleError): ClientError | undefined {
  switch (error.code) {
    case 'VALIDATION_FAILED': {
      // Without the rejected values, which need not be ones that the client sent.
      const fieldErrors = listOf(error, 'fieldErrors')?.map(({ field, code, message }) => ({ field, code, message }));
      return fieldErrors && { status: 422, message: 'Some fields are not valid.', data: { fieldErrors } };
    }
    case 'ARGUMENTS_REJECTED':
      return { status: 400, message: 'The arguments are not valid.', data: { issues: listOf(error, 'issues') } };
    case 'ACCESS_DENIED':
      return { status: 403, message: 'Access is denied.' };
    // A query takes its values and its `sort` from the request as often as not.
    case 'INVALID_QUERY':
    case 'UNKNOWN_PROPERTY':
      return { status: 400, message: 'A value or a name in the query is not valid.' };
    case 'OPTIMISTIC_LOCK':
      return { status: 409, message: 'It has been changed or deleted since it was read.' };
    case 'STILL_REFERENCED':
      return { status: 409, message: 'Something else still refers to it.' };
    default:
      // Codes such as INVALID_ARGUMENT mostly stand for mistakes in the program.
      return Reflect.get(error, 'isBadInput') ? { status: 400, message: 'The values are not valid.' } : undefined;
  }
}

function listOf(error: HeddleError, key: string): Record<string, unknown>[] | undefined {
  const list: unknown = Reflect.get(error, key);
  return Array.isArray(list) ? list : undefined;
}
