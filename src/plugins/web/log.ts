import type { FastifyRequest } from 'fastify';

/** Fastify has no logger unless it is given one, and these errors reach nobody else. */
export function logError(request: FastifyRequest, error: unknown, message: string): void {
  if ((request.log.level as string | undefined) === undefined) console.error('%s', message, error);
  else request.log.error({ err: error }, message);
}
