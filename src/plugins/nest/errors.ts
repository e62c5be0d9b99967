// The statuses of Heddle's errors.
import type { ArgumentsHost, ExceptionFilter, HttpServer, Provider } from '@nestjs/common';
import type { HttpAdapterHost, ModuleRef, ModulesContainer } from '@nestjs/core';
import { HeddleError, type App } from '../../index.js';
import { log } from '../../support/reports.js';
import { answerTo, PublicError } from '../web/index.js';
import type { Nest } from './load.js';

/**
 * Turns an action's error into an `HttpException`, for the app's own filters and global interceptors. An interceptor sends
 * every request through RxJS, so an app that has neither is left to `errorFilter`. Call it just before Nest adds the routes.
 */
export function interceptErrors(nest: Nest, app: App, server: HttpServer, moduleRef: ModuleRef): void {
  const { core, rxjs } = nest;
  const config = moduleRef.get(core.ApplicationConfig);
  const others = [
    ...config.getGlobalFilters().filter((filter) => !ownFilters.has(filter)),
    ...config.getGlobalRequestFilters(),
    ...config.getGlobalInterceptors(),
  ];
  if (others.length === 0 && !mayUseFilters(nest, moduleRef.get(core.ModulesContainer, { strict: false }))) return;
  config.addGlobalInterceptor({
    intercept(context, next) {
      if (context.getType() !== 'http') return next.handle();
      const rethrow = (error: unknown) => rxjs.throwError(() => translate(nest, app, error, context, server));
      return next.handle().pipe(rxjs.catchError(rethrow));
    },
  });
}

/** False only if no controller or action has `@UseFilters`. A sample shows what that decorator leaves behind. */
function mayUseFilters({ common }: Nest, modules: ModulesContainer): boolean {
  // oxlint-disable-next-line typescript/no-extraneous-class -- only its metadata matters
  class Sample {}
  common.UseFilters({ catch() {} })(Sample);
  const keys: unknown[] = Reflect.getMetadataKeys(Sample);
  if (keys.length === 0) return true;
  const hasFilters = (target: unknown) =>
    typeof target === 'function' && keys.some((key) => Reflect.hasMetadata(key, target));
  const controllers = [...modules.values()].flatMap((module) => [...module.controllers.values()]);
  return controllers.some(({ metatype }) => {
    if (hasFilters(metatype)) return true;
    for (let holder = metatype?.prototype; holder; holder = Object.getPrototypeOf(holder))
      if (Object.values(Object.getOwnPropertyDescriptors(holder)).some(({ value }) => hasFilters(value))) return true;
    return false;
  });
}

const ownFilters = new WeakSet<ExceptionFilter>();

/** A filter that answers what no filter of the app's takes. */
export function errorFilter(nest: Nest): Provider {
  const { common, core, rxjs } = nest;

  class HeddleFilter implements ExceptionFilter {
    constructor(
      private readonly app: App,
      private readonly adapters: HttpAdapterHost,
    ) {
      ownFilters.add(this);
    }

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
