import { HeddleError, type JoinPoint } from '../../../index.js';
import { ConcurrencyLimit } from '../annotations.js';
import { enclosing, within } from '../context.js';
import { Waits } from './waits.js';

const DEFAULT_QUEUE = 1000;

/** Slots, and the calls that wait for one, first come first served. */
class Semaphore {
  readonly #queue = new Set<() => void>();
  #free: number;

  constructor(
    slots: number,
    readonly longestQueue: number,
  ) {
    this.#free = slots;
  }

  tryAcquire(): boolean {
    if (this.#free === 0) return false;
    this.#free--;
    return true;
  }

  async acquire(waits: Waits, call: JoinPoint): Promise<void> {
    if (this.tryAcquire()) return;
    if (this.#queue.size >= this.longestQueue) {
      const summary = `${call.signature} is at its concurrency limit, and ${this.#queue.size} calls are waiting.`;
      throw new HeddleError('QUEUE_FULL', summary, { hint: 'Call it later, or raise "limit" or "queue".' });
    }
    await waits.until((end) => {
      this.#queue.add(end);
      return () => this.#queue.delete(end);
    });
  }

  /** The slot goes straight to the first who waits, so that no newcomer can take it. */
  release(): void {
    const [next] = this.#queue;
    if (next) {
      this.#queue.delete(next);
      next();
    } else this.#free++;
  }
}

/** The slot of a running call. A call within it that finds no free slot borrows this one, or it would wait for itself. */
class Slot {
  #borrowers: Semaphore | undefined;
  /** The call itself, and those that have borrowed its slot or wait to. */
  users = 1;

  constructor(
    readonly limit: Semaphore,
    private readonly lender: Slot | undefined,
  ) {}

  /** They go one at a time, so that the limit still holds. */
  get borrowers(): Semaphore {
    return (this.#borrowers ??= new Semaphore(1, Math.max(this.limit.longestQueue, DEFAULT_QUEUE)));
  }

  leave(): void {
    if (--this.users > 0) return;
    (this.lender?.borrowers ?? this.limit).release();
    this.lender?.leave();
  }
}

/** Whether others may be waiting for the running code to end. */
export function holdsSlot(): boolean {
  return enclosing(Slot, ({ users }) => users > 0) !== undefined;
}

const WHOLE_BEAN = Symbol('all methods');

export class ConcurrencyLimitAspect {
  readonly #waits = new Waits();
  /** By instance, and then by method. */
  readonly #limits = new WeakMap<object, Map<string | symbol, Semaphore>>();

  async limitMethod(call: JoinPoint): Promise<unknown> {
    return this.#run(call, this.#limitOf(call, call.methodName));
  }

  async limitBean(call: JoinPoint): Promise<unknown> {
    return this.#run(call, this.#limitOf(call, WHOLE_BEAN));
  }

  close(): void {
    this.#waits.close();
  }

  async #run(call: JoinPoint, limit: Semaphore): Promise<unknown> {
    const slot = limit.tryAcquire() ? new Slot(limit, undefined) : await this.#waitForSlot(call, limit);
    try {
      return await within(slot, () => call.proceed());
    } finally {
      slot.leave();
    }
  }

  async #waitForSlot(call: JoinPoint, limit: Semaphore): Promise<Slot> {
    const lender = enclosing(Slot, (slot) => slot.limit === limit && slot.users > 0);
    if (lender) lender.users++;
    try {
      await (lender?.borrowers ?? limit).acquire(this.#waits, call);
    } catch (error) {
      lender?.leave();
      throw error;
    }
    return new Slot(limit, lender);
  }

  #limitOf(call: JoinPoint, key: string | symbol): Semaphore {
    let limits = this.#limits.get(call.target);
    if (!limits) this.#limits.set(call.target, (limits = new Map()));
    let limit = limits.get(key);
    if (!limit) {
      const value = call.annotation(ConcurrencyLimit)!;
      const { limit: slots, queue = DEFAULT_QUEUE } = typeof value === 'number' ? { limit: value } : value;
      limits.set(key, (limit = new Semaphore(slots, queue)));
    }
    return limit;
  }
}
