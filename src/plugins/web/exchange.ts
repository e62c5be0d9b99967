import type { FastifyReply, FastifyRequest } from 'fastify';
import { HeddleError, type App } from '../../index.js';
import { requestBeansOf, type RequestBeans } from '../../internal.js';
import { oncePer } from '../../support/lookups.js';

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
    // oxlint-disable-next-line typescript/unbound-method
    const { send } = reply;
    reply.send = (payload) => {
      if (this.isAnswered(payload)) return reply;
      this.#sends!++;
      return send.call(reply, payload);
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
 * Finds the exchange that the running task serves. Unlike the bean `request` it outlasts the request's scope, so that
 * a client cannot make its call look like a local one by hanging up.
 */
class Exchanges {
  #state: 'unused' | 'used' | 'closed' = 'unused';

  constructor(private readonly requests: RequestBeans) {}

  begin(request: FastifyRequest, reply: FastifyReply): Exchange {
    if (this.#state === 'unused') this.#state = 'used';
    return new Exchange(request, reply);
  }

  /** Nothing for a local call. Throws once the app has closed, when a client's call could not be told from one. */
  current(): Exchange | undefined {
    if (this.#state === 'closed') throw new HeddleError('APP_CLOSED', 'The app has been closed.');
    return this.requests.served() as Exchange | undefined;
  }

  serves(request: FastifyRequest): boolean {
    return (this.requests.served() as Exchange | undefined)?.request === request;
  }

  close(): void {
    if (this.#state === 'used') this.#state = 'closed';
  }
}

export const exchangesOf = oncePer((app: App) => new Exchanges(requestBeansOf(app)));
