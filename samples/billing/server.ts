import { randomUUID } from 'node:crypto';
import jwt from '@fastify/jwt';
import { FastifyOtelInstrumentation } from '@fastify/otel';
import type { App } from 'heddle';
import { serve } from 'heddle/web';
import { logger } from './telemetry.js';

export function listen(app: App) {
  const { host, port, jwtSecret } = app.settings;
  return serve(app, {
    host,
    port,
    signals: true,
    health: true,
    fastify: { loggerInstance: logger, requestIdHeader: 'x-request-id', genReqId: () => randomUUID() },
    async setup(server) {
      await server.register(new FastifyOtelInstrumentation({ instrumentHooks: false }).plugin());
      await server.register(jwt, { secret: jwtSecret, verify: { requiredClaims: ['sub', 'tenant', 'exp'] } });
    },
    // It runs before every action, so none is reached without a valid token.
    async supply(request) {
      const { tenant, sub, roles = [] } = await request.jwtVerify<{ tenant: string; sub: string; roles?: string[] }>();
      return { tenant, user: { id: sub, roles }, reqId: request.id };
    },
  });
}
