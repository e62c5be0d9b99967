// The answers to errors, for declared routes and for other servers. An error that is not known to be the client's tells it nothing.
import { STATUS_CODES } from 'node:http';
import type { FastifyError, FastifySchemaValidationError } from 'fastify';
import { HeddleError } from '../../index.js';
import { clientErrorOf } from './client-errors.js';
import { PublicError } from './public-error.js';

export interface ErrorAnswer {
  readonly status: number;
  /** Those that the error calls for, such as `retry-after`. */
  readonly headers: Record<string, string>;
  /** To be sent as JSON. */
  readonly body: {
    readonly statusCode: number;
    readonly error?: string;
    readonly message: string;
    readonly [more: string]: unknown;
  };
}

/** What a server knows of an error that is not Heddle's. */
interface Origin {
  /** Whether the server or a hook raised it. In an action, a status is more likely what another server told this one. */
  readonly isFromServer: boolean;
  /** The status that a hook has set on the reply. */
  readonly status?: number;
}

/** The answer that Heddle's routes give to `error`. One that the client may not see gets a bare 500, and is yours to log. */
export function answerTo(error: unknown): ErrorAnswer {
  try {
    const isFromServer = String((error as FastifyError | undefined)?.code).startsWith('FST_ERR_');
    return knownAnswerTo(error, { isFromServer }) ?? answer(500);
  } catch {
    return answer(500);
  }
}

/** Nothing for an error that stays hidden. Throws if its data cannot be JSON. */
export function knownAnswerTo(error: unknown, origin: Origin): ErrorAnswer | undefined {
  if (error instanceof PublicError) return answer(error.statusCode, error.message, { data: error.data });
  if (error instanceof HeddleError) return answerToOwn(error);
  return typeof error === 'object' && error !== null ? answerToForeign(error as FastifyError, origin) : undefined;
}

function answerToOwn(error: HeddleError & { statusCode?: number; retryAfter?: number }): ErrorAnswer | undefined {
  switch (error.code) {
    case 'ACTION_STOPPED':
      return answer(error.statusCode ?? 403);
    case 'CIRCUIT_OPEN': {
      // The header counts whole seconds, and has no way to say "never".
      const seconds = Math.ceil((error.retryAfter ?? NaN) / 1000);
      return { ...answer(503), headers: Number.isSafeInteger(seconds) ? { 'retry-after': String(seconds) } : {} };
    }
    case 'QUEUE_FULL':
      return answer(503);
    case 'CALL_TIMEOUT':
      return answer(504);
    default: {
      const known = clientErrorOf(error);
      return known && answer(known.status, known.message, known.data);
    }
  }
}

function answerToForeign(error: FastifyError, origin: Origin): ErrorAnswer | undefined {
  const { name, message, statusCode = origin.status ?? 500 } = error;
  if (!(statusCode >= 400 && statusCode < 600) || statusCode === 500) return undefined;
  // Fastify's plugins make their errors with @fastify/error or with http-errors, which sets `expose`.
  const { expose, headers } = error as { expose?: unknown; headers?: Record<string, string> };
  const isServerError = statusCode > 500;
  const isMeant = name === 'FastifyError' || expose === true || (expose === false && isServerError);
  if (!origin.isFromServer && !isMeant) return undefined;
  const known = isServerError ? answer(statusCode) : answer(statusCode, message, { issues: issuesOf(error) });
  // The headers of any other may be those that another server sent to this one.
  return { ...known, headers: isServerError && !isMeant ? {} : { ...headers } };
}

/** What a schema of either kind found wrong with a request; nothing for another error. */
export function issuesOf(error: unknown): { path: unknown[]; message: string | undefined }[] | undefined {
  const { validation, validationContext } = (error ?? {}) as FastifyError;
  if (!Array.isArray(validation)) return undefined;
  const part = validationContext === 'querystring' ? 'query' : validationContext;
  // A validator of the user's need not fill in all that Ajv does.
  return (validation as Partial<FastifySchemaValidationError>[]).map(({ instancePath = '', message, params }) => {
    const keys = instancePath.split('/').map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
    const missing = typeof params?.missingProperty === 'string' ? [params.missingProperty] : [];
    return { path: [part, ...keys.slice(1), ...missing], message };
  });
}

function answer(status: number, message?: string, more?: object): ErrorAnswer {
  const reason = STATUS_CODES[status];
  const body = { statusCode: status, error: reason, message: message ?? reason, ...more };
  // Through JSON and back, so that sending it cannot fail.
  return { status, headers: {}, body: JSON.parse(JSON.stringify(body)) as ErrorAnswer['body'] };
}
