// What the arguments of a failed call say about another attempt.
import { Readable } from 'node:stream';
import { isPlainObject } from '../../../support/values.js';
import { isSingleUse, visitObjects } from '../single-use.js';
import { causesOf, isTimeout } from './causes.js';

/** Each call pays for the look before its first attempt, so that look is short. */
const LOOKED_AT_FIRST = 32;

/** The streams that had been read to their end before the call, such as the request whose body a server has parsed. */
export function endedStreams(args: readonly unknown[]): object[] | undefined {
  if (!args.some((arg) => typeof arg === 'object' && arg !== null)) return undefined;
  return search(args, (value) => read(value, 'readableEnded') === true, LOOKED_AT_FIRST);
}

/** Whether another attempt could find less in a stream, a body or an iterator than the first did. */
export function holdsUsedInput(args: readonly unknown[], error: unknown, ended: readonly object[] = []): boolean {
  // An attempt that has timed out goes on, and may yet begin to read.
  const isRunning = causesOf(error).some(isTimeout);
  const isUsed = (value: object) => !ended.includes(value) && !isEmpty(value) && (isRunning || !isUntouched(value));
  return search(args, (value) => isSingleUse(value) && isUsed(value)).length > 0;
}

/** The signals that have aborted, also those of a `Request` or an `AbortController`. */
export function abortedSignals(args: readonly unknown[]): AbortSignal[] {
  const signalOf = (value: object) => (read(value, 'signal') ?? value) as AbortSignal;
  const hasAborted = (signal: AbortSignal) => read(signal, 'aborted') === true && 'reason' in signal;
  return search(args, (value) => hasAborted(signalOf(value))).map(signalOf);
}

/** Only a stream can tell. An iterator cannot. */
function isUntouched(value: object): boolean {
  const stream = ('bodyUsed' in value ? read(value, 'body') : value) as Readable;
  const isIdle =
    read(stream, 'locked') === false || (read(stream, 'readableFlowing') === null && stream.readable === true);
  return isIdle && !Readable.isDisturbed(stream);
}

/** An HTTP message without a body. */
function isEmpty(value: object): boolean {
  const { readableDidRead, readableLength } = value as Readable;
  return read(value, 'complete') === true && readableDidRead === false && readableLength === 0;
}

function search(args: readonly unknown[], test: (value: object) => boolean, most = Infinity): object[] {
  const found: object[] = [];
  // The sockets inside a client, a pool or a server are no input.
  const enters = (value: object) =>
    safely(() => (Array.isArray(value) ? value.length <= most : isPlainObject(value) || !('emit' in value)));
  let count = 0;
  const isLast = (value: object) => {
    if (safely(() => test(value))) found.push(value);
    return ++count === most;
  };
  safely(() => {
    visitObjects(args, isLast, enters, most * 2);
    return true;
  });
  return found;
}

/** It gives a missing hook no chance to make the member up. */
function read(value: object, name: string): unknown {
  return name in value ? Reflect.get(value, name) : undefined;
}

/** A Proxy or a getter may throw, and the caller must still get its own error. */
function safely(test: () => boolean): boolean {
  try {
    return test();
  } catch {
    return false;
  }
}
