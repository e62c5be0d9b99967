import type { FastifyInstance, FastifyReply } from 'fastify';
import { HeddleError } from '../../index.js';
import { Roster, type Place } from '../../support/roster.js';
import { logError } from './log.js';
import type { RequestProgress } from './request-progress.js';
import { endEventStream } from './routes/event-streams.js';

/** In milliseconds. */
const LAST_MOMENT = 50;

interface Pending {
  readonly reply: FastifyReply;
  place: Place<Pending> | undefined;
}

/** The requests that `server.close()` waits for, until `closeTimeout` after it was called. */
export class PendingRequests {
  readonly #entries = new Roster<Pending>();
  #count = 0;
  #onIdle: (() => void) | undefined;

  constructor(server: FastifyInstance, closeTimeout: number) {
    let deadline: number | undefined;
    let timer: NodeJS.Timeout | undefined;
    server.addHook('preClose', async () => {
      deadline = performance.now() + closeTimeout;
      this.#windDown();
      // A request that is under way may yet begin a stream.
      timer = setInterval(() => this.#windDown(), LAST_MOMENT).unref();
    });
    server.addHook('onClose', async () => {
      // Even at the deadline, the requests whose connections were just cut get a moment to close their beans.
      await this.#idle(Math.max(deadline === undefined ? closeTimeout : deadline - performance.now(), LAST_MOMENT));
      clearInterval(timer);
      if (this.#count === 0) return;
      const summary = `${this.#count} of the server's requests had not ended ${closeTimeout} ms after close().`;
      const hint = 'End their work sooner, or raise "closeTimeout".';
      logError(server, new HeddleError('TIMEOUT', summary, { hint }), 'The server closed while handlers were running.');
    });
  }

  add(reply: FastifyReply): Pending {
    const entry: Pending = { reply, place: undefined };
    entry.place = this.#entries.add(entry);
    this.#count++;
    return entry;
  }

  /** Once its beans have closed, and its work has ended. */
  remove(entry: Pending, closing: Promise<void> | undefined, progress: RequestProgress): void {
    const log = (error: unknown) => logError(entry.reply.request, error, 'The beans of a request failed to close.');
    const left = closing?.catch(log) ?? progress.unfinished();
    if (left) void left.then(() => this.remove(entry, undefined, progress));
    else this.#remove(entry);
  }

  #remove(entry: Pending): void {
    if (!entry.place) return;
    this.#entries.remove(entry.place);
    entry.place = undefined;
    if (--this.#count === 0) this.#onIdle?.();
  }

  #windDown(): void {
    for (const entry of this.#entries.list()) {
      const { reply } = entry;
      const { raw: response, request } = reply;
      if (!response.headersSent && request.raw.httpVersionMajor === 1) response.setHeader('connection', 'close');
      // Its handler may be waiting for an event that never comes.
      if (!response.writableEnded && endEventStream(reply)) setTimeout(() => this.#remove(entry), LAST_MOMENT);
    }
  }

  async #idle(timeout: number): Promise<void> {
    if (this.#count === 0) return;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#onIdle = resolve;
      timer = setTimeout(resolve, timeout);
    });
    clearTimeout(timer);
  }
}
