import type { FastifyBaseLogger } from 'fastify';

/** Fastify has no logger unless it is given one, and these errors reach nobody else. */
export function logError({ log }: { readonly log: FastifyBaseLogger }, error: unknown, message: string): void {
  if ((log.level as string | undefined) === undefined) console.error('%s', message, error);
  else log.error({ err: error }, message);
}
