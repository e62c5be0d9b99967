import type { FastifyInstance, FastifyReply, FastifyRequest, RouteHandlerMethod, RouteOptions } from 'fastify';
import type { App, HeddleError } from '../../../index.js';
import { queryBeans } from '../../../internal.js';
import { isThenable } from '../../../support/promises.js';
import { exchangesOf, trackedForms, type Tracker } from '../exchange.js';
import type { Hook } from '../hooks.js';
import { errorHandlerFor, noteActionFailed } from './error-answers.js';
import { isEventSource, streamOf } from './event-streams.js';
import { listRoutes, type RouteInfo } from './list.js';
import { errorForNull, watchNulls } from './null-results.js';
import { OpenApi } from './openapi.js';
import { payloadFor, responsesOf } from './responses.js';
import { RouteSchemas, type StandardSchemas } from './route-schemas.js';

type Controller = Record<string, (input: object) => unknown>;

/** Adds the routes that the app's controllers declare. */
export function addRoutes(server: FastifyInstance, app: App, firstPreParsing: readonly Hook[]): void {
  const routes = listRoutes(app);
  if (routes.length === 0) return;
  watchNulls(server, app);
  const openApi = server.hasPlugin('@fastify/swagger') ? new OpenApi(server, app) : undefined;
  // As the last such hook, it sees what the others have made of a route.
  let finish: ((route: RouteOptions) => void) | undefined;
  server.addHook('onRoute', (route) => finish?.(route));
  for (const info of routes) {
    const { method, url, options } = info;
    const schemas = new RouteSchemas(options);
    const added: [RouteOptions, StandardSchemas][] = [];
    finish = (route) => void added.push([route, schemas.enforce(route, server)]);
    server.route({
      ...options.route,
      method,
      url,
      schema: schemas.forHooks(),
      preParsing: [firstPreParsing, options.route?.preParsing ?? []].flat() as RouteOptions['preParsing'],
      errorHandler: errorHandlerFor(server, app, options.route?.errorHandler),
      handler: handlerFor(app, info),
    });
    // A GET brings a HEAD with it.
    for (const [route, standard] of added) openApi?.describe(route, info, standard);
  }
  finish = undefined;
}

/** Makes no promise for a sync action, since promises are the larger part of a request's cost. */
function handlerFor(app: App, { beanName, action, options }: RouteInfo): RouteHandlerMethod {
  const { status } = options;
  const responses = responsesOf(options);
  const exchanges = exchangesOf(app);
  const isPrototype = queryBeans(app).info(beanName).scope === 'prototype';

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
      if (hasReplied()) return reply;
      const body = answer(value, reply, status);
      if (responses && body !== reply) return payloadFor(body, reply, responses);
      return isEventSource(body) ? streamOf(body, app, reply) : body;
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
