// A request scope for each HTTP request.
import { EventEmitter } from 'node:events';
import type { Server, ServerResponse } from 'node:http';
import type { AbstractHttpAdapter } from '@nestjs/core';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { App } from '../../index.js';
import { prepareRequests, scopeOpener } from '../shared/http-scopes.js';
import { requestScope } from '../web/index.js';

/** The bean `request` is the object that Nest's guards see, so that it has the `user` which they set. */
export function openRequestScopes(app: App, adapter: AbstractHttpAdapter): void {
  if (adapter.getType() !== 'fastify') {
    // Another adapter may have no such server.
    const server: unknown = adapter.getHttpServer();
    if (server instanceof EventEmitter) prepareRequests(app, server as Server);
    return void adapter.use(requestScope(app, (request) => ({ request })));
  }
  const open = scopeOpener(app, (request: FastifyRequest) => ({ request }));
  adapter.getInstance<FastifyInstance>().addHook('onRequest', (request, reply, done) => {
    open(request, request.raw, reply.raw as ServerResponse, done as (error?: unknown) => void);
  });
}
