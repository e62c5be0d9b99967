import type { FastifyInstance, FastifyRequest, RouteOptions } from 'fastify';
import type { App } from '../../index.js';
import { requestBeansOf } from '../../internal.js';
import { exchangesOf, trackedForms } from './exchange.js';
import { logTo } from './log.js';
import { OpenRequest } from './open-request.js';
import { PendingRequests } from './pending-requests.js';
import { RequestProgress, type ProgressHost, type ProgressOptions } from './request-progress.js';
import type { InOwnScope } from './supply.js';
import { keepTickShape } from './tick-shape.js';

/** Runs each request of `server` in a request scope of `app`, and makes `server.close()` wait for them. */
export function addRequestScopes(server: FastifyInstance, app: App, options: ProgressOptions): InOwnScope {
  keepTickShape();
  logTo(app, server);
  const exchanges = exchangesOf(app);
  const requests = requestBeansOf(app);
  const pending = new PendingRequests(server, options.closeTimeout);
  // Names a property of each request, and of the config of each route whose handler is tracked.
  const key = Symbol('heddle');
  server.decorateRequest(key, null);
  const openOf = (request: FastifyRequest) => (request as unknown as Record<symbol, OpenRequest | null>)[key];

  // Fastify makes `routeOptions` anew for each read, so only a request that is cut short or drained asks for it.
  const routeOf = (request: FastifyRequest) => Reflect.get(request.routeOptions.config, key) as string | undefined;
  const { onDisconnect, closeTimeout } = options;
  const host: ProgressHost = { onDisconnect, closeTimeout, isTracked: (request) => routeOf(request) !== undefined };

  server.addHook('onRequest', (request, reply, done) => {
    // Registered twice on the way to this route, it must not hide the beans of the first scope.
    if (exchanges.serves(request)) return done();
    const exchange = exchanges.begin(request, reply);
    const name = () => routeOf(request) ?? 'an HTTP request';
    const scope = requests.hold({ request, reply }, { name, serves: exchange, lateWork: () => progress.unfinished() });
    const entry = pending.add(reply);
    const end = () => pending.remove(entry, requests.release(scope), progress);
    // Many requests end in one callback, and a destroy hook must not find another's async context.
    const progress = new RequestProgress(request, reply, host, () => openOf(request)!.context.runInAsyncScope(end));
    requests.enter(scope, () => {
      (request as unknown as Record<symbol, OpenRequest>)[key] = new OpenRequest(exchange, progress);
      done();
    });
  });

  /** A hook that calls back from a shared pool or queue goes on in no request's context, or worse, in another's. */
  function inOwnScope<T>(request: FastifyRequest, fn: () => T): T {
    const open = openOf(request);
    return open && !exchanges.serves(request) ? open.context.runInAsyncScope(fn) : fn();
  }

  server.addHook('preValidation', (request, _reply, done) => inOwnScope(request, done));
  server.addHook('preHandler', (request, _reply, done) => inOwnScope(request, done));
  server.addHook('onResponse', (request, _reply, done) => inOwnScope(request, done));
  server.addHook('onRequestAbort', (request, done) => {
    openOf(request)?.progress.abortHooksStarted();
    inOwnScope(request, done);
  });

  server.addHook('onRoute', (route) => {
    const { handler, onRequestAbort = [] } = route;
    const tracked = trackedForms.get(handler);
    route.config = { ...route.config, [key]: `${String(route.method)} ${route.url}` };
    // A route's own hooks run after the server's, so this one is the last.
    route.onRequestAbort = [
      onRequestAbort,
      (request: FastifyRequest, done: () => void) => {
        openOf(request)?.progress.abortHooksEnded();
        done();
      },
    ].flat() as RouteOptions['onRequestAbort'];
    route.handler = function (request, reply) {
      const open = openOf(request);
      if (!open) return handler.call(this, request, reply);
      if (exchanges.serves(request)) return open.runHandler(handler, this, tracked);
      return open.context.runInAsyncScope(() => open.runHandler(handler, this, tracked));
    };
  });
  return inOwnScope;
}
