// Lets our plugins tell one request from another.
import type { RequestScope } from '../container/scope/request-scope.js';
import { RunningApp } from './boot/running-app.js';
import type { App } from './types.js';

/** One object for each request. */
export type RequestHandle = object;

export function currentRequest(app: App): RequestHandle | undefined {
  return RunningApp.contextOf(app).container.instantiator.requests.current();
}

/** What `inRequest()` was given, by the beans' names. A request that has ended has nothing. */
export function suppliedTo(app: App, request: RequestHandle | undefined): Record<string, unknown> {
  const { requests } = RunningApp.contextOf(app).container.instantiator;
  return request ? requests.suppliedTo(request as RequestScope) : {};
}
