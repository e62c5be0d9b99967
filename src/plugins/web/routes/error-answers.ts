// The default answers to errors on declared routes. An error that is not known to be the client's tells it nothing.
import { STATUS_CODES } from 'node:http';
import { types } from 'node:util';
import type { FastifyError, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { HeddleError } from '../../../index.js';
import { clientErrorOf } from '../client-errors.js';
import { logError } from '../log.js';
import { PublicError } from '../public-error.js';

type ErrorHandler = (error: FastifyError, request: FastifyRequest, reply: FastifyReply) => unknown;

interface Answer {
  readonly statusCode: number;
  readonly message?: string;
  readonly [more: string]: unknown;
}

const failedInAction = new WeakSet<FastifyRequest>();

export function noteActionFailed(request: FastifyRequest): void {
  failedInAction.add(request);
}

/** The route's own handler comes first, or else the server's. What that one throws or sends on gets the default. */
export function errorHandlerFor(server: FastifyInstance, ownHandler: ErrorHandler | undefined): ErrorHandler {
  return (error, request, reply) => {
    const send = reply.send.bind(reply);
    const sendDefault = (unanswered: unknown): FastifyReply => send(bodyFor(unanswered, request, reply));
    // Read now, since the server may have been given its handler after its routes.
    const handler =
      ownHandler ?? (server.errorHandler.name === 'defaultErrorHandler' ? undefined : server.errorHandler);
    if (!handler) return void sendDefault(error);
    reply.send = (payload) => (types.isNativeError(payload) ? sendDefault(payload) : send(payload));
    try {
      const result = handler.call(server, error, request, reply);
      return types.isPromise(result) ? result.catch(sendDefault) : result;
    } catch (thrown) {
      return void sendDefault(thrown);
    }
  };
}

/** Sets the status, and gives the text of the answer. */
function bodyFor(error: unknown, request: FastifyRequest, reply: FastifyReply): string {
  const write = ({ statusCode, message, ...more }: Answer): string => {
    const reason = STATUS_CODES[statusCode];
    const text = JSON.stringify({ statusCode, error: reason, message: message ?? reason, ...more });
    reply.code(statusCode).type('application/json; charset=utf-8');
    return text;
  };
  let hidden = error;
  try {
    const answer = answerTo(error, request, reply);
    if (answer) {
      // The client is not told which name or value it was, and it may be the program's own mistake.
      if (error instanceof HeddleError && answer.statusCode === 400) request.log.info({ err: error }, error.summary);
      return write(answer);
    }
  } catch (unwritable) {
    hidden = unwritable;
  }
  logError(request, hidden, `${request.method} ${request.routeOptions.url} failed.`);
  return write({ statusCode: 500 });
}

/** Nothing for an error that is the server's own. */
function answerTo(error: unknown, request: FastifyRequest, reply: FastifyReply): Answer | undefined {
  if (error instanceof PublicError) return { statusCode: error.statusCode, message: error.message, data: error.data };
  if (error instanceof HeddleError) {
    if (error.code === 'ACTION_STOPPED') return { statusCode: Reflect.get(error, 'statusCode') as number };
    const known = clientErrorOf(error);
    return known && { statusCode: known.status, message: known.message, ...known.data };
  }
  if (typeof error !== 'object' || error === null) return undefined;
  const { code, message, statusCode = reply.statusCode, validation, validationContext } = error as FastifyError;
  if (code === 'FST_ERR_HANDLER_TIMEOUT') return { statusCode };
  if (!(statusCode >= 400 && statusCode < 500)) return undefined;
  // In an action, a status is more likely what another server told this one. http-errors marks its own with `expose`.
  if (failedInAction.has(request) && Reflect.get(error, 'expose') !== true) return undefined;
  const { headers } = error as { headers?: Record<string, string> };
  if (headers) reply.headers(headers);
  const issues = validation?.map(({ instancePath, message: text, params }) => {
    const keys = instancePath.split('/').map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
    const missing = typeof params.missingProperty === 'string' ? [params.missingProperty] : [];
    const part = validationContext === 'querystring' ? 'query' : validationContext;
    return { path: [part, ...keys.slice(1), ...missing], message: text };
  });
  return { statusCode, message, issues };
}
