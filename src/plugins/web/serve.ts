import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { AddressInfo, Socket } from 'node:net';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyInstance, FastifyServerOptions } from 'fastify';
import { checkOptions, HeddleError, type App, type OptionRule } from '../../index.js';
import { BOOLEAN, FUNCTION } from '../../internal.js';
import { milliseconds } from '../../support/timers.js';
import { addEndpoints, checkApp, SERVER_OPTIONS, withDefaults, type FastifyHeddleOptions } from './fastify.js';
import { addHealthRoutes } from './health-routes.js';
import { logError } from './log.js';
import { addRequestScopes } from './request-scopes.js';

export interface ServeOptions extends Omit<FastifyHeddleOptions, 'app'> {
  /** 0 takes a free one. */
  readonly port: number;
  /** By default `127.0.0.1`, which no other machine can reach. */
  readonly host?: string;
  /** The signals that call `close()`; `true` for SIGTERM and SIGINT. By default none. If it fails, the exit code is 1. */
  readonly signals?: boolean | readonly NodeJS.Signals[];
  /** Adds `GET /livez` and `GET /readyz`, which pass no filter and no request hook. */
  readonly health?: boolean;
  /** For how many milliseconds `close()` goes on serving, with `/readyz` at 503, before it stops listening. By default 0. */
  readonly closeDelay?: number;
  /** What `Fastify()` is given. */
  readonly fastify?: FastifyServerOptions;
  /** Adds plugins, hooks and routes of your own. It runs before the controllers' routes are added. */
  setup?(server: FastifyInstance, app: App): unknown;
}

export interface Served extends AsyncDisposable {
  readonly url: string;
  readonly server: FastifyInstance;
  /** Lets the requests under way end, for at most `closeTimeout`, and closes the server and then the app. */
  close(this: void): Promise<void>;
}

const isCatchable = (signal: string) => Object.hasOwn(constants.signals, signal) && !/KILL|STOP/.test(signal);

const OPTIONS: Record<string, OptionRule> = {
  port: [
    'a number from 0 to 65535',
    (value) => Number.isInteger(value) && Number(value) >= 0 && Number(value) <= 65_535,
  ],
  host: ['a name or an address', (value) => typeof value === 'string' && value !== ''],
  signals: [
    'true, false or a list such as ["SIGTERM"]',
    (value) => typeof value === 'boolean' || (Array.isArray(value) && value.every(isCatchable)),
  ],
  fastify: ['an object', (value) => typeof value === 'object'],
  health: BOOLEAN,
  closeDelay: milliseconds(0),
  setup: FUNCTION,
  ...SERVER_OPTIONS,
};

/** Serves the app's routes and exposed services. If that fails, the app stays open. */
export async function serve(app: App, options: ServeOptions): Promise<Served> {
  checkApp(app, 'serve()');
  checkOptions(options, OPTIONS, 'serve()');
  const { port, host = '127.0.0.1', signals = false, closeDelay, onDisconnect = 'wait' } = options;
  if (port === undefined) throw new HeddleError('INVALID_CONFIG', 'serve() needs a "port"; 0 takes a free one.');
  const signalNames = new Set(signals === true ? ['SIGTERM', 'SIGINT'] : signals || []);
  const settings = withDefaults({ ...options, onDisconnect, app });

  const server = (await loadFastify())(options.fastify ?? {});
  const closeServer = closingWithin(server, settings.closeTimeout);
  let url: string;
  let noteShutdown: (() => void) | undefined;
  try {
    if (options.health) noteShutdown = addHealthRoutes(server, app);
    const inOwnScope = addRequestScopes(server, app, settings);
    await options.setup?.(server, app);
    // A plugin that `setup` registered without awaiting it must see the routes too.
    await server.after();
    addEndpoints(server, settings, inOwnScope);
    url = await server.listen({ port, host });
  } catch (error) {
    await server.close().catch(() => {});
    throw error;
  }

  let closing: Promise<void> | undefined;
  function close(): Promise<void> {
    noteShutdown?.();
    // So a second signal ends the process at once.
    for (const name of signalNames) process.off(name, onSignal);
    return (closing ??= (closeDelay ? sleep(closeDelay).then(closeServer) : closeServer()).finally(() => app.close()));
  }
  function onSignal(name: string): void {
    server.log.info(`Closing on ${name}`);
    close().catch((error: unknown) => {
      logError(server, error, 'The app failed to close.');
      process.exitCode = 1;
    });
  }
  for (const name of signalNames) process.on(name, onSignal);
  return { url, server, close, [Symbol.asyncDispose]: close };
}

async function loadFastify() {
  try {
    return (await import('fastify')).default;
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw cause;
    throw new HeddleError('LIBRARY_MISSING', 'serve() needs Fastify.', { hint: 'Run "npm install fastify".', cause });
  }
}

const IDLE_CHECK_INTERVAL = 20;

/** Gives a function that closes `server`. By itself, Node would wait for every connection, however long that takes. */
function closingWithin(server: FastifyInstance, timeout: number): () => Promise<void> {
  const sockets = socketsOf(server);

  function closeIdle(): void {
    // A reply that had begun has promised to keep its connection alive. An HTTP/2 server lacks this method.
    server.server.closeIdleConnections?.();
    // Browsers and proxies connect ahead of need, and Node counts such a connection as busy.
    for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
  }
  const closeAll = () => sockets.forEach((socket) => socket.destroy());

  return async () => {
    const idleCheck = setInterval(closeIdle, IDLE_CHECK_INTERVAL);
    const deadline = setTimeout(closeAll, timeout);
    try {
      await server.close();
    } finally {
      clearInterval(idleCheck);
      clearTimeout(deadline);
      // Fastify does not wait for the connections to a second address, and they would keep the process alive.
      closeAll();
    }
  };
}

/** The open connections of `server`, kept up to date. */
function socketsOf(server: FastifyInstance): ReadonlySet<Socket> {
  const sockets = new Set<Socket>();
  const add = (socket: Socket) => void sockets.add(socket.once('close', () => sockets.delete(socket)));
  server.server.on('connection', add);

  // For "localhost", Fastify makes a server for each further address, such as ::1, and gives no access to those.
  server.addHook('onListen', async () => {
    const addresses = server.addresses() as AddressInfo[];
    if (addresses.length < 2) return;
    const onSocket = (message: unknown): void => {
      const { socket } = message as { socket: Socket };
      const isOurs = addresses.some(
        ({ address, port }) => address === socket.localAddress && port === socket.localPort,
      );
      if (isOurs && !sockets.has(socket)) add(socket);
    };
    subscribe('net.server.socket', onSocket);
    server.server.once('close', () => unsubscribe('net.server.socket', onSocket));
  });
  return sockets;
}
