import { AsyncResource } from 'node:async_hooks';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { isThenable } from '../../support/promises.js';
import type { Exchange, TrackedHandler, Tracker } from './exchange.js';
import type { RequestProgress } from './request-progress.js';

type Handler = (this: FastifyInstance, request: FastifyRequest, reply: FastifyReply) => unknown;

/** A request in its scope. It runs the handler, and tells `progress` when that starts and ends. */
export class OpenRequest implements Tracker {
  /** The request's async context, to return to after a hook has lost it. */
  readonly context = new AsyncResource('heddle.request');
  #isFollowed = false;

  constructor(
    readonly exchange: Exchange,
    readonly progress: RequestProgress,
  ) {}

  runHandler(handler: Handler, server: FastifyInstance, tracked: TrackedHandler | undefined): unknown {
    const { progress } = this;
    const { request, reply } = this.exchange;
    progress.handlerStarted();
    // A plugin that retries runs the handler more than once.
    this.#isFollowed = false;
    let result: unknown;
    try {
      result = tracked ? tracked(request, reply, this) : handler.call(server, request, reply);
    } catch (error) {
      progress.handlerEnded();
      throw error;
    }
    if (this.#isFollowed) return result;
    if (result !== reply && isThenable(result)) return this.#endAfter(result);
    progress.handlerEnded(result === undefined || result === reply);
    return result;
  }

  follow(
    work: Promise<unknown>,
    finish: (value: unknown) => unknown,
    onError: (request: FastifyRequest) => void,
  ): Promise<unknown> {
    this.#isFollowed = true;
    return work.then(
      (value) => {
        let answer: unknown;
        try {
          answer = finish(value);
        } catch (error) {
          return this.#failed(error);
        }
        return isThenable(answer) ? this.#endAfter(answer) : this.#succeeded(answer);
      },
      (error: unknown) => {
        onError(this.exchange.request);
        return this.#failed(error);
      },
    );
  }

  #endAfter(work: PromiseLike<unknown>): Promise<unknown> {
    return Promise.resolve(work).then(
      (value) => this.#succeeded(value),
      (error: unknown) => this.#failed(error),
    );
  }

  #succeeded(value: unknown): unknown {
    this.progress.handlerEnded();
    return value;
  }

  #failed(error: unknown): FastifyReply {
    this.progress.handlerEnded();
    // A filter has sent the reply. Fastify would log its stop as an error that came too late.
    if (this.exchange.isAnswered(error)) return this.exchange.reply;
    throw error;
  }
}
