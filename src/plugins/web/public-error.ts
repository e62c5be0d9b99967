import { checkOptions } from '../../index.js';

/** An error that is meant for the client. JSON-RPC and declared routes hide every error that they do not know. */
export class PublicError extends Error {
  /** What Fastify answers with when a route throws this: `code` if that is an HTTP error status, else 400. */
  readonly statusCode: number;

  /** @param code An HTTP status such as 404, or any JSON-RPC error code. */
  constructor(
    readonly code: number,
    message: string,
    readonly data?: unknown,
  ) {
    super(message);
    checkOptions({ code: code ?? null }, { code: ['an integer such as 404', Number.isSafeInteger] }, 'a PublicError');
    this.statusCode = code >= 400 && code <= 599 ? code : 400;
  }

  static {
    Object.defineProperty(this.prototype, 'name', { value: 'PublicError', writable: true, configurable: true });
  }
}
