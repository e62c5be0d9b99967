// Request scopes for servers that take Connect's kind of middleware.
import { AsyncResource } from 'node:async_hooks';
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { checkOptions, HeddleError, type App } from '../../index.js';
import { FUNCTION, requestBeansOf } from '../../internal.js';
import { oncePer } from '../../support/lookups.js';
import { isThenable } from '../../support/promises.js';
import { assertApp } from './assert-app.js';
import { logAppError } from './log.js';
import { afterResponse } from './response-end.js';
import type { Supplied } from './supply.js';

interface OpenScope {
  /** The function that gave its beans. */
  readonly supply: unknown;
  /** Runs `work` in the scope, wherever the caller is. */
  run<T>(work: () => T): T;
}

const scopesOf = oncePer((_app: App) => new WeakMap<IncomingMessage, OpenScope>());

/**
 * A middleware for Express, Connect and `node:http`. It runs the rest of each request in a request scope, which lasts
 * until the response has ended or the client has gone. If the scope cannot open, `next` gets the error.
 *
 * @param supply Gives the request's supplied beans, or a promise of them.
 */
export function requestScope<Request extends IncomingMessage = IncomingMessage>(
  app: App,
  supply?: (request: Request) => Supplied | PromiseLike<Supplied>,
): (request: Request, response: ServerResponse, next: (error?: unknown) => void) => void {
  assertApp(app, 'requestScope');
  checkOptions({ supply }, { supply: FUNCTION }, 'requestScope');
  const scopes = scopesOf(app);

  return (request, response, next) => {
    const known = scopes.get(request);
    // Mounted twice on the way to a route, it must not hide the beans of the first scope.
    if (known && (!supply || known.supply === supply)) return known.run(next);

    // To `next`, a falsy error would mean "go on".
    const fail = (error: unknown) =>
      next(error || new HeddleError('NOT_SUPPLIED', `The "supply" of requestScope threw ${String(error)}.`));
    const enter = (values: Supplied | undefined): void => {
      let run: OpenScope['run'];
      try {
        run = openScope(app, values, request, response);
      } catch (error) {
        return fail(error);
      }
      scopes.set(request, { supply, run });
      if (!known) for (const emitter of [request, response]) emitIn(emitter, () => scopes.get(request)!);
      run(next);
    };

    let values: Supplied | PromiseLike<Supplied> | undefined;
    try {
      values = supply?.(request);
    } catch (error) {
      return fail(error);
    }
    if (isThenable(values)) void (values as PromiseLike<Supplied>).then(enter, fail);
    else enter(values);
  };
}

function openScope(
  app: App,
  values: Supplied | undefined,
  request: IncomingMessage,
  response: ServerResponse,
): OpenScope['run'] {
  let run!: OpenScope['run'];
  // An app that gives up waiting for a request names it by this function.
  function httpRequest(): Promise<void> {
    const scope = requestBeansOf(app).current();
    const context = new AsyncResource('heddle.request');
    // A caller that has the scope keeps its own context, which may hold more of other libraries.
    run = (work) => (requestBeansOf(app).current() === scope ? work() : context.runInAsyncScope(work));
    return new Promise((resolve) => afterResponse(request, response, resolve));
  }
  app
    .inRequest(httpRequest, values)
    .catch((error: unknown) => logAppError(app, error, 'The beans of a request failed to close.'));
  return run;
}

/** Node emits a request's events in the context of its connection, so a body parser would go on outside the scope. */
function emitIn(emitter: EventEmitter, scope: () => OpenScope): void {
  const emit = emitter.emit.bind(emitter);
  emitter.emit = (...args) => scope().run(() => emit(...args));
}
