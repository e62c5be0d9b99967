import type { FastifyReply, FastifyRequest } from 'fastify';
import { Aspect, checkOptions, type App, type Plugin, type VerifyReport } from '../../index.js';
import { FUNCTION } from '../../internal.js';
import { faultsOf } from '../../support/faults.js';
import { noteControllers } from './controllers.js';
import { exchangesOf } from './exchange.js';
import { checkExposed } from './expose.js';
import { filterSteps } from './filters/apply.js';
import type { Filter } from './filters/filter.js';
import { checkRoutes, duplicateRoutes, unservedRoutes } from './routes/checks.js';
import { reportDeadRoutes } from './routes/dead-routes.js';
import { errorBodies, type ErrorBody } from './routes/error-answers.js';

declare module '../../index.js' {
  interface Beans {
    request: FastifyRequest;
    reply: FastifyReply;
  }
}

/** Tells the plugin when its app closes. It is an aspect only so that no pointcut of the user's selects it. */
class WebLifecycle {
  constructor(private readonly app: App) {}

  close(): void {
    exchangesOf(this.app).close();
  }
}
Aspect({ inject: ['heddleApp'], destroy: 'close' })(WebLifecycle);

export interface WebOptions {
  readonly filters?: readonly Filter[];
  /** Reshapes the bodies of the routes' default answers to errors. Their status and headers stay. */
  readonly errorBody?: ErrorBody;
}

/** The plugin that brings filters, the request beans `request` and `reply`, and the checks of routes and `static expose`. */
export function web(options: WebOptions = {}): Plugin {
  checkOptions(options, { filters: ['a list', Array.isArray], errorBody: FUNCTION }, 'web()');
  const { errorBody } = options;
  const { verify, ...filtering } = filterSteps(options.filters ?? []);
  return {
    name: 'web',
    beans: {
      request: { scope: 'request', supplied: true },
      reply: { scope: 'request', supplied: true },
      'heddle.web': { class: WebLifecycle },
    },
    define: [noteControllers],
    ...filtering,
    enhance: [(app) => errorBody && errorBodies.set(app, errorBody), ...filtering.enhance],
    verify: [verifyEndpoints, ...verify],
  };
}

function verifyEndpoints(app: App, report: VerifyReport): void {
  const faults = app.beans.flatMap((bean) =>
    faultsOf(
      [checkExposed, checkRoutes],
      (check) => check(app, bean),
      () => ({ type: bean.type }),
    ),
  );
  if (faults.length === 0) {
    faults.push(...unservedRoutes(app));
    reportDeadRoutes(app, report);
  }
  for (const fault of [...faults, ...duplicateRoutes(app)]) report.fault(fault);
}
