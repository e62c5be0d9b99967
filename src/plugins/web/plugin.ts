import type { FastifyReply, FastifyRequest } from 'fastify';
import { Aspect, checkOptions, HeddleError, type App, type Plugin, type VerifyReport } from '../../index.js';
import { exchangesOf } from './exchange.js';
import { checkExposed } from './expose.js';
import { faultsOf } from './faults.js';
import { applyFilter, type Filter } from './filters.js';
import { checkRoutes, duplicateRoutes } from './routes/checks.js';
import type { Selection } from './selection.js';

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
}

/** The plugin that brings filters, the request beans `request` and `reply`, and the checks of routes and `static expose`. */
export function web(options: WebOptions = {}): Plugin {
  checkOptions(options, { filters: ['a list', Array.isArray] }, 'web()');
  const { filters = [] } = options;
  const ordered = [...filters.entries()].sort(([, a], [, b]) => Math.sign(orderOf(a) - orderOf(b)) || 0);
  // One config may boot several apps.
  const required = new WeakMap<App, Selection[]>();

  // A step for each filter, so that the boot reports all that are wrong.
  const applyFilters = ordered.map(([index, filter]) => (app: App) => {
    const selection = applyFilter(app, filter, index);
    if (!filter.optional) required.set(app, [...(required.get(app) ?? []), selection]);
  });

  function verify(app: App, report: VerifyReport): void {
    for (const bean of app.beans) {
      for (const fault of faultsOf([checkExposed, checkRoutes], (check) => check(app, bean))) report.fault(fault);
    }
    for (const fault of duplicateRoutes(app)) report.fault(fault);
    const errors = faultsOf(required.get(app) ?? [], (selection) => selection.checkActions());
    if (errors.length === 1) report.fault(errors[0]!);
    if (errors.length > 1) report.fault(new HeddleError('BOOT_FAILED', 'Several filters match no action.', { errors }));
  }

  return {
    name: 'web',
    beans: {
      request: { scope: 'request', supplied: true },
      reply: { scope: 'request', supplied: true },
      'heddle.web': { class: WebLifecycle },
    },
    enhance: applyFilters,
    verify: [verify],
  };
}

/** The filter has not been checked yet. */
function orderOf(filter: Filter | undefined): number {
  return typeof filter?.order === 'number' ? filter.order : 0;
}
