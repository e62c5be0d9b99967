import { AsyncLocalStorage } from 'node:async_hooks';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { App } from '../../index.js';

/** One HTTP request and its reply. */
export class Exchange {
  /** Calls of `send`, once they are counted. Fastify's `sent` stays false while a stream or an async hook is at work. */
  #sends: number | undefined;
  #settled: unknown[] | undefined;

  constructor(
    readonly request: FastifyRequest,
    readonly reply: FastifyReply,
  ) {}

  /** Gives a test of whether someone has answered, or tried to, since now. */
  watch(): () => boolean {
    const sends = this.#sends ?? this.#countSends();
    const { sent } = this.reply;
    return () => this.#sends !== sends || this.reply.sent !== sent;
  }

  /** Notes that the filter which stops its action with `error` has answered, so that nobody answers again. */
  settle(error: Error): void {
    (this.#settled ??= []).push(error);
  }

  isSettled(error: unknown): boolean {
    return this.#settled?.includes(error) ?? false;
  }

  #countSends(): number {
    const { reply } = this;
    const send = reply.send.bind(reply);
    reply.send = (payload) => {
      if (this.isSettled(payload)) return reply;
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
