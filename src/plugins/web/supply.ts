import type { FastifyRequest } from 'fastify';
import type { App, Beans } from '../../index.js';
import { requestBeansOf } from '../../internal.js';

/** `Beans` has Fastify's types for two names that other servers may use as well. */
export type Supplied = Partial<Omit<Beans, 'request' | 'reply'>> & Readonly<Record<string, unknown>>;

export type Supply = (request: FastifyRequest) => Supplied | PromiseLike<Supplied>;

export type RequestHook = (request: FastifyRequest) => Promise<void>;

/** Runs `fn` in the scope of that request, wherever the caller is. */
export type InOwnScope = <T>(request: FastifyRequest, fn: () => T) => T;

/**
 * Adds the beans to the request's scope, which opens before anyone is authenticated. It is a `preParsing` hook, since
 * plugins such as @fastify/rate-limit put theirs last among a route's `onRequest` hooks.
 */
export function supplyHook(
  app: App,
  supply: Supply,
  inOwnScope: InOwnScope,
  onError: (request: FastifyRequest) => void,
): RequestHook {
  const beans = requestBeansOf(app);
  return async function supplyBeans(request) {
    try {
      const values = await inOwnScope(request, () => supply(request));
      if (values !== undefined) inOwnScope(request, () => beans.supply(values, '"supply"'));
    } catch (error) {
      onError(request);
      throw error;
    }
  };
}
