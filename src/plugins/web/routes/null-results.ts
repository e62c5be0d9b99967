// What an action's null means. `get()` gives null for a missing row, and `save()` for an invalid object.
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { App } from '../../../index.js';
import { nullCauses } from '../../shared/null-causes.js';
import { exchangesOf } from '../exchange.js';
import { PublicError } from '../public-error.js';

const lastCause = new WeakMap<FastifyRequest, unknown>();

/** Notes why a domain class last gave null in each request, until `server` closes. */
export function watchNulls(server: FastifyInstance, app: App): void {
  const note = (error: unknown): void => {
    try {
      const request = exchangesOf(app).current()?.request;
      if (request) lastCause.set(request, error);
    } catch {
      // The app has closed before its server, and the save was another app's.
    }
  };
  nullCauses.subscribe(note);
  server.addHook('onClose', async () => nullCauses.unsubscribe(note));
}

export function errorForNull(request: FastifyRequest): unknown {
  // What a read saves on the side, such as a visit, is not what its client asked for.
  const isRead = request.method === 'GET' || request.method === 'HEAD';
  return (isRead ? undefined : lastCause.get(request)) ?? new PublicError(404, 'Not Found');
}
