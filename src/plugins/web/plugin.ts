import type { FastifyReply, FastifyRequest } from 'fastify';
import { HeddleError, type App, type Plugin } from '../../index.js';
import { exchangesOf } from './exchange.js';
import { exposedMethods, exposureFaults } from './expose.js';
import { applyFilter, type Filter } from './filters.js';
import { checkOptions, invalid } from './options.js';
import type { Selection } from './selection.js';

declare module '../../index.js' {
  interface Beans {
    request: FastifyRequest;
    reply: FastifyReply;
  }
}

export interface WebOptions {
  readonly filters?: readonly Filter[];
}

/** The plugin that brings filters, the request beans `request` and `reply`, and the check of `static expose`. */
export function web(options: WebOptions = {}): Plugin {
  checkOptions(options, ['filters'], 'web()');
  const { filters = [] } = options;
  if (!Array.isArray(filters as unknown)) throw invalid('"filters" of web()', 'a list', filters);
  const ordered = [...filters.entries()].sort(([, a], [, b]) => Math.sign(orderOf(a) - orderOf(b)) || 0);
  // One config may boot several apps.
  const required = new WeakMap<App, Selection[]>();

  // A step for each filter, so that the boot reports all that are wrong.
  const applyFilters = ordered.map(([index, filter]) => (app: App) => {
    const selection = applyFilter(app, filter, index);
    if (!filter.optional) required.set(app, [...(required.get(app) ?? []), selection]);
  });

  function checkMethods(app: App): () => void {
    const faults = exposureFaults(app);
    for (const selection of required.get(app) ?? []) {
      try {
        selection.checkActions();
      } catch (fault) {
        if (!(fault instanceof HeddleError)) throw fault;
        faults.push(fault);
      }
    }
    if (faults.length === 1) throw faults[0]!;
    if (faults.length > 1) {
      throw new HeddleError('BOOT_FAILED', `The web plugin found ${faults.length} faults.`, { errors: faults });
    }
    // Under Node 20 a storage slows every await in the process until it is disabled.
    return () => exchangesOf(app).disable();
  }

  return {
    name: 'web',
    beans: { request: { scope: 'request', supplied: true }, reply: { scope: 'request', supplied: true } },
    enhance: [...applyFilters, exposedMethods],
    bootstrap: [checkMethods],
  };
}

/** The filter has not been checked yet. */
function orderOf(filter: Filter | undefined): number {
  return typeof filter?.order === 'number' ? filter.order : 0;
}
