import { isUtf8 } from 'node:buffer';
import type { FastifyError, FastifyInstance, FastifyReply } from 'fastify';
import { checkOptions, type App, type OptionRule } from '../../index.js';
import { exposedMethods } from './expose.js';
import { answer, failure, INVALID_PARAMS, INVALID_REQUEST, PARSE_ERROR, type Endpoint } from './json-rpc.js';
import { logError } from './log.js';
import { PublicError } from './public-error.js';
import { errorHandlerFor, hasActionFailed } from './routes/error-answers.js';
import type { Hook } from './hooks.js';

export interface RpcOptions {
  /** By default `/rpc`. */
  readonly path?: string;
  /** In bytes; by default 1 MiB. */
  readonly bodyLimit?: number;
  /** The most calls in a batch; by default 100. */
  readonly batchLimit?: number;
}

const LIMIT: OptionRule = ['an integer above 0', (value) => Number.isSafeInteger(value) && Number(value) > 0];
const OPTIONS: Record<string, OptionRule> = {
  path: ['a path such as "/rpc"', (value) => typeof value === 'string' && value.startsWith('/')],
  bodyLimit: LIMIT,
  batchLimit: LIMIT,
};

/** Adds the JSON-RPC route, if the app exposes anything. */
export function addRpcRoute(server: FastifyInstance, app: App, options: RpcOptions, preParsing: Hook[]): void {
  checkOptions(options, OPTIONS, '"rpc"');
  const { path = '/rpc', bodyLimit = 1024 * 1024, batchLimit = 100 } = options;
  const exposed = exposedMethods(app);
  if (exposed.size === 0) return;

  const find: Endpoint['find'] = (name) => {
    const target = exposed.get(name);
    if (!target) return undefined;
    // Called on the bean as any local caller would, and so through all its advice and interceptors.
    return async (args) => {
      if (args.length > target.mostArguments) {
        const { code, message } = INVALID_PARAMS;
        throw new PublicError(code, message, `Too many arguments: it takes ${target.mostArguments}.`);
      }
      const service = await app.getAsync<Record<string, (...args: readonly unknown[]) => unknown>>(target.bean);
      return service[target.method]!(...args);
    };
  };

  const refusals = new Map([
    ['FST_ERR_CTP_BODY_TOO_LARGE', { status: 413, data: `The body may hold at most ${bodyLimit} bytes.` }],
    ['FST_ERR_CTP_INVALID_MEDIA_TYPE', { status: 415, data: 'The content type must be application/json.' }],
  ]);

  // A context of its own keeps the parser and the error handler from the server's other routes.
  void server.register(async function heddleRpc(context) {
    acceptOnlyJson(context);
    const inherited = server.errorHandler;
    context.setErrorHandler((error: FastifyError, request, reply) => {
      const refusal = refusals.get(error?.code);
      if (refusal) return send(reply.code(refusal.status), failure({ ...INVALID_REQUEST, data: refusal.data }));
      // That is `supply`. Fastify's own handler would send any error's message.
      if (hasActionFailed(request)) return errorHandlerFor(server, app, undefined)(error, request, reply);
      // Throwing reaches only a handler that the server had when this context was made.
      if (server.errorHandler === inherited) throw error;
      return server.errorHandler(error, request, reply);
    });
    context.post(path, { bodyLimit, preParsing }, async (request, reply) => {
      const log = (error: unknown, method: string) => logError(request, error, `The call of ${method} failed.`);
      const { body } = request;
      send(reply, body === undefined ? failure(PARSE_ERROR) : await answer(body, { batchLimit, find, log }));
      return reply;
    });
  });
}

/** A page of any site can post a form or plain text with the user's cookies, but not JSON. Bad JSON leaves no body. */
function acceptOnlyJson(context: FastifyInstance): void {
  const { onProtoPoisoning = 'error', onConstructorPoisoning = 'error' } = context.initialConfig;
  const parse = context.getDefaultJsonParser(onProtoPoisoning, onConstructorPoisoning);
  context.removeAllContentTypeParsers();
  context.addContentTypeParser<Buffer>('application/json', { parseAs: 'buffer' }, (request, bytes, done) => {
    if (isUtf8(bytes)) void parse(request, bytes.toString(), (_error, body) => done(null, body));
    else done(null, undefined);
  });
}

function send(reply: FastifyReply, text: string | undefined): void {
  if (text === undefined) void reply.code(204).send();
  else void reply.type('application/json; charset=utf-8').send(text);
}
