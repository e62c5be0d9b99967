import type { FastifyRequest } from 'fastify';
import type { App, Beans } from '../../index.js';
import { requestBeansOf } from '../../internal.js';

/** `Beans` has Fastify's types for two names that other servers may use as well. */
export type Supplied = Partial<Omit<Beans, 'request' | 'reply'>> & Readonly<Record<string, unknown>>;

export type Supply = (request: FastifyRequest) => Supplied | PromiseLike<Supplied>;

export type RequestHook = (request: FastifyRequest) => Promise<void>;

/** Runs `fn` in the scope of that request, wherever the caller is. */
export type InOwnScope = <T>(request: FastifyRequest, fn: () => T) => T;

/** An `onRequest` hook that adds the beans to the request's scope. That opens earlier, before anyone is authenticated. */
export function supplyHook(app: App, supply: Supply, inOwnScope: InOwnScope): RequestHook {
  const beans = requestBeansOf(app);
  return async function supplyBeans(request) {
    const values = await inOwnScope(request, () => supply(request));
    inOwnScope(request, () => beans.supply(values, '"supply"'));
  };
}
