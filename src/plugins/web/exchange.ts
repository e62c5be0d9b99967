import { AsyncLocalStorage } from 'node:async_hooks';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { App } from '../../index.js';

/** One HTTP request and its reply. */
export class Exchange {
  /** Calls of `send`, once they are counted. Fastify's `sent` stays false while a stream or an async hook is at work. */
  #sends: number | undefined;
  #answeredErrors: unknown[] | undefined;

  constructor(
    readonly request: FastifyRequest,
    readonly reply: FastifyReply,
  ) {}

  /** Gives a function that says whether someone has sent the reply, or tried to, since this call. */
  watchForReply(): () => boolean {
    const sends = this.#sends ?? this.#countSends();
    const { sent } = this.reply;
    return () => this.#sends !== sends || this.reply.sent !== sent;
  }

  /** Notes that the filter which stops its action with `error` has sent the reply, so that nobody sends another. */
  markAnswered(error: Error): void {
    (this.#answeredErrors ??= []).push(error);
  }

  isAnswered(error: unknown): boolean {
    return this.#answeredErrors?.includes(error) ?? false;
  }

  #countSends(): number {
    const { reply } = this;
    const send = reply.send.bind(reply);
    reply.send = (payload) => {
      if (this.isAnswered(payload)) return reply;
      this.#sends!++;
      return send(payload);
    };
    return (this.#sends = 0);
  }
}

const storages = new WeakMap<App, AsyncLocalStorage<Exchange>>();

/**
 * Holds the exchange that the running task serves. Unlike the bean `request` it outlasts the request's scope, so that
 * a client cannot make its call look like a local one by hanging up.
 */
export function exchangesOf(app: App): AsyncLocalStorage<Exchange> {
  let storage = storages.get(app);
  if (!storage) storages.set(app, (storage = new AsyncLocalStorage()));
  return storage;
}
