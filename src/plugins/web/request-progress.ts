// Works out when a request is over. Node reports the end of the reply, but a handler may go on for long after it.
// Not the global, which a test may fake.
import { setImmediate } from 'node:timers';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { afterResponse } from '../shared/response-end.js';

export type OnDisconnect = 'close' | 'wait';

export interface ProgressOptions {
  readonly onDisconnect: OnDisconnect;
  /** How long to wait for work that gives no promise, and so may never report its end. */
  readonly closeTimeout: number;
}

/** What the requests of one server share. */
export interface ProgressHost extends ProgressOptions {
  /** Not for a route that was added before the plugin: nothing tells when its handler starts or ends. */
  isTracked(request: FastifyRequest): boolean;
}

type HandlerState = 'not started' | 'running' | 'will call back' | 'ended';

/** Follows one request, and says when its scope may end and when all work on it has ended. */
export class RequestProgress {
  #handler: HandlerState = 'not started';
  #hasScope = true;
  #replyClosed = false;
  #inAbortHooks = false;
  #finished = false;
  #onFinished: (() => void) | undefined;
  #whenFinished: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly request: FastifyRequest,
    private readonly reply: FastifyReply,
    private readonly host: ProgressHost,
    /** Called once, when the request's beans may close. */
    private readonly endScope: () => void,
  ) {
    afterResponse(request.raw, reply.raw, () => this.#replyDidClose());
  }

  /** The work that is still going on, if any is. */
  unfinished(): Promise<void> | undefined {
    if (this.#finished) return undefined;
    return (this.#whenFinished ??= new Promise((resolve) => (this.#onFinished = resolve)));
  }

  handlerStarted(): void {
    this.#handler = 'running';
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  /** @param willCallBack The handler returned nothing, which tells Fastify that it calls `reply.send` by itself. */
  handlerEnded(willCallBack = false): void {
    this.#handler = willCallBack ? 'will call back' : 'ended';
    // One turn later, so that the error handler still finds the request's beans.
    if (this.#replyClosed) setImmediate(() => this.#update());
  }

  abortHooksStarted(): void {
    this.#inAbortHooks = this.host.isTracked(this.request);
  }

  abortHooksEnded(): void {
    this.#inAbortHooks = false;
    this.#update();
  }

  #replyDidClose(): void {
    this.#replyClosed = true;
    this.#update();
    if (this.#finished) return;
    // A response whose client has gone emits nothing more, so its `end` is the only sign that it was answered.
    const response = this.reply.raw;
    const end = response.end.bind(response) as (...args: unknown[]) => typeof response;
    response.end = (...args: unknown[]) => {
      setImmediate(() => this.#update());
      return end(...args);
    };
  }

  #update(): void {
    if (!this.#replyClosed || this.#finished) return;
    if (this.#inAbortHooks || this.#expectsAnswer()) this.#timer ??= this.#giveUpLater();
    else if (this.#handler !== 'running') this.#finish();
    if (!this.#inAbortHooks && this.host.onDisconnect === 'close') this.#endScope();
  }

  /** Whether a hook or a callback is probably still at work, although the client has gone. */
  #expectsAnswer(): boolean {
    if (this.reply.sent || this.reply.raw.headersSent) return false;
    // Fastify never runs the handler of a request whose body was cut off.
    if (this.#handler === 'not started') return this.request.raw.complete && this.host.isTracked(this.request);
    return this.#handler === 'will call back' && this.host.onDisconnect === 'wait';
  }

  #giveUpLater(): NodeJS.Timeout {
    return setTimeout(() => {
      if (this.#handler === 'running') this.abortHooksEnded();
      else this.#finish();
    }, this.host.closeTimeout).unref();
  }

  #finish(): void {
    this.#finished = true;
    clearTimeout(this.#timer);
    this.#endScope();
    this.#onFinished?.();
  }

  #endScope(): void {
    if (!this.#hasScope) return;
    this.#hasScope = false;
    this.endScope();
  }
}
