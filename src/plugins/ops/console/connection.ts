// One client: its command, the messages to it, and what must be undone when it ends.
import type { Socket } from 'node:net';
import { clearTimeout, setImmediate, setTimeout } from 'node:timers';
import { HeddleError } from '../../../index.js';
import { detached } from '../../../support/async-context.js';
import { invalidCommand, type EndReason, type Message, type Problem } from '../../shared/ops-protocol.js';

const LONGEST_COMMAND = 16_384;
const MOST_BYTES_WAITING = 1 << 20;
const MOST_WARNINGS = 10;
/** How long a client may take to send its command, and to read what is left at the end. */
const PATIENCE = 10_000;

export class Connection {
  isOver = false;
  readonly #socket: Socket;
  readonly #describe: (error: unknown) => Problem;
  readonly #cleanUps: (() => void)[] = [];
  readonly #warnings = new Set<string>();
  #hasStoppedSending = false;
  #dropped = 0;
  #sendLast: (() => void) | undefined;

  constructor(socket: Socket, describe: (error: unknown) => Problem) {
    this.#socket = socket.unref();
    this.#describe = describe;
    // A 'close' follows each error.
    socket.on('error', () => {}).on('close', () => this.end('disconnected'));
    socket.on('end', () => (this.#hasStoppedSending = true));
  }

  /** The first line. What follows it is read and dropped. */
  readLine(): Promise<string> {
    const socket = this.#socket;
    return new Promise((resolve, reject) => {
      let received = Buffer.alloc(0);
      const settle = (refusal?: string) => {
        clearTimeout(timer);
        socket.off('data', take).off('end', settle).off('close', onClose);
        if (refusal) reject(invalidCommand(refusal));
        else resolve(received.toString());
      };
      const take = (chunk: Buffer) => {
        const end = chunk.indexOf('\n');
        received = Buffer.concat([received, end === -1 ? chunk : chunk.subarray(0, end)]);
        if (received.length > LONGEST_COMMAND) settle(`The command is longer than ${LONGEST_COMMAND} bytes.`);
        else if (end !== -1) settle();
      };
      const onClose = () => settle('The client has left.');
      const timer = setTimeout(settle, PATIENCE, `No command came within ${PATIENCE / 1000} seconds.`).unref();
      socket.on('data', take).on('end', settle).on('close', onClose);
    });
  }

  /**
   * For a command that goes on: it ends after `seconds`, or as soon as the client stops sending.
   * @param sendLast Runs just before the end, if the client can still be reached.
   */
  start(seconds: number | undefined, sendLast: () => void): void {
    this.#sendLast = sendLast;
    const timer = setTimeout(() => this.end('time'), (seconds ?? 300) * 1000).unref();
    this.onEnd(() => clearTimeout(timer));
    this.send({ type: 'started', pid: process.pid });
    if (this.#hasStoppedSending) this.end('disconnected');
    else this.#socket.on('end', () => this.end('disconnected'));
  }

  onEnd(cleanUp: () => void): void {
    this.#cleanUps.push(cleanUp);
  }

  send(message: Message): void {
    if (!this.isOver) this.#write(message);
  }

  /** Sends a message unless the client is behind, and tells whether it did. */
  offer(message: () => Message): boolean {
    const hasRoom = this.#socket.writableLength < MOST_BYTES_WAITING;
    if (hasRoom) this.send(message());
    else this.#dropped++;
    return hasRoom;
  }

  warn(error: unknown): void {
    if (this.#warnings.size >= MOST_WARNINGS) return;
    const problem = this.#describe(error);
    if (!this.#warnings.has(problem.summary)) this.send({ type: 'warning', problem });
    this.#warnings.add(problem.summary);
  }

  end(reason: EndReason): void {
    if (!this.isOver && this.#socket.writable) this.#sendLast?.();
    this.#finish({ type: 'end', reason, dropped: this.#dropped });
  }

  /** From inside one of the app's calls, which should not wait for the probes to come off. */
  endSoon(reason: EndReason): void {
    detached(() => setImmediate(() => this.end(reason)));
  }

  fail(error: unknown): void {
    if (!this.isOver) this.#finish({ type: 'error', problem: this.#describe(error) });
  }

  /** Does not wait for a client that is behind. */
  close(): void {
    this.end('closed');
    this.#socket.destroy();
  }

  #finish(last: Message): void {
    if (this.isOver) return;
    this.isOver = true;
    for (const cleanUp of this.#cleanUps.splice(0)) {
      try {
        cleanUp();
      } catch (error) {
        this.#write({ type: 'warning', problem: this.#describe(error) });
      }
    }
    this.#write(last);
    const socket = this.#socket;
    if (socket.destroyed) return;
    const timer = setTimeout(() => socket.destroy(), PATIENCE).unref();
    socket.once('close', () => clearTimeout(timer));
    socket.end().resume();
  }

  #write(message: Message): void {
    if (this.#socket.writable) this.#socket.write(`${JSON.stringify(message)}\n`);
  }
}

export function tooManyClients(most: number): HeddleError {
  return new HeddleError('TOO_MANY_CLIENTS', `The app serves ${most} commands already.`, { hint: 'End one of them.' });
}
