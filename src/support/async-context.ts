// Values that follow the running code through `await`. They share one AsyncLocalStorage, because before Node 24 each
// storage that is in use slows every promise of the process.
import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';

/** A chain of frames holds each key at most once, so it stays short however deep calls nest or long a loop goes on. */
interface Frame {
  readonly key: object;
  readonly value: unknown;
  readonly outer: Frame | undefined;
}

/** It costs nothing until its first `run`. */
const storage = new AsyncLocalStorage<Frame | undefined>();
let keysInUse = 0;

/** One value in the async context. It acts as an AsyncLocalStorage of its own would, and has the same method names. */
export class ContextKey<T> {
  #isInUse = false;

  /** The value of the nearest `run` around the caller. */
  getStore(): T | undefined {
    if (!this.#isInUse) return undefined;
    let frame = storage.getStore();
    while (frame !== undefined && frame.key !== this) frame = frame.outer;
    return frame?.value as T | undefined;
  }

  /** Runs `work`, and all that it begins, with `value`. Other keys keep theirs. */
  run<R>(value: T, work: () => R): R {
    if (!this.#isInUse) keysInUse++;
    this.#isInUse = true;
    return storage.run({ key: this, value, outer: without(this, storage.getStore()) }, work);
  }

  /** Hides the value everywhere until the next `run`. Once no key is in use, promises are as fast as before. */
  disable(): void {
    if (!this.#isInUse) return;
    this.#isInUse = false;
    if (--keysInUse === 0) storage.disable();
  }
}

/** Made as Heddle loads, since Node has no way to ask for an async context that holds nothing. */
const emptyContext = new AsyncResource('Heddle');

/** Runs `work` with no request, transaction or other async context, whoever keeps it. */
export function detached<T>(work: () => T): T {
  // Each gets a resource of its own, since before Node 24 `enterWith` writes to the current one.
  return emptyContext.runInAsyncScope(() => new AsyncResource('HeddleDetached').runInAsyncScope(work));
}

/** Gives a function that runs work in the async context of this call, but with each `ContextKey` as its caller has it. */
export function captureOtherStorages(): <T>(work: () => T) => T {
  const captured = new AsyncResource('HeddleCaptured');
  return (work) => {
    const frame = storage.getStore();
    return captured.runInAsyncScope(() => storage.run(frame, work));
  };
}

/** Frames are never changed, since other work holds them too. Those before the key's own are copied. */
function without(key: object, frame: Frame | undefined): Frame | undefined {
  if (frame === undefined) return undefined;
  if (frame.key === key) return frame.outer;
  const outer = without(key, frame.outer);
  return outer === frame.outer ? frame : { key: frame.key, value: frame.value, outer };
}
