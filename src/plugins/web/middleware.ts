import type { IncomingMessage, ServerResponse } from 'node:http';
import { checkOptions, type App } from '../../index.js';
import { FUNCTION } from '../../internal.js';
import { scopeOpener } from '../shared/http-scopes.js';
import { assertApp } from './assert-app.js';
import type { Supplied } from './supply.js';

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
  const open = scopeOpener(app, supply);
  return (request, response, next) => open(request, request, response, next);
}
