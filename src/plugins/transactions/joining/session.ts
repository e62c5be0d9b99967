// The connection that one transaction holds. Its callers take turns, so it sees one statement at a time.
import { AsyncResource } from 'node:async_hooks';
import type { EventEmitter } from 'node:events';
import type { Watcher } from '../../shared/sql-dialect.js';
import { rolledBack } from '../errors.js';
import { Turns } from '../turns.js';
import {
  isFromServer,
  textOf,
  valuesOf,
  type Callback,
  type Client,
  type Query,
  type Result,
  type Submittable,
} from './driver.js';
import { controlRefused } from './errors.js';

export class Session {
  /** The server's error, while the transaction or its last savepoint is aborted. */
  failure: unknown;
  /** Why nothing more can be sent. */
  fatal: Error | undefined;
  watcher: Watcher | undefined;
  /** Set while a query such as COPY has the connection to itself. */
  #stream: { readonly turns: Turns; readonly timeout: number; end(): void } | undefined;
  #relays:
    | Map<string | symbol, { readonly to: Set<EventEmitter>; readonly relay: (value: unknown) => void }>
    | undefined;

  constructor(readonly client: Client) {
    client.on('error', this.#onLost);
  }

  readonly #onLost = (cause: unknown) => {
    this.fatal ??= rolledBack('its connection was lost', { cause });
    this.#stream?.end();
  };

  get isStreaming(): boolean {
    return this.#stream !== undefined;
  }

  async send(query: Query, values?: unknown): Promise<Result> {
    if (this.#stream) await this.streamEnded();
    if (this.fatal) throw this.fatal;
    this.watcher?.(textOf(query), valuesOf(query, values));
    let result: Result;
    try {
      result = await this.client.query(query, values);
    } catch (error) {
      this.#noteError(error);
      throw error;
    }
    // Even an aborted transaction takes an empty statement.
    if (result.command !== null) this.failure = undefined;
    // A statement that was prepared earlier can be sent by its name alone, so only the server knows what it did.
    if (result.command === 'COMMIT' || this.client.getTransactionStatus?.() === 'I') {
      throw (this.fatal = controlRefused(
        'A statement has ended the transaction, and may have committed part of its work.',
        'Send no COMMIT or ROLLBACK as a named statement without its text.',
      ));
    }
    return result;
  }

  /** Sends the query that `make` gives, which calls `done` when the server has answered. */
  async exchange(make: (done: (error?: unknown) => void) => Submittable): Promise<void> {
    await this.streamEnded();
    if (this.fatal) throw this.fatal;
    await new Promise<void>((resolve, reject) => {
      const query = make((error) => {
        // The driver puts a callback there to stop the timer of `query_timeout`.
        (query.callback as Callback | undefined)?.(error);
        this.#noteError(error);
        if (error) reject(error);
        else resolve();
      });
      void this.client.query(query);
    });
  }

  #noteError(error: unknown): void {
    if (isFromServer(error)) this.failure ??= error;
  }

  /** Resolves once `query` has the connection, since it may never end. The next statement waits for it. */
  async submit(query: Submittable, timeout: number): Promise<void> {
    await this.streamEnded();
    if (this.fatal) throw this.fatal;
    const { client } = this;
    // In a pipeline, the driver keeps the order itself, and refuses streams.
    if (client.pipeline) return void client.query(query);
    const turns = new Turns();
    void turns.take(timeout);
    const restore = client.connection && emitInCallersContext(client.connection);
    const onError = (error: unknown) => this.#noteError(error);
    const end = () => {
      client.off('drain', end).connection?.off('errorMessage', onError);
      restore?.();
      this.#stream = undefined;
      turns.pass();
    };
    this.#stream = { turns, timeout, end };
    client.on('drain', end).connection?.on('errorMessage', onError);
    void client.query(query);
  }

  async streamEnded(): Promise<void> {
    await this.#stream?.turns.take(this.#stream.timeout);
  }

  /** Passes on the connection's events of that name, such as notices, until the transaction ends. */
  relay(event: string | symbol, emitter: EventEmitter): void {
    const known = (this.#relays ??= new Map()).get(event);
    if (known) return void known.to.add(emitter);
    const to = new Set([emitter]);
    const relay = (value: unknown) => to.forEach((each) => each.listenerCount(event) > 0 && each.emit(event, value));
    this.#relays.set(event, { to, relay });
    this.client.on(event, relay);
  }

  /** Gives the connection back to its pool. */
  release(discard: boolean): void {
    this.client.off('error', this.#onLost);
    this.#relays?.forEach(({ relay }, event) => this.client.off(event, relay));
    this.#stream?.end();
    this.client.release(discard);
  }
}

/** Otherwise a stream's listeners would run in the socket's context, where their statements join nothing. */
function emitInCallersContext(connection: EventEmitter): () => void {
  const emit = Reflect.get(connection, 'emit');
  connection.emit = AsyncResource.bind(emit, 'HeddleStream', connection);
  return () => (connection.emit = emit);
}
