// A request scope for each HTTP request, and the statuses of Heddle's errors.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ArgumentsHost, ExceptionFilter, HttpServer, NestInterceptor, Provider } from '@nestjs/common';
import type { AbstractHttpAdapter, HttpAdapterHost } from '@nestjs/core';
import type { FastifyInstance } from 'fastify';
import { HeddleError, type App } from '../../index.js';
import { log } from '../../support/reports.js';
import { answerTo, PublicError, requestScope } from '../web/index.js';
import type { Nest } from './load.js';

/** The bean `request` is the object that Nest's guards see, so that it has the `user` which they set. */
export function openRequestScopes(app: App, adapter: AbstractHttpAdapter): void {
  if (adapter.getType() !== 'fastify') return void adapter.use(requestScope(app, (request) => ({ request })));
  const requests = new WeakMap<IncomingMessage, object>();
  const open = requestScope(app, (raw) => ({ request: requests.get(raw) }));
  adapter.getInstance<FastifyInstance>().addHook('onRequest', (request, reply, done) => {
    requests.set(request.raw, request);
    open(request.raw, reply.raw as ServerResponse, done as (error?: unknown) => void);
  });
}

/**
 * An interceptor turns an action's error into an `HttpException`, which the app's own catch-all filter understands. A
 * filter answers those that come from elsewhere, such as a guard.
 */
export function errorProviders({ common, core, rxjs }: Nest): Provider[] {
  const logger = new common.Logger('ExceptionsHandler');
  const answerFor = (app: App, error: unknown) => {
    const answer = answerTo(error);
    // The client is not told what was slow or unavailable, and Nest logs no HttpException.
    if (answer.status > 500 && error instanceof HeddleError && error.code !== 'ACTION_STOPPED')
      log(app, 'error', { err: error }, error.summary, () => logger.error(error));
    return answer;
  };

  const translate = (app: App, error: unknown, host: ArgumentsHost, server: HttpServer): unknown => {
    const answer = error instanceof HeddleError || error instanceof PublicError ? answerFor(app, error) : undefined;
    // Nest logs the rest.
    if (!answer || answer.status === 500) return error;
    const response: unknown = host.switchToHttp().getResponse();
    if (!server.isHeadersSent(response))
      for (const [name, value] of Object.entries(answer.headers)) server.setHeader(response, name, value);
    return new common.HttpException(answer.body, answer.status, { cause: error });
  };

  const interceptor = (app: App, adapters: HttpAdapterHost): NestInterceptor => ({
    intercept(context, next) {
      if (context.getType() !== 'http') return next.handle();
      const rethrow = (error: unknown) => rxjs.throwError(() => translate(app, error, context, adapters.httpAdapter));
      return next.handle().pipe(rxjs.catchError(rethrow));
    },
  });

  class HeddleFilter implements ExceptionFilter {
    constructor(
      private readonly app: App,
      private readonly adapters: HttpAdapterHost,
    ) {}

    catch(error: unknown, host: ArgumentsHost): unknown {
      const server = this.adapters.httpAdapter;
      if (host.getType() === 'http')
        return new core.BaseExceptionFilter(server).catch(translate(this.app, error, host, server), host);
      if (host.getType() !== 'rpc') throw error;
      const { status, body } = answerFor(this.app, error);
      if (status === 500) new common.Logger('RpcExceptionsHandler').error(error);
      return rxjs.throwError(() => ({ status: 'error', ...body }));
    }
  }
  common.Catch(HeddleError, PublicError)(HeddleFilter);

  const inject = ['heddleApp', core.HttpAdapterHost];
  return [
    { provide: core.APP_INTERCEPTOR, inject, useFactory: interceptor },
    {
      provide: core.APP_FILTER,
      inject,
      useFactory: (app: App, adapters: HttpAdapterHost) => new HeddleFilter(app, adapters),
    },
  ];
}
