import type { FastifyInstance, FastifyPluginAsync } from 'fastify';
import { checkOptions, HeddleError, type App, type OptionRule } from '../../index.js';
import { BOOLEAN, FUNCTION, oneOf } from '../../internal.js';
import { CLOSE_TIMEOUT, LONGEST_TIMER, TIMEOUT } from '../../support/timers.js';
import { assertApp } from './assert-app.js';
import { addRequestScopes } from './request-scopes.js';
import { noteActionFailed } from './routes/error-answers.js';
import { addRoutes } from './routes/register.js';
import { addRpcRoute, type RpcOptions } from './rpc-route.js';
import { supplyHook, type InOwnScope, type Supply } from './supply.js';

export interface FastifyHeddleOptions {
  /** An app that has the plugin `web()`. Closing the server leaves it open. */
  readonly app: App;
  /** Where and within what limits exposed services are served; `false` for not on this server. */
  readonly rpc?: RpcOptions | false;
  /** `false` leaves out the routes that controllers declare. */
  readonly routes?: boolean;
  /** Gives the supplied beans of a request to a controller or an exposed service, after its `onRequest` hooks. */
  readonly supply?: Supply;
  /**
   * What happens to the request scope when the client goes away. With `'close'` it ends at once. With `'wait'` it lasts
   * until the handler has settled. The default is `'close'`, but `'wait'` in `serve`.
   */
  readonly onDisconnect?: 'close' | 'wait';
  /** How long closing the server waits for handlers, in milliseconds; by default 10,000. */
  readonly closeTimeout?: number;
}

/** The options that `fastifyHeddle` and `serve` share. */
export const SERVER_OPTIONS: Record<string, OptionRule> = {
  rpc: ['false or an object', (value) => value === false || typeof value === 'object'],
  routes: BOOLEAN,
  supply: FUNCTION,
  onDisconnect: oneOf('close', 'wait'),
  closeTimeout: TIMEOUT,
};

/**
 * The Fastify plugin: runs each request in a request scope with the beans `request` and `reply`, and serves the
 * controllers' routes and the exposed services. Await its registration before adding hooks and routes.
 */
export const fastifyHeddle: FastifyPluginAsync<FastifyHeddleOptions> = async (server, options) => {
  const hints = { prefix: 'Register it inside a plugin that has the prefix, or set "rpc.path".' };
  const { app, ...serverOptions } = options;
  checkOptions(serverOptions, SERVER_OPTIONS, 'fastifyHeddle', { hints });
  checkApp(app, 'fastifyHeddle');
  const settings = withDefaults(options);
  addEndpoints(server, settings, addRequestScopes(server, app, settings));
};

// What the package fastify-plugin sets: the hooks are for the context that registers this, not for a new one.
Object.assign(fastifyHeddle, {
  [Symbol.for('skip-override')]: true,
  [Symbol.for('plugin-meta')]: { name: 'heddle', fastify: '5.x' },
});

export function checkApp(app: App | undefined, where: string): void {
  assertApp(app, where);
  if (!app.has('request') || !app.has('reply')) {
    throw new HeddleError('PLUGIN_NOT_FOUND', `${where} needs an app that has the plugin "web".`, {
      hint: 'Add web() to "plugins".',
    });
  }
}

type Settings = Required<Omit<FastifyHeddleOptions, 'supply'>> & Pick<FastifyHeddleOptions, 'supply'>;

export function withDefaults(options: FastifyHeddleOptions): Settings {
  const { app, rpc = {}, routes = true, supply, onDisconnect = 'close', closeTimeout = CLOSE_TIMEOUT } = options;
  return { app, rpc, routes, supply, onDisconnect, closeTimeout: Math.min(closeTimeout, LONGEST_TIMER) };
}

export function addEndpoints(
  server: FastifyInstance,
  { app, rpc, routes, supply }: Settings,
  inOwnScope: InOwnScope,
): void {
  // Like an action, it may ask other servers, whose errors are not for the client.
  const hooks = supply ? [supplyHook(app, supply, inOwnScope, noteActionFailed)] : [];
  if (routes) addRoutes(server, app, hooks);
  if (rpc !== false) addRpcRoute(server, app, rpc, hooks);
}
