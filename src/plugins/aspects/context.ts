// What the aspects know of the calls around the running code. Only advice that needs it enters a frame, because under
// Node 20 the first use of an AsyncLocalStorage slows every await in the process.
import { ContextKey } from '../../support/async-context.js';
import { supervisingSignal } from '../transactions/index.js';

interface Frame {
  readonly value: object;
  readonly outer: Frame | undefined;
}

const frames = new ContextKey<Frame>();

/** Runs `fn`, and all that it awaits, inside `value`. */
export function within<T>(value: object, fn: () => T): T {
  return frames.run({ value, outer: frames.getStore() }, fn);
}

type Type<T> = abstract new (...args: never) => T;

/** The values of that class around the running code, nearest first. */
export function* allEnclosing<T>(type: Type<T>): Generator<T> {
  for (let frame = frames.getStore(); frame; frame = frame.outer) if (frame.value instanceof type) yield frame.value;
}

/** The nearest of them that passes `test`. */
export function enclosing<T>(type: Type<T>, test?: (value: T) => boolean): T | undefined {
  for (const value of allEnclosing(type)) if (test?.(value) ?? true) return value;
  return undefined;
}

/** Work whose outcome other callers may get, such as a cache's load. */
export class SharedWork {
  /** Its outcome depends on who called, so nobody else may get it. */
  isPersonal = false;
}

/** For a denial: whatever the code around the caller makes of it, that is no answer for anyone else. */
export function keepOutcomeToCaller(): void {
  for (const work of allEnclosing(SharedWork)) work.isPersonal = true;
}

/**
 * The signal that aborts when the nearest `@Timeout` around the caller, or one further out, runs out. The listeners and
 * callbacks that run after a transaction have none.
 */
export function currentSignal(): AbortSignal | undefined {
  return supervisingSignal();
}
