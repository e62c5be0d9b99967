// Server-sent events: sends what an action yields, and ends the streams of a server that closes.
import { PassThrough } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FastifyReply } from 'fastify';
import { HeddleError, type App } from '../../../index.js';
import { isPlainObject } from '../../../support/values.js';
import { logError } from '../log.js';
import { defaultAnswer, noteActionFailed } from './error-answers.js';

export const EVENT_STREAM = 'text/event-stream';

/** Proxies close a connection that stays silent, often after a minute. In milliseconds. */
const HEARTBEAT = 15_000;
const COMMENT = ':\n\n';
const FIELDS = new Set(['data', 'event', 'id', 'retry']);

const generated = new WeakMap<FastifyReply, PassThrough>();

/** Not any async iterable: Fastify sends streams by itself, and a page of an API's client is meant as JSON. */
export function isEventSource(result: unknown): result is AsyncIterator<unknown> {
  return typeof (result as AsyncIterator<unknown>).next === 'function' && Symbol.asyncIterator in (result as object);
}

/** Gives the stream to send. What `events` throws at once gets an error's answer, and anything later an `error` event. */
export async function streamOf(events: AsyncIterator<unknown>, app: App, reply: FastifyReply): Promise<PassThrough> {
  const stream = new PassThrough();
  const first = events.next();
  try {
    await Promise.race([first, nextTurn()]);
  } catch (error) {
    noteActionFailed(reply.request);
    throw error;
  }
  reply.type(EVENT_STREAM).header('x-accel-buffering', 'no');
  if (!reply.hasHeader('cache-control')) reply.header('cache-control', 'no-cache');
  generated.set(reply, stream);

  // The headers leave with the first text.
  let silence = setTimeout(function beat() {
    if (stream.writable && !stream.writableNeedDrain) stream.write(COMMENT);
    silence = setTimeout(beat, HEARTBEAT).unref();
  });
  let resume: (() => void) | undefined;
  const stop = async (): Promise<void> => {
    clearTimeout(silence);
    resume?.();
    await events.return?.();
  };
  const logFailure = (error: unknown) => logError(reply.request, error, 'An event stream failed to close.');
  stream.on('drain', () => resume?.()).once('close', () => void stop().catch(logFailure));
  // A hook may send something else in its place.
  reply.raw.once('close', () => stream.destroy());

  async function pump(): Promise<void> {
    for (let step = await first; !step.done && stream.writable; step = await events.next()) {
      // The turn keeps a generator that never waits from starving the process.
      if (!stream.write(textOf(step.value))) await new Promise<void>((resolve) => (resume = resolve)).then(nextTurn);
      if (!stream.writable) return;
    }
  }
  function fail(error: unknown): void {
    if (!stream.writable) return (error as Error | undefined)?.name === 'AbortError' ? undefined : logFailure(error);
    noteActionFailed(reply.request);
    stream.write(textOf({ event: 'error', data: defaultAnswer(app, error, reply).text }));
  }
  if (reply.request.method === 'HEAD') stream.end();
  void pump()
    .catch(fail)
    .finally(() => stream.end());
  return stream;
}

function textOf(value: unknown): string {
  const isEvent = isPlainObject(value) && 'data' in value && Object.keys(value).every((key) => FIELDS.has(key));
  const { data, ...fields } = isEvent ? value : { data: value };
  const lines = Object.entries<unknown>(fields).flatMap(([name, field]) => {
    if (field === undefined || field === null) return [];
    const line = `${name}: ${field as string | number}`;
    if (!/[\r\n]/.test(line)) return line;
    throw new HeddleError('INVALID_RESPONSE', `The "${name}" of a server-sent event cannot hold a line break.`);
  });
  const text = typeof data === 'string' ? data : (JSON.stringify(data) ?? '');
  return `${[...lines, ...text.split(/\r\n?|\n/).map((line) => `data: ${line}`)].join('\n')}\n\n`;
}

/**
 * Ends `reply` if it is an event stream, and says whether it was. One that is written by hand counts only for a GET,
 * whose client connects again. For a POST it is more likely a long answer, which may take its time like any other.
 */
export function endEventStream(reply: FastifyReply): boolean {
  const { raw: response, request } = reply;
  // Node forgets the headers that `writeHead` was given.
  const type = response.getHeader('content-type') ?? (response.headersSent && request.headers.accept);
  const stream = generated.get(reply);
  if (!String(type).startsWith(EVENT_STREAM) || !(stream || request.method === 'GET')) return false;
  stream?.destroy();
  // Whoever writes to it has yet to hear of its end.
  response.on('error', () => {}).end();
  // An idle connection would hold up the server too, and so would a client that has stopped reading.
  void nextTurn().then(() => request.raw.socket?.destroy?.());
  return true;
}
