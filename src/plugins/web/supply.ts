import type { FastifyRequest } from 'fastify';
import type { App, Beans } from '../../index.js';
import { requestBeansOf } from '../../internal.js';
import { isThenable } from '../../support/promises.js';
import type { Hook } from './hooks.js';

/** `Beans` has Fastify's types for two names that other servers may use as well. */
export type Supplied = Partial<Omit<Beans, 'request' | 'reply'>> & Readonly<Record<string, unknown>>;

export type Supply = (request: FastifyRequest) => Supplied | PromiseLike<Supplied>;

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
): Hook {
  const beans = requestBeansOf(app);
  // Always async, since other plugins' onRoute hooks see it and may wrap it as one.
  return async function supplyBeans(request) {
    try {
      const given = inOwnScope(request, () => supply(request));
      const values = isThenable(given) ? await given : given;
      if (values !== undefined) inOwnScope(request, () => beans.supply(values, '"supply"'));
    } catch (error) {
      onError(request);
      throw error;
    }
  };
}
