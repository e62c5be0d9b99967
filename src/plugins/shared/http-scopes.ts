// Request scopes for servers that take Connect's kind of middleware.
import { AsyncResource } from 'node:async_hooks';
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { HeddleError, type App } from '../../index.js';
import { requestBeansOf, type ActiveRequest, type RequestBeans } from '../../internal.js';
import { oncePer } from '../../support/lookups.js';
import { isThenable } from '../../support/promises.js';
import { logAppError } from './app-log.js';
import { afterResponse } from './response-end.js';

type Next = (error?: unknown) => void;

/** Names the property of a request that holds its scope in that app. A WeakMap would cost the collector far more. */
const keyOf = oncePer((_app: App) => Symbol('heddle.scope'));

/** An app that gives up waiting for a request names it so. */
const OPTIONS = { name: () => 'httpRequest' };

class OpenScope {
  readonly #context = new AsyncResource('heddle.request');

  /** @param supply The function that gave its beans. */
  constructor(
    private readonly requests: RequestBeans,
    private readonly held: ActiveRequest,
    readonly supply: unknown,
  ) {}

  /** Runs `work` in the scope. A caller that has the scope keeps its own context, which may hold more of other libraries. */
  run<T, Args extends unknown[] = []>(work: (...args: Args) => T, receiver?: object, args = [] as unknown as Args): T {
    if (this.requests.current() === this.held) return work.apply(receiver, args);
    return this.#context.runInAsyncScope(work as (...args: unknown[]) => T, receiver, ...args);
  }
}

/** Another `supply` opens another scope. Reading a request's properties is slow under Express, so its events read this. */
interface Newest {
  scope: OpenScope | undefined;
}

/** Runs the rest of a request in a scope. `supply` is given `source`, such as a framework's own request. */
export function scopeOpener<Source>(
  app: App,
  supply: ((source: Source) => object | PromiseLike<object>) | undefined,
): (source: Source, request: IncomingMessage, response: ServerResponse, next: Next) => void {
  const requests = requestBeansOf(app);
  const key = keyOf(app);
  const logFailure = (error: unknown) => logAppError(app, error, 'The beans of a request failed to close.');

  function open(
    values: object | undefined,
    newest: Newest,
    request: IncomingMessage,
    response: ServerResponse,
    next: Next,
  ): void {
    let held: ActiveRequest;
    try {
      held = requests.hold(values, OPTIONS);
    } catch (error) {
      return fail(error, next);
    }
    requests.enter(held, () => {
      const scope = new OpenScope(requests, held, supply);
      newest.scope = scope;
      afterResponse(request, response, () => scope.run(() => void requests.release(held)?.catch(logFailure)));
      next();
    });
  }

  return (source, request, response, next) => {
    const newest = newestOf(key, request, response);
    const known = newest.scope;
    // Mounted twice on the way to a route, it must not hide the beans of the first scope.
    if (known && (!supply || known.supply === supply)) return known.run(next);
    let values: object | PromiseLike<object> | undefined;
    try {
      values = supply?.(source);
    } catch (error) {
      return fail(error, next);
    }
    if (!isThenable(values)) return open(values, newest, request, response, next);
    void (values as PromiseLike<object>).then(
      (later) => open(later, newest, request, response, next),
      (error: unknown) => fail(error, next),
    );
  };
}

/**
 * Express gives each request and response another prototype, after which V8 makes a new shape for every property that
 * is added. So a caller that has the server has ours added first.
 */
export function prepareRequests(app: App, server: Server): void {
  const key = keyOf(app);
  server.prependListener('request', (request, response) => void newestOf(key, request, response));
}

function newestOf(key: symbol, request: IncomingMessage, response: ServerResponse): Newest {
  const holder = request as unknown as Record<symbol, Newest | undefined>;
  const known = holder[key];
  if (known) return known;
  const newest = (holder[key] = { scope: undefined });
  emitIn(newest, request);
  emitIn(newest, response);
  return newest;
}

/** Node emits a request's events in the context of its connection, so a body parser would go on outside the scope. */
function emitIn(newest: Newest, emitter: EventEmitter): void {
  // oxlint-disable-next-line typescript/unbound-method
  const { emit } = emitter;
  emitter.emit = (...args) => (newest.scope ? newest.scope.run(emit, emitter, args) : emit.apply(emitter, args));
}

/** To `next`, a falsy error would mean "go on". */
function fail(error: unknown, next: Next): void {
  next(error || new HeddleError('NOT_SUPPLIED', `The "supply" of requestScope threw ${String(error)}.`));
}
