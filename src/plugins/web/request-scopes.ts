import { AsyncResource } from 'node:async_hooks';
import type { Socket } from 'node:net';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { App } from '../../index.js';
import { Exchange, exchangesOf } from './exchange.js';
import { logError } from './log.js';

/** Runs each request of `server` in a request scope of `app`. */
export function addRequestScopes(server: FastifyInstance, app: App): void {
  const exchanges = exchangesOf(app);
  const contexts = new WeakMap<FastifyRequest, AsyncResource>();
  const unclosed = new Set<Promise<void>>();

  server.addHook('onRequest', (request, reply, done) => {
    // Registered twice on the way to this route, it must not hide the beans of the first scope.
    if (exchanges.getStore()?.request === request) return done();
    const serve = (): Promise<void> => {
      const ended = endOf(request, reply);
      contexts.set(request, new AsyncResource('heddle.request'));
      done();
      return ended;
    };
    const closed: Promise<void> = exchanges
      .run(new Exchange(request, reply), () => app.inRequest(serve, { request, reply }))
      .catch((error: unknown) => logError(request, error, 'The beans of a request failed to close.'))
      .finally(() => unclosed.delete(closed));
    unclosed.add(closed);
  });

  /** A hook that calls back from a shared pool or queue goes on in no request's context, or worse, in another's. */
  function inOwnScope<T>(request: FastifyRequest, fn: () => T): T {
    const context = exchanges.getStore()?.request === request ? undefined : contexts.get(request);
    return context ? context.runInAsyncScope(fn) : fn();
  }

  server.addHook('preValidation', (request, _reply, done) => inOwnScope(request, done));
  server.addHook('preHandler', (request, _reply, done) => inOwnScope(request, done));
  server.addHook('onResponse', (request, _reply, done) => inOwnScope(request, done));

  server.addHook('onRoute', (route) => {
    const { handler } = route;
    route.handler = function (request, reply) {
      return inOwnScope(request, () => {
        const result: unknown = handler.call(this, request, reply);
        if (!(result instanceof Promise)) return result;
        // Fastify would log the stop as an error that came after the reply.
        return result.catch((error: unknown) =>
          exchanges.getStore()?.isSettled(error) ? reply : Promise.reject(error),
        );
      });
    };
  });

  server.addHook('onClose', async () => {
    await Promise.all(unclosed);
  });
}

/** Resolves when the reply has ended or the client has gone, and whatever awaited the reply has had its turn. */
function endOf({ raw: request }: FastifyRequest, { raw: response }: FastifyReply): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => void setImmediate(resolve);
    if (response.closed || request.socket.destroyed) return end();
    response.once('close', end);
    if (response.socket !== null) return;
    // A pipelined response that waits for its turn is not told when the connection closes.
    const waiting = waitingOn(request.socket).add(end);
    response.once('close', () => waiting.delete(end));
  });
}

const pipelines = new WeakMap<Socket, Set<() => void>>();

/** The functions to call when `socket` closes: one listener serves any number. */
function waitingOn(socket: Socket): Set<() => void> {
  const known = pipelines.get(socket);
  if (known) return known;
  const waiting = new Set<() => void>();
  pipelines.set(socket, waiting);
  socket.once('close', () => waiting.forEach((end) => end()));
  return waiting;
}
