import type { FastifyReply, FastifyRequest } from 'fastify';
import { isThenable } from '../../support/promises.js';

/** Goes on with `value` at once, unless it is a promise. */
export function whenKnown<T, R>(value: T | PromiseLike<T>, next: (value: T) => R): R | Promise<Awaited<R>> {
  return isThenable(value) ? (Promise.resolve(value).then(next) as Promise<Awaited<R>>) : next(value);
}

type Done = (error: null, payload: unknown) => void;

/** After `reply` it gets the payload, in the stages that have one, and then `done`. */
export type Hook = (request: FastifyRequest, reply: FastifyReply, ...rest: unknown[]) => Promise<unknown> | void;

/**
 * A hook that costs a promise only if `work` gives one. Fastify follows whichever it gets, a promise or the call of
 * `done`. The result of `work` replaces the payload, in the stages that have one. Add it after all `onRoute` hooks:
 * one that wrapped it in an async function would have Fastify go on twice.
 */
export function hookOf(work: (request: FastifyRequest, reply: FastifyReply, payload: unknown) => unknown): Hook {
  const hook: Hook = (request, reply, ...rest) => {
    let result: unknown;
    try {
      result = work(request, reply, rest[0]);
    } catch (error) {
      // To `done`, a falsy error would mean "go on".
      return Promise.reject(error);
    }
    return isThenable(result) ? Promise.resolve(result) : (rest.at(-1) as Done)(null, result);
  };
  // Tracers name a hook's span after its function.
  return Object.defineProperty(hook, 'name', { value: work.name });
}
