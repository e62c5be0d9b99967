// What the aspects know of the calls around the running code. Only advice that needs it enters a frame, because under
// Node 20 the first use of an AsyncLocalStorage slows every await in the process.
import { AsyncLocalStorage } from 'node:async_hooks';

interface Frame {
  readonly value: object;
  readonly outer: Frame | undefined;
}

const frames = new AsyncLocalStorage<Frame>();

/** Runs `fn`, and all that it awaits, inside `value`. */
export function within<T>(value: object, fn: () => T): T {
  return frames.run({ value, outer: frames.getStore() }, fn);
}

/** The nearest value of that class around the running code, among those that pass `test`. */
export function enclosing<T>(type: abstract new (...args: never) => T, test?: (value: T) => boolean): T | undefined {
  for (let frame = frames.getStore(); frame; frame = frame.outer) {
    if (frame.value instanceof type && (test?.(frame.value) ?? true)) return frame.value;
  }
  return undefined;
}

/** The time limit of one attempt. */
export class Deadline extends AbortController {}

/** The signal that aborts when the nearest `@Timeout` around the caller, or one further out, runs out. */
export function currentSignal(): AbortSignal | undefined {
  return enclosing(Deadline)?.signal;
}
