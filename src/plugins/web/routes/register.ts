import type { FastifyInstance, RouteHandlerMethod } from 'fastify';
import type { App } from '../../../index.js';
import { exchangesOf } from '../exchange.js';
import { PublicError } from '../public-error.js';
import { errorHandlerFor, noteActionFailed } from './error-answers.js';
import { listRoutes, type RouteInfo } from './list.js';
import { withSchemas } from './schemas.js';

type Controller = Record<string, (input: object) => unknown>;

/** Adds the routes that the app's controllers declare. */
export function addRoutes(server: FastifyInstance, app: App): void {
  for (const route of listRoutes(app)) {
    const { method, url, options } = route;
    const errorHandler = errorHandlerFor(server, options.route?.errorHandler);
    server.route({ ...withSchemas(options), method, url, errorHandler, handler: handlerFor(app, route) });
  }
}

function handlerFor(app: App, { beanName, action, options: { status } }: RouteInfo): RouteHandlerMethod {
  const exchanges = exchangesOf(app);
  return async (request, reply) => {
    const { params, query, body, headers } = request;
    const hasReplied = exchanges.current()!.watchForReply();
    let result: unknown;
    try {
      const controller = await app.getAsync<Controller>(beanName);
      // Called on the bean as any local caller would, and so through its filters and advice.
      result = await controller[action]!({ params, query, body, headers });
    } catch (error) {
      noteActionFailed(request);
      throw error;
    }
    if (hasReplied()) return reply;
    if (result === null) throw new PublicError(404, 'Not Found');
    // Set only now, and not over a status that the action or a filter chose: a redirect would take it for its own.
    if (reply.statusCode === 200) reply.code(status ?? (result === undefined ? 204 : 200));
    return result === undefined ? reply.send() : result;
  };
}
