import { describeThrown } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import type { MemberName } from '../../meta/reflect/classes.js';
import { isThenable } from '../../support/promises.js';

/** In milliseconds, for each single wait; `Infinity` waits for ever. */
export interface Timeouts {
  /** For a factory, an init hook, a module or a bootstrap step. One minute by default. */
  readonly start: number;
  /** For a destroy hook or a clean-up function. Thirty seconds by default. */
  readonly close: number;
  /** For the requests that are open when the app closes, all together. By default 0, which waits for none. */
  readonly drain: number;
}

/** One step of closing. */
export interface Closer {
  /** As in `The destroy hook close() of "pool"`. */
  readonly step: string;
  readonly path: readonly string[];
  run(): unknown;
}

/** What has been started for an app or for one request, to be closed newest first. */
export class Lifetime {
  readonly #closers: Closer[] = [];
  readonly #faults: HeddleError[] = [];
  /** The init hooks that have been called, each with its promise for as long as that is pending. */
  #started: WeakMap<object, Map<MemberName, Promise<unknown> | undefined>> | undefined;
  /** The destroy hooks that a closer will call. */
  #claims: WeakMap<object, Set<MemberName>> | undefined;
  #observed: WeakSet<object> | undefined;
  #tasksUnderWay = 0;
  #onIdle: (() => void) | undefined;
  #closing: Promise<HeddleError[]> | undefined;

  constructor(
    private readonly timeouts: Timeouts,
    /** For a request's lifetime, the app's. A hook that the app runs is not run again for the request. */
    private readonly outer?: Lifetime,
  ) {}

  /** Whether instances are still being created for it. */
  get busy(): boolean {
    return this.#tasksUnderWay > 0;
  }

  taskBegan(): void {
    this.#tasksUnderWay++;
  }

  taskEnded(): void {
    if (--this.#tasksUnderWay === 0) this.#onIdle?.();
  }

  add(closer: Closer): void {
    this.#closers.push(closer);
  }

  /**
   * Calls an init hook unless it has succeeded or is under way: a factory may return what is another bean already, or
   * what failed to start last time. Gives the promise to wait for, if any.
   */
  startOnce(instance: object, hook: MemberName, call: () => unknown): Promise<unknown> | undefined {
    const outer = this.outer && this.outer.#started?.get(instance);
    if (outer?.has(hook)) return outer.get(hook);
    const started = (this.#started ??= new WeakMap()).get(instance) ?? new Map();
    if (started.has(hook)) return started.get(hook);
    this.#started.set(instance, started.set(hook, undefined));
    let result: unknown;
    try {
      result = call();
    } catch (error) {
      started.delete(hook);
      throw error;
    }
    if (!isThenable(result)) return undefined;
    const pending = Promise.resolve(result);
    started.set(hook, pending);
    pending.then(
      () => started.set(hook, undefined),
      () => started.delete(hook),
    );
    return pending;
  }

  /** Takes on calling this destroy hook of this object. False if this lifetime or the outer one has done so already. */
  claim(instance: object, hook: MemberName): boolean {
    if (this.outer && this.outer.#claims?.get(instance)?.has(hook)) return false;
    const claimed = (this.#claims ??= new WeakMap()).get(instance) ?? new Set();
    this.#claims.set(instance, claimed);
    return claimed.size < claimed.add(hook).size;
  }

  /** True the first time that it is asked about an object: a factory may return what is another bean already. */
  observeOnce(instance: object): boolean {
    if (this.#observed?.has(instance) || (this.outer && this.outer.#observed?.has(instance))) return false;
    (this.#observed ??= new WeakSet()).add(instance);
    return true;
  }

  /** Whether any destroy hook of this object has been claimed. */
  closes(instance: object): boolean {
    return this.#claims?.has(instance) === true || this.outer?.closes(instance) === true;
  }

  /** Waits for instances that are being created, then runs every closer, past failures. Synchronous if they all are. */
  close(): HeddleError[] | Promise<HeddleError[]> {
    if (this.#closing) return this.#closing;
    const waiting = this.#closeUntilWait();
    if (!waiting) return this.#faults.splice(0);
    return (this.#closing = this.#closeAfter(waiting));
  }

  async #closeAfter(first: Promise<unknown>): Promise<HeddleError[]> {
    for (let waiting: Promise<unknown> | undefined = first; waiting; waiting = this.#closeUntilWait()) await waiting;
    this.#closing = undefined;
    return this.#faults.splice(0);
  }

  #closeUntilWait(): Promise<unknown> | undefined {
    while (!this.busy) {
      const closer = this.#closers.pop();
      if (!closer) return undefined;
      const { step, path } = closer;
      const record = (cause: unknown): void => {
        const summary = `${step} failed: ${describeThrown(cause)}`;
        this.#faults.push(
          cause instanceof TimedOut ? cause : new HeddleError('DESTROY_FAILED', summary, { path, cause }),
        );
      };
      try {
        const result = closer.run();
        if (isThenable(result)) return withTimeout(result, this.timeouts, 'close', () => closer).catch(record);
      } catch (cause) {
        record(cause);
      }
    }
    return new Promise<void>((resolve) => (this.#onIdle = resolve));
  }
}

export class TimedOut extends HeddleError {}

export function withTimeout<T>(
  work: PromiseLike<T>,
  timeouts: Timeouts,
  which: keyof Timeouts,
  describe: () => Pick<Closer, 'step' | 'path'>,
): Promise<T> {
  const limit = timeouts[which];
  if (limit === Infinity) return Promise.resolve(work);
  return new Promise((resolve, reject) => {
    // The timer keeps the process alive, which would otherwise end in silence on a promise that nothing will settle.
    const timer = setTimeout(() => {
      const { step, path } = describe();
      const hint = `If it needs longer, raise "timeouts.${which}".`;
      reject(new TimedOut('TIMEOUT', `${step} did not finish within ${limit} ms.`, { path, hint }));
    }, limit);
    void Promise.resolve(work)
      .finally(() => clearTimeout(timer))
      .then(resolve, reject);
  });
}

export function closeFailed(what: string, errors: readonly HeddleError[]): HeddleError {
  const count = errors.length === 1 ? '1 fault' : `${errors.length} faults`;
  return new HeddleError('CLOSE_FAILED', `${what} closed with ${count}.`, { errors, cause: errors[0]?.cause });
}
