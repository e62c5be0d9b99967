import type { FastifyPluginAsync } from 'fastify';
import { HeddleError, type App } from '../../index.js';
import { checkOptions, invalid } from './options.js';
import { addRequestScopes } from './request-scopes.js';
import { addRpcRoute, type RpcOptions } from './rpc-route.js';

export interface FastifyHeddleOptions {
  /** An app that has the plugin `web()`. Closing the server leaves it open. */
  readonly app: App;
  /** Where and within what limits exposed services are served; `false` for not on this server. */
  readonly rpc?: RpcOptions | false;
  /**
   * What happens to the request scope when the client goes away. With `'close'`, the default, it ends at once. With
   * `'wait'` it lasts until the handler has settled.
   */
  readonly onDisconnect?: 'close' | 'wait';
  /** How long `server.close()` waits for handlers, in milliseconds; by default 10,000. */
  readonly closeTimeout?: number;
}

/**
 * The Fastify plugin: runs each request in a request scope with the beans `request` and `reply`, and serves exposed
 * services. Await its registration before adding hooks and routes.
 */
export const fastifyHeddle: FastifyPluginAsync<FastifyHeddleOptions> = async (server, options) => {
  const hints = new Map([['prefix', 'To move the JSON-RPC route, set "rpc.path".']]);
  checkOptions(options, ['app', 'rpc', 'onDisconnect', 'closeTimeout'], 'fastifyHeddle', hints);
  const { app, rpc = {}, onDisconnect = 'close', closeTimeout = 10_000 } = options;
  if (typeof app?.inRequest !== 'function') {
    throw invalid('"app" of fastifyHeddle', 'an app', app, 'Pass what `await createApp(config)` gives.');
  }
  if (!app.has('request') || !app.has('reply')) {
    throw new HeddleError('PLUGIN_NOT_FOUND', 'fastifyHeddle needs an app that has the plugin "web".', {
      hint: 'Add web() to "plugins".',
    });
  }
  if (onDisconnect !== 'close' && onDisconnect !== 'wait') {
    throw invalid('"onDisconnect"', '"close" or "wait"', onDisconnect);
  }
  // A longer timer would fire at once.
  if (typeof closeTimeout !== 'number' || !(closeTimeout >= 0 && closeTimeout < 2 ** 31)) {
    throw invalid('"closeTimeout"', 'from 0 to 2147483647 milliseconds', closeTimeout);
  }
  addRequestScopes(server, app, { onDisconnect, closeTimeout });
  if (rpc !== false) addRpcRoute(server, app, rpc);
};

// What the package fastify-plugin sets: the hooks are for the context that registers this, not for a new one.
Object.assign(fastifyHeddle, {
  [Symbol.for('skip-override')]: true,
  [Symbol.for('plugin-meta')]: { name: 'heddle', fastify: '5.x' },
});
