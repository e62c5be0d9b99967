// /livez and /readyz. They answer before any hook or request scope, and tell an outsider nothing but yes or no.
import type { FastifyInstance, FastifyReply } from 'fastify';
import type { App } from '../../index.js';
import { Health, healthMethods } from '../shared/health.js';

/** Call it before any hook is added. Gives the function to call as the shutdown begins. */
export function addHealthRoutes(server: FastifyInstance, app: App): () => void {
  // Without ops(), the boot has not checked them.
  healthMethods(app);
  const health = Health.of(app);
  const probes = new Map<string | undefined, () => Promise<boolean>>([
    ['/livez', async () => true],
    ['/readyz', async () => (await health.result()).status === 'up'],
  ]);
  const key = Symbol('heddle.probe');
  server.addHook('onRequest', (request, reply, done) => {
    if (!(key in request.routeOptions.config)) return done();
    const answerWith = (isUp: boolean) => answer(reply, isUp);
    probes.get(request.routeOptions.url)!().then(answerWith, () => answerWith(false));
  });
  // The hook answers. The routes keep the paths from others, and the probes out of Fastify's log.
  for (const url of probes.keys()) server.get(url!, { config: { [key]: true }, logLevel: 'warn' }, () => {});
  return () => health.noteShutdown();
}

function answer(reply: FastifyReply, isUp: boolean): void {
  void reply
    .code(isUp ? 200 : 503)
    .header('cache-control', 'no-store')
    .type('application/json; charset=utf-8')
    .send(JSON.stringify({ status: isUp ? 'up' : 'down' }));
}
