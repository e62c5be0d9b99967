// Sends and logs the default answers to errors on declared routes.
import { types } from 'node:util';
import type { FastifyError, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { HeddleError, type App } from '../../../index.js';
import { isThenable } from '../../../support/promises.js';
import { answerTo, issuesOf, knownAnswerTo, type ErrorAnswer } from '../answers.js';
import { logError } from '../log.js';
import { PublicError } from '../public-error.js';

type ErrorHandler = (error: FastifyError, request: FastifyRequest, reply: FastifyReply) => unknown;

/** Gives what is sent as JSON in place of the default `body`. */
export type ErrorBody = (body: ErrorAnswer['body'], error: unknown, request: FastifyRequest) => unknown;

/** The option of each app's `web()`. */
export const errorBodies = new WeakMap<App, ErrorBody>();

const failedInAction = new WeakSet<FastifyRequest>();

export function noteActionFailed(request: FastifyRequest): void {
  failedInAction.add(request);
}

export function hasActionFailed(request: FastifyRequest): boolean {
  return failedInAction.has(request);
}

export function ownErrorHandlerOf(server: FastifyInstance): ErrorHandler | undefined {
  return server.errorHandler.name === 'defaultErrorHandler' ? undefined : server.errorHandler;
}

/** The route's own handler comes first, or else the server's. What that one throws or sends on gets the default. */
export function errorHandlerFor(server: FastifyInstance, app: App, ownHandler: ErrorHandler | undefined): ErrorHandler {
  return (error, request, reply) => {
    const send = reply.send.bind(reply);
    const sendDefault = (unanswered: unknown): FastifyReply => {
      const { status, headers, text } = defaultAnswer(app, unanswered, reply);
      reply.headers(headers).code(status).type('application/json; charset=utf-8');
      return send(text);
    };
    // Read now, since the server may have been given its handler after its routes.
    const handler = ownHandler ?? ownErrorHandlerOf(server);
    if (!handler) return void sendDefault(error);
    const issues = issuesOf(error);
    if (issues && !('issues' in error)) Reflect.set(error, 'issues', issues);
    reply.send = (payload) => (types.isNativeError(payload) ? sendDefault(payload) : send(payload));
    try {
      const result = handler.call(server, error, request, reply);
      return types.isPromise(result) ? result.catch(sendDefault) : result;
    } catch (thrown) {
      return void sendDefault(thrown);
    }
  };
}

/** Logs what the client is not told. */
export function defaultAnswer(app: App, error: unknown, reply: FastifyReply): ErrorAnswer & { readonly text: string } {
  const { request } = reply;
  const answer = loggedAnswerTo(error, reply);
  const errorBody = errorBodies.get(app);
  try {
    if (errorBody) return { ...answer, text: textOf(errorBody(structuredClone(answer.body), error, request)) };
  } catch (failure) {
    logError(request, failure, '"errorBody" failed, so the default body was sent.');
  }
  return { ...answer, text: JSON.stringify(answer.body) };
}

function textOf(body: unknown): string {
  const text = isThenable(body) ? void Promise.resolve(body).catch(() => {}) : JSON.stringify(body);
  if (text !== undefined) return text;
  throw new HeddleError('INVALID_CONFIG', '"errorBody" in web() must return the body, and cannot be async.');
}

function loggedAnswerTo(error: unknown, { request, statusCode }: FastifyReply): ErrorAnswer {
  const log = (hidden: unknown) => logError(request, hidden, `${request.method} ${request.routeOptions.url} failed.`);
  let hidden = error;
  try {
    const answer = knownAnswerTo(error, { isFromServer: !failedInAction.has(request), status: statusCode });
    if (answer) {
      // The client is not told which name or value it was, and it may be the program's own mistake.
      if (error instanceof HeddleError && answer.status === 400) request.log.info({ err: error }, error.summary);
      // Nor is it told what was slow or unavailable.
      const isChosen = error instanceof PublicError || (error as HeddleError).code === 'ACTION_STOPPED';
      if (answer.status > 500 && !isChosen) log(error);
      return answer;
    }
  } catch (unwritable) {
    hidden = unwritable;
  }
  log(hidden);
  return answerTo(undefined);
}
