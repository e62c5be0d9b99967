import type { App, Plugin } from '../../index.js';
import { healthMethods } from '../shared/health.js';
import { addPublicBean } from '../shared/public-bean.js';
import { publishMetrics } from './metrics.js';
import { Ops } from './ops-bean.js';
import { checkOpsOptions, type OpsOptions } from './options.js';
import { startTimesOf } from './status.js';

/** Gives the function that stops the metrics. */
function startStatus(app: App): () => void {
  startTimesOf(app).stop();
  return publishMetrics(app);
}

/** Lets an operator see inside the running app. */
export function ops(options: OpsOptions = {}): Plugin {
  checkOpsOptions(options);
  const name = options.bean ?? 'ops';
  const bean = { type: Ops, inject: ['heddleApp'], factory: (app: never) => new Ops(app, options as never) };
  const { socket, values = false } = options;
  const listen = async (app: App) => {
    if (socket === undefined) return undefined;
    return (await import('./console/server.js')).serveConsole(app, { socket, values, bean: name });
  };
  return {
    name: 'ops',
    define: [(definitions) => addPublicBean(definitions, name, bean, 'ops()')],
    enhance: [(app) => void startTimesOf(app)],
    verify: [(app) => void healthMethods(app)],
    ready: [startStatus, listen],
  };
}
