import { HeddleError, type App, type JoinPoint } from '../../../index.js';
import { partsOf, type LimitStatus } from '../../shared/parts.js';
import { inTransaction, superviseTransactions, Transactional, transactionManager } from '../../transactions/index.js';
import { ConcurrencyLimit } from '../annotations.js';
import { enclosing, within } from '../context.js';
import { classOfSignature, declaredIn } from '../declared.js';
import { Waits } from './waits.js';

const DEFAULT_QUEUE = 1000;

/** The figures of one limit, over all instances that have it. */
type Tally = { -readonly [K in keyof LimitStatus]: LimitStatus[K] };

const newTally = (name: string, limit: number): Tally => ({ name, limit, running: 0, queued: 0, refused: 0 });

/** Slots, and the calls that wait for one, first come first served. */
class Semaphore {
  readonly #queue = new Set<() => void>();
  #free: number;
  /** The calls that hold a slot or wait for one, and have yet to get the connection for their transaction. */
  readonly unconnected = new Set<JoinPoint>();

  constructor(
    slots: number,
    readonly longestQueue: number,
    readonly tally: Tally,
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
      this.tally.refused++;
      const summary = `${call.signature} is at its concurrency limit, and ${this.#queue.size} calls are waiting.`;
      throw new HeddleError('QUEUE_FULL', summary, { hint: 'Call it later, or raise "limit" or "queue".' });
    }
    await waits.until((end) => {
      this.#queue.add(end);
      this.tally.queued++;
      return () => this.#leaveQueue(end);
    });
  }

  #leaveQueue(waiter: () => void): void {
    if (this.#queue.delete(waiter)) this.tally.queued--;
  }

  /** The slot goes straight to the first who waits, so that no newcomer can take it. */
  release(): void {
    const [next] = this.#queue;
    if (next) {
      this.#leaveQueue(next);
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
  ) {
    if (!lender) limit.tally.running++;
  }

  /** They go one at a time, so that the limit still holds. */
  get borrowers(): Semaphore {
    return (this.#borrowers ??= new Semaphore(1, Math.max(this.limit.longestQueue, DEFAULT_QUEUE), this.limit.tally));
  }

  leave(): void {
    if (--this.users > 0) return;
    if (!this.lender) this.limit.tally.running--;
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
  readonly #tallies = new Map<string, Tally>();

  constructor(private readonly app: App) {
    partsOf(app).limits = { list: () => this.#list() };
  }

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
    const needsConnection = call.hasAnnotation(Transactional) && !inTransaction();
    const onBegin = (): void => void limit.unconnected.delete(call);
    const proceed = () => call.proceed();
    if (needsConnection) limit.unconnected.add(call);
    let slot: Slot | undefined;
    try {
      slot = limit.tryAcquire() ? new Slot(limit, undefined) : await this.#waitForSlot(call, limit);
      return await within(slot, needsConnection ? () => superviseTransactions({ onBegin }, proceed) : proceed);
    } finally {
      limit.unconnected.delete(call);
      slot?.leave();
    }
  }

  async #waitForSlot(call: JoinPoint, limit: Semaphore): Promise<Slot> {
    const lender = enclosing(Slot, (slot) => slot.limit === limit && slot.users > 0);
    // A transaction keeps its connection while it waits, and a call ahead of it may need that very one.
    const mayBlock = !lender && limit.unconnected.size > 0;
    const resume = mayBlock
      ? transactionManager(this.app)?.suspend(`waiting for a slot of ${call.signature}`)
      : undefined;
    if (lender) lender.users++;
    try {
      await (lender?.borrowers ?? limit).acquire(this.#waits, call);
    } catch (error) {
      lender?.leave();
      throw error;
    } finally {
      resume?.();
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
      const name = key === WHOLE_BEAN ? classOfSignature(call.signature) : call.signature;
      if (!this.#tallies.has(name)) this.#tallies.set(name, newTally(name, slots));
      limits.set(key, (limit = new Semaphore(slots, queue, this.#tallies.get(name)!)));
    }
    return limit;
  }

  #list(): LimitStatus[] {
    const unused = [...declaredIn(this.app).limits].filter(([name]) => !this.#tallies.has(name));
    return [
      ...Array.from(this.#tallies.values(), (tally) => ({ ...tally })),
      ...unused.map((each) => newTally(...each)),
    ];
  }
}
