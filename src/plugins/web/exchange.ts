import type { FastifyReply, FastifyRequest } from 'fastify';
import { HeddleError, type App } from '../../index.js';
import { ContextKey } from '../../support/async-context.js';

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

/** What a request's scope offers to a handler in `trackedForms`. */
export interface Tracker {
  readonly exchange: Exchange;
  /** As `work.then(finish)`, but the same promise notes the handler's end. The handler must return it. */
  follow(
    work: Promise<unknown>,
    finish: (value: unknown) => unknown,
    onError: (request: FastifyRequest) => void,
  ): Promise<unknown>;
}

export type TrackedHandler = (request: FastifyRequest, reply: FastifyReply, tracker: Tracker) => unknown;

/**
 * For a handler, the form of it that takes a `Tracker`, which saves a promise. The handler itself takes none: another
 * plugin that has wrapped it may pass a third argument of its own.
 */
export const trackedForms = new WeakMap<object, TrackedHandler>();

/**
 * Holds the exchange that the running task serves. Unlike the bean `request` it outlasts the request's scope, so that
 * a client cannot make its call look like a local one by hanging up.
 */
class Exchanges {
  readonly #key = new ContextKey<Exchange>();
  #state: 'unused' | 'used' | 'closed' = 'unused';

  run<T>(exchange: Exchange, fn: () => T): T {
    if (this.#state === 'unused') this.#state = 'used';
    return this.#key.run(exchange, fn);
  }

  /** Nothing for a local call. Throws once the app has closed, when a client's call could not be told from one. */
  current(): Exchange | undefined {
    const exchange = this.#key.getStore();
    if (!exchange && this.#state === 'closed') throw new HeddleError('APP_CLOSED', 'The app has been closed.');
    return exchange;
  }

  serves(request: FastifyRequest): boolean {
    return this.#key.getStore()?.request === request;
  }

  /** Before Node 24, every await in the process is slower while any key is in use. */
  close(): void {
    if (this.#state === 'used') this.#state = 'closed';
    this.#key.disable();
  }
}

const exchangesByApp = new WeakMap<App, Exchanges>();

export function exchangesOf(app: App): Exchanges {
  let exchanges = exchangesByApp.get(app);
  if (!exchanges) exchangesByApp.set(app, (exchanges = new Exchanges()));
  return exchanges;
}
