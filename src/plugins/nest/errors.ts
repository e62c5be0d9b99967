// The statuses of Heddle's errors.
import type { ArgumentsHost, ExceptionFilter, HttpServer, Provider } from '@nestjs/common';
import type { HttpAdapterHost } from '@nestjs/core';
import { HeddleError, type App } from '../../index.js';
import { log } from '../../support/reports.js';
import { answerTo, PublicError } from '../web/index.js';
import type { Nest } from './load.js';

const appsByServer = new WeakMap<HttpServer, App>();

/** Has `translateErrors` cover that server. */
export function noteServer(app: App, server: HttpServer): void {
  appsByServer.set(server, app);
}

/**
 * Turns an error into an `HttpException` before Nest picks a filter, so that an app's own filters understand it. An
 * interceptor could do that too, but it would send every request through RxJS. Call it once.
 */
export function translateErrors(nest: Nest): void {
  const { prototype } = nest.ExceptionsHandler;
  const next: typeof prototype.next = Reflect.get(prototype, 'next');
  prototype.next = function (error, host) {
    const server = Reflect.get(this, 'applicationRef') as HttpServer;
    const app = appsByServer.get(server);
    return next.call(this, app ? (translate(nest, app, error, host, server) as Error) : error, host);
  };
}

/** A filter that answers for a microservice, and for HTTP if `translateErrors` was passed by. */
export function errorFilter(nest: Nest): Provider {
  const { common, core, rxjs } = nest;

  class HeddleFilter implements ExceptionFilter {
    constructor(
      private readonly app: App,
      private readonly adapters: HttpAdapterHost,
    ) {}

    catch(error: unknown, host: ArgumentsHost): unknown {
      const server = this.adapters.httpAdapter;
      if (host.getType() === 'http')
        return new core.BaseExceptionFilter(server).catch(translate(nest, this.app, error, host, server), host);
      if (host.getType() !== 'rpc') throw error;
      const { status, body } = loggedAnswerTo(nest, this.app, error);
      if (status === 500) new common.Logger('RpcExceptionsHandler').error(error);
      return rxjs.throwError(() => ({ status: 'error', ...body }));
    }
  }
  common.Catch(HeddleError, PublicError)(HeddleFilter);

  return {
    provide: core.APP_FILTER,
    inject: ['heddleApp', core.HttpAdapterHost],
    useFactory: (app: App, adapters: HttpAdapterHost) => new HeddleFilter(app, adapters),
  };
}

function translate(nest: Nest, app: App, error: unknown, host: ArgumentsHost, server: HttpServer): unknown {
  if (!(error instanceof HeddleError || error instanceof PublicError)) return error;
  const answer = loggedAnswerTo(nest, app, error);
  // Nest logs the rest.
  if (answer.status === 500) return error;
  const response: unknown = host.switchToHttp().getResponse();
  if (!server.isHeadersSent(response))
    for (const [name, value] of Object.entries(answer.headers)) server.setHeader(response, name, value);
  return new nest.common.HttpException(answer.body, answer.status, { cause: error });
}

function loggedAnswerTo({ common }: Nest, app: App, error: unknown) {
  const answer = answerTo(error);
  // The client is not told what was slow or unavailable, and Nest logs no HttpException.
  if (answer.status > 500 && error instanceof HeddleError && error.code !== 'ACTION_STOPPED')
    log(app, 'error', { err: error }, error.summary, () => new common.Logger('ExceptionsHandler').error(error));
  return answer;
}
