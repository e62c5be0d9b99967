import { AsyncResource } from 'node:async_hooks';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { isThenable } from '../../support/promises.js';
import type { Exchange } from './exchange.js';
import type { RequestProgress } from './request-progress.js';

type Handler = (this: FastifyInstance, request: FastifyRequest, reply: FastifyReply) => unknown;

/** A request in its scope. It runs the handler, and tells `progress` when that starts and ends. */
export class OpenRequest {
  /** The request's async context, to return to after a hook has lost it. */
  readonly context = new AsyncResource('heddle.request');

  constructor(
    readonly exchange: Exchange,
    readonly progress: RequestProgress,
  ) {}

  runHandler(handler: Handler, server: FastifyInstance): unknown {
    const { progress } = this;
    const { request, reply } = this.exchange;
    progress.handlerStarted();
    let result: unknown;
    try {
      result = handler.call(server, request, reply);
    } catch (error) {
      progress.handlerEnded();
      throw error;
    }
    if (result !== reply && isThenable(result)) return this.#endAfter(result);
    progress.handlerEnded(result === undefined || result === reply);
    return result;
  }

  #endAfter(work: PromiseLike<unknown>): Promise<unknown> {
    return Promise.resolve(work).then(
      (value) => {
        this.progress.handlerEnded();
        return value;
      },
      (error: unknown) => {
        this.progress.handlerEnded();
        // A filter has sent the reply. Fastify would log its stop as an error that came too late.
        if (this.exchange.isAnswered(error)) return this.exchange.reply;
        throw error;
      },
    );
  }
}
