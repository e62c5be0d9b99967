import type { App, Plugin } from '../../index.js';
import { addPublicBean } from '../shared/public-bean.js';
import { Ops } from './ops-bean.js';
import { checkOpsOptions, type OpsOptions } from './options.js';
import { startStatus, timeBoot, verifyHealthChecks } from './status-steps.js';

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
    enhance: [timeBoot],
    verify: [verifyHealthChecks],
    ready: [startStatus, listen],
  };
}
