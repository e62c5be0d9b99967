// Sends and logs the default answers to errors on declared routes.
import { types } from 'node:util';
import type { FastifyError, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { HeddleError } from '../../../index.js';
import { answerTo, knownAnswerTo, type ErrorAnswer } from '../answers.js';
import { logError } from '../log.js';

type ErrorHandler = (error: FastifyError, request: FastifyRequest, reply: FastifyReply) => unknown;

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

/** Sets the status and headers, and gives the text of the answer. */
function bodyFor(error: unknown, request: FastifyRequest, reply: FastifyReply): string {
  const write = ({ status, headers, body }: ErrorAnswer): string => {
    reply.headers(headers).code(status).type('application/json; charset=utf-8');
    return JSON.stringify(body);
  };
  const log = (hidden: unknown) => logError(request, hidden, `${request.method} ${request.routeOptions.url} failed.`);
  let hidden = error;
  try {
    const answer = knownAnswerTo(error, { isFromServer: !failedInAction.has(request), status: reply.statusCode });
    if (answer) {
      // The client is not told which name or value it was, and it may be the program's own mistake.
      if (error instanceof HeddleError && answer.status === 400) request.log.info({ err: error }, error.summary);
      // Nor is it told what was slow or unavailable.
      if (error instanceof HeddleError && error.code !== 'ACTION_STOPPED' && answer.status > 500) log(error);
      return write(answer);
    }
  } catch (unwritable) {
    hidden = unwritable;
  }
  log(hidden);
  return write(answerTo(undefined));
}
