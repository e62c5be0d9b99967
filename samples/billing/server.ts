import { randomUUID } from 'node:crypto';
import jwt from '@fastify/jwt';
import { FastifyOtelInstrumentation } from '@fastify/otel';
import type { App } from 'heddle';
import { PublicError, serve } from 'heddle/web';
import { z } from 'zod';
import { logger } from './telemetry.js';

const claims = z.object({
  sub: z.string().min(1),
  tenant: z.string().min(1),
  roles: z.array(z.string()).default([]),
  exp: z.number(),
});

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
      await server.register(jwt, { secret: jwtSecret });
    },
    // It runs before every action, so none is reached without a valid token.
    async supply(request) {
      try {
        const { tenant, sub, roles } = claims.parse(await request.jwtVerify());
        return { tenant, user: { id: sub, roles }, reqId: request.id };
      } catch (error) {
        // @fastify/jwt gives some bad tokens no status, such as one of another algorithm.
        request.log.info({ err: error }, 'Refused a token');
        throw new PublicError(401, 'A valid token is needed.');
      }
    },
  });
}
