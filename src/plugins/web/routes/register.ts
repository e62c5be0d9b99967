import type { FastifyInstance, FastifyReply, FastifyRequest, RouteHandlerMethod, RouteOptions } from 'fastify';
import type { App, HeddleError } from '../../../index.js';
import { isThenable } from '../../../support/promises.js';
import { exchangesOf, trackedForms, type Tracker } from '../exchange.js';
import type { RequestHook } from '../supply.js';
import { errorHandlerFor, noteActionFailed } from './error-answers.js';
import { listRoutes, type RouteInfo } from './list.js';
import { errorForNull, watchNulls } from './null-results.js';
import { withSchemas } from './schemas.js';

type Controller = Record<string, (input: object) => unknown>;

/** Adds the routes that the app's controllers declare. */
export function addRoutes(server: FastifyInstance, app: App, lastOnRequest: readonly RequestHook[]): void {
  const routes = listRoutes(app);
  if (routes.length > 0) watchNulls(server, app);
  for (const route of routes) {
    const { method, url, options } = route;
    const errorHandler = errorHandlerFor(server, options.route?.errorHandler);
    const onRequest = [options.route?.onRequest ?? [], lastOnRequest].flat() as RouteOptions['onRequest'];
    server.route({ ...withSchemas(options), method, url, onRequest, errorHandler, handler: handlerFor(app, route) });
  }
}

/** Makes no promise for a sync action, since promises are the larger part of a request's cost. */
function handlerFor(app: App, { beanName, action, options: { status } }: RouteInfo): RouteHandlerMethod {
  const exchanges = exchangesOf(app);
  const isPrototype = app.explain(beanName).scope === 'prototype';

  /** Called on the bean as any local caller would, and so through its filters and advice. */
  function call(input: object): unknown {
    // Asked twice, the app would build two prototypes.
    const controller = isPrototype ? undefined : readyBean(app, beanName);
    if (controller) return controller[action]!(input);
    return app.getAsync<Controller>(beanName).then((built) => built[action]!(input));
  }

  function handle(request: FastifyRequest, reply: FastifyReply, tracker?: Tracker): unknown {
    const { params, query, body, headers } = request;
    const hasReplied = (tracker?.exchange ?? exchanges.current()!).watchForReply();
    let result: unknown;
    try {
      result = call({ params, query, body, headers });
    } catch (error) {
      noteActionFailed(request);
      throw error;
    }
    const finish = (value: unknown): unknown => {
      // An error in writing this answer would otherwise pass for the client's, by the status that the action set.
      if (reply.statusCode >= 400) noteActionFailed(request);
      return hasReplied() ? reply : answer(value, reply, status);
    };
    if (!isThenable(result)) return finish(result);
    if (tracker) return tracker.follow(Promise.resolve(result), finish, noteActionFailed);
    return Promise.resolve(result).then(finish, (error: unknown) => {
      noteActionFailed(request);
      throw error;
    });
  }

  const handler: RouteHandlerMethod = (request, reply) => handle(request, reply);
  trackedForms.set(handler, handle);
  return handler;
}

/** Nothing if the bean has yet to await something. */
function readyBean(app: App, name: string): Controller | undefined {
  try {
    return app.get<Controller>(name);
  } catch (error) {
    if ((error as HeddleError | undefined)?.code !== 'ASYNC_BEAN') throw error;
    return undefined;
  }
}

function answer(result: unknown, reply: FastifyReply, status: number | undefined): unknown {
  if (result === null) throw errorForNull(reply.request);
  // Set only now, and not over a status that the action or a filter chose: a redirect would take it for its own.
  if (reply.statusCode === 200) reply.code(status ?? (result === undefined ? 204 : 200));
  return result === undefined ? reply.send() : result;
}
