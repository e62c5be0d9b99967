import type { FastifyInstance, FastifyReply, FastifyRequest, RouteOptions } from 'fastify';
import { HeddleError, type App } from '../../index.js';
import { Exchange, exchangesOf, trackedForms } from './exchange.js';
import { logError, logTo } from './log.js';
import { OpenRequest } from './open-request.js';
import { RequestProgress, type ProgressOptions } from './request-progress.js';
import { endEventStream } from './routes/event-streams.js';
import type { InOwnScope } from './supply.js';
import { keepTickShape } from './tick-shape.js';

/** In milliseconds. */
const LAST_MOMENT = 50;

/** Runs each request of `server` in a request scope of `app`, and makes `server.close()` wait for them. */
export function addRequestScopes(server: FastifyInstance, app: App, options: ProgressOptions): InOwnScope {
  keepTickShape();
  logTo(app, server);
  const exchanges = exchangesOf(app);
  const pending = new PendingRequests(server, options.closeTimeout);
  // Names a property of each request, and of the config of each route whose handler is tracked.
  const key = Symbol('heddle');
  server.decorateRequest(key, null);
  const openOf = (request: FastifyRequest) => (request as unknown as Record<symbol, OpenRequest | null>)[key];

  // An app that gives up waiting for a request names it by its function. Naming a closure for each request is slow, so
  // each route has one function, which calls `enterScope`. `inRequest` calls it at once.
  let enterScope: (() => Promise<void>) | undefined;
  const named = (name: string) => ({ [name]: () => enterScope!() })[name]!;
  const untracked = named('an HTTP request');

  server.addHook('onRequest', (request, reply, done) => {
    // Registered twice on the way to this route, it must not hide the beans of the first scope.
    if (exchanges.serves(request)) return done();
    const ofRoute = (request.routeOptions.config as unknown as Record<symbol, typeof untracked | undefined>)[key];
    const exchange = new Exchange(request, reply);
    const progress = new RequestProgress(request, reply, ofRoute !== undefined, options);
    enterScope = () => {
      enterScope = undefined;
      (request as unknown as Record<symbol, OpenRequest>)[key] = new OpenRequest(exchange, progress);
      done();
      return progress.scopeEnded;
    };
    const lateWork = () => progress.unfinished();
    const scope = exchanges.run(exchange, () => app.inRequest(ofRoute ?? untracked, { request, reply }, { lateWork }));
    pending.add(reply, scope, progress);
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
    route.config = { ...route.config, [key]: named(`${String(route.method)} ${route.url}`) };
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

/** The requests that `server.close()` waits for, until `closeTimeout` after it was called. */
class PendingRequests {
  readonly #replies = new Set<FastifyReply>();
  #onIdle: (() => void) | undefined;

  constructor(server: FastifyInstance, closeTimeout: number) {
    let deadline: number | undefined;
    let timer: NodeJS.Timeout | undefined;
    server.addHook('preClose', async () => {
      deadline = performance.now() + closeTimeout;
      this.#windDown();
      // A request that is under way may yet begin a stream.
      timer = setInterval(() => this.#windDown(), LAST_MOMENT).unref();
    });
    server.addHook('onClose', async () => {
      // Even at the deadline, the requests whose connections were just cut get a moment to close their beans.
      await this.#idle(Math.max(deadline === undefined ? closeTimeout : deadline - performance.now(), LAST_MOMENT));
      clearInterval(timer);
      if (this.#replies.size === 0) return;
      const summary = `${this.#replies.size} of the server's requests had not ended ${closeTimeout} ms after close().`;
      const hint = 'End their work sooner, or raise "closeTimeout".';
      logError(server, new HeddleError('TIMEOUT', summary, { hint }), 'The server closed while handlers were running.');
    });
  }

  add(reply: FastifyReply, scope: Promise<void>, progress: RequestProgress): void {
    this.#replies.add(reply);
    const remove = (): void => {
      const unfinished = progress.unfinished();
      if (unfinished) void unfinished.then(remove);
      else this.#remove(reply);
    };
    scope.then(remove, (error: unknown) => {
      logError(reply.request, error, 'The beans of a request failed to close.');
      remove();
    });
  }

  #remove(reply: FastifyReply): void {
    this.#replies.delete(reply);
    if (this.#replies.size === 0) this.#onIdle?.();
  }

  #windDown(): void {
    for (const reply of this.#replies) {
      const { raw: response, request } = reply;
      if (!response.headersSent && request.raw.httpVersionMajor === 1) response.setHeader('connection', 'close');
      // Its handler may be waiting for an event that never comes.
      if (!response.writableEnded && endEventStream(reply)) setTimeout(() => this.#remove(reply), LAST_MOMENT);
    }
  }

  async #idle(timeout: number): Promise<void> {
    if (this.#replies.size === 0) return;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#onIdle = resolve;
      timer = setTimeout(resolve, timeout);
    });
    clearTimeout(timer);
  }
}
