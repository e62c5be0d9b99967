import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { App } from '../../index.js';
import { logAppError } from '../shared/app-log.js';

const APP = Symbol('heddle.app');

/** Has the errors of `server`, and of the contexts inside it, go to the app's logger. */
export function logTo(app: App, server: FastifyInstance): void {
  Reflect.set(server, APP, app);
}

/** Fastify has no logger unless it is given one, and these errors reach nobody else. */
export function logError(from: FastifyInstance | FastifyRequest, error: unknown, message: string): void {
  if ((from.log.level as string | undefined) !== undefined) return from.log.error({ err: error }, message);
  logAppError((Reflect.get(from, APP) ?? Reflect.get(from.server, APP)) as App | undefined, error, message);
}
